"""Sparse rows over the points of sheets, and the symmetric matrices that their products make.

`rows` is (starts, points, slopes). Entries starts[k] to starts[k + 1] belong to row k, and each is a point with the
row's derivative by its two coordinates.

A matrix is (first, offsets, entries). Unknown i is coordinate i % 2 of point i // 2, and entries[offsets[i] + j] is
entry [i, j], for first[i] <= j <= i. Cholesky's factor fills only that envelope: a band, with a few long rows where a
sheet closes or touches another.
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, scalar, serial
from eulerfsi_kernels.views import flat

SparseRows = tuple[np.ndarray, np.ndarray, Floats]
Matrix = tuple[np.ndarray, np.ndarray, Floats]


@scalar
def measure(rows: SparseRows, vectors: Floats) -> Floats:
    """Each row's product with a vector at every point."""
    starts, points, slopes = rows
    out = np.zeros(len(starts) - 1)
    for k in range(len(out)):
        for entry in range(starts[k], starts[k + 1]):
            out[k] += slopes[entry, 0] * vectors[points[entry], 0] + slopes[entry, 1] * vectors[points[entry], 1]
    return out


@scalar
def spread(rows: SparseRows, values: Floats, count: int) -> Floats:
    """The transpose of `measure`, for `count` points."""
    starts, points, slopes = rows
    out = np.zeros((count, 2))
    for k in range(len(values)):
        for entry in range(starts[k], starts[k + 1]):
            out[points[entry], 0] += slopes[entry, 0] * values[k]
            out[points[entry], 1] += slopes[entry, 1] * values[k]
    return out


@scalar
def sum_of_products(rows: SparseRows, weights: Floats, diagonal: Floats) -> Matrix:
    """The matrix Σ weight row ⊗ row, plus a `diagonal`."""
    starts, points, slopes = rows
    own, first = flat(diagonal), np.arange(diagonal.size)
    for k in range(len(weights)):
        lowest = len(first)
        for entry in range(starts[k], starts[k + 1]):
            lowest = min(lowest, 2 * points[entry])
        for entry in range(starts[k], starts[k + 1]):
            for i in range(2 * points[entry], 2 * points[entry] + 2):
                first[i] = min(first[i], lowest)
    offsets, size = np.empty_like(first), 0
    for i in range(len(first)):
        offsets[i] = size - first[i]
        size += i + 1 - first[i]
    entries = np.zeros(size)
    for i in range(len(first)):
        entries[offsets[i] + i] = own[i]
    for k in range(len(weights)):
        for a in range(2 * starts[k], 2 * starts[k + 1]):
            row, scaled = 2 * points[a // 2] + a % 2, weights[k] * slopes[a // 2, a % 2]
            for b in range(2 * starts[k], 2 * starts[k + 1]):
                column = 2 * points[b // 2] + b % 2
                if column <= row:
                    entries[offsets[row] + column] += scaled * slopes[b // 2, b % 2]
    return first, offsets, entries


@serial
def factorise(matrix: Matrix) -> bool:
    """Cholesky's factor, in place, with its diagonal inverted; unless the matrix is not positive."""
    first, offsets, entries = matrix
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            rest = entries[offsets[i] + j]
            for k in range(max(first[i], first[j]), j):
                rest -= entries[offsets[i] + k] * entries[offsets[j] + k]
            if j == i and not rest > 0.0:
                return False
            entries[offsets[i] + j] = 1.0 / np.sqrt(rest) if j == i else rest * entries[offsets[j] + j]
    return True


@scalar
def solve(factor: Matrix, vectors: Floats) -> Floats:
    first, offsets, entries = factor
    solved = vectors.copy()
    x = flat(solved)
    for i in range(len(x)):
        rest = x[i]
        for j in range(first[i], i):
            rest -= entries[offsets[i] + j] * x[j]
        x[i] = rest * entries[offsets[i] + i]
    for i in range(len(x) - 1, -1, -1):
        x[i] = value = x[i] * entries[offsets[i] + i]
        for j in range(first[i], i):
            x[j] -= entries[offsets[i] + j] * value
    return solved
