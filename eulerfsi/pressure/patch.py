"""The pressure solve for bodies that all lie in a small patch of a plane grid.

The operator differs from the plain fluid's only there. So after one direct solve the residual lies in the patch, and
conjugate gradients can stay in it, with the plain operator's exact inverse there as their preconditioner. A second
direct solve carries what they find to the rest of the grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np

from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.iterative import ConjugateGradients, EqualDensities, Workspace, conjugate_gradients
from eulerfsi.pressure.laplacian_1d import Sides, factorise, laplacians
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.pressure.response import LinearResponse
from eulerfsi.pressure.stencil import Stencil
from eulerfsi_kernels.poisson import solve_lines

Box = tuple[slice, slice]

_SNAP = 4  # cells, so that the patch seldom changes
_SPARE = 2  # cells at the rim of a body's window, which the patch can do without
_LARGEST = 0.25  # of the grid's cells
_MOST_PRODUCTS = 64  # for each cell of the grid, in a transform. With more, a few threads iterate faster everywhere
_MAX_ITERATIONS = 100
_MAX_REDUCTION = 1e-10  # of the first residual


class PatchedGradients(ConjugateGradients):
    """Those that the direct solver preconditions. They keep to the `patch` while there is one."""

    def __init__(
        self,
        stencil: Stencil,
        grid: Grid,
        open_sides: Sides,
        density: float,
        response: LinearResponse | None,
        openings: OpeningsSolver | None = None,
    ) -> None:
        super().__init__(stencil, EqualDensities(stencil, density * grid.h**2, openings))
        self._grid, self._open_sides, self._density = grid, open_sides, density
        self._response = response
        self.patch: PatchSolver | None = None

    def confine(self, windows: Sequence[Sequence[int]]) -> None:
        box = _patch_round(windows, self._grid)
        if box != (self.patch and self.patch.box):
            self.patch = box and PatchSolver(self._grid, self._density, self._inverse, box, self._response)

    def set_density(self, *inverse_densities: Floats) -> None:
        self._inverse_densities = inverse_densities
        if self.patch:
            self.patch.set_density(*inverse_densities)
        else:
            super().set_density(*inverse_densities)

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        if self.patch:
            if self.patch.solve(rhs, out, tolerance):
                return
            super().set_density(*self._inverse_densities)
        super().solve(rhs, out, tolerance)

    @cached_property
    def _inverse(self) -> PlainInverse:
        return PlainInverse(self._grid, self._open_sides, self._density)


def _patch_round(windows: Sequence[Sequence[int]], grid: Grid) -> Box | None:
    """None if it would reach a side or be too large to pay. It depends on no history, so a restart finds the same."""
    if grid.dimensions > 2 or not windows or (grid.x.periodic and grid.y.periodic):
        return None
    ends = list(zip(*windows, strict=True))
    x, y = (
        slice((min(starts) + _SPARE) // _SNAP * _SNAP, -((_SPARE - max(stops)) // _SNAP) * _SNAP)
        for starts, stops in (ends[:2], ends[2:])
    )
    within = all(span.start > 0 and span.stop < size for span, size in zip((x, y), grid.shape, strict=True))
    modes = (grid.x if grid.x.periodic else grid.y).size
    small = (x.stop - x.start) * (y.stop - y.start) < min(_LARGEST, _MOST_PRODUCTS / modes) * grid.cells
    return (x, y) if within and small else None


class PlainInverse:
    """The inverse of the plain fluid's operator: everywhere, and between the cells of a patch.

    The latter takes eigenvectors along one axis, and tridiagonal lines along the other, whose ends stand for all the
    cells beyond them.
    """

    def __init__(self, grid: Grid, open_sides: Sides, density: float) -> None:
        self.everywhere = DirectSolver(grid, open_sides, density)
        self._turned, self._scale = grid.x.periodic, -density * grid.h**2
        self._lines, across = laplacians(grid, open_sides)[:: -1 if self._turned else 1]
        values, self._vectors = across.modes(across.size)
        self._widths = across.widths
        self._sinks = self._lines.sinks[:, None] + self._lines.widths[:, None] * values
        self._drains = (
            _drains(self._lines.links[:-1], self._sinks),
            _drains(self._lines.links[-2::-1], self._sinks[::-1])[::-1],
        )

    def confine(self, box: Box) -> None:
        along, across = box[::-1] if self._turned else box
        sinks = self._sinks[along].copy()
        sinks[0] += self._drains[0][along.start]
        sinks[-1] += self._drains[1][along.stop - 1]
        sinks[0] += ~sinks.any(axis=0)  # fixes the level, where no open side does
        self._factors = factorise(self._lines.links[along], sinks, False)
        self._weights, self._solved = self._lines.widths[along], np.empty(sinks.shape)
        self._to_modes = self._widths[across, None] * self._vectors[across]
        self._from_modes = self._scale * self._vectors[across].T.copy()

    def within(self, source: Floats) -> Floats:
        solve_lines(self._factors, self._weights, (source.T if self._turned else source) @ self._to_modes, self._solved)
        return self._from_modes.T @ self._solved.T if self._turned else self._solved @ self._from_modes


def _drains(links: Floats, sinks: Floats) -> Floats:
    """The conductance from each cell, through all those before it, to where the value is zero."""
    drains = np.zeros(sinks.shape)
    for i, link in enumerate(links):
        behind = drains[i] + sinks[i]
        drains[i + 1] = link * behind / (link + behind)
    return drains


class PatchSolver:
    def __init__(
        self, whole: Grid, density: float, inverse: PlainInverse, box: Box, response: LinearResponse | None
    ) -> None:
        self.box, self._inverse = box, inverse
        inverse.confine(box)
        spans = zip(whole.axes, box, strict=True)
        grid = Grid(*(Axis(axis.faces[span.start : span.stop + 1], radial=axis.radial) for axis, span in spans))
        shifted = partial(response.apply, first=tuple(span.start for span in box)) if response else None
        self._plain, self.stencil = (Stencil(grid, (False,) * 4, density, None, part) for part in (None, shifted))
        self.inner_product, self._work = self.stencil.inner_product, Workspace.of(grid.shape)
        self._plain_diagonal, self._jacobi, self._image = np.empty((3, *grid.shape))
        self._plain.diagonal(self._plain_diagonal)

    def set_density(self, *inverse_densities: Floats) -> None:
        (x, y), (inverse_x, inverse_y) = self.box, inverse_densities
        self.stencil.set_density(inverse_x[x.start : x.stop + 1, y], inverse_y[x, y.start : y.stop + 1])
        self.stencil.diagonal(self._jacobi)
        self._jacobi = np.minimum(1 / self._plain_diagonal - 1 / self._jacobi, 0)

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> bool:
        """As a `PressureSolver` does. False, with `rhs` intact but for its mean, if it fails to converge."""
        residual, rows = np.empty(self._image.shape), range(len(rhs))[self.box[0]]
        self._inverse.everywhere.peek(rhs, out, rows)
        first = out[self.box].copy()
        self._plain.apply(first, residual)
        self.stencil.apply(first, self._image)
        correction = self._iterate(_without_rim(residual - self._image), tolerance * math.sqrt(rhs.size / first.size))
        if correction is None:
            return False
        self._plain.apply(correction, self._image)
        rhs[self.box] += _without_rim(self._image)
        self._inverse.everywhere.solve_again(rhs, out, rows)
        return True

    def apply(self, q: Floats, out: Floats) -> float:
        self.stencil.apply(q, out)
        return self.inner_product(q, _without_rim(out))

    def _precondition(self, residual: Floats, out: Floats) -> None:
        np.multiply(self._jacobi, residual, out=out)
        out += self._inverse.within(residual)

    def _iterate(self, residual: Floats, goal: float) -> Floats | None:
        """Until the rms residual is below the `goal`."""
        total, first = np.zeros(residual.shape), math.sqrt(np.vdot(residual, residual) / residual.size)
        goal = max(goal, _MAX_REDUCTION * first)
        sizes = chain([first], conjugate_gradients(self, self._precondition, total, residual, self._work))
        return total if any(size <= goal < math.inf for size in islice(sizes, _MAX_ITERATIONS)) else None


def _without_rim(values: Floats) -> Floats:
    """The stencil lacks the neighbours of the outermost cells, but nothing has a source there."""
    values[0] = values[-1] = values[:, 0] = values[:, -1] = 0
    return values
