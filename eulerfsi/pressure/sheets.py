"""The direct solve of the separable equation in three dimensions. `eulerfsi_kernels.poisson_3d` sketches it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy import linalg

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import Laplacian1D, aligned, factorise
from eulerfsi_kernels import poisson_3d as kernels
from eulerfsi_kernels.poisson import solve_lines
from eulerfsi_kernels.thread_pool import pool

_LANES = 256  # lines that are solved side by side
_FOLDED_CELLS = 16  # a shorter axis gains nothing from its symmetry


class SheetSolver:
    """Solves (Kx Wy Wz + Wx Ky Wz + Wx Wy Kz) q = scale Wx Wy Wz rhs, with K and W as for a `StripSolver`.

    If that is singular, the mean of `rhs` is ignored and q has none. `rhs` is left as it is, unless it is `out`.
    """

    def __init__(self, x: Laplacian1D, y: Laplacian1D, z: Laplacian1D, scale: float) -> None:
        self._x, self._scale = x, scale
        in_y, in_z = _modes(y), _modes(z)
        self._forward = aligned(in_y.forward), aligned(in_z.forward.transpose(0, 2, 1))
        self._backward = aligned(in_y.backward), aligned(in_z.backward.transpose(0, 2, 1))
        values = in_y.values[:, None, :, None] + in_z.values[None, :, None, :]
        lanes = min(_LANES, 8 * math.ceil(values.size / 16))
        self._values = np.pad(values.ravel(), (0, -values.size % lanes), constant_values=1.0).reshape(-1, lanes)
        self._constant_factors = None
        if x.singular and y.singular and z.singular:  # tie the constant mode down, and solve it apart
            self._values[0, 0] = 1.0
            sinks = np.zeros((x.size, 1))
            sinks[0] = 1 / x.widths.sum()
            self._constant_factors = factorise(x.links, sinks, x.periodic)
        # Rows that are a power of two apart would evict each other from the cache.
        self._modes = aligned(np.zeros((x.size, self._values.size + 16)))
        threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        self._sheet_work = aligned(np.zeros((min(threads, x.size), 5, *values.shape[2:])))
        self._line_work = aligned(np.zeros((min(threads, len(self._values)), 6, x.size, lanes)))

    def solve(self, rhs: Floats, out: Floats) -> None:
        x, modes, threads = self._x, self._modes, pool.threads
        shares = min(threads, len(self._sheet_work))
        kernels.to_modes(shares, rhs, self._scale, self._forward, modes, self._sheet_work)
        constant = None if self._constant_factors is None else self._solve_constant(self._constant_factors)
        lines = x.widths, x.links, x.sinks
        kernels.solve_modes(min(threads, len(self._line_work)), self._values, lines, modes, self._line_work)
        if constant is not None:
            modes[:, :1] = constant
        kernels.from_modes(shares, modes, 1.0, self._backward, out, self._sheet_work)

    def _solve_constant(self, factors: Floats) -> Floats:
        """The line of the sheets' means, which holds all of the field's own."""
        widths, loads, out = self._x.widths, self._modes[:, :1], np.empty((self._x.size, 1))
        shares = widths / widths.sum()
        with np.errstate(invalid="ignore"):  # a flow that has blown up is reported elsewhere
            solve_lines(factors, widths, loads - shares @ loads, out)
            return out - shares @ out


class _Modes(NamedTuple):
    """Of one axis, for the whole of it or for its even and its odd part. Null vectors make the two equally many."""

    values: Floats  # [part, mode]
    forward: Floats  # [part, mode, cell]
    backward: Floats  # [part, cell, mode]


def _modes(axis: Laplacian1D) -> _Modes:
    parts = [axis.modes(padded_to=axis.size)]
    if axis.size >= _FOLDED_CELLS and axis.symmetric:
        parts = [_half_modes(axis, sign) for sign in (1, -1)]
    values, vectors = (np.array(arrays) for arrays in zip(*parts, strict=True))
    weights = axis.widths[: values.shape[1]].copy()
    if len(parts) == 2 and axis.size % 2:
        weights[-1] /= 2  # the middle cell is its own image, so folding counts it twice
    return _Modes(values, vectors.transpose(0, 2, 1) * weights, vectors)


def _half_modes(axis: Laplacian1D, sign: int) -> tuple[Floats, Floats]:
    """The eigenvalues of the even or of the odd modes, and their vectors up to the middle."""
    half, identity = (axis.size + 1) // 2, np.eye(axis.size)
    count = half if sign > 0 else axis.size // 2
    basis = (identity + sign * identity[::-1])[:, :count]
    upper = np.roll(np.diag(axis.links), 1, axis=1)
    stiffness = np.diag(axis.diagonal) - upper - upper.T
    values, vectors = linalg.eigh(basis.T @ stiffness @ basis, (basis.T * axis.widths) @ basis)
    if sign > 0 and axis.singular:
        values[0] = 0.0
    spare = (0, half - count)
    return np.pad(values, spare, constant_values=1.0), np.pad(basis[:half] @ vectors, ((0, 0), spare))
