"""The staggered Cartesian grid: uniform, or stretched outside a fine box.

In an axisymmetric case y is the radius, and each cell is a ring. Its *girth*, 2πy, stands where the plane has a unit of
depth, in every area and volume.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Span = tuple[float, float]

_TIE = 1e-6  # breaks the tie of a length that is a whole number of cells and a half, in any units
_ON_AXIS = 1e-7  # cells: the radius of the axis, so that a volume there can still be divided by its girth


class CellRow:
    """Cells in a row, known by their faces."""

    faces: Floats
    radial: bool

    @cached_property
    def centres(self) -> Floats:
        return 0.5 * (self.faces[1:] + self.faces[:-1])

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.faces)

    @cached_property
    def finest(self) -> float:
        return float(self.widths.min())

    @cached_property
    def girths(self) -> Floats:
        """At the centres; 1 unless the row is radial."""
        return self._girths(self.centres)

    @cached_property
    def face_girths(self) -> Floats:
        return self._girths(self.faces)

    @cached_property
    def measures(self) -> Floats:
        """Each cell's factor in a volume: its width, or the area of its ring."""
        return self.widths * self.girths

    @cached_property
    def curvatures(self) -> Floats:
        """1/y at the centres, which is negative beyond the axis; 0 unless the row is radial."""
        return np.copysign(math.tau / self.girths, self.centres) * self.radial

    def _girths(self, at: Floats) -> Floats:
        return math.tau * np.maximum(np.abs(at), _ON_AXIS * self.finest) if self.radial else np.ones(len(at))


@dataclass(frozen=True)
class Axis(CellRow):
    """The cells along one direction."""

    faces: Floats
    periodic: bool = False
    radial: bool = False

    @property
    def size(self) -> int:
        return len(self.faces) - 1

    @property
    def length(self) -> float:
        return float(self.faces[-1] - self.faces[0])

    @cached_property
    def uniform(self) -> bool:
        return bool(np.ptp(self.widths) < 1e-9 * self.widths[0])

    def padded(self, cells: int) -> Axis:
        """This axis with ghost cells at both ends: mirror images, or the far end's if it is periodic."""
        widths = np.pad(self.widths, cells, mode="wrap" if self.periodic else "symmetric")
        before = self.faces[0] - np.cumsum(widths[:cells][::-1])[::-1]
        after = self.faces[-1] + np.cumsum(widths[-cells:])
        return Axis(np.concatenate([before, self.faces, after]), self.periodic, self.radial)


@dataclass(frozen=True)
class Grid:
    """Pressure lives at cell centres, and each velocity component on the faces across it."""

    x: Axis
    y: Axis
    z: Axis | None = None

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return (self.x, self.y) if self.z is None else (self.x, self.y, self.z)

    @cached_property
    def dimensions(self) -> int:
        return len(self.axes)

    @property
    def axisymmetric(self) -> bool:
        return self.y.radial

    @cached_property
    def space_dimensions(self) -> int:
        """Those in which volumes are counted and material deforms."""
        return self.dimensions + self.axisymmetric

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def cells(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def h(self) -> float:
        """The smallest cell width."""
        return min(axis.finest for axis in self.axes)

    @property
    def centres(self) -> tuple[Floats, ...]:
        """The coordinates of the cells, shaped to broadcast against each other."""
        return np.ix_(*(axis.centres for axis in self.axes))


def along(values: np.ndarray, direction: int, dimensions: int) -> np.ndarray:
    """A row of values, shaped to broadcast along one axis of a field."""
    return values.reshape([-1 if axis == direction else 1 for axis in range(dimensions)])


def resultant(loads: Floats, grid: Grid) -> Floats:
    """Forces and torques [..., freedom] on a section, as those on the whole body. Round an axis one lasts."""
    return loads * (np.arange(loads.shape[-1]) == 0) if grid.axisymmetric else loads


@dataclass(frozen=True)
class _Layout:
    """One axis: cells of size h in `fine`, and of size h (1 + distance / growth_length) outside it.

    The stretching does not depend on h, so halving h halves every cell and the order of accuracy holds.
    """

    span: Span
    fine: Span
    h: float
    growth_length: float

    def counts(self) -> tuple[int, int, int]:
        # Rounding down means that halving h at least doubles the cells, so no refinement falls short.
        before, after = (
            max(math.floor(self.growth_length / self.h * math.log1p(gap / self.growth_length) + _TIE), int(gap > 0))
            for gap in (self.fine[0] - self.span[0], self.span[1] - self.fine[1])
        )
        return before, max(1, math.floor((self.fine[1] - self.fine[0]) / self.h + 0.5 + _TIE)), after

    def faces(self) -> Floats:
        before, inside, after = self.counts()
        low, high = self.fine
        return np.concatenate(
            [
                low - self._tail(low - self.span[0], before)[::-1],
                np.linspace(low, high, inside + 1),
                high + self._tail(self.span[1] - high, after),
            ]
        )

    def _tail(self, gap: float, cells: int) -> Floats:
        steps = np.arange(1, cells + 1) / max(cells, 1)
        return self.growth_length * np.expm1(steps * math.log1p(gap / self.growth_length))


@dataclass(frozen=True)
class GridLayout:
    """A grid that is planned but not built, so that its size can be checked first."""

    axes: tuple[_Layout, ...]

    @classmethod
    def of(cls, spans: Sequence[Span], fine: Sequence[Span | None], h: float) -> GridLayout:
        boxes = [_fine_span(span, box, h) for span, box in zip(spans, fine, strict=True)]
        # The shortest of three sides does not count, so that a slab is stretched as its plane is.
        sides, box_sides = (sorted(high - low for low, high in group)[-2:] for group in (spans, boxes))
        growth_length = min(sides[0] / 4, math.sqrt(math.prod(box_sides)) / 2)
        return cls(tuple(_Layout(span, box, h, growth_length) for span, box in zip(spans, boxes, strict=True)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(sum(axis.counts()) for axis in self.axes)

    def build(self, periodic: Sequence[bool], axisymmetric: bool = False) -> Grid:
        return Grid(*(Axis(axis.faces(), periodic[d], axisymmetric and d == 1) for d, axis in enumerate(self.axes)))


def _fine_span(span: Span, fine: Span | None, h: float) -> Span:
    """The fine box, drawn out to the boundary where the gap would hold only undersized cells."""
    if fine is None:
        return span
    near = (4 - _TIE) * h
    return (
        span[0] if fine[0] - span[0] < near else fine[0],
        span[1] if span[1] - fine[1] < near else fine[1],
    )
