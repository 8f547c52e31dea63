"""Sparse matrices as compressed rows: (values, columns, starts). Within a row the columns are in no order."""

import numpy as np

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, scalar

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


@inlined
def _span(starts: Ints, row: Index) -> tuple[np.uint32, np.uint32]:
    """Where a row's entries start and stop. Unsigned indices spare the check for a negative one."""
    return np.uint32(starts[np.uint32(row)]), np.uint32(starts[np.uint32(row + 1)])


@inlined
def _enter(value: float, column: np.uint32, first: int, count: int, latest: Ints, sums: Floats, places: Ints) -> int:
    """Add to the row that starts at `first`, and return the new `count`. `latest` is where each column last went."""
    if latest[column] >= first:
        sums[np.uint32(latest[column])] += value
        return count
    sums[np.uint32(count)], places[np.uint32(count)], latest[column] = value, column, count
    return count + 1


@scalar
def product(left: Rows, right: Rows, width: int) -> Rows:
    """By Gustavson's method."""
    (factors, picked, spans), (values, columns, starts) = left, right
    most = 0
    for k in range(spans[-1]):
        most += starts[np.uint32(picked[k] + 1)] - starts[np.uint32(picked[k])]
    sums, places, ends = np.empty(most), np.empty(most, np.int32), np.zeros(len(spans), np.int32)
    latest, count = np.full(width, -1, np.int32), 0
    for row in range(len(spans) - 1):
        first = count
        for k in range(*_span(spans, row)):
            factor, (start, stop) = factors[k], _span(starts, picked[k])
            for n in range(start, stop if factor != 0.0 else start):
                count = _enter(factor * values[n], np.uint32(columns[n]), first, count, latest, sums, places)
        ends[row + 1] = count
    return sums[:count], places[:count], ends


@scalar
def added(first: Rows, factor: float, second: Rows, width: int) -> Rows:
    """first + factor × second."""
    (values, columns, starts), (others, other_columns, other_starts) = first, second
    most = starts[-1] + other_starts[-1]
    sums, places, ends = np.empty(most), np.empty(most, np.int32), np.zeros(len(starts), np.int32)
    latest, count = np.full(width, -1, np.int32), 0
    for row in range(len(starts) - 1):
        start = count
        for n in range(*_span(starts, row)):
            count = _enter(values[n], np.uint32(columns[n]), start, count, latest, sums, places)
        for n in range(*_span(other_starts, row)):
            count = _enter(factor * others[n], np.uint32(other_columns[n]), start, count, latest, sums, places)
        ends[row + 1] = count
    return sums[:count], places[:count], ends
