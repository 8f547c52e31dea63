"""The one-dimensional operator -d²/dx² in finite volumes: its eigenvectors and its factors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import linalg

from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi_kernels.poisson import solve_lines

Sides = tuple[bool, ...]  # the low and the high end of each axis


@dataclass(frozen=True)
class Laplacian1D:
    """A row of cells, with lengths in units of the grid's smallest width.

    In a radial row the widths and the conductances carry their girths.
    """

    widths: Floats
    links: Floats  # the conductance from each cell to the next; the last wraps round, or is zero
    sinks: Floats  # the conductance from each cell to a place where the value is zero
    exits: tuple[float, float] = (0.0, 0.0)  # the parts of the sinks that lie across the two ends

    @classmethod
    def along(cls, axis: Axis, open_ends: Sides, unit: float) -> Laplacian1D:
        widths = axis.widths / unit
        girths, at_faces = (values / unit**axis.radial for values in (axis.girths, axis.face_girths))
        links, sinks = 2 * at_faces[1:] / (widths + np.roll(widths, -1)), np.zeros(axis.size)
        low, high = (2 * open_ends[end] * at_faces[end] / widths[end] * (not axis.periodic) for end in (0, -1))
        links[-1] *= axis.periodic
        sinks[0] += low
        sinks[-1] += high
        return cls(widths * girths, links, sinks, (low, high))

    @property
    def size(self) -> int:
        return len(self.widths)

    @property
    def periodic(self) -> bool:
        return bool(self.links[-1])

    @property
    def uniform(self) -> bool:
        return bool(np.ptp(self.widths) < 1e-11 * self.widths[0])

    @property
    def symmetric(self) -> bool:
        """Whether it is its own mirror image."""
        return all(np.allclose(row, row[::-1], rtol=1e-12, atol=0) for row in (self.widths, self.sinks))

    @property
    def singular(self) -> bool:
        return not self.sinks.any()

    @property
    def diagonal(self) -> Floats:
        return self.sinks + self.links + np.roll(self.links, 1)

    def between(self, first: int, stop: int) -> Laplacian1D:
        """The cells from `first` up to `stop`, with their two neighbours held at zero."""
        links, sinks = self.links[first:stop].copy(), self.sinks[first:stop].copy()
        sinks[0] += self.links[first - 1]
        sinks[-1] += links[-1]
        links[-1] = 0.0
        return Laplacian1D(self.widths[first:stop], links, sinks)

    def modes(self, padded_to: int) -> tuple[Floats, Floats]:
        """Eigenvalues, and eigenvectors as columns that are orthonormal when weighted by width.

        Null vectors make up the number.
        """
        scale = self.widths**-0.5
        diagonal = self.diagonal * scale**2
        coupling = -self.links * scale * np.roll(scale, -1)
        if self.periodic:
            upper = np.roll(np.diag(coupling), 1, axis=1)
            driver = "evd" if self.size > 1 else "ev"  # SciPy 1.12 gives "evd" too little room for one cell
            values, vectors = linalg.eigh(np.diag(diagonal) + upper + upper.T, driver=driver)
        else:
            values, vectors = linalg.eigh_tridiagonal(diagonal, coupling[:-1])
        if self.singular:
            values[0] = 0.0
        spare = (0, padded_to - self.size)
        return np.pad(values, spare, constant_values=1.0), np.pad(scale[:, None] * vectors, ((0, 0), spare))


def laplacians(grid: Grid, open_sides: Sides) -> tuple[Laplacian1D, ...]:
    return tuple(Laplacian1D.along(axis, open_sides[2 * d : 2 * d + 2], grid.h) for d, axis in enumerate(grid.axes))


def volumes(axes: tuple[Laplacian1D, ...]) -> Floats:
    """Of the cells that these axes span, in one row."""
    return reduce(np.multiply.outer, (axis.widths for axis in axes)).ravel()


def rows(field: Floats) -> Floats:
    """A view with one row for each x, for kernels that serve both dimensions."""
    return field if field.ndim == 2 else field.reshape(len(field), -1)


def factorise(links: Floats, sinks: Floats, periodic: bool) -> Floats:
    """The factors that `solve_lines` takes, for one laplacian down each column of `sinks`."""
    factors = np.zeros((2 + periodic, *sinks.shape))
    ratios, pivots = factors[:2]
    drain = sinks[0]  # all that lies behind a cell, as one conductance: no subtraction, so no lost digits
    for j in range(len(sinks) - 1):
        pivots[j] = 1 / (drain + links[j])
        ratios[j] = links[j] * pivots[j]
        drain = sinks[j + 1] + ratios[j] * drain
    pivots[-1] = 1 / drain
    if periodic:
        dipole, response = np.zeros((2, *sinks.shape))
        dipole[0] += 1
        dipole[-1] -= 1
        solve_lines(factors[:2], np.ones(len(sinks)), dipole, response)
        factors[2] = links[-1] * response / (1 + links[-1] * (response[0] - response[-1]))
    return factors


def aligned(array: Floats) -> Floats:
    """A C-ordered copy that starts on a cache line, so that no SIMD load straddles two."""
    room = np.empty(array.size + 8)
    start = -room.ctypes.data % 64 // 8
    copy = room[start : start + array.size].reshape(array.shape)
    copy[...] = array
    return copy
