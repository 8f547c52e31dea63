"""The terms of the budget that the flow's own fields give, as if there were no bodies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.side_parts import side_parts
from eulerfsi.grid import Floats
from eulerfsi.solver.budget.sides import Side
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi_kernels import dissipation

if TYPE_CHECKING:
    from eulerfsi.case import Case


class FlowMeter:
    """Pressures are the solver's, without the ambient one and the fluid's weight."""

    def __init__(self, case: Case, flow: Faces, boundaries: Boundaries) -> None:
        assert case.fluid is not None
        self._flow, self._boundaries = flow, boundaries
        self._carried_density = case.fluid.density * case.fluid.convection
        self.sides = [Side(flow, part) for part in side_parts(case)]
        self._working = [
            side
            for side in self.sides
            if side.is_open
            or any(field.constant != 0 for field in side.part.given.fields.values())
            or (side.direction in flow.frame.axes and side.kind != "periodic")
        ]
        self._extents = tuple(dissipation.extents(spacing) for spacing in flow.spacings)

    def dissipation(self, velocity: Floats, viscosity: Floats) -> float:
        grid = self._flow.grid
        kernel, sums = dissipation.in_plane if grid.dimensions == 2 else dissipation.in_space, np.empty(grid.x.size + 1)
        kernel(velocity, viscosity, self._flow.spacings, self._extents, sums, *self._flow.revolution)
        return float(sums.sum())

    def side_power(self, time: float, velocity: Floats, pressure: Floats, viscosity: Floats) -> float:
        total = 0.0
        for side in self._working:
            total += side.viscous_power(velocity, viscosity)
            if side.is_crossed:
                total += self._carried_density * side.carried_energy(velocity)
            if side.is_crossed and side.kind != "outflow":
                total -= float(np.vdot(self.side_pressure(side, time, pressure), side.outflow(velocity)))
        entered = [side for side in self._working if side.is_open and side.outflow(velocity).min() < 0]
        if entered and self._carried_density:
            resisted = np.zeros(velocity.shape)
            self._boundaries.resist_backflow(velocity, self._flow.spacings, 1.0, resisted)
            total += self._carried_density * sum(side.layer_power(velocity, resisted) for side in entered)
        return total

    def side_pressure(self, side: Side, time: float, pressure: Floats) -> Floats:
        if side.part.given.has_pressure and self._boundaries.pressures:
            values = np.zeros(side.areas.shape)
            values[side.own] = self._boundaries.pressures.on(side.part, [at[side.own] for at in side.points], time)
            return values
        return np.zeros(side.areas.shape) if side.is_open else side.continued(pressure)

    def work(self, force: Floats, velocity: Floats) -> float:
        """The power of a force on each unit of volume."""
        total = 0.0
        for c, (pushes, speeds) in enumerate(zip(force, velocity, strict=True)):
            product = pushes * speeds
            for direction, extents in reversed(list(enumerate(self._extents))):
                product = product @ extents[dissipation.NODE if direction == c else dissipation.CELL]
            total += float(product)
        return total


def unpowered_series(case: Case, flow: Faces, velocity: Floats) -> dict[str, np.ndarray | float]:
    """The budget of a prescribed flow, which has no forces and may cross any side."""
    sides = [Side(flow, part, "outflow") for part in side_parts(case)]
    pins = np.zeros(sum(len(solid.pins) for solid in case.solids.values()))
    turns = [""] if case.dimensions == 2 else ["_x", "_y", "_z"]
    of_pins = [f"pin_force_{axis}" for axis in "xyz"[: case.dimensions]] + [f"pin_torque{turn}" for turn in turns]
    of_bodies = ["drive_power", *(f"contact_force_{axis}" for axis in "xyz"[: case.dimensions])]
    return {
        **dict.fromkeys(("dissipation", "side_power", "force_power", "energy_imbalance"), 0.0),
        **dict.fromkeys(of_pins, pins),
        **dict.fromkeys(of_bodies, np.zeros(len(case.solids) + len(case.obstacles))),
        "side_flux": np.array([side.outflow(velocity).sum() for side in sides]),
        "side_pressure": np.zeros(len(sides)),
    }
