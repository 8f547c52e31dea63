"""All the solids of a case as moving shapes, whatever moves them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from eulerfsi.grid import Grid
from eulerfsi.solver.body import Body
from eulerfsi.solver.boundaries import SIDES
from eulerfsi.solver.clamp import Clamp
from eulerfsi.solver.interface import Interface, interface_for
from eulerfsi.solver.obstacles import Obstacle
from eulerfsi.solver.shape import Shape, rests_on_side, touches

if TYPE_CHECKING:
    from eulerfsi.case import Case

# The cells that a solid may travel before its cells and fractions are found anew.
TRAVEL = 0.25
_TRAVEL_BY_OUTPUT = 0.02  # so that one coming to rest is not left with those of a quarter cell away


def has_moved(body: Body, interface: Interface, after_output: bool) -> bool:
    return body.travel > (_TRAVEL_BY_OUTPUT if after_output else TRAVEL) or interface.is_overdue(
        body, after_output
    )


def build_bodies(case: Case, grid: Grid, obstacles: Sequence[Obstacle]) -> list[tuple[Body, Interface]]:
    bodies = []
    for name, given in case.solids.items():
        geometry = given.shape.geometry()
        supports = [
            item for item in obstacles if item.motion is None and touches(geometry, item.geometry, grid.h)
        ]
        sides = [getattr(case.boundaries, side) for side in SIDES]
        walls = [
            index
            for index, side in enumerate(sides)
            if side.type == "wall" and not case.prescribed and rests_on_side(geometry, grid, index)
        ]
        shape = Shape(geometry, grid, [support.geometry for support in supports])
        interface = interface_for(case, grid)
        body = Body(
            name,
            shape,
            Clamp(shape, {index: sides[index] for index in walls}, supports),
            grid,
            interface.halo,
        )
        bodies.append((body, interface))
    return bodies
