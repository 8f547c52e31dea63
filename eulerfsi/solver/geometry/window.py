"""A rectangle of cells that follows a body, so that its cost follows its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eulerfsi.grid import Axis, CellRow, Floats, Grid
from eulerfsi_kernels.cut_cells import BEYOND, MOVABLE, ON_SIDE
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags, Ints

Cells = tuple[np.ndarray, np.ndarray]  # the indices i and j


@dataclass(frozen=True, eq=False)
class IndexRange(CellRow):
    """Cells `start` to `stop` of an axis. They may run past its ends: across a periodic side, or into a wall."""

    axis: Axis
    start: int
    stop: int
    ring: bool = False  # the body goes all the way round, so the cells past the ends are images of its own

    @cached_property
    def indices(self) -> np.ndarray:
        return np.arange(self.start, self.stop)

    @cached_property
    def faces(self) -> Floats:  # type: ignore[override]
        """The low face of each cell, and the last one's high face; they keep rising across a periodic side."""
        axis = self.axis
        turns, index = np.divmod(np.arange(self.start, self.stop + 1), axis.size)
        ahead = axis.faces[index]
        if not axis.periodic:
            ahead = np.where(turns % 2, axis.faces[0] + axis.faces[-1] - axis.faces[axis.size - index], ahead)
        return ahead + turns * axis.length

    @cached_property
    def gaps(self) -> Floats:
        """One over the distance from each centre to the one before."""
        gaps = 1 / self.widths
        gaps[1:] = 1 / np.diff(self.centres)
        return gaps

    @cached_property
    def to_grid(self) -> Ints:
        """Each cell's index in the flow's padded arrays."""
        size = self.axis.size
        index = self.indices % size if self.axis.periodic else np.clip(self.indices, -1, size + 1)
        return (index + GHOSTS).astype(np.int32)

    @cached_property
    def in_domain(self) -> Flags:
        return self.axis.periodic | ((self.indices >= 0) & (self.indices < self.axis.size))

    @cached_property
    def original(self) -> np.ndarray:
        """For each cell, the position in the span of the cell that it is an image of; mostly its own."""
        return (self.indices % self.axis.size if self.ring else self.indices) - self.start

    @cached_property
    def room(self) -> Floats:
        """The distance from each centre to the nearer end of the axis, negative beyond it."""
        if self.axis.periodic:
            return np.full(len(self.centres), self.axis.length)
        return np.minimum(self.centres - self.axis.faces[0], self.axis.faces[-1] - self.centres)

    def around(self, first: int, last: int, margin: int) -> IndexRange:
        """A range that keeps `margin` cells round these two of its own: itself, while it does so snugly."""
        if self.ring or (margin <= first <= margin + 2 and margin <= self.stop - self.start - 1 - last <= margin + 2):
            return self
        return IndexRange(self.axis, self.start + first - margin - 1, self.start + last + margin + 2)

    @classmethod
    def covering(cls, axis: Axis, low: float, high: float, margin: int, ring: bool = False) -> IndexRange:
        if ring:
            return cls(axis, -margin, axis.size + margin, ring=True)
        # An end that lies on a face must not take in the next cell at one end only.
        inset = min(1e-6 * axis.widths.min(), (high - low) / 2)
        return cls(axis, _cell_at(axis, low + inset) - margin, _cell_at(axis, high - inset) + margin + 1)


