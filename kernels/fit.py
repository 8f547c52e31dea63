"""The weights that carry a solid's fields from the cells that it fills to those around it.

Each outer cell has a least-squares plane through the cells nearby, weighted by the solid's share of them. Rigid
motion and uniform strain thus carry over exactly, and the fit changes continuously as the solid moves.

A fit is (targets, trust, starts, sources, weights), with cells named by their flat index in the window. Row k of
the weights is starts[k]:starts[k + 1]. A target's own value counts with `trust`, which is zero outside the solid.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, scalar, threaded_by
from eulerfsi_kernels.lattice import (
    AT,
    ZERO,
    Flat,
    Strides,
    Vector,
    cofactors,
    dot,
    flat_index,
    indices,
    minus,
    plus,
    strides_of,
    times,
    unsigned,
    vector,
)
from eulerfsi_kernels.thread_pool import pool
from eulerfsi_kernels.views import by_cell, flat

Fit = tuple[Ints, Floats, Ints, Ints, Floats]
Fields = tuple[Floats, Floats, Floats, Floats, Floats]  # donor weight, depth, held, room and the displacement

REACH = 4  # cells; the farthest target lies three from the surface
_CUTOFF = 0.05  # of the heaviest source's weight; subtracted from all, so that faint ones drop out gradually
_DOUBTED, _TRUSTED = -0.25, 0.75  # depths in cells, between which a cell's own value takes over from the fit
_LEAST_WEIGHT = 0.25  # as a source, of a cell that is not trusted: it serves where a solid is too thin to have others
_MANY = 4000  # targets, from which threads pay


def fit_planes(
    cells: Ints, share: Floats, depth: Floats, held: Floats, room: Floats, d: Floats, metrics: Floats
) -> Fit:
    """The fit for those of `cells` that do not lie well inside the solid, by their `depth` in cells.

    As far as a target is `held`, it is proportional to `room`, the distance from the clamp: a mirror image.
    """
    targets, trust, donor_weight, most = _choose_targets(cells, share, depth, held)
    stencil, count = _stencil(share.ndim), len(targets)
    # Each target has room for the most sources that it could have. Memory that is never written costs nothing.
    size, starts = len(stencil[0]), np.zeros(count + 1, np.int32)
    sources, weights = np.empty(size * count, np.int32), np.empty(size * count)
    shares = pool.threads if count >= _MANY else 1
    _fit_shares(
        shares, targets, (donor_weight, depth, held, room, d), most, metrics, stencil, (starts[1:], sources, weights)
    )
    starts.cumsum(out=starts)
    for first, stop in pairwise(part * count // shares for part in range(1, shares + 1)):
        for values in (sources, weights):
            values[starts[first] : starts[stop]] = values[size * first :][: starts[stop] - starts[first]]
    return targets, trust, starts, sources[: starts[-1]], weights[: starts[-1]]


@cache
def _stencil(dimensions: int) -> tuple[Ints, Floats]:
    """The steps from a target to its possible sources, plus REACH, nearest first, and how near each is."""
    steps = np.indices((2 * REACH + 1,) * dimensions).reshape(dimensions, -1).T - REACH
    squares = (steps**2).sum(axis=1)
    order = np.argsort(squares, kind="stable")[: (squares <= REACH * (REACH + 1)).sum()]
    return np.array(steps[order] + REACH, np.uint32, order="C"), 1.0 / (1.0 + squares[order]) ** 2


@scalar
def _choose_targets(cells: Ints, shares: Floats, depths: Floats, holding: Floats) -> tuple[Ints, Floats, Floats, float]:
    """The targets and their trust; each cell's weight as a source, and the greatest."""
    strides, share, depth, held = strides_of(shares.shape), flat(shares), flat(depths), flat(holding)
    targets, trust, donor_weight = np.empty(len(cells), np.int32), np.empty(len(cells)), np.zeros(len(share))
    count, most = 0, 0.0
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        rising = min(max((depth[n] - _DOUBTED) / (_TRUSTED - _DOUBTED), 1e-9), 1.0)
        targets[count], trust[count] = n, min(rising, 4.0 * share[n], 2.0 - 2.0 * held[n])
        donor_weight[n] = share[n] * (rising + _LEAST_WEIGHT)
        count, most = count + (trust[count] < 1.0), max(most, donor_weight[n])
    return targets[:count], trust[:count], donor_weight, most


