"""The parts of the domain's boundary that have one condition each: the sides, and then the openings in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import Boundary, Opening
from eulerfsi.grid import Floats, Grid, Span

Flags = NDArray[np.bool_]

_TIE = 1e-6  # of a cell: a face whose middle lies on an opening's edge belongs to it, in any units and in a mirror


@dataclass(frozen=True, eq=False)
class SidePart:
    name: str
    key: str  # in the case
    given: Boundary
    side: int  # the low and the high one of each axis in turn
    spans: tuple[Span, ...]  # along each axis; that across the side has no length
    holes: tuple[SidePart, ...] = ()  # a side's openings
    earlier: tuple[SidePart, ...] = ()  # the openings that keep any face which this one would share with them

    @property
    def direction(self) -> int:
        return self.side // 2

    @property
    def along(self) -> list[int]:
        """The directions in the side."""
        return [d for d in range(len(self.spans)) if d != self.direction]

    @property
    def is_opening(self) -> bool:
        return isinstance(self.given, Opening)

    def contains(self, points: Sequence[Floats]) -> Flags:
        """Which of these points on its side belong to it."""
        inside = np.ones(np.shape(points[0]), bool)
        for d in self.along if self.is_opening else ():
            inside &= (self.spans[d][0] <= points[d]) & (points[d] <= self.spans[d][1])
        return reduce(np.logical_and, (~other.contains(points) for other in self.holes + self.earlier), inside)

    def faces(self, grid: Grid) -> Flags:
        """Which of its side's faces are its own: those whose middles it holds."""
        own = reduce(np.logical_and.outer, [shares > 0.5 - _TIE for shares in self.shares(grid)])
        return reduce(np.logical_and, (~other.faces(grid) for other in self.holes + self.earlier), own)

    def shares(self, grid: Grid) -> list[Floats]:
        """How much of each cell lies within its span, for each direction in the side."""
        if not self.is_opening:
            return [np.ones(grid.shape[d]) for d in self.along]
        return [np.diff(np.clip(grid.axes[d].faces, *self.spans[d])) / grid.axes[d].widths for d in self.along]


def side_parts(case: Definition) -> list[SidePart]:
    """In the order of a result's `side`."""
    numbers = {name: number for number, name in enumerate(case.sides)}
    openings: list[SidePart] = []
    for name, given in case.openings.items():
        side = numbers[given.side]
        spans = tuple(getattr(given, key) or span for key, span in zip("xyz", _side_spans(case, side), strict=False))
        openings.append(SidePart(name, f"openings.{name}", given, side, spans, earlier=_on(side, openings)))
    return [
        SidePart(name, f"boundaries.{name}", given, side, _side_spans(case, side), holes=_on(side, openings))
        for side, (name, given) in enumerate(case.sides.items())
    ] + openings


def side_points(grid: Grid, side: int, component: int | None = None) -> tuple[Floats, ...]:
    """The coordinates of the middles of a side's faces, or of the places on it that are level with a component."""
    direction, end = divmod(side, 2)
    lines = [axis.faces if d == component else axis.centres for d, axis in enumerate(grid.axes)]
    lines[direction] = grid.axes[direction].faces[[-end]]
    return tuple(points.squeeze(direction) for points in np.meshgrid(*lines, indexing="ij"))


def side_areas(grid: Grid, side: int) -> Floats:
    """Those of its faces. Every flux through a side takes them from here."""
    direction, end = divmod(side, 2)
    spans = [axis.measures for d, axis in enumerate(grid.axes) if d != direction]
    return reduce(np.multiply.outer, spans) * grid.axes[direction].face_girths[-end]


def _side_spans(case: Definition, side: int) -> tuple[Span, ...]:
    direction, end = divmod(side, 2)
    return tuple((span[end], span[end]) if d == direction else span for d, span in enumerate(case.domain.spans))


def _on(side: int, parts: Sequence[SidePart]) -> tuple[SidePart, ...]:
    return tuple(part for part in parts if part.side == side)
