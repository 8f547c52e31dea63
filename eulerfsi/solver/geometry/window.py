"""A box of cells that follows a body, so that its cost follows its size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from eulerfsi.grid import Axis, CellRow, Floats, Grid, along
from eulerfsi_kernels.cut_cells import BEYOND, MOVABLE, ON_SIDE
from eulerfsi_kernels.faces import Links, link_faces
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags, Ints
from eulerfsi_kernels.lattice import AT, CURVATURE, FACE_GIRTH, GIRTH, PER_GAP, SIZE

Cells = tuple[Any, ...]  # their indices along each axis

_SLACK = 4  # cells that a window may have to spare at an end


@dataclass(frozen=True, eq=False)
class IndexRange(CellRow):
    """Cells `start` to `stop` of an axis. They may run past its ends: across a periodic side, or into a wall."""

    axis: Axis
    start: int
    stop: int
    ring: bool = False  # the body goes all the way round, so the cells past the ends are images of its own

    @property
    def radial(self) -> bool:  # type: ignore[override]
        return self.axis.radial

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
        """A range that keeps `margin` cells round these two of its own: itself, while it does so snugly.

        A new one has its slack at the end that had least, which is where the body is heading.
        """
        slack = first - margin, self.stop - self.start - 1 - last - margin
        if self.ring or (min(slack) >= 0 and max(slack) <= _SLACK):
            return self
        before, after = (min(max(_SLACK - cells, 1), _SLACK - 1) for cells in slack)
        return IndexRange(self.axis, self.start + first - margin - before, self.start + last + margin + after + 1)

    @classmethod
    def covering(cls, axis: Axis, low: float, high: float, margin: int, ring: bool = False) -> IndexRange:
        if ring:
            return cls(axis, -margin, axis.size + margin, ring=True)
        # An end that lies on a face must not take in the next cell at one end only.
        inset = min(1e-6 * axis.finest, (high - low) / 2)
        return cls(axis, _cell_at(axis, low + inset) - margin, _cell_at(axis, high - inset) + margin + 1)


def _cell_at(axis: Axis, position: float) -> int:
    turns = int((position - axis.faces[0]) // axis.length) if axis.periodic else 0
    index = int(np.searchsorted(axis.faces, position - turns * axis.length)) - 1
    return min(max(index, 0), axis.size - 1) + turns * axis.size


@dataclass(frozen=True, eq=False)
class Window:
    spans: tuple[IndexRange, ...]

    @classmethod
    def covering(cls, grid: Grid, extent: Floats, margin: int, rings: Sequence[bool] = (False,) * 3) -> Window:
        """`extent` has a row (low, high) for each axis."""
        rows = zip(grid.axes, extent.tolist(), rings, strict=False)
        return cls(tuple(IndexRange.covering(axis, low, high, margin, ring) for axis, (low, high), ring in rows))

    @classmethod
    def from_limits(cls, grid: Grid, limits: Sequence[int], rings: Sequence[bool]) -> Window:
        return cls(tuple(map(IndexRange, grid.axes, limits[::2], limits[1::2], rings)))

    @cached_property
    def limits(self) -> tuple[int, ...]:
        """The start and the stop of each span."""
        return tuple(end for span in self.spans for end in (span.start, span.stop))

    @cached_property
    def dimensions(self) -> int:
        return len(self.spans)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.spans)

    @cached_property
    def strides(self) -> np.ndarray:
        """Of the flat index, along each axis."""
        return np.cumprod([1, *self.shape[:0:-1]])[::-1]

    @cached_property
    def has_images(self) -> bool:
        return any(span.ring for span in self.spans)

    @cached_property
    def overhangs(self) -> bool:
        """Whether it reaches an end of an axis."""
        return any(span.start <= 0 or span.stop > span.axis.size for span in self.spans)

    @cached_property
    def finest(self) -> float:
        """The smallest cell width."""
        return min(span.finest for span in self.spans)

    @cached_property
    def own(self) -> Flags:
        """The cells that are not images."""
        return reduce(np.logical_and.outer, [span.original == span.indices - span.start for span in self.spans])

    @cached_property
    def in_domain(self) -> Flags:
        return reduce(np.logical_and.outer, [span.in_domain for span in self.spans])

    @cached_property
    def wet(self) -> Flags:
        """The cells that count towards a sum over the domain."""
        return self.own & self.in_domain

    @cached_property
    def volumes(self) -> Floats:
        return reduce(np.multiply.outer, [span.measures for span in self.spans])

    @cached_property
    def wet_volumes(self) -> Floats:
        return self.wet * self.volumes

    @cached_property
    def narrowest(self) -> Floats:
        """Each cell's shortest side."""
        return reduce(np.minimum.outer, [span.widths for span in self.spans])

    @cached_property
    def padded_grid(self) -> tuple[int, ...]:
        """The shape of the flow's arrays."""
        return tuple(span.axis.size + 2 * GHOSTS for span in self.spans)

    @cached_property
    def on_grid(self) -> np.ndarray:
        """Each cell's flat index in the flow's arrays."""
        flat = self.spans[0].to_grid
        for span, size in zip(self.spans[1:], self.padded_grid[1:], strict=True):
            flat = np.add.outer(flat * size, span.to_grid)
        return flat.view(np.uint32)

    @cached_property
    def in_grid(self) -> Ints:
        """The same without ghosts, where a cell beyond a side has that of the nearest within."""
        shape = tuple(span.axis.size for span in self.spans)
        lines = np.ix_(*(span.to_grid - GHOSTS for span in self.spans))
        return np.ravel_multi_index(lines, shape, mode="clip").astype(np.int32)

    @cached_property
    def metrics(self) -> Floats:
        """See `eulerfsi_kernels.lattice`."""
        metrics = np.ones((6, self.dimensions, max(self.shape)))
        metrics[CURVATURE] = 0.0
        for axis, (span, size) in enumerate(zip(self.spans, self.shape, strict=True)):
            row = metrics[:, axis, :size]
            row[AT], row[SIZE], row[PER_GAP] = span.centres, span.widths, span.gaps
            if span.radial:
                row[GIRTH], row[FACE_GIRTH], row[CURVATURE] = span.girths, span.face_girths[:-1], span.curvatures
        return metrics

    @cached_property
    def revolution(self) -> tuple[Floats | None, ...]:
        """As a flow's: the last arguments of `eulerfsi_kernels.elasticity`."""
        return (self.spans[1].curvatures if self.spans[1].radial else None,) * (self.dimensions == 2)

    def girths(self, cells: np.ndarray) -> Floats:
        """At a list of cells."""
        return self.metrics[GIRTH, 1].take(cells[:, 1])

    @cached_property
    def centres(self) -> tuple[Floats, ...]:
        """The coordinates of the cells, shaped to broadcast against each other."""
        return tuple(along(span.centres, axis, self.dimensions) for axis, span in enumerate(self.spans))

    def face_points(self, direction: int) -> tuple[Floats, ...]:
        """The same of each cell's low face across a direction."""
        faces = along(self.spans[direction].faces[:-1], direction, self.dimensions)
        return (*self.centres[:direction], faces, *self.centres[direction + 1 :])

    def measure(self, kind: int, cells: np.ndarray) -> Floats:
        """One of the `metrics` at a list of cells, with a row for each axis."""
        return np.array(list(map(np.ndarray.take, self.metrics[kind], cells.T)))

    def link(self, faces: Ints) -> tuple[Links, Floats]:
        """The links and sizes of a list of faces; see `eulerfsi_kernels.faces`."""
        return link_faces(faces, self.on_grid, self.own, self.in_domain, self.padded_grid, self.metrics)

    def vectors(self) -> Floats:
        """A vector field of zeros."""
        return np.zeros((*self.shape, self.dimensions))

    def read(self, faces: Floats) -> Floats:
        """A field on the flow's faces, on those of the window."""
        return np.stack([values.take(self.on_grid) for values in faces], axis=-1)

    def with_images(self, values: np.ndarray) -> np.ndarray:
        """`values`, with each image cell set to its original."""
        for direction, span in enumerate(self.spans if self.has_images else ()):
            values = values.take(span.original, direction) if span.ring else values
        return values

    def mirrored(self, values: np.ndarray, mirrors: Sequence[bool], depth: int | None = None) -> np.ndarray:
        """A scalar or vector field of the cells, continued as its image to this `depth` beyond the flagged sides."""
        for direction, inner, outer in self._reflections(mirrors, depth):
            values = values.copy()
            lines = values.swapaxes(0, direction)
            lines[outer] = lines[inner]
            if values.ndim > self.dimensions:
                lines[outer, ..., direction] *= -1
        return values

    def fold(self, forces: Floats, mirrors: Sequence[bool], share: float = 1.0) -> None:
        """The transpose of `mirrored`: take the forces off the images, and give a `share` of them to their cells."""
        for direction, inner, outer in reversed(list(self._reflections(mirrors))):
            lines = forces.swapaxes(0, direction)
            lines[outer, ..., direction] *= -1
            lines[inner] += share * lines[outer]
            lines[outer] = 0.0

    def _reflections(self, mirrors: Sequence[bool], depth: int | None = None) -> Iterator[tuple[int, Any, Any]]:
        for direction, end, at in self.sides_within(mirrors):
            steps = np.arange(min(at, self.shape[direction] - at, self.spans[direction].axis.size, depth or at))
            below, above = at - 1 - steps, at + steps
            yield (direction, below, above) if end else (direction, above, below)

    def around(self, bounds: Sequence[Sequence[int]], margin: int) -> Window:
        """`bounds` are the first and the last of some cells along each axis."""
        spans = tuple(span.around(first, last, margin) for span, (first, last) in zip(self.spans, bounds, strict=True))
        return self if spans == self.spans else Window(spans)

    def widened(self, cells: int) -> Window:
        return Window(tuple(s if s.ring else IndexRange(s.axis, s.start - cells, s.stop + cells) for s in self.spans))

    def away_from_rim(self, cells: int) -> Flags:
        inner = np.zeros(self.shape, bool)
        inner[(slice(cells, -cells),) * self.dimensions] = True
        return inner

    def sides_within(self, sides: Sequence[bool]) -> Iterator[tuple[int, int, int]]:
        """For each flagged side that lies well inside it: the direction, the end, and the index of the faces on it."""
        for side, flagged in enumerate(sides if self.overhangs else ()):
            if flagged:
                direction, end = divmod(side, 2)
                at = end * self.spans[direction].axis.size - self.spans[direction].start
                if 0 < at < self.shape[direction] - 1:
                    yield direction, end, at

    def face_kinds(self, open_sides: Sequence[bool]) -> np.ndarray:
        """Whether each cell's low faces are MOVABLE, ON_SIDE or BEYOND the domain."""
        kinds = np.full((*self.shape, self.dimensions), MOVABLE, np.int8)
        for direction, span in enumerate(self.spans if self.overhangs else ()):
            line = np.where(span.in_domain, MOVABLE, BEYOND)
            if not span.axis.periodic:
                for end in range(2):
                    line[span.indices == end * span.axis.size] = MOVABLE if open_sides[2 * direction + end] else ON_SIDE
            kinds[..., direction] = along(line, direction, self.dimensions)
            for axis, other in enumerate(self.spans):
                if axis != direction:
                    kinds[..., direction].swapaxes(0, axis)[~other.in_domain] = BEYOND
        return kinds

    def adopt(self, values: np.ndarray, other: Window, fill: float = 0) -> np.ndarray:
        """The `values` of the `other` window, on this one."""
        if other is self:
            return values
        moved = np.full(self.shape + values.shape[self.dimensions :], fill, values.dtype)
        here, there = zip(*map(_overlap, self.spans, other.spans), strict=True)
        moved[here] = values[there]
        return moved

    def to_domain(self, mask: Flags) -> tuple[Cells, Cells]:
        """The cells of `mask` that lie in the domain: their indices here, and on the grid without ghosts."""
        here = np.nonzero(mask & self.wet)
        return here, tuple(span.to_grid[i] - GHOSTS for span, i in zip(self.spans, here, strict=True))


def _overlap(first: IndexRange, second: IndexRange) -> tuple[slice, slice]:
    start = max(first.start, second.start)
    stop = max(min(first.stop, second.stop), start)
    return slice(start - first.start, stop - first.start), slice(start - second.start, stop - second.start)