@inlined
def _way(ways: Floats, steps: Ints, s: Flat, strides: Strides) -> Vector:
    """From a target to its source number s."""
    return ways[0, steps[s, 0]], ways[1, steps[s, 1]], ways[2, steps[s, 2]] if len(strides) > 2 else 0.0


@inlined
def _are_apart(depth: Floats, n: Flat, m: Flat, strides: Strides, started: float) -> bool:
    """Whether two cells that `started` at this squared distance, farther than they are, lie in parts that have met."""
    first, second, low, high = indices(n, strides), indices(m, strides), unsigned(0), unsigned(0)
    for axis in range(len(strides)):
        low += unsigned((first[axis] + second[axis]) // 2) * strides[axis]
        high += unsigned((first[axis] + second[axis] + 1) // 2) * strides[axis]
    between = min(depth[low], depth[high])
    return between < min(depth[n], depth[m], 0.0) - 0.25 or started > (4.0 * REACH) ** 2


@inlined
def _add_mirror(target: float, count: Flat, found: Floats, room: Floats, sources: Ints, weights: Floats) -> None:
    """Add the weights of the line through zero on a clamp, for a `target` so far from it."""
    squares = 0.0
    for number in range(count):
        squares += (found[number] * room[sources[number]]) ** 2
    for number in range(count):
        weights[number] += target / squares * found[number] ** 2 * room[sources[number]]


@inlined
def _squared(a: Vector, strides: Strides) -> float:
    return dot(a, a) if len(strides) > 2 else a[0] * a[0] + a[1] * a[1]


@scalar
def _fit_share(
    share: Index,
    shares: int,
    targets: Ints,
    fields: Fields,
    greatest_weight: float,
    metrics: Floats,
    stencil: tuple[Ints, Floats],
    out: tuple[Ints, Ints, Floats],
) -> None:
    """One of so many `shares` of the targets. `out` takes the number of each one's sources, them, and their weights."""
    donor_weight, depth, held, room, d = (
        flat(fields[0]),
        flat(fields[1]),
        flat(fields[2]),
        flat(fields[3]),
        by_cell(fields[4]),
    )
    strides, (steps, nearness), (counts, sources, weights) = strides_of(fields[1].shape), stencil, out
    size, dim = len(steps), len(strides)
    jumps, numbers, found = np.zeros(size, np.int64), np.empty(size, np.uint32), np.empty(size)
    ways, places = np.empty((dim, 2 * REACH + 1)), np.empty((dim, size))  # in units of the target's widest side
    for s in range(size):
        for axis in range(dim):
            jumps[s] += (np.int64(steps[s, axis]) - REACH) * np.int64(strides[axis])
    k, stop = share * len(targets) // shares, (share + 1) * len(targets) // shares
    start, cutoff, last = unsigned(size * k), _CUTOFF, unsigned(len(donor_weight) - 1)
    while k < stop:
        n, near, heaviest, best = unsigned(targets[k]), unsigned(0), 0.0, 0
        for s in range(size):
            if nearness[s] * greatest_weight <= cutoff * heaviest:
                break
            # A step beyond the end of a row lands in the window's rim, where no cell has any weight.
            weight = nearness[s] * donor_weight[min(unsigned(np.int64(n) + jumps[s]), last)]
            found[near], numbers[near] = weight, s
            near += unsigned(weight > cutoff * heaviest)
            if weight > heaviest:
                best, heaviest = s, weight
        at, h = indices(n, strides), 0.0
        for axis in range(dim):
            h = max(h, 0.5 * (metrics[AT, axis, at[axis] + 1] - metrics[AT, axis, at[axis] - 1]))
        per_cell, per_heaviest = 1.0 / h, 1.0 / heaviest
        for axis in range(dim):
            for step in range(2 * REACH + 1):
                i = np.uint32(min(max(at[axis] + step - REACH, 0), metrics.shape[2] - 1))
                ways[axis, step] = (metrics[AT, axis, i] - metrics[AT, axis, np.uint32(at[axis])]) * per_cell
        dominant = unsigned(np.int64(n) + jumps[best])
        to_dominant, moved, used = _way(ways, steps, unsigned(best), strides), vector(d, dominant, strides), unsigned(0)
        for number in range(near):
            source, weight = unsigned(numbers[number]), found[number] * per_heaviest - cutoff
            m, way = unsigned(np.int64(n) + jumps[source]), _way(ways, steps, source, strides)
            apart = minus(way, to_dominant)
            started = _squared(plus(apart, -per_cell, minus(vector(d, m, strides), moved)), strides)
            if started >= 2.0 * _squared(apart, strides) + 1.0 and _are_apart(depth, m, dominant, strides, started):
                continue
            found[used], sources[start + used] = weight, m
            for axis in range(dim):
                places[axis, used] = way[axis]
            used += unsigned(weight > 0.0)
        total, mean, slope, determinant = _plane(used, found, places, strides)
        if cutoff and held[n] < 1.0 and not determinant >= 1e-4:
            cutoff = 0.0  # once more, with all the cells in reach
            continue
        free, row = (1.0 - held[n]) / total, weights[start:]
        slope = times(free, slope) if free else ZERO
        level = free - dot(slope, mean)
        for number in range(used):
            row[number] = found[number] * (level + dot(slope, _place(places, number, strides)))
        if held[n]:
            _add_mirror(held[n] * room[n], used, found, room, sources[start:], row)
        counts[k] = used
        k, start, cutoff = k + 1, start + used, _CUTOFF


@inlined
def _place(places: Floats, number: Flat, strides: Strides) -> Vector:
    return places[0, number], places[1, number], places[2, number] if len(strides) > 2 else 0.0


@inlined
def _plane(count: Flat, found: Floats, places: Floats, strides: Strides) -> tuple[float, Vector, Vector, float]:
    """The sources' total weight, their centroid, a slope, and the determinant of their spread.

    A source counts in the target's value by its weight times 1 + slope·(place - centroid). Cells in one line give no
    slope across it.
    """
    total = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for number in range(count):
        weight, (a, b, c) = found[number], _place(places, number, strides)
        total, x, y, z = total + weight, x + weight * a, y + weight * b, z + weight * c
        xx, xy, xz = xx + weight * a * a, xy + weight * a * b, xz + weight * a * c
        yy, yz, zz = yy + weight * b * b, yz + weight * b * c, zz + weight * c * c
    scale = 1.0 / total
    mean = times(scale, (x, y, z))
    first = plus(plus((1e-12, 0.0, 0.0), scale, (xx, xy, xz)), -mean[0], mean)
    second = plus(plus((0.0, 1e-12, 0.0), scale, (xy, yy, yz)), -mean[1], mean)
    third = plus(plus((0.0, 0.0, 1e-12), scale, (xz, yz, zz)), -mean[2], mean)
    inverse = cofactors((first, second, third), strides)
    determinant = dot(first, inverse[0])
    slope = times(-1.0 / determinant, (dot(inverse[0], mean), dot(inverse[1], mean), dot(inverse[2], mean)))
    return total, mean, slope, determinant


@threaded_by(_fit_share)
def _fit_shares(
    shares: int,
    targets: Ints,
    fields: Fields,
    greatest_weight: float,
    metrics: Floats,
    stencil: tuple[Ints, Floats],
    out: tuple[Ints, Ints, Floats],
) -> None:
    for share in prange(shares):
        _fit_share(np.int64(share), shares, targets, fields, greatest_weight, metrics, stencil, out)
