"""How the ends of the sheets are held and driven."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.case.sheet_lines import sides_at
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.chain import Chain

if TYPE_CHECKING:
    from eulerfsi.case import Case
    from eulerfsi.case.schema.sheets import End

_ROOTED = 1.0  # cells from an obstacle or another sheet, within which a held end is sealed against it


class _Held(NamedTuple):
    key: str
    given: End
    point: int

    def value(self, name: str, time: float) -> float:
        field = self.given.motion[name]
        value = float(field.at((0.0, 0.0), time)) if field.constant is None else field.constant
        if not math.isfinite(value):
            raise SimulationError(f"At t = {time:.6g} {self.key}.{name} is not finite. Mend its expression.")
        return value

    def shift(self, time: float) -> Floats:
        return np.array([self.value("dx", time), self.value("dy", time)])


class Ends:
    """A free end on a plane of symmetry goes on as its mirror image: it slides along the plane, and does not turn.

    is_held   for each coordinate of each point
    clamps    the segment of each end that does not turn, and 0 or 1 for its start or its end
    rooted    for both ends of each segment: whether the sheet stands there on a side or on another body
    feet      the point of each end that stands on a side, and that side
    """

    def __init__(self, case: Case, chain: Chain, clearances: Floats) -> None:
        """`clearances` are those of the points from the obstacles, in cells."""
        self._rest = chain.rest
        self.is_held, self.rooted = np.zeros((chain.count, 2), bool), np.zeros((len(chain.lengths), 2), bool)
        self.clamps: list[tuple[int, int]] = []
        self.feet: list[tuple[int, int]] = []
        self._turning: list[_Held] = []
        self._driven: list[_Held] = []
        kinds = [side.type for side in case.sides.values()]
        for index, (line, span) in enumerate(zip(chain.lines, chain.spans, strict=True)):
            for side, (which, given) in enumerate(() if line.loops else chain.given[index].ends.items()):
                segment = span.stop - 1 if side else span.start
                end = _Held(f"sheets.{chain.names[index]}.{which}", given, chain.pairs[segment, side])
                on = [number for number in sides_at(case, chain.rest[end.point]) if kinds[number] != "periodic"]
                mirrors = [number // 2 for number in on if kinds[number] == "symmetry"]
                self.is_held[end.point, [0, 1] if given.is_held else mirrors] = True
                self.feet += [(end.point, number) for number in on if self.is_held[end.point].any()]
                if given.type == "clamped" or (mirrors and not given.is_held):
                    self.clamps.append((segment, side))
                    self._turning.append(end)
                if not (given.dx.steady and given.dy.steady):
                    self._driven.append(end)
                others = np.hypot(*(chain.rest[chain.sheet_of_point != index] - chain.rest[end.point]).T)
                clearance = min(clearances[end.point], others.min(initial=math.inf) / case.domain.h)
                self.rooted[segment, side] = self.is_held[end.point].any() and bool(on or clearance < _ROOTED)

    def angles(self, time: float) -> list[float]:
        """By which the `clamps` have turned."""
        return [math.radians(end.value("angle", time)) for end in self._turning]

    def place(self, positions: Floats, time: float) -> None:
        np.copyto(positions, self._rest, where=self.is_held)
        for end in self._driven:
            positions[end.point] += end.shift(time)

    def velocities(self, time: float, end: float) -> Floats:
        """Of what is held, at the `end` of a step. It looks only back, since a path need not be defined any further."""
        velocities = np.zeros(self._rest.shape)
        for held in self._driven:
            rise = 3 * held.shift(end) - 4 * held.shift((time + end) / 2) + held.shift(time)
            velocities[held.point] = rise / (end - time)
        return velocities
