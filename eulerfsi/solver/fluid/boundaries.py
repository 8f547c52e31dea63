"""The sides of the domain: their kinds, and what is given on them.

Each face of a side belongs to the side itself or to one opening. To the pressure solvers a side is open if any of it
is, and its other faces are *shut*: nothing yields there, as in an obstacle.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.case.side_parts import side_parts
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid, along
from eulerfsi.solver.fluid.given_velocity import GivenVelocity
from eulerfsi.solver.fluid.inlets import Inlet
from eulerfsi.solver.fluid.side_faces import SideFaces
from eulerfsi.solver.fluid.side_pressures import SidePressures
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
    "windkessel": boundary.OPEN,
    "periodic": boundary.PERIODIC,
}


class LineBlock(NamedTuple):
    """Grid lines that have the same `kinds` at their two ends. They are counted in each other direction."""

    starts: tuple[int, ...]
    counts: tuple[int, ...]
    kinds: tuple[int, int]


class Boundaries:
    """`types` are the sides' own, as bodies meet them. `open` and `kinds` are as the pressure meets them."""

    def __init__(self, case: Case, grid: Grid) -> None:
        self._grid = grid
        self.types: list[str] = [side.type for side in case.sides.values()]
        self._parts = [faces for part in side_parts(case) if (faces := SideFaces(part, grid)).own.any()]
        opened = [faces for faces in self._parts if faces.given.is_open]
        self.open = tuple(any(faces.part.side == side for faces in opened) for side in range(len(self.types)))
        closed = [boundary.PERIODIC if kind == "periodic" else boundary.NO_SLIP for kind in self.types]
        self.kinds = np.where(self.open, boundary.OPEN, closed).astype(np.int32)
        self._shut = [faces for faces in self._parts if self.open[faces.part.side] and not faces.given.is_open]
        self.shut_faces = _all_faces(self._shut)
        self._backflows = [(faces, faces.padded(faces.own.astype(float))) for faces in opened]
        has_pressures = any(faces.given.has_pressure for faces in opened)
        self.pressures = SidePressures(case, grid, opened) if has_pressures else None
        self.outlets = self.pressures.outlets if self.pressures else None
        # given[direction][component, end] lies on a side, with the other directions in order and their ghosts.
        padded = [size + 2 * GHOSTS for size in grid.shape]
        self.given = tuple(np.zeros((len(padded), 2, *padded[:d], *padded[d + 1 :])) for d in range(len(padded)))
        self._at_rest = tuple(np.zeros(given.shape) for given in self.given)
        self._rules = self._point_kinds()
        self._moving = {
            faces.part.side for faces in self._parts if any(it.constant != 0 for it in faces.given.fields.values())
        }
        self._varying: list[GivenVelocity] = []
        self.inlets: list[Inlet] = []  # they wait for `meet_bodies`
        self.inlet_faces = _all_faces([faces for faces in self._parts if faces.given.flow_rate is not None])
        self._apertures: np.ndarray | None = None
        self._phases: list[object] = []
        self._max_cfl_rate: float | None = None
        for faces in self._parts:
            for component in range(grid.dimensions) if _KINDS[faces.given.type] == boundary.NO_SLIP else ():
                given = GivenVelocity(faces, grid, component, self.given[faces.direction][component, faces.end])
                if not given.field.steady:
                    self._varying.append(given)
                if faces.given.flow_rate is not None and component == faces.direction:
                    self.inlets.append(Inlet(case, grid, faces, given.values))

    def _point_kinds(self) -> tuple[np.ndarray, ...]:
        """Like `given`. Between two faces the fluid sticks if it does so on either."""
        rules = tuple(np.zeros(given.shape, np.int8) for given in self.given)
        for faces in self._parts:
            rules[faces.direction][:, faces.end][:, faces.padded(faces.own)] = _KINDS[faces.given.type]
        for direction, kinds in enumerate(rules):
            for place, c in enumerate(d for d in range(len(rules)) if d != direction):
                lines = kinds[c].swapaxes(0, 1 + place)
                lines[1:][lines[:-1] == boundary.NO_SLIP] = boundary.NO_SLIP
        return rules

    @property
    def steady(self) -> bool:
        varies = self._varying or not all(inlet.flow_rate.steady for inlet in self.inlets)
        return not varies and (self.pressures is None or self.pressures.steady)

    def meet_bodies(self, apertures: np.ndarray, time: float) -> None:
        """From now on, `set_time` reads in these `apertures` of the flow's faces what is left of each inlet."""
        self._apertures = apertures
        self._feed_inlets(time)

    def set_time(self, time: float) -> None:
        if self.pressures:
            self.pressures.set_time(time)
        phases = [given.field.phase(time) for given in self._varying]
        if phases != self._phases:
            self._phases, self._max_cfl_rate = phases, None
            for given in self._varying:
                given.write(time)
        self._feed_inlets(time)

    def _feed_inlets(self, time: float) -> None:
        for inlet in self.inlets:
            if self._apertures is not None and inlet.update(time, self._apertures):
                self._max_cfl_rate = None

    def fill(self, velocity: Floats, needed: int | None = None) -> None:
        """Set the faces on the sides, and two layers of ghosts: at least those across a `needed` direction."""
        if self._grid.dimensions == 2:
            boundary.fill_velocity(velocity, *self._rules, *self.given)
            return
        for direction, component in self._fill_order:
            if needed not in (None, direction) and not self._shut:  # shut faces are neighbours along their side
                continue
            first, second = _OTHERS[direction]
            kinds, given = self._rules[direction][component], self.given[direction][component]
            boundary.fill_sheets(velocity[component], (first, direction, second), component == direction, kinds, given)

    def fill_change(self, change: Floats) -> None:
        """The same for a change of a plane velocity, which leaves the given values alone."""
        boundary.fill_velocity(change, *self._rules, *self._at_rest)

    def fill_pressure(self, pressure: Floats) -> None:
        """One layer of ghosts: the pressure is zero on an open side."""
        if self._grid.dimensions == 2:
            boundary.fill_pressure(pressure, self.kinds)
        else:
            for index, kind in enumerate(self.kinds):
                layers = pressure.swapaxes(0, index // 2)[:: -1 if index % 2 else 1]
                source = layers[-GHOSTS - 1 if kind == boundary.PERIODIC else GHOSTS]
                layers[GHOSTS - 1] = -source if kind == boundary.OPEN else source
        for faces in self._shut:
            pressure.put(faces.ghost_cells, pressure.take(faces.last_cells))

    def shut(self, *fields: np.ndarray) -> None:
        """Set fields on the flow's faces to zero on the shut ones."""
        for field in fields if self._shut else ():
            field.put(self.shut_faces, 0)

    def line_blocks(self, direction: int, component: int, counts: list[int]) -> Iterator[LineBlock]:
        """Part the grid lines along a direction, which are so many in each other one, by the kinds at their ends."""
        kinds = self._rules[direction][component][:, *(slice(GHOSTS, GHOSTS + count) for count in counts)]
        if component == direction:  # a shut face does not yield, so it needs no rule of its own
            kinds = np.broadcast_to(along(self.kinds[2 * direction :][:2], 0, kinds.ndim), kinds.shape)
        spans = []
        for place, count in enumerate(counts):
            changes = np.diff(kinds.swapaxes(0, 1 + place), axis=0).reshape(count - 1, kinds.size // count).any(axis=1)
            spans.append(list(itertools.pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), count])))
        for block in itertools.product(*spans):
            starts, (low, high) = tuple(start for start, _ in block), kinds[:, *(start for start, _ in block)].tolist()
            yield LineBlock(starts, tuple(stop - start for start, stop in block), (low, high))

    def resist_backflow(self, velocity: Floats, spacings: tuple[Floats, ...], dt: float, out: Floats) -> None:
        """Add to `out` what the open parts do in `dt` to the flow that enters by them."""
        x, y, *z = spacings
        for faces, own in self._backflows:
            may_enter = faces.given.has_pressure
            if z:
                order = (faces.direction, *_OTHERS[faces.direction])
                boundary.resist_backflow_3d(velocity, order, faces.end, own, may_enter, (x, y, z[0]), dt, out)
            else:
                boundary.resist_backflow(velocity, faces.part.side, own, may_enter, x, y, dt, out)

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
        for faces in self._parts:
            if not np.isfinite(self.given[faces.direction][:, faces.end][:, faces.padded(faces.own)]).all():
                given = "velocity" if faces.given.flow_rate is None else "flow rate"
                raise SimulationError(
                    f"At t = {time:.6g} the {given} given in {faces.part.key} is not finite. Mend its expression."
                )


def _all_faces(parts: list[SideFaces]) -> np.ndarray:
    return np.concatenate([np.zeros(0, int), *(part.faces for part in parts)])
