"""All the solids of a case as moving shapes, whatever moves them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from eulerfsi.grid import Grid
from eulerfsi.shapes.sides import mirrors_through, rests_on_side
from eulerfsi.solver.geometry.distance_table import DistanceTable, touches
from eulerfsi.solver.interface.allen_cahn import PhaseField
from eulerfsi.solver.interface.base import Anchored, Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.kinematics.clamp import Clamp
from eulerfsi.solver.rigid.obstacles import Obstacle

if TYPE_CHECKING:
    from eulerfsi.case import Case


def build_bodies(case: Case, grid: Grid, obstacles: Sequence[Obstacle]) -> list[tuple[Body, Interface]]:
    bodies: list[tuple[Body, Interface]] = []
    for name, given in case.solids.items():
        geometry = given.shape.geometry()
        supports = [item for item in obstacles if not item.moves and touches(geometry, item.geometry, grid.h)]
        sides = list(case.sides.values())
        walls = [
            index
            for index, side in enumerate(sides)
            if side.type == "wall" and not case.prescribed and rests_on_side(geometry, grid, index)
        ]
        interface = Anchored(case, grid) if case.interface.method == "anchored" else PhaseField(case, grid)
        closed = [side.type in ("wall", "slip", "symmetry") for side in sides]
        shape = DistanceTable(
            geometry,
            grid,
            [support.geometry for support in supports],
            closed,
            least_reach=interface.reach if interface.halo else 0.0,
            mirrors=mirrors_through(geometry, grid, [side.type for side in sides]),
        )
        open_sides = [side.is_open or bool(case.prescribed) for side in sides]
        clear = [shut and not (case.prescribed or rests_on_side(geometry, grid, n)) for n, shut in enumerate(closed)]
        clamp = Clamp(shape, {index: sides[index] for index in walls}, supports, open_sides, clear)
        for support in supports:
            support.seal(shape)
        compressible = given.is_compressible and not case.prescribed
        bodies.append((Body(name, shape, clamp, grid, interface.halo, compressible), interface))
    return bodies
