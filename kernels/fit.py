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
    vector,
)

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
    """The steps from a target to its possible sources, nearest first, and how near each is."""
    steps = np.indices((2 * REACH + 1,) * dimensions).reshape(dimensions, -1).T - REACH
    squares = (steps**2).sum(axis=1)
    order = np.argsort(squares, kind="stable")[: (squares <= REACH * (REACH + 1)).sum()]
    return np.array(steps[order], np.int32, order="C"), 1.0 / (1.0 + squares[order]) ** 2


@scalar
def _choose_targets(cells: Ints, shares: Floats, depths: Floats, holding: Floats) -> tuple[Ints, Floats, Floats, float]:
    """The targets and their trust; each cell's worth as a source, and the greatest."""
    strides, share, depth, held = strides_of(shares.shape), shares.reshape(-1), depths.reshape(-1), holding.reshape(-1)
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
def _way(metrics: Floats, at: tuple[int, int, int], steps: Ints, s: int, strides: Strides) -> Vector:
    """From a target to its source number s."""
    x = metrics[AT, 0, np.uint32(at[0] + steps[s, 0])] - metrics[AT, 0, np.uint32(at[0])]
    y = metrics[AT, 1, np.uint32(at[1] + steps[s, 1])] - metrics[AT, 1, np.uint32(at[1])]
    if len(strides) == 2:
        return x, y, 0.0
    return x, y, metrics[AT, 2, np.uint32(at[2] + steps[s, 2])] - metrics[AT, 2, np.uint32(at[2])]


@inlined
def _are_apart(d: Floats, depth: Floats, n: Flat, m: Flat, strides: Strides, way: Vector, h: float) -> bool:
    """Whether two cells belong to parts that have come together: they started farther apart, across a gap."""
    started = minus(way, minus(vector(d, n, strides), vector(d, m, strides)))
    if dot(started, started) < 2.0 * dot(way, way) + h * h:
        return False
    first, second, low, high = indices(n, strides), indices(m, strides), np.uint64(0), np.uint64(0)
    for axis in range(len(strides)):
        low += np.uint64((first[axis] + second[axis]) // 2) * strides[axis]
        high += np.uint64((first[axis] + second[axis] + 1) // 2) * strides[axis]
    between = min(depth[low], depth[high])
    return between < min(depth[n], depth[m], 0.0) - 0.25 or dot(started, started) > (4.0 * REACH * h) ** 2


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
    jumps, numbers, found, ways = (
        np.zeros(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty((size, 3)),
    )
    for s in range(size):
        for axis in range(dim):
            jumps[s] += steps[s, axis] * np.int64(strides[axis])
    k, start, faint = 0, 0, _FAINT
    while k < len(targets):
        n, near, heaviest, best = np.uint64(targets[k]), 0, 0.0, 0
        for s in range(size):
            if nearness[s] * most_worth <= faint * heaviest:
                break
            # A step beyond the end of a row lands in the window's rim, where no cell has any worth.
            weight = nearness[s] * worth[min(np.uint64(targets[k] + jumps[s]), np.uint64(len(worth) - 1))]
            found[near], numbers[near] = weight, s
            if weight > heaviest:
                heaviest, best = weight, s
            near += weight > faint * heaviest
        at, scale, h = indices(n, strides), ZERO, 0.0
        for axis in range(dim):
            width = 0.5 * (metrics[AT, axis, at[axis] + 1] - metrics[AT, axis, at[axis] - 1])
            scale, h = plus(scale, 1.0 / width, unit(axis)), max(h, width)
        chief, to_chief = np.uint64(targets[k] + jumps[best]), _way(metrics, at, steps, best, strides)
        used, total, mirror, mean, x, y, z = 0, 0.0, 0.0, ZERO, ZERO, ZERO, ZERO
        for number in range(near):
            s, weight = numbers[number], found[number] / heaviest - faint
            m, way = np.uint64(targets[k] + jumps[s]), _way(metrics, at, steps, s, strides)
            if weight <= 0.0 or _are_apart(d, depth, m, chief, strides, minus(way, to_chief), h):
                continue
            way = way[0] * scale[0], way[1] * scale[1], way[2] * scale[2]
            total, mirror, mean = total + weight, mirror + (weight * room[m]) ** 2, plus(mean, weight, way)
            x, y, z = plus(x, weight * way[0], way), plus(y, weight * way[1], way), plus(z, weight * way[2], way)
            sources[start + used], weights[start + used] = m, weight
            ways[used, 0], ways[used, 1], ways[used, 2] = way
            used += 1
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
        free, mirror = (1.0 - held[n]) / total, held[n] * room[n] / mirror if held[n] else 0.0
        for number in range(used):
            plane = 1.0 + dot(slope, minus(vector(ways, number, strides), mean)) if free else 0.0
            weight = weights[start + number]
            weights[start + number] = weight * (free * plane + mirror * weight * room[sources[start + number]])
        counts[k] = used
        k, start, faint = k + 1, start + used, _FAINT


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
    depth, held, room = depths.reshape(-1), holding.reshape(-1), rooms.reshape(-1)
    d, batches = displacement.reshape(-1, len(strides)), (count + _BATCH - 1) // _BATCH
    starts, loose, loose_weights = (
        np.empty(count + 1, np.int32),
        np.empty(size * count, np.int32),
        np.empty(size * count),
    )
    for batch in prange(batches):
        first = np.int64(batch) * _BATCH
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
        first = np.int64(batch) * _BATCH
        for entry in range(starts[first], starts[min(first + _BATCH, count)]):
            was = size * first + entry - starts[first]
            sources[entry], weights[entry] = loose[was], loose_weights[was]
    return starts, sources, weights
