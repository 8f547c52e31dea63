"""The four sides of the domain: their kinds, and what is given on them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.side_pressures import SidePressures
from eulerfsi_kernels import boundary
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case

SIDES = ("left", "right", "bottom", "top")
_KINDS = {
    "wall": boundary.NO_SLIP,
    "inflow": boundary.NO_SLIP,
    "slip": boundary.SLIP,
    "outflow": boundary.OPEN,
    "pressure": boundary.OPEN,
    "periodic": boundary.PERIODIC,
}


class Boundaries:
    def __init__(self, case: Case, grid: Grid) -> None:
        sides = [getattr(case.boundaries, name) for name in SIDES]
        self.types: list[str] = [side.type for side in sides]
        self.kinds = np.array([_KINDS[name] for name in self.types], np.int32)
        self._grid = grid
        self.pressures = SidePressures(case, grid) if "pressure" in self.types else None
        # given[0][component, side] runs along the left or right side, given[1] along the bottom or top.
        self.given = tuple(np.zeros((2, 2, axis.size + 2 * GHOSTS)) for axis in (grid.y, grid.x))
        self._varying = []
        self._phases: list[object] = []
        self._crossing_rate: float | None = None
        for index, side in enumerate(sides):
            if self.kinds[index] != boundary.NO_SLIP:
                continue
            direction, end = divmod(index, 2)
            along = grid.axes[1 - direction]
            for component, field in enumerate((side.u, side.v)):
                positions = along.centres if component == direction else along.faces
                level = np.full_like(positions, grid.axes[direction].faces[-end])
                points = (level, positions) if direction == 0 else (positions, level)
                values = self.given[direction][component, end, GHOSTS : GHOSTS + len(positions)]
                values[:] = field(*points, 0.0)
                if not field.steady:
                    self._varying.append((field, points, values))

    @property
    def steady(self) -> bool:
        return not self._varying and (self.pressures is None or self.pressures.steady)

    @property
    def open(self) -> tuple[bool, bool, bool, bool]:
        left, right, bottom, top = (self.kinds == boundary.OPEN).tolist()
        return left, right, bottom, top

    def set_time(self, time: float) -> None:
        if self.pressures:
            self.pressures.set_time(time)
        phases = [field.phase(time) for field, _, _ in self._varying]
        if phases != self._phases:
            self._phases, self._crossing_rate = phases, None
            for field, points, values in self._varying:
                values[:] = field(*points, time)

    def fill(self, velocity: Floats) -> None:
        boundary.fill_velocity(velocity, self.kinds, *self.given)

    def varying_values(self) -> Floats:
        """The given velocities that depend on time, in one array."""
        return np.concatenate([np.empty(0)] + [values for _, _, values in self._varying])

    def speed(self) -> float:
        """The greatest that is given, or that the given pressures could bring about."""
        driven = self.pressures.speed_after(math.inf) if self.pressures else 0.0
        return float(max(driven, *(np.abs(given).max() for given in self.given)))

    def crossing_rate(self) -> float:
        """The most cells that the given velocities cross in unit time, or a flow that the pressures start."""
        if self._crossing_rate is None:
            self._crossing_rate = self._find_crossing_rate()
        h = self._grid.h
        return max(self._crossing_rate, self.pressures.speed_after(h) / h if self.pressures else 0.0)

    def _find_crossing_rate(self) -> float:
        rate = 0.0
        for direction, given in enumerate(self.given):
            across, along = self._grid.axes[direction], self._grid.axes[1 - direction]
            through = np.abs(given[direction, :, GHOSTS:-GHOSTS])
            sliding = np.abs(given[1 - direction, :, GHOSTS : 1 - GHOSTS])
            rates = through / across.widths[[0, -1], None] + (sliding[:, 1:] + sliding[:, :-1]) / (2 * along.widths)
            rate = max(rate, float(rates.max()))
        return rate

    def require_finite(self, time: float) -> None:
        for index, name in enumerate(SIDES):
            if not np.isfinite(self.given[index // 2][:, index % 2]).all():
                raise SimulationError(
                    f"At t = {time:.6g} the velocity given in boundaries.{name} is not finite. Mend its expression."
                )
