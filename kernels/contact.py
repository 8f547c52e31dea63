"""Where a body faces another surface, or itself, across a narrow gap. Arrays are on its window; see `lattice`."""

import numpy as np

from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar, serial
from eulerfsi_kernels.lattice import (
    AT,
    ZERO,
    Flat,
    Strides,
    Vector,
    cell_volume,
    corner_offset,
    dot,
    flat_index,
    index,
    metric,
    minus,
    plus,
    strides_of,
    times,
    unit,
    unsigned,
    vector,
)
from eulerfsi_kernels.tables import read
from eulerfsi_kernels.views import by_cell, flat

AREA, OVERLAP, DIRECTION = 0, 1, 2  # the columns of what is found; the last begins the normal into the body
_SEEN = 0.75  # cells before two surfaces touch, from which a long step must know of it


@inlined
def _gradient(psi: Floats, n: Flat, strides: Strides, metrics: Floats, cells: Ints, k: int) -> Vector:
    """∇ψ at n, which lies where cell k does; one-sided beside a cell that is not known."""
    gradient = ZERO
    for axis in range(len(strides)):
        step, i = strides[axis], index(cells, k, axis)
        ahead, behind = psi[n + step] > UNKNOWN, psi[n - step] > UNKNOWN
        if ahead or behind:
            rise = psi[n + step if ahead else n] - psi[n - step if behind else n]
            gradient = plus(gradient, rise / (metrics[AT, axis, i + ahead] - metrics[AT, axis, i - behind]), unit(axis))
    return gradient


@scalar
def narrow_gaps(
    distance: Floats,
    displacement: Floats,
    metrics: Floats,
    cells: Ints,
    other_distance: Floats,
    shift: tuple[int, ...],
    other_start: tuple[Floats, Floats],
    film: tuple[float, float, float, float],
) -> tuple[Ints, Floats]:
    """Those of `cells` midway between a body and another surface, where the gap is near or below the film's thickness.

    A cell's indices plus `shift` are those on the other's window, and `other_start` is the table of its initial shape.
    `film` is its thickness, and the cell size. Material that starts near may keep less instead: `film` also has
    the share of its first gap, and how much less than that.
    Returns each cell's flat index in the two windows, and a row: the area of gap that it stands for, the
    overlap with the film, and the normal.
    """
    strides, other_strides = strides_of(distance.shape), strides_of(other_distance.shape)
    dim, psi, other = len(strides), flat(distance), flat(other_distance)
    d, table = by_cell(displacement), np.expand_dims(other_start[0], -1)
    thickness, h, kept, spared = film
    found, rows, count = np.empty((len(cells), 2), np.int32), np.empty((len(cells), DIRECTION + dim)), 0
    for k in range(len(cells)):
        m, within = unsigned(0), True
        for axis in range(dim):
            i = cells[k, axis] + shift[axis]
            m, within = m + unsigned(i) * other_strides[axis], within & (0 < i < other_distance.shape[axis] - 1)
        if not within:
            continue
        n = flat_index(cells, k, strides)
        gap, middle = -psi[n] - other[m], 0.5 * abs(psi[n] - other[m])
        if gap > thickness + _SEEN * h or middle >= h:
            continue
        label = minus(metric(metrics, AT, cells, k, strides), vector(d, n, strides))
        first_gap = -read(table, other_start[1], label) - psi[n]
        overlap = min(thickness, min(kept * first_gap, first_gap) - spared * h) - gap
        inward = _gradient(psi, n, strides, metrics, cells, k)
        inward = minus(inward, _gradient(other, m, other_strides, metrics, cells, k))
        size = np.sqrt(dot(inward, inward))
        if overlap > -_SEEN * h and size > 1e-9:
            rows[count, AREA] = (1.0 - middle / h) / h * 0.5 * size * cell_volume(metrics, cells, k, strides)
            rows[count, OVERLAP], found[count, 0], found[count, 1] = overlap, n, m
            for axis in range(dim):
                rows[count, DIRECTION + axis] = inward[axis] / size
            count += 1
    return found[:count], rows[:count]


@serial
def facing_points(
    distance: Floats, displacement: Floats, cells: Ints, allowed: Flags, metrics: Floats, film: float, h: float
) -> tuple[Ints, Floats]:
    """Each cell on the surface feels along its normal, a `film` into the fluid, for another part of the solid.

    Returns the flat indices of the cells that find one, and of those round the place felt. The rows are those of
    `narrow_gaps`, and then the weights of the latter cells.
    """
    shape, strides = distance.shape, strides_of(distance.shape)
    dim, psi, may_fill = len(strides), flat(distance), flat(allowed)
    d, corners, count = by_cell(displacement), 1 << dim, 0
    found, rows = np.empty((len(cells), 1 + corners), np.int32), np.empty((len(cells), DIRECTION + dim + corners))
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        if abs(psi[n]) >= h or not may_fill[n]:
            continue
        inward, here = _gradient(psi, n, strides, metrics, cells, k), metric(metrics, AT, cells, k, strides)
        inward = times(1.0 / (np.sqrt(dot(inward, inward)) + 1e-300), inward)
        felt, node, shares, within = plus(here, -film - psi[n], inward), unsigned(0), ZERO, True
        for axis in range(dim):
            i = index(cells, k, axis)
            while i < shape[axis] - 1 and metrics[AT, axis, i] < felt[axis]:
                i += 1
            while i > 1 and metrics[AT, axis, i - 1] >= felt[axis]:
                i -= 1
            low, high = metrics[AT, axis, i - 1], metrics[AT, axis, i]
            node, shares = (
                node + unsigned(i) * strides[axis],
                plus(shares, (high - felt[axis]) / (high - low), unit(axis)),
            )
            within &= min(psi[n - strides[axis]], psi[n + strides[axis]]) > UNKNOWN
        if not (within and may_fill[node] and may_fill[node - corner_offset(strides, corners - 1)]):
            continue
        depth, apart = 0.0, plus(minus(felt, here), 1.0, vector(d, n, strides))
        for corner in range(corners):
            m, weight = node - corner_offset(strides, corner), 1.0
            for axis in range(dim):
                weight *= shares[axis] if corner >> axis & 1 else 1.0 - shares[axis]
            found[count, 1 + corner], rows[count, DIRECTION + dim + corner] = m, weight
            depth, apart = depth + weight * psi[m], plus(apart, -weight, vector(d, m, strides))
        # Material that starts nearer than the film may close to its first gap, less half a cell.
        first_gap = np.sqrt(dot(apart, apart)) - psi[n] - depth
        overlap = min(film, first_gap - 0.5 * h) - (film - depth)
        if depth > -0.5 * h and overlap > -0.49 * h:
            # Each gap is felt from both of its sides.
            rows[count, AREA] = 0.5 * (1.0 - abs(psi[n]) / h) / h * cell_volume(metrics, cells, k, strides)
            rows[count, OVERLAP], found[count, 0] = overlap, n
            for axis in range(dim):
                rows[count, DIRECTION + axis] = inward[axis]
            count += 1
    return found[:count], rows[:count]
