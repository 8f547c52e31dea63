"""The weights that carry a solid's fields from the cells that it fills to those around it.

Each outer cell has a least-squares plane through the cells nearby, weighted by the solid's share of them. Rigid
motion and uniform strain thus carry over exactly, and the fit changes continuously as the solid moves.

A fit is (targets, trust, starts, sources, weights), with cells named by their flat index in the window. Row k of
the weights is starts[k]:starts[k + 1]. A target's own value counts with `trust`, which is zero outside the solid.
"""

from functools import cache

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Ints, inlined, scalar, threaded_if_many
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
    unit,
    unsigned,
    vector,
)
from eulerfsi_kernels.views import by_cell, flat

Fit = tuple[Ints, Floats, Ints, Ints, Floats]
Fields = tuple[Floats, Floats, Floats, Floats, Floats]  # flat: worth, depth, held, room; and the displacement

REACH = 4  # cells; the farthest target lies three from the surface
_FAINT = 0.05  # of the heaviest source's weight; subtracted from all, so that faint ones drop out gradually
_DOUBTED, _TRUSTED = -0.25, 0.75  # depths in cells, between which a cell's own value takes over from the fit
_LEAST_WORTH = 0.25  # as a source, of a cell that is not trusted: it serves where a solid is too thin to have others
_BATCH = 2000  # targets that a thread takes at a time


def fit_planes(
    cells: Ints, share: Floats, depth: Floats, held: Floats, room: Floats, d: Floats, metrics: Floats
) -> Fit:
    """The fit for those of `cells` that do not lie well inside the solid, by their `depth` in cells.

    As far as a target is `held`, it is proportional to `room`, the distance from the clamp: a mirror image.
    """
    targets, trust, worth, most = _choose_targets(cells, share, depth, held)
    return targets, trust, *_fit_all(targets, worth, most, depth, held, room, d, metrics, *_stencil(share.ndim))


@cache
def _stencil(dimensions: int) -> tuple[Ints, Floats]:
    """The steps from a target to its possible sources, plus REACH, nearest first, and how near each is."""
    steps = np.indices((2 * REACH + 1,) * dimensions).reshape(dimensions, -1).T - REACH
    squares = (steps**2).sum(axis=1)
    order = np.argsort(squares, kind="stable")[: (squares <= REACH * (REACH + 1)).sum()]
    return np.array(steps[order] + REACH, np.uint32, order="C"), 1.0 / (1.0 + squares[order]) ** 2


@scalar
def _choose_targets(cells: Ints, shares: Floats, depths: Floats, holding: Floats) -> tuple[Ints, Floats, Floats, float]:
    """The targets and their trust; each cell's worth as a source, and the greatest."""
    strides, share, depth, held = strides_of(shares.shape), flat(shares), flat(depths), flat(holding)
    targets, trust, worth = np.empty(len(cells), np.int32), np.empty(len(cells)), np.zeros(len(share))
    count, most = 0, 0.0
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        rising = min(max((depth[n] - _DOUBTED) / (_TRUSTED - _DOUBTED), 1e-9), 1.0)
        targets[count], trust[count] = n, min(rising, 4.0 * share[n], 2.0 - 2.0 * held[n])
        worth[n] = share[n] * (rising + _LEAST_WORTH)
        count, most = count + (trust[count] < 1.0), max(most, worth[n])
    return targets[:count], trust[:count], worth, most


@inlined
def _way(ways: Floats, steps: Ints, s: Flat, strides: Strides) -> Vector:
    """From a target to its source number s."""
    return ways[0, steps[s, 0]], ways[1, steps[s, 1]], ways[2, steps[s, 2]] if len(strides) > 2 else 0.0


