"""LU factors, without pivoting, of a matrix whose entries lie in a narrow envelope round its diagonal.

LAPACK's band has one width, and a few wide rows would set it for all. Here row i holds the columns from firsts[i] up
to stops[i], and entry [i, j] is values[origins[i] + j].
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, serial

Envelope = tuple[np.ndarray, np.ndarray, np.ndarray]  # firsts, stops, origins


@serial
def envelope(rows: np.ndarray, columns: np.ndarray, size: int) -> Envelope:
    """The least that is symmetric and holds these entries, and all that elimination fills in."""
    firsts, stops, origins = np.arange(size), np.arange(1, size + 1), np.zeros(size, np.int64)
    for n in range(len(rows)):
        low, high = min(rows[n], columns[n]), max(rows[n], columns[n])
        firsts[high], stops[low] = min(firsts[high], low), max(stops[low], high + 1)
    for i in range(1, size):
        stops[i] = max(stops[i], stops[i - 1])
        firsts[size - 1 - i] = min(firsts[size - 1 - i], firsts[size - i])
    for i in range(1, size):
        origins[i] = origins[i - 1] + stops[i - 1] - firsts[i]
    return firsts, stops, origins


@serial
def factorise(shape: Envelope, rows: np.ndarray, columns: np.ndarray, entries: Floats) -> Floats:
    """Of the sum of these entries. The diagonal holds one over the pivots."""
    _, stops, origins = shape
    values = np.zeros(origins[-1] + stops[-1])
    for n in range(len(rows)):
        values[origins[rows[n]] + columns[n]] += entries[n]
    upper = np.empty(len(stops))  # a copy of the pivot's row, which the compiler then knows to stay as it is
    for k in range(len(stops)):
        diagonal, count = np.uint64(origins[k] + k), np.uint64(stops[k] - k - 1)
        values[diagonal] = inverse = 1.0 / values[diagonal]
        for n in range(count):
            upper[n] = values[diagonal + np.uint64(1) + n]
        for i in range(k + 1, stops[k]):
            below = np.uint64(origins[i] + k)
            values[below] = factor = values[below] * inverse
            below += np.uint64(1)
            for n in range(count):
                values[below + n] -= factor * upper[n]
    return values


@serial
def solve(shape: Envelope, values: Floats, source: Floats) -> Floats:
    firsts, stops, origins = shape
    x = source.copy()
    for i in range(len(x)):
        total, origin = 0.0, np.uint64(origins[i])
        for j in range(np.uint64(firsts[i]), np.uint64(i)):
            total += values[origin + j] * x[j]
        x[i] -= total
    for i in range(len(x) - 1, -1, -1):
        total, origin = 0.0, np.uint64(origins[i])
        for j in range(np.uint64(i + 1), np.uint64(stops[i])):
            total += values[origin + j] * x[j]
        x[i] = (x[i] - total) * values[origins[i] + i]
    return x
