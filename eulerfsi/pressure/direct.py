"""The direct solver for equal densities. `eulerfsi_kernels.poisson` sketches the method."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.chain import Chain, Sides, chains, factorise
from eulerfsi_kernels.poisson import remove_mean, solve_strips

_STRIP_ROWS = 32
_GROUP_MODES = 128  # modes in y that one thread takes at a time


class StripSolver:
    """Solves (Kx Wy + Wx Ky) q = scale Wx Wy rhs, with K a chain's operator and W its widths.

    If that is singular, `rhs` must have zero mean, and q has an arbitrary one.
    """

    def __init__(self, x: Chain, y: Chain, scale: float) -> None:
        count = min(2 * math.ceil(x.size / (2 * _STRIP_ROWS)), x.size // 2)  # even, to share evenly
        self._starts = (np.arange(count + 1) * x.size // count).astype(np.int32)
        self._widths = y.widths
        seam_rows = self._starts[1:] - 1
        self._kinds, strips = _distinct_strips(x, self._starts)
        self._strips = (
            np.array([scale * strip.widths[:, None] * strip.vectors for strip in strips]),
            np.array([strip.vectors for strip in strips]),
            np.array([strip.edges for strip in strips]),
            np.array(
                [
                    factorise(y.links, y.sinks[:, None] + np.outer(y.widths, strip.values), y.periodic)
                    for strip in strips
                ]
            ),
        )

        values, vectors = y.modes()
        groups = 2 * math.ceil(y.size / (2 * _GROUP_MODES))
        modes = 8 * math.ceil(y.size / (8 * groups))  # padded with null vectors to whole SIMD registers
        values = np.pad(values, (0, groups * modes - y.size), constant_values=1.0)
        vectors = np.pad(vectors, ((0, 0), (0, groups * modes - y.size)))
        factors = _seam_factors(x, seam_rows, [strips[kind] for kind in self._kinds], values)
        self._seams = (
            scale * x.widths[seam_rows],
            np.ones(count),
            np.array(np.split(vectors, groups, axis=-1), order="C"),
            np.array(np.split(factors, groups, axis=-1), order="C"),
        )
        self._work = (
            np.zeros((count, y.size, _STRIP_ROWS)),
            np.zeros((count, y.size, _STRIP_ROWS)),
            np.zeros((count, 2, y.size)),
            np.zeros((count, y.size)),
            np.zeros((groups, 2, count, modes)),
            np.zeros((groups, count, y.size)),
        )

    def solve(self, rhs: Floats, out: Floats) -> None:
        solve_strips(rhs, out, self._starts, self._kinds, self._widths, self._strips, self._seams, self._work)


class _Strip(NamedTuple):
    """A strip's modes in x, padded with null vectors to `_STRIP_ROWS`."""

    widths: Floats
    values: Floats
    vectors: Floats
    edges: Floats  # each mode's flux into the seam before, and into the seam after


def _strip(x: Chain, first: int, seam: int) -> _Strip:
    inside = x.between(first, seam)
    values, vectors = inside.modes()
    edges = np.array([x.links[first - 1] * vectors[0], x.links[seam - 1] * vectors[-1]])
    spare = (0, _STRIP_ROWS - inside.size)
    return _Strip(
        np.pad(inside.widths, spare),
        np.pad(values, spare, constant_values=1.0),
        np.pad(vectors, spare),
        np.pad(edges, ((0, 0), spare)),
    )


def _distinct_strips(x: Chain, starts: np.ndarray) -> tuple[np.ndarray, list[_Strip]]:
    """Each strip's index into a list of the different ones. Shared tables stay in the cache."""
    strips: list[_Strip] = []
    kinds = []
    previous = np.empty(0)
    for first, stop in zip(starts[:-1], starts[1:], strict=True):
        cells = np.concatenate([x.widths[first:stop], [x.links[first - 1], x.sinks[first]]])
        if cells.shape != previous.shape or not np.allclose(cells, previous, rtol=1e-12, atol=0):
            strips.append(_strip(x, first, stop - 1))
            previous = cells
        kinds.append(len(strips) - 1)
    return np.array(kinds, np.int32), strips


def _seam_factors(x: Chain, rows: np.ndarray, strips: list[_Strip], values: Floats) -> Floats:
    """With the strips eliminated, the seams form one chain for each eigenvalue in y."""
    sinks = x.diagonal[rows, None] + np.outer(x.widths[rows], values)
    links = np.zeros_like(sinks)
    for s, strip in enumerate(strips):
        before, after = strip.edges
        response = 1 / (strip.values[:, None] + values)
        links[s - 1] = (before * after) @ response
        sinks[s - 1] -= (before * (before + after)) @ response
        sinks[s] -= (after * (before + after)) @ response
    if x.singular and values[0] == 0:  # tie the constant mode down at one seam
        sinks[:, 0] = 0.0
        sinks[0, 0] = 1 / x.widths.sum()
    return factorise(links, sinks, x.periodic)


class _TransposedSolver:
    """For tall grids, whose eigenvectors in y would be too many."""

    def __init__(self, x: Chain, y: Chain, scale: float) -> None:
        self._solver = StripSolver(y, x, scale)
        self._rhs, self._out = np.zeros((2, y.size, x.size))

    def solve(self, rhs: Floats, out: Floats) -> None:
        np.copyto(self._rhs, rhs.T)
        self._solver.solve(self._rhs, self._out)
        np.copyto(out, self._out.T)


def separable_solver(x: Chain, y: Chain, scale: float) -> StripSolver | _TransposedSolver:
    tall = y.size > max(2 * x.size, 256) or x.size == 1
    return (_TransposedSolver if tall else StripSolver)(x, y, scale)


class MeanRemover:
    """Takes the mean by area out of a field, if the problem fixes the solution only up to a constant."""

    def __init__(self, x: Chain, y: Chain) -> None:
        self._needed = x.singular and y.singular
        self._tables = x.widths / x.widths.sum(), y.widths / y.widths.sum(), np.zeros(x.size)

    def __call__(self, field: Floats) -> None:
        if self._needed:
            remove_mean(field, *self._tables)


class DirectSolver:
    """Exact to rounding, whatever the tolerance, and without history."""

    name = "direct"

    def __init__(self, grid: Grid, open_sides: Sides, density: float) -> None:
        x, y = chains(grid, open_sides)
        self._solver = separable_solver(x, y, -density * grid.h**2)
        self._remove_mean = MeanRemover(x, y)

    def set_density(self, inverse_x: Floats, inverse_y: Floats) -> None:
        raise ValueError("this pressure solver was made for equal densities")

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        self._remove_mean(rhs)
        self._solver.solve(rhs, out)
        self._remove_mean(out)

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass
