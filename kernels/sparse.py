"""Sparse matrices as compressed rows: (values, columns, starts). Within a row the columns are in no order."""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, scalar

Rows = tuple[Floats, Ints, Ints]


@scalar
def from_entries(values: Floats, rows: Ints, columns: Ints, height: int) -> Rows:
    """Zeros are left out. Entries in the same place stay apart, and add up in any `product`."""
    starts = np.zeros(height + 2, np.int32)
    for k in range(len(values)):
        starts[rows[k] + 2] += values[k] != 0.0
    for row in range(height):
        starts[row + 2] += starts[row + 1]
    kept, places = np.empty(starts[-1]), np.empty(starts[-1], np.int32)
    for k in range(len(values)):
        if values[k] != 0.0:
            n = starts[rows[k] + 1]
            kept[n], places[n], starts[rows[k] + 1] = values[k], columns[k], n + 1
    return kept, places, starts[:-1]


@scalar
def product(left: Rows, right: Rows, width: int) -> Rows:
    """By Gustavson's method."""
    (factors, picked, spans), (values, columns, starts) = left, right
    most = 0
    for k in range(spans[-1]):
        most += starts[picked[k] + 1] - starts[picked[k]]
    sums, places, ends = np.empty(most), np.empty(most, np.int32), np.zeros(len(spans), np.int32)
    latest, count = np.full(width, -1, np.int32), 0  # where each column was last entered
    for row in range(len(spans) - 1):
        first = count
        for k in range(spans[row], spans[row + 1]):
            factor = factors[k]
            for n in range(starts[picked[k]], starts[picked[k] + 1] if factor != 0.0 else 0):
                column = columns[n]
                if latest[column] >= first:
                    sums[latest[column]] += factor * values[n]
                else:
                    sums[count], places[count], latest[column] = factor * values[n], column, count
                    count += 1
        ends[row + 1] = count
    return sums[:count].copy(), places[:count].copy(), ends


@scalar
def added(first: Rows, factor: float, second: Rows, width: int) -> Rows:
    """first + factor × second."""
    (values, columns, starts), (others, other_columns, other_starts) = first, second
    most = starts[-1] + other_starts[-1]
    sums, places, ends = np.empty(most), np.empty(most, np.int32), np.zeros(len(starts), np.int32)
    latest, count = np.full(width, -1, np.int32), 0
    for row in range(len(starts) - 1):
        for n in range(starts[row], starts[row + 1]):
            sums[count], places[count], latest[columns[n]] = values[n], columns[n], count
            count += 1
        for n in range(other_starts[row], other_starts[row + 1]):
            column = other_columns[n]
            if latest[column] >= ends[row]:
                sums[latest[column]] += factor * others[n]
            else:
                sums[count], places[count], latest[column] = factor * others[n], column, count
                count += 1
        ends[row + 1] = count
    return sums[:count], places[:count], ends
