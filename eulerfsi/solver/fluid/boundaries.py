"""The sides of the domain: their kinds, and what is given on them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid, along
from eulerfsi.solver.fluid.inlets import Inlet
from eulerfsi.solver.fluid.side_pressures import SidePressures, side_points
from eulerfsi_kernels import boundary
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case

SIDES = ("left", "right", "bottom", "top")
_OTHERS = ((1, 2), (0, 2), (0, 1))  # the directions along a side, in three dimensions
_KINDS = {
    "wall": boundary.NO_SLIP,
    "inflow": boundary.NO_SLIP,
    "slip": boundary.SLIP,
    "symmetry": boundary.SLIP,
    "outflow": boundary.OPEN,
    "pressure": boundary.OPEN,
    "periodic": boundary.PERIODIC,
}


class Boundaries:
    def __init__(self, case: Case, grid: Grid) -> None:
        self._names, sides = list(case.sides), list(case.sides.values())
        self.types: list[str] = [side.type for side in sides]
        self.kinds = np.array([_KINDS[name] for name in self.types], np.int32)
        self._grid = grid
        self.pressures = SidePressures(case, grid) if "pressure" in self.types else None
        self.open: tuple[bool, ...] = tuple((self.kinds == boundary.OPEN).tolist())
        self._may_enter = np.array(self.types) == "pressure"
        # given[direction][component, end] lies on a side, with the other directions in order and their ghosts.
        padded = [size + 2 * GHOSTS for size in grid.shape]
        self.given = tuple(np.zeros((len(padded), 2, *padded[:d], *padded[d + 1 :])) for d in range(len(padded)))
        self._at_rest = tuple(np.zeros(given.shape) for given in self.given)
        self._moving = [
            index for index, side in enumerate(sides) if any(field.constant != 0 for field in side.fields.values())
        ]
        self._varying = []
        self.inlets: dict[int, Inlet] = {}  # by the number of the side; they wait for `meet_bodies`
        self._apertures: np.ndarray | None = None
        self._phases: list[object] = []
        self._max_cfl_rate: float | None = None
        for index, side in enumerate(sides):
            if self.kinds[index] != boundary.NO_SLIP:
                continue
            direction, end = divmod(index, 2)
            for component, field in enumerate(side.velocity[: grid.dimensions]):
                points = side_points(grid, index, component)
                values = self.given[direction][component, end][
                    tuple(slice(GHOSTS, GHOSTS + n) for n in points[0].shape)
                ]
                values[:] = field.at(points, 0.0)
                if not field.steady:
                    self._varying.append((field, points, values))
                if side.flow_rate is not None and component == direction:
                    self.inlets[index] = Inlet(case, grid, index, values)

    @property
    def steady(self) -> bool:
        varies = self._varying or not all(inlet.flow_rate.steady for inlet in self.inlets.values())
        return not varies and (self.pressures is None or self.pressures.steady)

    def meet_bodies(self, apertures: np.ndarray, time: float) -> None:
        """From now on, `set_time` reads in these `apertures` of the flow's faces what is left of each inlet."""
        self._apertures = apertures
        self._feed_inlets(time)

    def set_time(self, time: float) -> None:
        if self.pressures:
            self.pressures.set_time(time)
        phases = [field.phase(time) for field, _, _ in self._varying]
        if phases != self._phases:
            self._phases, self._max_cfl_rate = phases, None
            for field, points, values in self._varying:
                field.write(values, points, time)
        self._feed_inlets(time)

    def _feed_inlets(self, time: float) -> None:
        for inlet in self.inlets.values():
            if self._apertures is not None and inlet.update(time, self._apertures):
                self._max_cfl_rate = None

    def fill(self, velocity: Floats, needed: int | None = None) -> None:
        """Set the faces on the sides, and two layers of ghosts: at least those across a `needed` direction."""
        if self._grid.dimensions == 2:
            boundary.fill_velocity(velocity, self.kinds, *self.given)
            return
        for direction, component in self._fill_order:
            if needed not in (None, direction):
                continue
            first, second = _OTHERS[direction]
            kinds, given = self.kinds[2 * direction : 2 * direction + 2], self.given[direction][component]
            boundary.fill_sheets(velocity[component], (first, direction, second), component == direction, kinds, given)

    def fill_change(self, change: Floats) -> None:
        """The same for a change of a plane velocity, which leaves the given values alone."""
        boundary.fill_velocity(change, self.kinds, *self._at_rest)

    def fill_pressure(self, pressure: Floats) -> None:
        """One layer of ghosts: the pressure is zero on an open side."""
        if self._grid.dimensions == 2:
            boundary.fill_pressure(pressure, self.kinds)
            return
        for index, kind in enumerate(self.kinds):
            layers = pressure.swapaxes(0, index // 2)[:: -1 if index % 2 else 1]
            source = layers[-GHOSTS - 1 if kind == boundary.PERIODIC else GHOSTS]
            layers[GHOSTS - 1] = -source if kind == boundary.OPEN else source

    def resist_backflow(self, velocity: Floats, spacings: tuple[Floats, ...], dt: float, out: Floats) -> None:
        """Add to `out` what the open sides do in `dt` to the flow that enters by them."""
        if not any(self.open):
            return
        x, y, *z = spacings
        if not z:
            boundary.resist_backflow(velocity, self.kinds, self._may_enter, x, y, dt, out)
            return
        for index in np.flatnonzero(self.open).tolist():
            direction, end = divmod(index, 2)
            order = (direction, *_OTHERS[direction])
            boundary.resist_backflow_3d(velocity, order, end, bool(self._may_enter[index]), (x, y, z[0]), dt, out)

    def speed(self) -> float:
        """The greatest that is given, or that the given pressures could bring about."""
        driven = self.pressures.speed_after(math.inf) if self.pressures else 0.0
        return float(max(driven, *(np.abs(given).max() for given in self.given)))

    def max_cfl_rate(self) -> float:
        """The most cells that the given velocities cross in unit time, or a flow that the pressures start."""
        if self._max_cfl_rate is None:
            self._max_cfl_rate = max([0.0, *map(self._cfl_rate_on, self._moving)])
        h = self._grid.h
        return max(self._max_cfl_rate, self.pressures.speed_after(h) / h if self.pressures else 0.0)

    def _cfl_rate_on(self, side: int) -> float:
        normal, width, tangential = self._crossings[side]
        rates = np.abs(normal) / width
        for ahead, behind, widths in tangential:
            rates += (np.abs(ahead) + np.abs(behind)) / widths
        return float(rates.max())

    @cached_property
    def _crossings(self) -> list[tuple[Floats, float, list[tuple[Floats, Floats, Floats]]]]:
        """For each side, views of the given velocities on its cells' faces, each with the length that they cross."""
        axes, found = self._grid.axes, []
        cells = (slice(GHOSTS, -GHOSTS),) * (len(axes) - 1)
        for direction, end in (divmod(side, 2) for side in range(len(self.types))):
            given, tangential = self.given[direction][:, end], []
            for place, c in enumerate(d for d in range(len(axes)) if d != direction):
                ahead = (*cells[:place], slice(GHOSTS + 1, 1 - GHOSTS), *cells[place + 1 :])
                tangential.append((given[c][ahead], given[c][cells], along(2 * axes[c].widths, place, len(cells))))
            found.append((given[direction][cells], axes[direction].widths[-end], tangential))
        return found

    @cached_property
    def _fill_order(self) -> list[tuple[int, int]]:
        """(direction, component). Periodic directions come last, so that they copy the other sides' ghosts too."""
        pairs = [(direction, component) for direction in range(3) for component in range(3)]
        return sorted(pairs, key=lambda pair: (self._grid.axes[pair[0]].periodic, pair[0] != pair[1]))

    def require_finite(self, time: float) -> None:
        for index, name in enumerate(self._names):
            if not np.isfinite(self.given[index // 2][:, index % 2]).all():
                given = "flow rate" if index in self.inlets else "velocity"
                raise SimulationError(
                    f"At t = {time:.6g} the {given} given in boundaries.{name} is not finite. Mend its expression."
                )