def _cell_at(axis: Axis, position: float) -> int:
    turns = int((position - axis.faces[0]) // axis.length) if axis.periodic else 0
    index = int(np.searchsorted(axis.faces, position - turns * axis.length)) - 1
    return min(max(index, 0), axis.size - 1) + turns * axis.size


@dataclass(frozen=True, eq=False)
class Window:
    x: IndexRange
    y: IndexRange

    @classmethod
    def covering(
        cls, grid: Grid, bounds: tuple[float, ...], margin: int, rings: tuple[bool, bool] = (False, False)
    ) -> Window:
        left, bottom, right, top = bounds
        return cls(
            IndexRange.covering(grid.x, left, right, margin, rings[0]),
            IndexRange.covering(grid.y, bottom, top, margin, rings[1]),
        )

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.x.stop - self.x.start, self.y.stop - self.y.start

    @cached_property
    def has_images(self) -> bool:
        return self.x.ring or self.y.ring

    @cached_property
    def finest(self) -> float:
        """The smallest cell width."""
        return float(min(self.x.widths.min(), self.y.widths.min()))

    @cached_property
    def own(self) -> Flags:
        """The cells that are not images."""
        x, y = (span.original == span.indices - span.start for span in (self.x, self.y))
        return x[:, None] & y

    @cached_property
    def in_domain(self) -> Flags:
        return self.x.in_domain[:, None] & self.y.in_domain

    @cached_property
    def wet(self) -> Flags:
        """The cells that count towards a sum over the domain."""
        return self.own & self.in_domain

    @cached_property
    def positions(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.x.centres, self.y.centres, self.x.widths, self.y.widths

    @cached_property
    def spacings(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.x.gaps, self.y.gaps, self.x.widths, self.y.widths

    @property
    def centres(self) -> tuple[Floats, Floats]:
        return self.x.centres[:, None], self.y.centres[None, :]

    @property
    def face_points(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """x and y of each cell's left face, and of its bottom one."""
        x, y = self.centres
        return (self.x.faces[:-1, None], y), (x, self.y.faces[None, :-1])

    def with_images(self, values: np.ndarray) -> np.ndarray:
        """`values`, with each image cell set to its original."""
        return values[np.ix_(self.x.original, self.y.original)] if self.has_images else values

    def around(self, bounds: tuple[int, int, int, int], margin: int) -> Window:
        x, y = self.x.around(*bounds[:2], margin), self.y.around(*bounds[2:], margin)
        return self if x is self.x and y is self.y else Window(x, y)

    def away_from_rim(self, cells: int) -> Flags:
        inner = np.zeros(self.shape, bool)
        inner[cells:-cells, cells:-cells] = True
        return inner

    def face_kinds(self, open_sides: Sequence[bool]) -> Ints:
        """Whether each cell's left and bottom faces are MOVABLE, ON_SIDE or BEYOND the domain."""
        kinds = np.empty((*self.shape, 2), np.int32)
        for direction, (span, other) in enumerate(((self.x, self.y), (self.y, self.x))):
            line = np.where(span.in_domain, MOVABLE, BEYOND)
            if not span.axis.periodic:
                for end in range(2):
                    line[span.indices == end * span.axis.size] = MOVABLE if open_sides[2 * direction + end] else ON_SIDE
            np.moveaxis(kinds[..., direction], direction, 0)[:] = np.where(other.in_domain, line[:, None], BEYOND)
        return kinds

    def adopt(self, values: np.ndarray, other: Window, fill: float = 0) -> np.ndarray:
        """The `values` of the `other` window, on this one."""
        if other is self:
            return values
        moved = np.full(self.shape + values.shape[2:], fill, values.dtype)
        (to_x, from_x), (to_y, from_y) = _overlap(self.x, other.x), _overlap(self.y, other.y)
        moved[to_x, to_y] = values[from_x, from_y]
        return moved

    def to_domain(self, mask: Flags) -> tuple[Cells, Cells]:
        """The cells of `mask` that lie in the domain: their indices here, and on the grid without ghosts."""
        i, j = np.nonzero(mask & self.wet)
        return (i, j), (self.x.to_grid[i] - GHOSTS, self.y.to_grid[j] - GHOSTS)


def _overlap(first: IndexRange, second: IndexRange) -> tuple[slice, slice]:
    start = max(first.start, second.start)
    stop = max(min(first.stop, second.stop), start)
    return slice(start - first.start, stop - first.start), slice(start - second.start, stop - second.start)
