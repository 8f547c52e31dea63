"""The direct solve of the separable equation in the plane. `eulerfsi_kernels.poisson` sketches the method."""

from __future__ import annotations

import math
from bisect import bisect
from itertools import pairwise
from typing import NamedTuple

import numba
import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import Laplacian1D, aligned, factorise
from eulerfsi.pressure.separators import separator_solver
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.poisson import Work, eliminate_strips, fill_strips, load_separators
from eulerfsi_kernels.thread_pool import pool

_STRIP_ROWS = 32  # wider strips cost more in their own products, narrower ones in the separators


class StripSolver:
    """Solves (Kx Wy + Wx Ky) q = scale Wx Wy rhs, with K the operator along one axis and W its widths.

    If that is singular, `rhs` must have zero mean, and q has an arbitrary one. `rhs` is left as it is.
    """

    def __init__(self, x: Laplacian1D, y: Laplacian1D, scale: float) -> None:
        count = min(2 * math.ceil(x.size / (2 * _STRIP_ROWS)), x.size // 2)  # even, to share evenly
        self._starts = (np.arange(count + 1) * x.size // count).astype(np.int32)
        kinds, strips = _distinct_strips(x, self._starts)
        to_modes = np.zeros((len(strips), _STRIP_ROWS, _STRIP_ROWS))
        from_modes = np.zeros((len(strips), _STRIP_ROWS**2))
        factors = aligned(np.zeros((len(strips), 2 + y.periodic, y.size, _STRIP_ROWS)))
        for kind, strip in enumerate(strips):
            to_modes[kind, : len(strip.widths)] = scale * strip.widths[:, None] * strip.vectors
            from_modes[kind, : strip.vectors.size] = strip.vectors.T.ravel()
            sinks = y.sinks[:, None] + np.outer(y.widths, strip.values)
            factors[kind] = factorise(y.links, sinks, y.periodic)
        threads = min(count, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
        self._strips = (
            self._starts,  # each strip's first row
            kinds,  # which of the tables below it uses
            y.widths,
            aligned(to_modes),
            aligned(from_modes),  # flat, since the strips' sizes differ
            aligned(np.array([strip.edges for strip in strips])),
            factors,
            aligned(np.zeros((count, y.size, _STRIP_ROWS))),  # each strip's loads, by mode
            aligned(np.zeros((threads, y.size, _STRIP_ROWS))),  # each thread's solution, by mode
        )
        self._fluxes = aligned(np.zeros((count, 2, y.size)))

        rows = self._starts[1:] - 1
        self._separator_scale = scale * x.widths[rows]
        self._separators = aligned(np.zeros((count, y.size)))
        placed = [strips[kind] for kind in kinds]
        self._solve_separators = separator_solver(count, y, lambda values: _separator_factors(x, rows, placed, values))

    def solve(self, rhs: Floats, out: Floats) -> None:
        self._solve(rhs, out, self._work(), self._work())

    def peek(self, rhs: Floats, out: Floats, rows: range) -> None:
        self._solve(rhs, out, self._work(), self._work(rows))

    def solve_again(self, rhs: Floats, out: Floats, rows: range) -> None:
        self._solve(rhs, out, self._work(rows), self._work())

    def _solve(self, rhs: Floats, out: Floats, eliminated: Work, filled: Work) -> None:
        eliminate_strips(eliminated, rhs, self._strips, self._fluxes)
        load_separators(rhs, self._starts, self._separator_scale, self._fluxes, self._separators)
        self._solve_separators(self._separators)
        fill_strips(filled, self._separators, self._strips, out)

    def _work(self, rows: range | None = None) -> Work:
        first, stop = 0, len(self._separators)
        if rows:
            first, stop = bisect(self._starts, rows[0]) - 1, bisect(self._starts, rows[-1])
        return first, stop, min(stop - first, pool.threads)


class _Strip(NamedTuple):
    """A strip's modes in x, padded with null vectors to `_STRIP_ROWS` modes."""

    widths: Floats
    values: Floats
    vectors: Floats
    edges: Floats  # each mode's flux into the separator before, and into the separator after


def _strip(x: Laplacian1D, first: int, separator: int) -> _Strip:
    inside = x.between(first, separator)
    values, vectors = inside.modes(padded_to=_STRIP_ROWS)
    edges = np.array([x.links[first - 1] * vectors[0], x.links[separator - 1] * vectors[-1]])
    return _Strip(inside.widths, values, vectors, edges)


def _distinct_strips(x: Laplacian1D, starts: Ints) -> tuple[Ints, list[_Strip]]:
    """Each strip's index into a list without runs of equal ones. Shared tables stay in the cache."""
    strips: list[_Strip] = []
    kinds = []
    previous = np.empty(0)
    for first, stop in pairwise(starts):
        cells = np.concatenate([x.widths[first:stop], [x.links[first - 1], x.sinks[first]]])
        if cells.shape != previous.shape or not np.allclose(cells, previous, rtol=1e-12, atol=0):
            strips.append(_strip(x, first, stop - 1))
            previous = cells
        kinds.append(len(strips) - 1)
    return np.array(kinds, np.int32), strips


def _separator_factors(x: Laplacian1D, rows: Ints, strips: list[_Strip], values: Floats) -> Floats:
    """With the strips eliminated, the separators form one tridiagonal system for each eigenvalue in y."""
    sinks = x.diagonal[rows, None] + np.outer(x.widths[rows], values)
    links = np.zeros_like(sinks)
    for s, strip in enumerate(strips):
        before, after = strip.edges
        response = 1 / (strip.values[:, None] + values)
        links[s - 1] = (before * after) @ response
        sinks[s - 1] -= (before * (before + after)) @ response
        sinks[s] -= (after * (before + after)) @ response
    if x.singular:  # tie the constant mode down at one separator
        sinks[:, values == 0] = 0.0
        sinks[0, values == 0] = 1 / x.widths.sum()
    return factorise(links, sinks, x.periodic)
