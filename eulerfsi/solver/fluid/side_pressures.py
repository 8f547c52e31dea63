"""The pressures given on open sides. They enter by the ghost cells, so the pressure solvers need not know of them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.schema import SIDES
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case


def hydrostatic(case: Case, grid: Grid, x: Floats, y: Floats) -> Floats:
    """The pressure of the fluid's weight, counted from the top of the domain. The solver's pressure leaves it out."""
    assert case.fluid is not None
    along_x, along_y = (
        (0.0 if axis.periodic else g) * (at - axis.faces[0 if g > 0 else -1])
        for g, axis, at in zip(case.forces.gravity, grid.axes, (x, y), strict=True)
    )
    return case.fluid.density * (along_x + along_y)


class SidePressures:
    def __init__(self, case: Case, grid: Grid) -> None:
        assert case.fluid is not None
        self._fluid, self._axes = case.fluid, grid.axes
        self._sides = {}
        for index, name in enumerate(SIDES):
            if (side := getattr(case.boundaries, name)).type == "pressure":
                direction, end = divmod(index, 2)
                along = grid.axes[1 - direction].centres
                level = np.full_like(along, grid.axes[direction].faces[-end])
                points = (along, level) if direction else (level, along)
                self._sides[index] = (side.p, points, hydrostatic(case, grid, *points))
        self._has_outflow = any(getattr(case.boundaries, name).type == "outflow" for name in SIDES)
        self.steady = all(field.steady for field, _, _ in self._sides.values())
        self.held_at, self._held = 0.0, self._evaluate(0.0)
        self._drop = self._greatest_drop(self._held)

    def set_time(self, time: float) -> None:
        if not self.steady:
            self._drop = self._greatest_drop(self._evaluate(time))

    def hold(self, time: float) -> None:
        """Let the pressures of this time act."""
        if not self.steady:
            self.held_at, self._held = time, self._evaluate(time)

    def set_ghosts(self, pressure: Floats) -> None:
        """So that `pressure` has the held values on the sides."""
        for index, values in self._held.items():
            lines = (pressure.T if index // 2 else pressure)[:, GHOSTS:-GHOSTS]
            ghost, last = (-GHOSTS, -GHOSTS - 1) if index % 2 else (GHOSTS - 1, GHOSTS)
            lines[ghost] = 2 * values - lines[last]

    def advance(self, time: float, dt: float, inverse_density: Floats, velocity: Floats) -> None:
        """Hold the pressures of `time`, and let their change push the faces on the sides for `dt`.

        The projection spreads that push. It comes after the viscosity, which would smear it.
        """
        before = self._held
        self.hold(time)
        for index in self._held:
            direction, end = divmod(index, 2)
            face = (-GHOSTS if end else GHOSTS, slice(GHOSTS, -GHOSTS))
            at = (direction, *(face[::-1] if direction else face))
            gradient = (self._held[index] - before[index]) / (self._axes[direction].widths[-end] / 2)
            velocity[at] += (1 - 2 * end) * dt * inverse_density[at] * gradient

    def speed_after(self, distance: float) -> float:
        """Roughly, that of fluid which the present pressures have pushed so far from rest along the domain."""
        fluid, direction = self._fluid, next(iter(self._sides)) // 2
        length, width = self._axes[direction].length, self._axes[1 - direction].length
        gradient = self._drop / length
        creeping = gradient * width**2 / (8 * fluid.viscosity) if fluid.viscosity else math.inf
        return min(math.sqrt(2 * gradient * min(distance, length) / fluid.density), creeping)

    def _evaluate(self, time: float) -> dict[int, Floats]:
        given = {index: field(*points, time) - weight for index, (field, points, weight) in self._sides.items()}
        for index, values in given.items():
            if not np.isfinite(values).all():
                raise SimulationError(
                    f"At t = {time:.6g} boundaries.{SIDES[index]}.p is not finite. Mend its expression."
                )
        return given

    def _greatest_drop(self, given: dict[int, Floats]) -> float:
        return float(np.ptp(np.concatenate([*given.values(), np.zeros(int(self._has_outflow))])))
