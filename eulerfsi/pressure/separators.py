"""Two ways to take the separators between strips to their modes in y, solve them there, and return."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import Laplacian1D, aligned
from eulerfsi_kernels.poisson import solve_group, solve_lines, solve_separators

FactorsOf = Callable[[Floats], Floats]  # from the eigenvalues in y to the factors of the lines in x

_GROUP_MODES = 128  # modes that one thread takes at a time
_THREADED_PRODUCTS = 300_000  # multiplications in a transform; fewer are not worth sharing
_TRANSFORM_CELLS = 400  # from this length on, a fast transform beats the matrix product


def separator_solver(count: int, y: Laplacian1D, factors_of: FactorsOf) -> Callable[[Floats], None]:
    """A function that turns the loads on `count` separators, one separator a row, into their values."""
    if y.uniform and y.size >= _TRANSFORM_CELLS:
        return _TransformSeparators(y, factors_of)
    return _MatrixSeparators(count, y, factors_of)


class _MatrixSeparators:
    def __init__(self, count: int, y: Laplacian1D, factors_of: FactorsOf) -> None:
        shared = count * y.size**2 > _THREADED_PRODUCTS
        groups = 2 * math.ceil(y.size / (2 * _GROUP_MODES)) if shared else 1
        modes = 8 * math.ceil(y.size / (8 * groups))  # whole SIMD registers
        values, vectors = y.modes(padded_to=groups * modes)
        factors = factors_of(values)
        self._modes = (
            aligned(np.array(np.split(y.widths[:, None] * vectors, groups, axis=-1))),  # to the modes
            aligned(np.array(np.split(vectors.T, groups))),  # and back
            aligned(np.array(np.split(factors, groups, axis=-1))),
            np.ones(count),  # the lines' weights
            aligned(np.zeros((groups, count, modes))),  # their loads
            aligned(np.zeros((groups, count, modes))),  # their solutions
        )
        self._parts = aligned(np.zeros((groups, count, y.size)))

    def __call__(self, separators: Floats) -> None:
        if len(self._parts) == 1:
            solve_group(0, separators, self._modes, separators[None])
        else:
            solve_separators(separators, self._modes, self._parts)


class _TransformSeparators:
    """Between equal cells, the eigenvectors are sines and cosines."""

    def __init__(self, y: Laplacian1D, factors_of: FactorsOf) -> None:
        from scipy import fft

        if y.periodic:
            half_waves = 2.0 * (np.arange(2 * (y.size // 2 + 1)) // 2)  # real and imaginary parts alternate
            self._forward = lambda separators: fft.rfft(separators).view(np.float64)
            self._backward = lambda modes: fft.irfft(modes.view(np.complex128), y.size)
        else:
            low_open, high_open = bool(y.sinks[0]), bool(y.sinks[-1])
            half_waves = np.arange(y.size) + (low_open + high_open) / 2
            kind = 2 if low_open == high_open else 4
            self._forward = partial(fft.dst if low_open else fft.dct, type=kind, overwrite_x=True)
            self._backward = partial(fft.idst if low_open else fft.idct, type=kind, overwrite_x=True)
        self._factors = factors_of((2 / y.widths.mean() * np.sin(0.5 * np.pi * half_waves / y.size)) ** 2)
        self._ones = np.ones(self._factors.shape[1])
        self._modes = np.zeros(self._factors.shape[1:])

    def __call__(self, separators: Floats) -> None:
        solve_lines(self._factors, self._ones, self._forward(separators), self._modes)
        separators[:] = self._backward(self._modes)
