"""The pressures given on open sides. They enter by the ghost cells, so the pressure solvers need not know of them.

Their common level, the `ambient` pressure, moves nothing and may dwarf their differences, so the solver leaves it out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case


def hydrostatic(case: Case, grid: Grid, *points: Floats) -> Floats:
    """The pressure of the fluid's weight, counted from the top of the domain. The solver's pressure leaves it out."""
    assert case.fluid is not None
    first, *others = (
        (0.0 if axis.periodic else g) * (at - axis.faces[0 if g > 0 else -1])
        for g, axis, at in zip(case.forces.gravity, grid.axes, points, strict=True)
    )
    return case.fluid.density * sum(others, first)


def side_points(grid: Grid, side: int, component: int | None = None) -> tuple[Floats, ...]:
    """The coordinates of the middles of a side's faces, or of the places on it that are level with a component."""
    direction, end = divmod(side, 2)
    lines = [axis.faces if d == component else axis.centres for d, axis in enumerate(grid.axes)]
    lines[direction] = grid.axes[direction].faces[[-end]]
    return tuple(points.squeeze(direction) for points in np.meshgrid(*lines, indexing="ij"))


class SidePressures:
    def __init__(self, case: Case, grid: Grid) -> None:
        assert case.fluid is not None
        self._fluid, self._axes = case.fluid, grid.axes
        self._weight = partial(hydrostatic, case, grid)
        self._sides = {}
        self._names = list(case.sides)
        for index, side in enumerate(case.sides.values()):
            if side.type == "pressure":
                points = side_points(grid, index)
                self._sides[index] = (side.p, points, self._weight(*points))
        self._has_outflow = any(side.type == "outflow" for side in case.sides.values())
        self.steady = all(field.steady for field, _, _ in self._sides.values())
        self._first_ambient = self._mean(self._given(0.0))
        self.held_at, self._held = 0.0, self._evaluate(0.0)
        self._drop = self._greatest_drop(self._held)

    def ambient(self, time: float) -> float:
        return self._first_ambient if self.steady else self._mean(self._given(time))

    def at(self, side: int, points: Sequence[Floats], time: float) -> Floats:
        """The solver's pressure at points on a side."""
        return self._sides[side][0].at(tuple(points), time) - self._weight(*points) - self.ambient(time)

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
            direction, end = divmod(index, 2)
            ghost, last = (-GHOSTS, -GHOSTS - 1) if end else (GHOSTS - 1, GHOSTS)
            pressure[self._layer(direction, ghost)] = 2 * values - pressure[self._layer(direction, last)]

    def advance(self, time: float, dt: float, inverse_density: Floats, velocity: Floats) -> None:
        """Hold the pressures of `time`, and let their change push the faces on the sides for `dt`.

        The projection spreads that push. It comes after the viscosity, which would smear it.
        """
        before = self._held
        self.hold(time)
        for index in self._held:
            direction, end = divmod(index, 2)
            at = (direction, *self._layer(direction, -GHOSTS if end else GHOSTS))
            gradient = (self._held[index] - before[index]) / (self._axes[direction].widths[-end] / 2)
            velocity[at] += (1 - 2 * end) * dt * inverse_density[at] * gradient

    def speed_after(self, distance: float) -> float:
        """Roughly, that of fluid which the present pressures have pushed so far from rest along the domain."""
        fluid, direction = self._fluid, next(iter(self._sides)) // 2
        length, across = self._axes[direction].length, self._axes[:direction] + self._axes[direction + 1 :]
        width = min((axis.length for axis in across if not axis.periodic), default=max(axis.length for axis in across))
        gradient = self._drop / length
        creeping = gradient * width**2 / (8 * viscosity) if (viscosity := fluid.nominal_viscosity(width)) else math.inf
        return min(math.sqrt(2 * gradient * min(distance, length) / fluid.density), creeping)

    def _layer(self, direction: int, index: int) -> tuple[int | slice, ...]:
        return tuple(index if d == direction else slice(GHOSTS, -GHOSTS) for d in range(len(self._axes)))

    def _evaluate(self, time: float) -> dict[int, Floats]:
        given = self._given(time)
        ambient = self._mean(given)
        return {index: values - ambient for index, values in given.items()}

    def _mean(self, given: dict[int, Floats]) -> float:
        """An outflow is at zero, and so sets the level."""
        return 0.0 if self._has_outflow else float(np.mean([values.mean() for values in given.values()]))

    def _given(self, time: float) -> dict[int, Floats]:
        given = {index: field.at(points, time) - weight for index, (field, points, weight) in self._sides.items()}
        for index, values in given.items():
            if not np.isfinite(values).all():
                raise SimulationError(
                    f"At t = {time:.6g} boundaries.{self._names[index]}.p is not finite. Mend its expression."
                )
        return given

    def _greatest_drop(self, given: dict[int, Floats]) -> float:
        return float(np.ptp(np.concatenate([*given.values(), np.zeros(int(self._has_outflow))], axis=None)))
