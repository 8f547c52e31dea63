"""The sparse algebra that builds an implicit stage's matrix.

That takes some two hundred small matrices in each step, and SciPy would spend longer on checking them than on the sums.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi_kernels import sparse as kernels


class Matrix:
    """Its operators are those of SciPy's arrays, and it is indexed by rows. It never changes."""

    def __init__(self, rows: kernels.Rows, width: int) -> None:
        self.rows, self.shape = rows, (len(rows[2]) - 1, width)

    @classmethod
    def of(cls, other: sparse.sparray) -> Matrix:
        rows = other.tocsr()
        columns, starts = (at.astype(np.int32, copy=False) for at in (rows.indices, rows.indptr))
        return cls((rows.data.astype(float, copy=False), columns, starts), rows.shape[1])

    @classmethod
    def dense(cls, values: Floats) -> Matrix:
        return matrix(values, np.arange(len(values))[:, None], np.arange(values.shape[1]), values.shape)

    @classmethod
    def zeros(cls, shape: tuple[int, int]) -> Matrix:
        return cls((np.zeros(0), np.zeros(0, np.int32), np.zeros(shape[0] + 1, np.int32)), shape[1])

    def to_scipy(self) -> sparse.csr_array:
        result = sparse.csr_array(self.rows, shape=self.shape, copy=True)
        result.sum_duplicates()
        result.eliminate_zeros()
        return result

    @property
    def T(self) -> Matrix:
        values, columns, starts = self.rows
        rows = np.repeat(np.arange(self.shape[0], dtype=np.int32), starts[1:] - starts[:-1])
        return Matrix(kernels.from_entries(values, columns, rows, self.shape[1]), self.shape[0])

    def __matmul__(self, other: Matrix) -> Matrix:
        assert self.shape[1] == other.shape[0]
        return Matrix(kernels.product(self.rows, other.rows, other.shape[1]), other.shape[1])

    def __add__(self, other: Matrix) -> Matrix:
        return self._plus(1.0, other)

    def __sub__(self, other: Matrix) -> Matrix:
        return self._plus(-1.0, other)

    def __rmul__(self, factor: float) -> Matrix:
        return Matrix((factor * self.rows[0], *self.rows[1:]), self.shape[1])

    def __truediv__(self, divisor: float) -> Matrix:
        return 1 / divisor * self

    def __getitem__(self, chosen: Any) -> Matrix:
        return selection(np.arange(self.shape[0])[chosen], self.shape[0]) @ self

    def _plus(self, factor: float, other: Matrix) -> Matrix:
        assert self.shape == other.shape
        return Matrix(kernels.added(self.rows, factor, other.rows, self.shape[1]), self.shape[1])

    __array_ufunc__ = None  # so that a NumPy number on the left does not take it for an array


def matrix(values: Floats | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> Matrix:
    """From entries that broadcast. Those in one place add up."""
    entries, rows, columns = np.broadcast_arrays(values, rows, columns)
    rows, columns = (at.astype(np.int32, order="C").ravel() for at in (rows, columns))
    return Matrix(kernels.from_entries(entries.astype(float, order="C").ravel(), rows, columns, shape[0]), shape[1])


def selection(chosen: np.ndarray, size: int, factors: Floats | None = None) -> Matrix:
    """It picks these entries of a vector, and multiplies each by its factor."""
    values = np.ones(len(chosen)) if factors is None else factors.astype(float, order="C").ravel()
    return Matrix((values, chosen.astype(np.int32), np.arange(len(chosen) + 1, dtype=np.int32)), size)


def scaled(factors: Floats, operator: Matrix) -> Matrix:
    """Row by row."""
    return selection(np.arange(factors.size), factors.size, factors) @ operator


def stacked(parts: Sequence[Matrix]) -> Matrix:
    values, columns, starts = zip(*(part.rows for part in parts), strict=True)
    counts = np.concatenate([[0], *map(np.diff, starts)])
    return Matrix((np.concatenate(values), np.concatenate(columns), counts.cumsum(dtype=np.int32)), parts[0].shape[1])