@scalar
def _are_apart(depth: Floats, n: Flat, m: Flat, strides: Strides, started: float) -> bool:
    """Whether two cells that `started` so many cells apart, farther than they are, lie in parts that have met."""
    first, second, low, high = indices(n, strides), indices(m, strides), unsigned(0), unsigned(0)
    for axis in range(len(strides)):
        low += unsigned((first[axis] + second[axis]) // 2) * strides[axis]
        high += unsigned((first[axis] + second[axis] + 1) // 2) * strides[axis]
    between = min(depth[low], depth[high])
    return between < min(depth[n], depth[m], 0.0) - 0.25 or started > 4.0 * REACH


@scalar
def _add_mirror(target: float, found: Floats, room: Floats, sources: Ints, weights: Floats) -> None:
    """Add the weights of the line through zero on a clamp, for a `target` so far from it."""
    squares = 0.0
    for number in range(len(found)):
        squares += (found[number] * room[sources[number]]) ** 2
    for number in range(len(found)):
        weights[number] += target / squares * found[number] ** 2 * room[sources[number]]


@scalar
def _fit_some(
    targets: Ints,
    fields: Fields,
    most_worth: float,
    strides: Strides,
    metrics: Floats,
    stencil: tuple[Ints, Floats],
    out: tuple[Ints, Ints, Floats],
) -> None:
    """`out` takes the number of each target's sources, and then the sources and their weights, one after another."""
    (worth, depth, held, room, d), (steps, nearness), (counts, sources, weights) = fields, stencil, out
    size, dim = len(steps), len(strides)
    jumps, numbers, found = np.zeros(size, np.int64), np.empty(size, np.uint32), np.empty(size)
    ways = np.empty((dim, 2 * REACH + 1))  # in units of the target's widest side
    for s in range(size):
        for axis in range(dim):
            jumps[s] += (np.int64(steps[s, axis]) - REACH) * np.int64(strides[axis])
    k, start, faint, last = 0, 0, _FAINT, unsigned(len(worth) - 1)
    while k < len(targets):
        n, near, heaviest, best = unsigned(targets[k]), unsigned(0), 0.0, 0
        for s in range(size):
            if nearness[s] * most_worth <= faint * heaviest:
                break
            # A step beyond the end of a row lands in the window's rim, where no cell has any worth.
            weight = nearness[s] * worth[min(unsigned(np.int64(n) + jumps[s]), last)]
            found[near], numbers[near] = weight, s
            near += unsigned(weight > faint * heaviest)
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
        chief = unsigned(np.int64(n) + jumps[best])
        to_chief, moved = _way(ways, steps, best, strides), vector(d, chief, strides)
        used, total, mean, x, y, z = unsigned(0), 0.0, ZERO, ZERO, ZERO, ZERO
        for number in range(near):
            source, weight = unsigned(numbers[number]), found[number] * per_heaviest - faint
            m, way = unsigned(np.int64(n) + jumps[source]), _way(ways, steps, source, strides)
            apart = minus(way, to_chief)
            started = plus(apart, -per_cell, minus(vector(d, m, strides), moved))
            if dot(started, started) >= 2.0 * dot(apart, apart) + 1.0 and _are_apart(
                depth, m, chief, strides, np.sqrt(dot(started, started))
            ):
                continue
            if weight > 0.0:
                total, mean = total + weight, plus(mean, weight, way)
                x, y, z = plus(x, weight * way[0], way), plus(y, weight * way[1], way), plus(z, weight * way[2], way)
                found[used], numbers[used], used = weight, source, used + unsigned(1)
        # The plane passes through the sources' centroid. Cells in one line give no slope across it.
        mean = times(1.0 / total, mean)
        x = plus(plus(times(1e-12, unit(0)), 1.0 / total, x), -mean[0], mean)
        y = plus(plus(times(1e-12, unit(1)), 1.0 / total, y), -mean[1], mean)
        z = plus(plus(times(1e-12, unit(2)), 1.0 / total, z), -mean[2], mean)
        inverse = cofactors((x, y, z), strides)
        determinant = dot(x, inverse[0])
        if faint and held[n] < 1.0 and not determinant >= 1e-4:
            faint = 0.0  # once more, with all the cells in reach
            continue
        slope = times(-1.0 / determinant, (dot(inverse[0], mean), dot(inverse[1], mean), dot(inverse[2], mean)))
        free = (1.0 - held[n]) / total
        for number in range(used):
            plane = 1.0 + dot(slope, minus(_way(ways, steps, numbers[number], strides), mean)) if free else 0.0
            entry = unsigned(start) + number
            sources[entry], weights[entry] = np.int64(n) + jumps[numbers[number]], found[number] * free * plane
        if held[n]:
            _add_mirror(held[n] * room[n], found[:used], room, sources[start:], weights[start:])
        counts[k] = used
        k, start, faint = k + 1, start + int(np.int64(used)), _FAINT


@threaded_if_many("targets", 2 * _BATCH)
def _fit_all(
    targets: Ints,
    worth: Floats,
    most_worth: float,
    depths: Floats,
    holding: Floats,
    rooms: Floats,
    displacement: Floats,
    metrics: Floats,
    steps: Ints,
    nearness: Floats,
) -> tuple[Ints, Ints, Floats]:
    strides, count, size = strides_of(depths.shape), len(targets), len(steps)
    depth, held, room = flat(depths), flat(holding), flat(rooms)
    d, batches = by_cell(displacement), (count + _BATCH - 1) // _BATCH
    starts, loose, loose_weights = (
        np.empty(count + 1, np.int32),
        np.empty(size * count, np.int32),
        np.empty(size * count),
    )
    for batch in prange(batches):
        first = int(np.int64(batch)) * _BATCH
        out = starts[first + 1 :], loose[size * first :], loose_weights[size * first :]
        fields = (worth, depth, held, room, d)
        _fit_some(targets[first : first + _BATCH], fields, most_worth, strides, metrics, (steps, nearness), out)
    starts[0] = 0
    for k in range(count):
        starts[k + 1] += starts[k]
    if batches < 2:
        return starts, loose[: starts[count]], loose_weights[: starts[count]]
    sources, weights = np.empty(starts[count], np.int32), np.empty(starts[count])
    for batch in prange(batches):
        first = int(np.int64(batch)) * _BATCH
        for entry in range(starts[first], starts[min(first + _BATCH, count)]):
            was = size * first + entry - starts[first]
            sources[entry], weights[entry] = loose[was], loose_weights[was]
    return starts, sources, weights
