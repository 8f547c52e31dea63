"""Reading a table that lies on an even lattice, by linear interpolation along each axis.

frame[axis] is (first point, 1 / spacing, start of the period, period or 0).
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, Index, inlined, serial
from eulerfsi_kernels.lattice import Flat, Vector, unsigned

Place = tuple[Flat, Flat, Flat, float, float, float]  # the entry below a point, and the shares of the way to the next


@inlined
def _bracket(points: int, frame: Floats, axis: int, at: float) -> tuple[Flat, float]:
    if frame[axis, 3]:
        at -= frame[axis, 3] * np.floor((at - frame[axis, 2]) / frame[axis, 3])
    place = min(max((at - frame[axis, 0]) * frame[axis, 1], 0.0), points - 1.0)
    index = min(max(int(place), 0), points - 2)
    return unsigned(index), place - index


@inlined
def place_in(table: Floats, frame: Floats, point: Vector) -> Place:
    """The table's last axis lists its quantities."""
    (a, s), (b, t) = _bracket(table.shape[0], frame, 0, point[0]), _bracket(table.shape[1], frame, 1, point[1])
    c, u = _bracket(table.shape[2], frame, 2, point[2]) if table.ndim > 3 else (unsigned(0), 0.0)
    return a, b, c, s, t, u


@inlined
def _along_z(table: Floats, a: Flat, b: Flat, c: Flat, u: float, quantity: Index) -> float:
    if table.ndim == 3:
        return table[a, b, quantity]
    return table[a, b, c, quantity] + u * (table[a, b, c + 1, quantity] - table[a, b, c, quantity])


@inlined
def blend(table: Floats, place: Place, quantity: Index) -> float:
    a, b, c, s, t, u = place
    low, high = _along_z(table, a, b, c, u, quantity), _along_z(table, a + 1, b, c, u, quantity)
    low += t * (_along_z(table, a, b + 1, c, u, quantity) - low)
    return low + s * (high + t * (_along_z(table, a + 1, b + 1, c, u, quantity) - high) - low)


@inlined
def read(table: Floats, frame: Floats, point: Vector) -> float:
    """Its first quantity."""
    return blend(table, place_in(table, frame, point), 0)


@serial
def read_table(table: Floats, frame: Floats, *points: Floats) -> Floats:
    """The values of a table of one quantity, at the points whose coordinates are listed."""
    entries, values = np.expand_dims(table, -1), np.empty(len(points[0]))
    x, y, z = points[0], points[1], points[-1]
    for k in range(len(values)):
        values[k] = read(entries, frame, (x[k], y[k], z[k]))
    return values
