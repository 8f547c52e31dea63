"""The exact distance from the points of a lattice to a surface of triangles."""

import numpy as np
from numpy.typing import NDArray

from eulerfsi_kernels.jit import Floats, Ints, inlined, scalar

Vector = tuple[float, float, float]

_TIE = 1e-9  # of a distance
_BLOCK = 3  # points along each axis, of a block that is not halved again


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _less(a: Vector, times: float, b: Vector) -> Vector:
    return a[0] - times * b[0], a[1] - times * b[1], a[2] - times * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _from_edge(offset: Vector, edge: Vector) -> Vector:
    return _less(offset, min(max(_dot(offset, edge) / (_dot(edge, edge) + 1e-300), 0.0), 1.0), edge)


@inlined
def _from_triangle(corners: Floats, t: int, point: Vector) -> Vector:
    """The vector to `point` from the nearest point of triangle `t`, which may have no area."""
    a = corners[t, 0, 0], corners[t, 0, 1], corners[t, 0, 2]
    b = corners[t, 1, 0], corners[t, 1, 1], corners[t, 1, 2]
    c = corners[t, 2, 0], corners[t, 2, 1], corners[t, 2, 2]
    ab, bc, ca = _less(b, 1.0, a), _less(c, 1.0, b), _less(a, 1.0, c)
    normal = _cross(ab, bc)
    flat = _dot(normal, normal) <= 1e-20 * _dot(ab, ab) * _dot(bc, bc)
    best, least = point, np.inf
    for start, edge in ((a, ab), (b, bc), (c, ca)):
        offset = _less(point, 1.0, start)
        if flat or _dot(_cross(edge, offset), normal) < 0.0:
            vector = _from_edge(offset, edge)
            if _dot(vector, vector) < least:
                best, least = vector, _dot(vector, vector)
    if least < np.inf:
        return best
    return _less((0.0, 0.0, 0.0), -_dot(_less(point, 1.0, a), normal) / _dot(normal, normal), normal)


@inlined
def _cull(
    corners: Floats, listed: Ints, start: int, stop: int, centre: Vector, half: Vector, reach: float, seen: Floats
) -> int:
    """Of listed[start:stop], list again after them those that can be nearest to a point of a block, and count them.

    The distance to a triangle is convex, so it lies above its tangent plane at the block's centre. The distance to
    the triangle that is nearest there lies below that to its nearest point. Few triangles pass between these bounds.
    `seen` gets the tangent planes of those that do, each as its gradient and its value, the nearest one first.
    """
    best = 0
    for n in range(stop - start):
        vector = _from_triangle(corners, listed[start + n], centre)
        length = np.sqrt(_dot(vector, vector))
        inverse = 1.0 / (length + 1e-150)
        seen[n, 0], seen[n, 1], seen[n, 2], seen[n, 3] = (
            vector[0] * inverse,
            vector[1] * inverse,
            vector[2] * inverse,
            length,
        )
        if length < seen[best, 3]:
            best = n
    listed[start], listed[start + best] = listed[start + best], listed[start]
    for column in range(4):
        seen[0, column], seen[best, column] = seen[best, column], seen[0, column]
    radius, least, kept = np.sqrt(_dot(half, half)), seen[0, 3], 0
    bend = radius * radius / (2 * least + 1e-150)
    for n in range(stop - start):
        tilt = 0.0
        for axis in range(3):
            tilt += abs(seen[n, axis] - seen[0, axis]) * half[axis]
        if seen[n, 3] <= min((least + min(tilt + bend, 2 * radius)) * (1 + _TIE), reach + radius):
            listed[stop + kept] = listed[start + n]
            for column in range(4):
                seen[kept, column] = seen[n, column]
            kept += 1
    return kept


@inlined
def _signed(
    corners: Floats, normals: Floats, listed: Ints, start: int, stop: int, seen: Floats, point: Vector, centre: Vector
) -> float:
    offset = _less(point, 1.0, centre)
    nearest, side = 1e300, 0.0
    for n in range(stop - start):
        if seen[n, 3] + _dot(offset, (seen[n, 0], seen[n, 1], seen[n, 2])) > nearest * (1 + _TIE):
            continue
        t = listed[start + n]
        vector = _from_triangle(corners, t, point)
        length = np.sqrt(_dot(vector, vector))
        if length <= nearest * (1 + _TIE):
            across = _dot(vector, (normals[t, 0], normals[t, 1], normals[t, 2]))
            # Of the triangles that share the nearest point, the one faced most squarely knows the side.
            if length < nearest * (1 - _TIE) or abs(across) > abs(side):
                nearest, side = length, across
    return nearest if side < 0.0 else -nearest


@scalar
def distance_to_triangles(
    x: Floats, y: Floats, z: Floats, corners: Floats, normals: Floats, reach: float
) -> NDArray[np.float32]:
    """At each (x[i], y[j], z[k]), positive behind the nearest triangle's normal; -`reach` if it is farther than that.

    The lattice is halved again and again, and each block keeps only the triangles that can be nearest in it.
    """
    table = np.full((len(x), len(y), len(z)), -reach, np.float32)
    count = len(corners)
    listed = np.empty(4 * count, np.int32)  # the triangles of a block, and after them those of its part
    for t in range(count):
        listed[t] = t
    seen = np.empty((count, 4))
    blocks = [(0, len(x), 0, len(y), 0, len(z), 0, count)]
    while blocks and count:
        i0, i1, j0, j1, k0, k1, start, stop = blocks.pop()
        if len(listed) < 2 * stop:
            listed = np.concatenate((listed, listed))
        half = (x[i1 - 1] - x[i0]) / 2, (y[j1 - 1] - y[j0]) / 2, (z[k1 - 1] - z[k0]) / 2
        centre = x[i0] + half[0], y[j0] + half[1], z[k0] + half[2]
        end = stop + _cull(corners, listed, start, stop, centre, half, reach, seen)
        if end == stop:
            continue
        if max(i1 - i0, j1 - j0, k1 - k0) <= _BLOCK:
            for i in range(i0, i1):
                for j in range(j0, j1):
                    for k in range(k0, k1):
                        value = _signed(corners, normals, listed, stop, end, seen, (x[i], y[j], z[k]), centre)
                        table[i, j, k] = value if abs(value) < reach else -reach
            continue
        i, j, k = (i0 + i1) // 2, (j0 + j1) // 2, (k0 + k1) // 2
        if i1 - i0 >= max(j1 - j0, k1 - k0):
            blocks.append((i0, i, j0, j1, k0, k1, stop, end))
            blocks.append((i, i1, j0, j1, k0, k1, stop, end))
        elif j1 - j0 >= k1 - k0:
            blocks.append((i0, i1, j0, j, k0, k1, stop, end))
            blocks.append((i0, i1, j, j1, k0, k1, stop, end))
        else:
            blocks.append((i0, i1, j0, j1, k0, k, stop, end))
            blocks.append((i0, i1, j0, j1, k, k1, stop, end))
    return table
