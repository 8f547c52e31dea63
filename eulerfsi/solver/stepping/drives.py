"""Look ahead at all that a case gives as a function of time, and keep the steps short enough to follow it.

Nothing here depends on the output, and `time.end` matters only to a drive that is not defined beyond it. Only
a `Pilot` and a `stop` may ask for more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

import numpy as np

from eulerfsi.case.sheet_lines import centre_line
from eulerfsi.case.side_parts import side_parts
from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.shapes.measures import surface_points

if TYPE_CHECKING:
    from eulerfsi.case import Case, Field
    from eulerfsi.expressions.controls import Controls

_BEND = 1e-3  # how far a drive may depart within a step from a straight line, as a share of its range
_FLOW_RATE_ERROR = 2.5e-4  # of its value between steps, or of a tenth of its range if that is more
_SPACING = 9e-4  # of the samples, as a share of the time so far: no pulse a thousandth of the run long fits between
_SAMPLES = 256  # in one look ahead
_HELD = 1000  # samples at a time; the first look ahead has over twenty times as many
_SHORTEST = 1e-6  # step, as a share of the time so far; a jump is crossed with it
_EARLIEST = 1e-9  # sample, as a share of the first look ahead: a fluid at rest may allow a step far longer than the run
_NEAREST_STOP = 1e-5  # steps; a nearer one is reached by interpolation, or the steps would seem to collapse
_POINTS = {1: 36, 2: 12, 3: 6}  # along each direction of a line, a plane or a space, at which a field is watched
_SURFACE_POINTS = 24

Points = tuple[Floats, ...]


class Pilot(Protocol):
    """What steers a run by its controls."""

    controls: Controls

    def settings(self) -> list[list[float]]:
        """The values of the controls that the steps must suit, the present ones first."""

    def longest_step(self, time: float) -> float: ...

    def begin_step(self, time: float, end: float) -> None: ...


class DriveWatch:
    def __init__(self, case: Case, grid: Grid) -> None:
        changing = [(field, points) for field, points in _drives(case, grid) if not field.steady]
        self._drives = [(field, points) for field, points in changing if not field.is_only_steered]
        self._is_driven = bool(changing)
        self.pilot: Pilot | None = None
        self.stop: float | None = None  # a time at which a step must end
        self._flow_rates = [part.given.flow_rate for part in side_parts(case)]
        self._end = case.time.end
        self._ranges = np.zeros(len(self._drives))
        self._ranged_until, self._first_change = 0.0, math.inf
        self._checked_until, self._checked_step = 0.0, 0.0
        self.bends = self._is_piloted = False  # whether a drive, or the pilot, shortened the last step

    def __bool__(self) -> bool:
        return self._is_driven

    @property
    def binds(self) -> bool:
        return self.bends or self._is_piloted

    def look_again(self) -> None:
        """A control has changed what lies ahead."""
        if any(field.control_names for field, _ in self._drives):
            self._ranged_until = self._checked_until = 0.0

    def allowed_step(self, time: float, wanted: float) -> float:
        """`wanted`, or less if a drive bends too much within it."""
        if self.pilot:
            longest = self.pilot.longest_step(time)
            wanted, self._is_piloted = min(wanted, longest), longest < wanted
        if not self._drives:
            return wanted
        step = min(wanted, self._checked_step) if self.bends else wanted
        if time + step <= self._checked_until and step <= 1.25 * self._checked_step:
            return step
        if self.pilot and not time:  # no state holds the first change, and a run may be taken back to its start
            self._ranged_until, self._first_change = 0.0, math.inf
        self._widen_ranges(time, wanted)
        step = wanted if time else min(wanted, self._first_change)
        shortest = _SHORTEST * (time or step)
        while not (count := self._straight_steps(time, step)) and step > shortest:
            step /= 2
        self._checked_until, self._checked_step = time + max(count, 1) * step * (1 + 1e-9), step
        self.bends = step < wanted
        return step

    def defined_until(self, time: float, end: float) -> float:
        """`end`, or the case's if a step would cross that and a drive goes no further, as a table of data may not.

        The steps up to a `stop` are made equal.
        """
        if self.stop is not None and (steps := (self.stop - time) / (end - time)) > _NEAREST_STOP:
            end = self.stop if steps < 1 + 1e-9 else time + (self.stop - time) / math.ceil(steps - 1e-9)
        if time < self._end * (1 - 1e-12) and end > self._end:
            ahead = np.linspace(self._end, end, 5)[1:]
            if not all(np.isfinite(self._history(field, points, ahead)).all() for field, points in self._drives):
                end = self._end
        if self.pilot:
            self.pilot.begin_step(time, end)
        return end

    def state(self) -> Floats:
        return np.array([self._ranged_until, self._checked_until, self._checked_step, self.bends, *self._ranges])

    def restore(self, state: Floats) -> None:
        self._ranged_until, self._checked_until, self._checked_step = state[:3].tolist()
        self.bends, self._ranges = bool(state[3]), state[4:]

    def _history(self, field: Field, points: Points, times: Floats) -> Floats:
        """A row for each time, with the points once for each of the pilot's settings."""
        if not (self.pilot and field.control_names):
            return field.history(*points, times)
        columns = []
        for values in self.pilot.settings():
            with self.pilot.controls.held_at(values):
                columns.append(field.history(*points, times))
        return np.hstack(columns)

    def _widen_ranges(self, time: float, step: float) -> None:
        """Know each drive's range some way ahead, or the faint foot of a pulse would be followed as closely as it."""
        if 1.25 * time + step <= self._ranged_until:
            return
        until = max(1.5 * time + step, 0.0 if time else 100 * step)
        times = np.append(0.0, _sample_times(max(self._ranged_until, time), until, _EARLIEST))
        for index, (field, points) in enumerate(self._drives):
            first, changes = self._history(field, points, times[:1]), []
            for some in np.array_split(times, math.ceil(len(times) / _HELD)):
                values = self._history(field, points, some)
                with np.errstate(all="ignore"):
                    change = np.abs(values - first)
                    reach = change + 1e-9 * np.abs(values)
                self._ranges[index] = reach.max(initial=self._ranges[index], where=np.isfinite(reach))
                changes.append(change.max(axis=1, initial=0.0, where=np.isfinite(change)))
            changed = np.concatenate(changes) > _BEND * self._ranges[index]
            self._first_change = times.min(initial=self._first_change, where=changed)
        self._ranged_until = until

    def _straight_steps(self, time: float, step: float) -> int:
        """How many steps of this size, from `time` on, see every drive as nearly straight."""
        shares = (_sample_times(time, time + step, 1e-4) - time) / step
        shares[[0, -1]] = 0, 1
        count = max(_SAMPLES // len(shares), 1)
        times = time + step * (np.arange(count)[:, None] + shares)
        straight = np.ones(count + 1, bool)
        straight[-1] = False
        for (field, points), scale in zip(self._drives, self._ranges, strict=True):
            values = self._history(field, points, times.ravel()).reshape(*times.shape, -1)
            if (lacking := ~np.isfinite(values) & (times[..., None] > self._end)).any():
                # A table may end with the run, and its last stretch must be followed too.
                values = np.where(lacking, self._history(field, points, np.array([self._end])), values)
            with np.errstate(all="ignore"):
                bend = np.abs(values - values[:, :1] - shares[:, None] * (values[:, -1:] - values[:, :1]))
            # The run reports a value that is not finite, so it is brought there as to a jump.
            ceases = np.isfinite(values[:, :1]) & ~np.isfinite(values) & (times[..., None] < self._end)
            straight[:-1] &= ~(((bend > _BEND * scale) & np.isfinite(bend)) | ceases).any(axis=(1, 2))
            if any(field is flow_rate for flow_rate in self._flow_rates):
                starts = np.maximum(times[:, :1] - 2 * step, 0.0)
                earlier = self._history(field, points, starts[:, 0])[:, :1]
                error = _parabola_error(np.hstack([starts, times]), np.hstack([earlier, values[..., 0]]))
                straight[:-1] &= ~(error > _FLOW_RATE_ERROR * np.maximum(np.abs(values[..., 0]), scale / 10)).any(
                    axis=1
                )
        return int(straight.argmin())


def _parabola_error(times: Floats, values: Floats) -> Floats:
    """Output lies on a parabola through the ends of two steps, which overshoots after a kink.

    Each row holds the start of the step before, and then the samples of a step.
    """
    since = times - times[:, 1:2]
    with np.errstate(all="ignore"):
        slopes = (values - values[:, 1:2]) / since
        curvature = np.nan_to_num((slopes[:, -1:] - slopes[:, :1]) / (since[:, -1:] - since[:, :1]))
        return np.abs(values[:, 1:2] + since * (slopes[:, -1:] + curvature * (since - since[:, -1:])) - values)[:, 1:]


def _sample_times(start: float, end: float, earliest: float) -> Floats:
    """At least five, each at most _SPACING later than the last. From zero they begin at `earliest` times the end."""
    start = start or earliest * end
    return np.geomspace(start, end, max(math.ceil(math.log(end / start) / _SPACING) + 1, 5))


def _drives(case: Case, grid: Grid) -> Iterator[tuple[Field, Points]]:
    """Every field that may depend on time, with points at which to watch it."""
    dimensions = grid.dimensions
    everywhere = _lattice([_spread(axis, dimensions) for axis in grid.axes])
    if case.prescribed:
        yield from ((field, everywhere) for field in case.prescribed.velocity)
        return
    yield from ((field, everywhere) for field in case.forces.body or ())
    for part in side_parts(case):
        lines = [axis.faces[[-(part.side % 2)]] for axis in grid.axes]
        for d, shares in zip(part.along, part.shares(grid), strict=True):
            cells = np.flatnonzero(shares > 0.49)
            lines[d] = _spread(Axis(grid.axes[d].faces[cells[0] : cells[-1] + 2]), dimensions - 1)
        yield from ((field, _lattice(lines)) for field in part.given.fields.values())
    for obstacle in case.obstacles.values():
        if motion := obstacle.motion:
            yield from ((field, (np.zeros(1),) * dimensions) for field in (*motion.displacement, motion.angle))
    for name, sheet in case.sheets.items():
        arcs = np.linspace(0, centre_line(case, name).length, _SURFACE_POINTS)
        yield from ((field, (arcs, 0 * arcs)) for field in sheet.drives)
    count = _SURFACE_POINTS * 4 ** (dimensions - 2)
    for solid in case.solids.values():
        if solid.active:
            yield solid.active.stretch, surface_points(solid.shape.geometry(), count)
        for pin in solid.pins.values():
            yield from ((field, surface_points(pin.shape.geometry(), count)) for field in pin.displacement)


def _spread(axis: Axis, directions: int) -> Floats:
    """Some of the centres along an axis, for a lattice in so many directions."""
    line = axis.centres[np.linspace(0, axis.size - 1, min(axis.size, _POINTS[1])).round().astype(int)]
    step = _POINTS[1] // _POINTS[directions]
    return line[min(step, len(line)) // 2 :: step]


def _lattice(lines: list[Floats]) -> Points:
    return tuple(points.ravel() for points in np.meshgrid(*lines))
