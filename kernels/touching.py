"""Where a rigid body touches another, from the table of the other's distance; see `tables`.

All points are in the frame of that table. A row of what is found has the gap, the normal out of the tabled body, and
the point on the surface of the first.
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, inlined, scalar
from eulerfsi_kernels.lattice import ZERO, Vector, dot, minus, plus, strides_of, times, unit, vector
from eulerfsi_kernels.tables import read

# The table is read this many cells back from the surface. Its slope is smooth there, even off a corner or a thin plate.
_RETREAT = 0.5
_ITERATIONS = 12


@inlined
def _unit(a: Vector) -> Vector:
    return times(1.0 / (np.sqrt(dot(a, a)) + 1e-300), a)


@inlined
def _outward(table: Floats, frame: Floats, point: Vector) -> Vector:
    slope = ZERO
    for axis in range(table.ndim - 1):
        step = 1.0 / frame[axis, 1]
        fall = read(table, frame, plus(point, -step, unit(axis))) - read(table, frame, plus(point, step, unit(axis)))
        slope = plus(slope, fall, unit(axis))
    return _unit(slope)


@inlined
def _record(rows: Floats, count: int, gap: float, normal: Vector, point: Vector) -> None:
    dim = rows.shape[1] // 2
    rows[count, 0] = gap
    for axis in range(dim):
        rows[count, 1 + axis], rows[count, 1 + dim + axis] = normal[axis], point[axis]


@scalar
def corners_on_table(corners: Floats, inward: Floats, values: Floats, frame: Floats, h: float, widest: float) -> Floats:
    """For those of a body's `corners` whose gap is under the `widest`."""
    table, strides = np.expand_dims(values, -1), strides_of(values.shape)
    rows, count = np.empty((len(corners), 1 + 2 * values.ndim)), 0
    for k in range(len(corners)):
        corner, back = vector(corners, k, strides), times(_RETREAT * h, vector(inward, k, strides))
        distance = -read(table, frame, plus(corner, 1.0, back))
        if distance < widest + _RETREAT * h:
            normal = _outward(table, frame, plus(corner, 1.0, back))
            gap = distance - dot(back, normal)
            if gap < widest and dot(back, normal) > 0.0:
                _record(rows, count, gap, normal, corner)
                count += 1
    return rows[:count]


@scalar
def ball_on_table(
    middle: Floats, radius: float, seeds: Floats, values: Floats, frame: Floats, h: float, widest: float
) -> Floats:
    """Each of the directions `seeds` turns, by at most a cell, to where the gap is least.

    Every normal passes through the ball's `middle`.
    """
    table, strides = np.expand_dims(values, -1), strides_of(values.shape)
    centre, inner = (middle[0], middle[1], middle[-1] * (values.ndim > 2)), max(radius - _RETREAT * h, 0.5 * radius)
    rows, count = np.empty((len(seeds), 1 + 2 * values.ndim)), 0
    for k in range(len(seeds)):
        seed = way = vector(seeds, k, strides)
        if -read(table, frame, plus(centre, inner, way)) > widest + radius - inner + 0.5 * h:
            continue
        normal = _outward(table, frame, plus(centre, inner, way))
        miss, gain = minus(times(-1.0, normal), way), 0.5 * h / (inner + h)
        for _ in range(_ITERATIONS):  # the secant method of Barzilai and Borwein
            if dot(miss, miss) < 1e-16:
                break
            turned = _unit(plus(way, gain, miss))
            strayed = inner * np.sqrt(dot(minus(turned, seed), minus(turned, seed)))
            if strayed > h:
                turned = _unit(plus(seed, h / strayed, minus(turned, seed)))
            normal = _outward(table, frame, plus(centre, inner, turned))
            step, left = minus(turned, way), minus(times(-1.0, normal), turned)
            gain = min(dot(step, step) / max(dot(step, minus(miss, left)), 1e-300), 10.0)
            way, miss = turned, left
        gap = -read(table, frame, plus(centre, inner, way)) - radius - inner * dot(way, normal)
        if gap < widest and inner * np.sqrt(dot(miss, miss)) < 0.1 * h:
            _record(rows, count, gap, normal, plus(centre, -radius, normal))
            count += 1
    return rows[:count]


@scalar
def narrowest(rows: Floats, order: Ints, spacing: float) -> Ints:
    """Taken in this `order`, the rows that have no earlier one with a like normal within the `spacing`."""
    dim, kept, count = rows.shape[1] // 2, np.empty(len(rows), np.int32), 0
    for k in order:
        is_new = True
        for earlier in kept[:count]:
            alike = squared = 0.0
            for axis in range(1, dim + 1):
                alike += rows[k, axis] * rows[earlier, axis]
                squared += (rows[k, dim + axis] - rows[earlier, dim + axis]) ** 2
            is_new &= alike < 0.8 or squared > spacing * spacing
        if is_new:
            kept[count] = k
            count += 1
    return kept[:count]
