"""Where a body faces another surface, or itself, across a narrow gap. Arrays are on its window; see `lattice`."""

import numpy as np

from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar, serial
from eulerfsi_kernels.lattice import (
    AT,
    SIZE,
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

# The columns of what is found. The last begins the normal into the body, which the point follows.
AREA, GAP, FIRST_GAP, SHARE, DIRECTION = range(5)
_STRAIGHT = 0.01  # over the cell size: a curvature too slight to make a normal doubtful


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


@inlined
def _bend(psi: Floats, n: Flat, strides: Strides) -> float:
    """The second differences of ψ, in all."""
    total = 0.0
    for axis in range(len(strides)):
        ahead, behind = psi[n + strides[axis]], psi[n - strides[axis]]
        if min(ahead, behind) > UNKNOWN:
            total += abs(ahead + behind - 2.0 * psi[n])
    return total


@inlined
def _normal(
    psi: Floats, n: Flat, m: Flat, share: float, strides: Strides, metrics: Floats, cells: Ints, k: int
) -> Vector:
    """At this `share` of the way from n to m, which lie at or beside cell k."""
    gradient = times(1.0 - share, _gradient(psi, n, strides, metrics, cells, k))
    gradient = plus(gradient, share, _gradient(psi, m, strides, metrics, cells, k))
    return times(1.0 / (np.sqrt(dot(gradient, gradient)) + 1e-300), gradient)


@scalar
def narrow_gaps(
    distance: Floats,
    displacement: Floats,
    metrics: Floats,
    cells: Ints,
    other_distance: Floats,
    shift: tuple[int, ...],
    other_start: tuple[Floats, Floats],
    other_yields: bool,
    widest: float,
) -> tuple[Ints, Floats]:
    """Points midway between a body and another surface, where the gap is under the `widest`.

    Each lies on the line from one of `cells` to its next neighbour, at a SHARE of the way. A cell's indices plus
    `shift` are those on the other's window, and `other_start` is the table of its initial shape.
    Returns the flat indices of the two cells here and of the two there, and a row for each point: the AREA that it
    stands for, the GAP, and the FIRST_GAP that the body's material there had.
    """
    strides, other_strides = strides_of(distance.shape), strides_of(other_distance.shape)
    dim, psi, other = len(strides), flat(distance), flat(other_distance)
    d, table, count = by_cell(displacement), np.expand_dims(other_start[0], -1), 0
    found, rows = np.empty((dim * len(cells), 4), np.int32), np.empty((dim * len(cells), DIRECTION + 2 * dim))
    for k in range(len(cells)):
        m, within = unsigned(0), True
        for axis in range(dim):
            i = cells[k, axis] + shift[axis]
            m, within = m + unsigned(i) * other_strides[axis], within & (0 < i < other_distance.shape[axis] - 2)
        n = flat_index(cells, k, strides)
        if not within or min(psi[n], other[m]) <= UNKNOWN:
            continue
        for axis in range(dim):
            n1, m1 = n + strides[axis], m + other_strides[axis]
            here, there = psi[n] - other[m], psi[n1] - other[m1]
            if (here > 0.0) == (there > 0.0) or min(psi[n1], other[m1]) <= UNKNOWN:
                continue
            share, i = here / (here - there), index(cells, k, axis)
            depth, spacing = psi[n] + share * (psi[n1] - psi[n]), metrics[AT, axis, i + 1] - metrics[AT, axis, i]
            if -2.0 * depth > widest:
                continue
            own = _normal(psi, n, n1, share, strides, metrics, cells, k)
            facing = _normal(other, m, m1, share, other_strides, metrics, cells, k)
            # The flatter surface has the truer normal: that of a corner points anywhere.
            bend = (1.0 - share) * _bend(psi, n, strides) + share * _bend(psi, n1, strides)
            other_bend = (1.0 - share) * _bend(other, m, other_strides) + share * _bend(other, m1, other_strides)
            slight = (_STRAIGHT * spacing) ** 2
            inward = plus(times(other_bend**2 + other_yields * slight, own), -(bend**2) - slight, facing)
            size, across = np.sqrt(dot(inward, inward)), minus(own, facing)
            if size < 1e-9 * slight:
                continue
            centre = metric(metrics, AT, cells, k, strides)
            point = plus(centre, share * spacing, unit(axis))
            moved = plus(times(1.0 - share, vector(d, n, strides)), share, vector(d, n1, strides))
            section = cell_volume(metrics, cells, k, strides) / metrics[SIZE, axis, i]
            rows[count, AREA], rows[count, GAP] = 0.5 * abs(across[axis]) * section, -2.0 * depth
            rows[count, FIRST_GAP] = -read(table, other_start[1], minus(point, moved)) - depth
            rows[count, SHARE] = share
            found[count, 0], found[count, 1], found[count, 2], found[count, 3] = n, n1, m, m1
            for c in range(dim):
                rows[count, DIRECTION + c], rows[count, DIRECTION + dim + c] = inward[c] / size, point[c]
            count += 1
    return found[:count], rows[:count]


@serial
def facing_points(
    distance: Floats, displacement: Floats, cells: Ints, allowed: Flags, metrics: Floats, film: float, h: float
) -> tuple[Ints, Floats]:
    """Each cell on the surface feels along its normal, a `film` into the fluid, for another part of the solid.

    Returns the flat indices of the cells that find one, and of those round the place felt. The rows are those of
    `narrow_gaps` without a SHARE, and then the weights of the latter cells.
    """
    shape, strides = distance.shape, strides_of(distance.shape)
    dim, psi, may_fill = len(strides), flat(distance), flat(allowed)
    d, corners, count = by_cell(displacement), 1 << dim, 0
    found, rows = np.empty((len(cells), 1 + corners), np.int32), np.zeros((len(cells), DIRECTION + 2 * dim + corners))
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
            found[count, 1 + corner], rows[count, DIRECTION + 2 * dim + corner] = m, weight
            depth, apart = depth + weight * psi[m], plus(apart, -weight, vector(d, m, strides))
        if depth > -0.5 * h:
            # Each gap is felt from both of its sides.
            rows[count, AREA] = 0.5 * (1.0 - abs(psi[n]) / h) / h * cell_volume(metrics, cells, k, strides)
            rows[count, GAP], rows[count, FIRST_GAP] = film - depth, np.sqrt(dot(apart, apart)) - psi[n] - depth
            found[count, 0] = n
            for axis in range(dim):
                rows[count, DIRECTION + axis], rows[count, DIRECTION + dim + axis] = inward[axis], here[axis]
            count += 1
    return found[:count], rows[:count]
