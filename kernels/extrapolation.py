"""Carry a solid's fields from the cells that it fills to those around it, and forces back.

Each outer cell has a least-squares plane through the cells nearby, weighted by the solid's share of them. Rigid
motion and uniform strain thus carry over exactly, and the fit changes continuously as the solid moves.

A fit is (targets, trust, starts, sources, weights), with cells named by their flat index in the window. Row k of
the weights is starts[k]:starts[k + 1]. A target's own value counts with `trust`, which is zero outside the solid.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar, serial, threaded_if_many

Fit = tuple[Ints, Floats, Ints, Ints, Floats]

_REACH = 4  # cells; the farthest target lies three from the surface
_SQUARES = np.add.outer(np.arange(-_REACH, _REACH + 1) ** 2, np.arange(-_REACH, _REACH + 1) ** 2)
_NEARNESS = np.where(_SQUARES <= 20, 1.0 / (1.0 + _SQUARES) ** 2, 0.0)
_FAINT = 0.05  # of the heaviest source's weight; subtracted from all, so that faint ones drop out gradually
_DOUBTED, _TRUSTED = -0.25, 0.75  # depths in cells, between which a cell's own value takes over from the fit
_LEAST_WORTH = 0.25  # as a source, of a cell that is not trusted: it serves where a solid is too thin to have others
_NARROW = 2  # cells between inner cells, at which contact has failed to keep the two sides apart


@inlined
def _are_apart(d: Floats, depth: Floats, x: Floats, y: Floats, a: int, b: int, p: int, q: int, h: float) -> bool:
    """Whether two cells belong to parts that have come together: they started farther apart, across a gap."""
    first = (x[a] - x[p] - d[a, b, 0] + d[p, q, 0]) ** 2 + (y[b] - y[q] - d[a, b, 1] + d[p, q, 1]) ** 2
    if first < 2.0 * ((x[a] - x[p]) ** 2 + (y[b] - y[q]) ** 2) + h * h:
        return False
    between = min(depth[(a + p) // 2, (b + q) // 2], depth[(a + p + 1) // 2, (b + q + 1) // 2])
    return between < min(depth[a, b], depth[p, q], 0.0) - 0.25 or first > (4.0 * _REACH * h) ** 2


@scalar
def fit_planes(
    cells: Ints, share: Floats, depth: Floats, held: Floats, room: Floats, d: Floats, x: Floats, y: Floats
) -> Fit:
    """The fit for those of `cells` that do not lie well inside the solid, by their `depth` in cells.

    As far as a target is `held`, it is proportional to `room`, the distance from the clamp: a mirror image.
    """
    rows, columns = share.shape
    targets, trust = np.empty(len(cells), np.int32), np.empty(len(cells))
    worth, count = np.zeros(share.shape), 0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        rising = min(max((depth[i, j] - _DOUBTED) / (_TRUSTED - _DOUBTED), 1e-9), 1.0)
        targets[count], trust[count] = i * columns + j, min(rising, 4.0 * share[i, j], 2.0 - 2.0 * held[i, j])
        worth[i, j] = share[i, j] * (rising + _LEAST_WORTH)
        count += trust[count] < 1.0
    most = _NEARNESS.size
    starts, sources, weights = np.zeros(count + 1, np.int32), np.empty(most * count, np.int32), np.empty(most * count)
    found, along_x, along_y, rooms = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    places = np.empty((most, 2), np.int64)
    k, faint = 0, _FAINT
    while k < count:
        i, j = divmod(np.int64(targets[k]), columns)
        near, heaviest, best = 0, 0.0, 0
        for a in range(max(i - _REACH, 0), min(i + _REACH + 1, rows)):
            for b in range(max(j - _REACH, 0), min(j + _REACH + 1, columns)):
                nearness = _NEARNESS[np.uint32(a - i + _REACH), np.uint32(b - j + _REACH)]
                weight = worth[np.uint32(a), np.uint32(b)] * nearness
                found[near], places[near, 0], places[near, 1] = weight, a, b
                if weight > heaviest:
                    heaviest, best = weight, near
                near += weight > faint * heaviest
        scale_x, scale_y = 2.0 / (x[i + 1] - x[i - 1]), 2.0 / (y[j + 1] - y[j - 1])
        h = 1.0 / min(scale_x, scale_y)
        start, used = starts[k], 0
        mirror = total = sx = sy = xx = xy = yy = 0.0
        for n in range(near):
            a, b, weight = places[n, 0], places[n, 1], found[n] / heaviest - faint
            if weight <= 0.0 or _are_apart(d, depth, x, y, a, b, places[best, 0], places[best, 1], h):
                continue
            p, q = (x[a] - x[i]) * scale_x, (y[b] - y[j]) * scale_y
            mirror, rooms[used] = mirror + (weight * room[a, b]) ** 2, room[a, b]
            total, sx, sy = total + weight, sx + weight * p, sy + weight * q
            xx, xy, yy = xx + weight * p * p, xy + weight * p * q, yy + weight * q * q
            sources[start + used], weights[start + used], along_x[used], along_y[used] = a * columns + b, weight, p, q
            used += 1
        # The first row of the inverse of the normal equations. Cells in one line give no slope across it.
        xx, yy = xx + 1e-12 * total, yy + 1e-12 * total
        constant, slope_x, slope_y = xx * yy - xy * xy, xy * sy - sx * yy, sx * xy - xx * sy
        determinant = total * constant + sx * slope_x + sy * slope_y
        if faint and held[i, j] < 1.0 and determinant < 1e-4 * total**3:
            faint = 0.0  # once more, with all the cells in reach
            continue
        free = (1.0 - held[i, j]) / determinant if held[i, j] < 1.0 else 0.0
        mirror = held[i, j] * room[i, j] / mirror if held[i, j] else 0.0
        for n in range(used):
            plane = constant + slope_x * along_x[n] + slope_y * along_y[n]
            weights[start + n] *= free * plane + mirror * weights[start + n] * rooms[n]
        starts[k + 1] = start + used
        k, faint = k + 1, _FAINT
    return targets[:count], trust[:count], starts, sources[: starts[-1]], weights[: starts[-1]]


@threaded_if_many("targets", 2500)
def extrapolate(own: Floats, targets: Ints, trust: Floats, starts: Ints, sources: Ints, weights: Floats) -> Floats:
    """A vector field [i, j, component] that blends the cells' `own` values into the fit, and extends it outward.

    Cells outside the solid also take the fit as their own, ready for when it reaches them.
    """
    extended = own.copy()
    flat, written = own.reshape(-1), extended.reshape(-1)
    for k in prange(len(targets)):
        first = second = 0.0
        for n in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
            source = np.uint32(2 * sources[n])
            first += weights[n] * flat[source]
            second += weights[n] * flat[source + 1]
        target = np.uint32(2 * targets[k])
        if trust[k] == 0.0:
            flat[target], flat[target + 1] = first, second
        written[target] = first + trust[k] * (flat[target] - first)
        written[target + 1] = second + trust[k] * (flat[target + 1] - second)
    return extended


@scalar
def extrapolation_transpose(
    load: Floats, force: Floats, targets: Ints, trust: Floats, starts: Ints, sources: Ints, weights: Floats
) -> None:
    """Add to `force` a `load` that works on the extended velocity, moved to the cells that this follows."""
    outer, inner = load.reshape(-1), force.reshape(-1)
    for k in range(len(targets)):
        target = np.uint32(2 * targets[k])
        first, second = (1.0 - trust[k]) * outer[target], (1.0 - trust[k]) * outer[target + 1]
        if first or second:
            inner[target] -= first
            inner[target + 1] -= second
            for n in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
                source = np.uint32(2 * sources[n])
                inner[source] += weights[n] * first
                inner[source + 1] += weights[n] * second
    for n in range(len(inner)):
        inner[n] += outer[n]


@scalar
def ghost_penalty(
    own: Floats, d: Floats, targets: Ints, share: Floats, x: Floats, y: Floats, modulus: float, load: Floats
) -> Floats:
    """The force of springs that tie each outer cell's `own` displacement to the extended one, `d`.

    Their reaction is added to `load`. Without them a sliver of solid would have nothing to hold it.
    """
    force = np.zeros(d.shape)
    for k in range(len(targets)):
        i, j = divmod(np.int64(targets[k]), share.shape[1])
        if share[i, j]:
            first, second = own[i, j, 0] - d[i, j, 0], own[i, j, 1] - d[i, j, 1]
            # A cell beyond the solid may follow another part of it.
            west, east = i - (share[i - 1, j] > 0.0), i + (share[i + 1, j] > 0.0)
            south, north = j - (share[i, j - 1] > 0.0), j + (share[i, j + 1] > 0.0)
            sx, sy = 1.0 / (x[east] - x[west] + 1e-300), 1.0 / (y[north] - y[south] + 1e-300)
            xx, xy = 1.0 - sx * (d[east, j, 0] - d[west, j, 0]), -sy * (d[i, north, 0] - d[i, south, 0])
            yx, yy = -sx * (d[east, j, 1] - d[west, j, 1]), 1.0 - sy * (d[i, north, 1] - d[i, south, 1])
            # The labels differ by (first, second), and the inverse of ∇ξ turns that into a distance.
            for c, offset in enumerate((yy * first - xy * second, xx * second - yx * first)):
                force[i, j, c] -= modulus * share[i, j] * offset
                load[i, j, c] += modulus * share[i, j] * offset
    return force


@scalar
def linear_ghost_penalty(own: Floats, w: Floats, targets: Ints, share: Floats, modulus: float, load: Floats) -> Floats:
    """`ghost_penalty` for a small further motion."""
    force = np.zeros(w.shape)
    first, second, pulled, loaded = own.reshape(-1), w.reshape(-1), force.reshape(-1), load.reshape(-1)
    shares = share.reshape(-1)
    for target in targets:
        for c in range(2):
            n = np.uint32(2 * target + c)
            pulled[n] = modulus * shares[np.uint32(target)] * (second[n] - first[n])
            loaded[n] -= pulled[n]
    return force


@serial
def find_fold(d: Floats, cells: Ints, inside: Flags, x: Floats, y: Floats) -> tuple[int, int]:
    """A cell in a narrow gap between two parts of a solid that started far apart, or (-1, -1)."""
    rows, columns = inside.shape
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        for di, dj in ((1, 0), (0, 1)):
            if inside[i + di, j + dj] or not inside[i, j]:
                continue
            for step in range(2, _NARROW + 1):
                a, b = i + step * di, j + step * dj
                if a < rows and b < columns and inside[a, b]:
                    dx, dy = x[a] - x[i], y[b] - y[j]
                    at_first = np.hypot(dx - d[a, b, 0] + d[i, j, 0], dy - d[a, b, 1] + d[i, j, 1])
                    if at_first > 2 * _REACH * (dx + dy) / step:
                        return i + di, j + dj
                    break
    return -1, -1
