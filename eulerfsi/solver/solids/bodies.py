"""All the solids of a case as moving shapes, whatever moves them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from eulerfsi.grid import Grid
from eulerfsi.solver.fluid.boundaries import SIDES
from eulerfsi.solver.geometry.distance_table import Shape, rests_on_side, touches
from eulerfsi.solver.interface.allen_cahn import PhaseField
from eulerfsi.solver.interface.base import Anchored, Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.kinematics.clamp import Clamp
from eulerfsi.solver.rigid.obstacles import Obstacle

if TYPE_CHECKING:
    from eulerfsi.case import Case

# The cells that a solid may travel before its cells and fractions are found anew.
_TRAVEL = 0.4
# Each relocation jolts the forces, so it rather comes just after an output time than just before one.
_TRAVEL_TO_OUTPUT = 0.5
_TRAVEL_AFTER_OUTPUT = 0.02


def has_moved(body: Body, interface: Interface, after_output: bool, until_output: float) -> bool:
    if interface.is_overdue(body, after_output) or (after_output and body.travel > _TRAVEL_AFTER_OUTPUT):
        return True
    return body.travel > _TRAVEL and body.travel + body.crossing * until_output > _TRAVEL_TO_OUTPUT


def serving_time(crossing: float, until_output: float) -> float:
    """How long until the next relocation, for a solid that crosses `crossing` cells in unit time."""
    return until_output if crossing * until_output <= _TRAVEL_TO_OUTPUT else _TRAVEL / crossing


def build_bodies(case: Case, grid: Grid, obstacles: Sequence[Obstacle]) -> list[tuple[Body, Interface]]:
    bodies: list[tuple[Body, Interface]] = []
    for name, given in case.solids.items():
        geometry = given.shape.geometry()
        supports = [item for item in obstacles if item.motion is None and touches(geometry, item.geometry, grid.h)]
        sides = [getattr(case.boundaries, side) for side in SIDES]
        walls = [
            index
            for index, side in enumerate(sides)
            if side.type == "wall" and not case.prescribed and rests_on_side(geometry, grid, index)
        ]
        interface = Anchored(case, grid) if case.interface.method == "anchored" else PhaseField(case, grid)
        closed = [side.type in ("wall", "slip") for side in sides]
        shape = Shape(
            geometry,
            grid,
            [support.geometry for support in supports],
            closed,
            least_reach=interface.reach if interface.halo else 0.0,
        )
        body = Body(name, shape, Clamp(shape, {index: sides[index] for index in walls}, supports), grid, interface.halo)
        bodies.append((body, interface))
    return bodies
