"""What lets one kernel walk the cells of a window in two dimensions and in three.

A cell is known by its flat index n, and its neighbours along an axis are n ± strides[axis]. The same index names the
cell's low faces and the node at its low corner. Numba knows a tuple's length, so each dimension gets its own code.

    cells                       rows of indices (i, j) or (i, j, k)
    metrics[AT, axis, i]        where the centre of cell i lies
    metrics[SIZE, axis, i]      its width
    metrics[PER_GAP, axis, i]   one over its distance from the centre before
    metrics[GIRTH, 1, j]        2πy at that centre in an axisymmetric case, and otherwise 1; FACE_GIRTH at its low face
    metrics[CURVATURE, 1, j]    1/y there, and otherwise 0

A `Vector` has three components, and in the plane its last is zero.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined

Flat = int
Strides = tuple[Flat, ...]
Vector = tuple[float, float, float]
Columns = tuple[Vector, Vector, Vector]

AT, SIZE, PER_GAP, GIRTH, FACE_GIRTH, CURVATURE = range(6)
ZERO = (0.0, 0.0, 0.0)

# An unsigned index spares each access the check for a negative one. The type checker may take it for any integer.
unsigned: Callable[[Any], Flat] = np.uint64  # type: ignore[assignment]


@inlined
def strides_of(shape: tuple[int, ...]) -> Strides:
    if len(shape) == 2:
        return unsigned(shape[1]), unsigned(1)
    return unsigned(shape[1] * shape[2]), unsigned(shape[2]), unsigned(1)


@inlined
def index(cells: Ints, k: Index, axis: Index) -> np.int64:
    return np.int64(np.uint32(cells[k, axis]))


@inlined
def flat_index(cells: Ints, k: Index, strides: Strides) -> Flat:
    n = unsigned(0)
    for axis in range(len(strides)):
        n += unsigned(cells[k, axis]) * strides[axis]
    return n


@inlined
def indices(n: Flat, strides: Strides) -> tuple[Any, Any, Any]:
    """The inverse of `flat_index`."""
    i = np.uint32(n) // np.uint32(strides[0])
    rest = n - i * strides[0]
    if len(strides) == 2:
        return np.int64(i), np.int64(rest), np.int64(0)
    j = np.uint32(rest) // np.uint32(strides[1])
    return np.int64(i), np.int64(j), np.int64(rest - j * strides[1])


@inlined
def corner_offset(strides: Strides, corner: Index) -> Flat:
    """Bit a of `corner` steps along axis a. A cell's nodes are n + offset, and a node's cells n - offset."""
    offset = unsigned(0)
    for axis in range(len(strides)):
        offset += unsigned(corner >> axis & 1) * strides[axis]
    return offset


@inlined
def metric(metrics: Floats, kind: int, cells: Ints, k: Index, strides: Strides) -> Vector:
    last = metrics[kind, 2, index(cells, k, 2)] if len(strides) > 2 else 0.0
    return metrics[kind, 0, index(cells, k, 0)], metrics[kind, 1, index(cells, k, 1)], last


@inlined
def cell_volume(metrics: Floats, cells: Ints, k: Index, strides: Strides) -> float:
    x, y, z = metric(metrics, SIZE, cells, k, strides)
    return x * y * (z if len(strides) > 2 else metrics[GIRTH, 1, index(cells, k, 1)])


@inlined
def vector(field: Floats, n: Flat, strides: Strides) -> Vector:
    """Row n of a field."""
    return field[n, 0], field[n, 1], field[n, 2] if len(strides) > 2 else 0.0


@inlined
def put(field: Floats, n: Flat, strides: Strides, value: Vector) -> None:
    for c in range(len(strides)):
        field[n, c] = value[c]


@inlined
def add_to(field: Floats, n: Flat, strides: Strides, factor: float, value: Vector) -> None:
    for c in range(len(strides)):
        field[n, c] += factor * value[c]


@inlined
def unit(axis: Index) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@inlined
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def cofactors(matrix: Columns, strides: Strides) -> Columns:
    """The rows of the inverse, times the determinant. In the plane the third column counts as a unit vector."""
    x, y, z = matrix
    if len(strides) == 2:
        return (y[1], -y[0], 0.0), (-x[1], x[0], 0.0), ZERO
    return cross(y, z), cross(z, x), cross(x, y)


@inlined
def _node_slope(d: Floats, n: Flat, strides: Strides, axis: int, per_gap: float) -> Vector:
    if axis >= len(strides):
        return ZERO
    rise = ZERO
    for corner in range(1 << len(strides)):
        rise = plus(rise, 1.0 - 2.0 * (corner >> axis & 1), vector(d, n - corner_offset(strides, corner), strides))
    return plus(unit(axis), -2.0 * per_gap / (1 << len(strides)), rise)


@inlined
def node_gradient(d: Floats, n: Flat, strides: Strides, per_gap: Vector) -> Columns:
    """∇ξ at a node, for the displacement d = x - ξ of its cells. Column a is the derivative along axis a."""
    x, y = _node_slope(d, n, strides, 0, per_gap[0]), _node_slope(d, n, strides, 1, per_gap[1])
    return x, y, _node_slope(d, n, strides, 2, per_gap[2])


@inlined
def is_radial(metrics: Floats) -> bool:
    return bool(metrics[CURVATURE, 1, 0] != 0.0)


@inlined
def hoop_strain(w: Floats, n: Flat, row: Flat, inner: float, outer: float) -> float:
    """The mean of w_y / y over a node's four cells, which have the `inner` and `outer` curvature.

    So the divergence at a node is the mean of its cells', and a uniform stress exerts no force.
    """
    low, high = n - unsigned(1), n
    return 0.25 * (outer * (w[high, 1] + w[high - row, 1]) + inner * (w[low, 1] + w[low - row, 1]))


@inlined
def pairs_of_blocks(count: int, layer: int) -> int:
    """Threads share a sorted list of cells in blocks, first the even ones and then the odd.

    A block spans two layers of the window or more, so it touches only what its two neighbours touch.
    """
    return max(count // (4 * layer), 1)


@inlined
def block(pair: Index, parity: int, pairs: int, count: int) -> tuple[np.uint32, np.uint32]:
    number = 2 * pair + parity
    return np.uint32(number * count // (2 * pairs)), np.uint32((number + 1) * count // (2 * pairs))
