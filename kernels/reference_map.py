"""The reference map ξ of one solid, stored at cell centres as the displacement d = x - ξ.

Vector fields are [cell, component] on the solid's window (see `lattice`), at the centres or on each cell's low faces.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import face_nodes
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, serial, threaded_if_many
from eulerfsi_kernels.lattice import (
    AT,
    CURVATURE,
    PER_GAP,
    ZERO,
    Flat,
    Strides,
    Vector,
    add_to,
    block,
    cofactors,
    corner_offset,
    dot,
    flat_index,
    hoop_strain,
    index,
    metric,
    minus,
    node_gradient,
    pairs_of_blocks,
    plus,
    put,
    strides_of,
    times,
    unit,
    vector,
)
from eulerfsi_kernels.views import by_cell, flat


@threaded_if_many("cells")
def cell_velocity(faces: Floats, aperture: Floats, cells: Ints, metrics: Floats, out: Floats) -> tuple[float, float]:
    """Average a solid's velocity from faces to `cells` by its mass.

    Returns the most cells crossed in unit time; and the same when a sliver counts only as far as it is filled.
    """
    strides = strides_of(faces.shape[:-1])
    fastest, weightiest, total = 0.0, 0.0, 0.0
    v, opening, centres = by_cell(faces), by_cell(aperture), by_cell(out)
    for k in prange(len(cells)):
        n, rate, filled = flat_index(cells, k, strides), 0.0, 1.0
        for c in range(len(strides)):
            m, i = n + strides[c], index(cells, k, c)
            low, high = 1.0 - opening[n, c], 1.0 - opening[m, c]
            centres[n, c] = speed = (low * v[n, c] + high * v[m, c]) / (low + high + 1e-300)
            rate += abs(speed) * (metrics[PER_GAP, c, i] + metrics[PER_GAP, c, i + 1])
            filled = min(filled, low + high)
        fastest = max(fastest, rate)
        weightiest = max(weightiest, filled * rate)
        total += rate
    return 0.5 * fastest if total < np.inf else np.nan, 0.5 * weightiest


@threaded_if_many("cells", 20_000)
def face_means(centres: Floats, cells: Ints, out: Floats) -> None:
    """A vector field at the faces of `cells`."""
    strides = strides_of(centres.shape[:-1])
    v, faces = by_cell(centres), by_cell(out)
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        for c in range(len(strides)):
            faces[n, c] = 0.5 * (v[n, c] + v[n - strides[c], c])


@inlined
def _link(nodes: Floats, share: Floats, n: Flat, strides: Strides, axis: Index) -> float:
    """How much solid lies between a cell and the one before it along an axis."""
    p, q, r, s = face_nodes(nodes, n, strides, axis)
    return p + q + r + s if share[n] and share[n - strides[axis]] else 0.0


@threaded_if_many("cells", 20_000)
def slope_weights(node_fraction: Floats, cell_share: Floats, cells: Ints) -> Floats:
    """How far each of the four slopes between five cells in a line is to be trusted, as [k, direction, slope].

    A slope that leaves the solid gives way, gradually, to its inner neighbour. A corner on a wall has none, and keeps
    both its own: without them its label would move as if the solid had never turned.
    """
    strides, nodes, share = strides_of(cell_share.shape), flat(node_fraction), flat(cell_share)
    weights = np.empty((len(cells), len(strides), 4))
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        for c in range(len(strides)):
            step, w0, w1, w2, w3 = strides[c], 1.0, 1.0, 1.0, 1.0
            if min(share[n - step - step], share[n], share[n + step + step]) < 1.0:
                before, after = _link(nodes, share, n, strides, c), _link(nodes, share, n + step, strides, c)
                w0 = w3 = 0.0
                if before or after:
                    scale = 2.0 / max(before, after)
                    w1, w2 = min(before * scale, 1.0), min(after * scale, 1.0)
                    w0 = w1 * min(_link(nodes, share, n - step, strides, c) * scale, 1.0)
                    w3 = w2 * min(_link(nodes, share, n + step + step, strides, c) * scale, 1.0)
            weights[k, c, 0], weights[k, c, 1], weights[k, c, 2], weights[k, c, 3] = w0, w1, w2, w3
    return weights


@inlined
def _upwind(speed: float, bias: float, trust: Floats, k: Index, c: int) -> tuple[float, float, float, float]:
    """The weights of the four slopes in `speed` times a derivative: third-order upwind, or centred with no `bias`."""
    w0, w1, w2, w3 = trust[k, c, 0], trust[k, c, 1], trust[k, c, 2], trust[k, c, 3]
    along, size = speed * (1 / 12), bias * abs(speed) * (1 / 12)
    first, last = -along - size, size - along
    before, after = 7.0 * along + 3.0 * size + (1.0 - w0) * first, 7.0 * along - 3.0 * size + (1.0 - w3) * last
    return w0 * first, w1 * (before + (1.0 - w2) * after), w2 * (after + (1.0 - w1) * before), w3 * last


@threaded_if_many("cells")
def convect(
    start: Floats,
    field: Floats,
    velocity: Floats,
    cells: Ints,
    trust: Floats,
    metrics: Floats,
    source: float,
    bias: float,
    dt: float,
    out: Floats,
) -> None:
    """Set `out` to start + dt (source * v - v·∇field) at `cells`. It must not be `field`.

    With `source` = 1 this moves the displacement by ∂ξ/∂t + v·∇ξ = 0. `trust` is from `slope_weights`.
    """
    strides = strides_of(field.shape[:-1])
    f, v, first, new = by_cell(field), by_cell(velocity), by_cell(start), by_cell(out)
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        here, rate = vector(f, n, strides), times(source, vector(v, n, strides))
        for axis in range(len(strides)):
            w0, w1, w2, w3 = _upwind(v[n, axis], bias, trust, k, axis)
            step, i = strides[axis], np.int64(np.uint32(cells[k, axis] - 1))
            low, high = vector(f, n - step, strides), vector(f, n + step, strides)
            rate = plus(rate, -w0 * metrics[PER_GAP, axis, i], minus(low, vector(f, n - step - step, strides)))
            rate = plus(rate, -w1 * metrics[PER_GAP, axis, i + 1], minus(here, low))
            rate = plus(rate, -w2 * metrics[PER_GAP, axis, i + 2], minus(high, here))
            rate = plus(rate, -w3 * metrics[PER_GAP, axis, i + 3], minus(vector(f, n + step + step, strides), high))
        for c in range(len(strides)):
            new[n, c] = first[n, c] + dt * rate[c]


@inlined
def _restore_node(
    d: Floats,
    share: Floats,
    n: Flat,
    strides: Strides,
    per_gap: Vector,
    curvatures: tuple[float, float],
    goal: float,
    rate: float,
    out: Floats,
) -> float:
    """Returns det ∇ξ over its `goal`, or 1 outside the solid. `curvatures` are those of its two rows of cells."""
    corners, least = 1 << len(strides), 1.0
    for corner in range(corners):
        least = min(least, share[n - corner_offset(strides, corner)])
    if least <= 0.75:
        return 1.0
    gradient = node_gradient(d, n, strides, per_gap)
    x, y, z = cofactors(gradient, strides)
    det, x, y, z = dot(gradient[0], x), times(per_gap[0], x), times(per_gap[1], y), times(per_gap[2], z)
    inner = outer = 0.0  # the slopes of det ∇ξ by way of the hoop
    if len(strides) == 2 and curvatures[1]:
        hoop = 1.0 - hoop_strain(d, n, strides[0], curvatures[0], curvatures[1])
        inner, outer = 0.5 * det * curvatures[0], 0.5 * det * curvatures[1]
        det, x, y = hoop * det, times(hoop, x), times(hoop, y)
    step = 0.5 * len(strides) / corners * rate * (4.0 * least - 3.0) * (det - goal)
    step /= dot(x, x) + dot(y, y) + dot(z, z) + y[1] * (outer - inner) + 0.5 * (inner * inner + outer * outer)
    for corner in range(corners):
        slope = plus(plus(times(1.0 - 2.0 * (corner & 1), x), 1.0 - (corner & 2), y), 1.0 - 0.5 * (corner & 4), z)
        slope = slope[0], slope[1] + (inner if corner & 2 else outer), slope[2]
        add_to(out, n - corner_offset(strides, corner), strides, step, slope)
    return det / goal


@threaded_if_many("nodes", 20_000)
def restore_volume(
    displacement: Floats, nodes: Ints, share: Floats, metrics: Floats, dilations: Floats, rate: float, out: Floats
) -> float:
    """Add to `out` `rate` descent steps on Σ (det ∇ξ - 1/J)², and return the largest |ln J det ∇ξ| inside the solid.

    `dilations` are ln J at the nodes, or empty if J is 1. It moves the labels and not the material, so unlike a
    source in the projection it drives no flow.
    """
    strides = strides_of(share.shape)
    d, filled, new = by_cell(displacement), flat(share), by_cell(out)
    pairs = pairs_of_blocks(len(nodes), share.size // len(share))
    extremes = np.empty((pairs, 2, 2))
    for parity in range(2):
        for pair in prange(pairs):
            low = high = 1.0
            for k in range(*block(np.int64(pair), parity, pairs, len(nodes))):
                per_gap = metric(metrics, PER_GAP, nodes, k, strides)
                goal = np.exp(-dilations[k]) if len(dilations) else 1.0
                n, j = flat_index(nodes, k, strides), index(nodes, k, 1)
                curvatures = metrics[CURVATURE, 1, j - 1], metrics[CURVATURE, 1, j]
                det = _restore_node(d, filled, n, strides, per_gap, curvatures, goal, rate, new)
                low, high = det if det < low else low, det if det > high else high
            extremes[pair, parity, 0], extremes[pair, parity, 1] = 1.0 / low if low > 0.0 else np.inf, high
    worst = 1.0
    for value in flat(extremes):
        worst = max(worst, value)
    return np.log(worst)


@inlined
def cell_slope(
    d: Floats, n: Flat, strides: Strides, axis: Index, metrics: Floats, i: Index, ahead: bool, behind: bool
) -> Vector:
    """The derivative of ξ along an axis, from the cell and those of its neighbours that are flagged."""
    step = strides[axis]
    rise = minus(vector(d, n + step if ahead else n, strides), vector(d, n - step if behind else n, strides))
    return plus(unit(axis), -1.0 / (metrics[AT, axis, i + ahead] - metrics[AT, axis, i - behind] + 1e-300), rise)


@serial
def map_gradient(displacement: Floats, known: Flags, cells: Ints, metrics: Floats) -> Floats:
    """∇ξ at `cells`, as [k, component of ξ, direction]."""
    strides = strides_of(known.shape)
    dim = len(strides)
    d, is_known, gradient = by_cell(displacement), flat(known), np.empty((len(cells), dim, dim))
    for k in range(len(cells)):
        for axis in range(dim):
            n, i, step = flat_index(cells, k, strides), index(cells, k, axis), strides[axis]
            slope = cell_slope(d, n, strides, axis, metrics, i, is_known[n + step], is_known[n - step])
            for c in range(dim):
                gradient[k, c, axis] = slope[c]
    return gradient


@inlined
def _interpolate(d: Floats, n: Flat, strides: Strides, back: Vector) -> Vector:
    """Between the cells of a node, at the shares `back` of the way from cell n to those before it."""
    value = ZERO
    for corner in range(1 << len(strides)):
        weight = 1.0
        for axis in range(len(strides)):
            weight *= back[axis] if corner >> axis & 1 else 1.0 - back[axis]
        value = plus(value, weight, vector(d, n - corner_offset(strides, corner), strides))
    return value


@serial
def locate(displacement: Floats, nodes: Ints, metrics: Floats, label: Floats, periods: Floats) -> Floats:
    """The displacement of the material point that started at `label`, or NaN if it is not among `nodes`."""
    strides = strides_of(displacement.shape[:-1])
    dim, middle, best, nearest, miss = len(strides), (0.5, 0.5, 0.5), np.inf, -1, ZERO
    d, found = by_cell(displacement), np.full((1, dim), np.nan)
    for k in range(len(nodes)):
        off = times(-1.0, _interpolate(d, flat_index(nodes, k, strides), strides, middle))
        for axis in range(dim):
            i = index(nodes, k, axis)
            off = plus(off, 0.5 * (metrics[AT, axis, i] + metrics[AT, axis, i - 1]) - label[axis], unit(axis))
            if periods[axis]:
                off = plus(off, -periods[axis] * np.rint(off[axis] / periods[axis]), unit(axis))
        if dot(off, off) < best:
            best, nearest, miss = dot(off, off), k, off
    if nearest < 0:
        return found[0]
    # Newton's method on the nearest node's multilinear d, with the gradient of its middle.
    n, per_gap = flat_index(nodes, nearest, strides), metric(metrics, PER_GAP, nodes, nearest, strides)
    gradient = node_gradient(d, n, strides, per_gap)
    x, y, z = cofactors(gradient, strides)
    at_node = value = _interpolate(d, n, strides, middle)
    moved = ZERO
    for _ in range(12):
        off = minus(plus(miss, 1.0, moved), minus(value, at_node))
        moved = plus(moved, -1.0 / dot(gradient[0], x), (dot(x, off), dot(y, off), dot(z, off)))
        back = 0.5 - moved[0] * per_gap[0], 0.5 - moved[1] * per_gap[1], 0.5 - moved[2] * per_gap[2]
        value = _interpolate(d, n, strides, back)
    if abs(back[0] - 0.5) + abs(back[1] - 0.5) + abs(back[2] - 0.5) < 6.0:
        put(found, 0, strides, value)
    return found[0]
