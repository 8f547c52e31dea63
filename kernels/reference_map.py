"""The reference map ξ of one solid, stored at cell centres as the displacement d = x - ξ.

Vector fields are [i, j, component] on the solid's window, at the centres or on each cell's left and bottom faces.
`cells` lists (i, j); `x` and `y` are the window's cell centres, and x_gap[i] is 1 / (x[i] - x[i - 1]).
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, serial, threaded_if_many


@threaded_if_many("cells")
def cell_velocity(faces: Floats, aperture: Floats, cells: Ints, x_gap: Floats, y_gap: Floats, out: Floats) -> float:
    """Average a solid's velocity from faces to `cells` by its mass. Returns the most cells crossed in unit time."""
    fastest = total = 0.0
    for k in prange(len(cells)):
        i, j = np.uint32(cells[k, 0]), np.uint32(cells[k, 1])
        west, east = 1.0 - aperture[i, j, 0], 1.0 - aperture[i + 1, j, 0]
        south, north = 1.0 - aperture[i, j, 1], 1.0 - aperture[i, j + 1, 1]
        u = (west * faces[i, j, 0] + east * faces[i + 1, j, 0]) / (west + east + 1e-300)
        v = (south * faces[i, j, 1] + north * faces[i, j + 1, 1]) / (south + north + 1e-300)
        out[i, j, 0], out[i, j, 1] = u, v
        rate = abs(u) * (x_gap[i] + x_gap[i + 1]) + abs(v) * (y_gap[j] + y_gap[j + 1])
        fastest = max(fastest, rate)
        total += rate
    return 0.5 * fastest if total < np.inf else np.nan


@serial
def face_means(centres: Floats, cells: Ints) -> Floats:
    """A vector field at the faces of `cells`."""
    faces = np.zeros(centres.shape)
    for k in range(len(cells)):
        i, j = np.uint32(cells[k, 0]), np.uint32(cells[k, 1])
        faces[i, j, 0] = 0.5 * (centres[i, j, 0] + centres[i - 1, j, 0])
        faces[i, j, 1] = 0.5 * (centres[i, j, 1] + centres[i, j - 1, 1])
    return faces


@inlined
def _link(nodes: Floats, share: Floats, i: Index, j: Index, di: int, dj: int) -> float:
    """How much solid lies between cell (i, j) and the one before it in direction (di, dj)."""
    return nodes[i, j] + nodes[i + dj, j + di] if share[i, j] and share[i - di, j - dj] else 0.0


@serial
def slope_weights(node_share: Floats, share: Floats, cells: Ints) -> Floats:
    """How far each of the four slopes between five cells in a line is to be trusted, as [k, direction, slope].

    A slope that leaves the solid gives way, gradually, to its inner neighbour.
    """
    weights = np.ones((len(cells), 2, 4))
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        for c in range(2):
            di, dj = 1 - c, c
            if min(share[i - 2 * di, j - 2 * dj], min(share[i, j], share[i + 2 * di, j + 2 * dj])) >= 1.0:
                continue
            before, after = _link(node_share, share, i, j, di, dj), _link(node_share, share, i + di, j + dj, di, dj)
            scale = 2.0 / (max(before, after) + 1e-300)
            weights[k, c, 1], weights[k, c, 2] = min(before * scale, 1.0), min(after * scale, 1.0)
            farther = _link(node_share, share, i - di, j - dj, di, dj)
            weights[k, c, 0] = weights[k, c, 1] * min(farther * scale, 1.0)
            farther = _link(node_share, share, i + 2 * di, j + 2 * dj, di, dj)
            weights[k, c, 3] = weights[k, c, 2] * min(farther * scale, 1.0)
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
    x_gap: Floats,
    y_gap: Floats,
    source: float,
    bias: float,
    dt: float,
    out: Floats,
) -> None:
    """Set `out` to start + dt (source * v - v·∇field) at `cells`. It must not be `field`.

    With `source` = 1 this moves the displacement by ∂ξ/∂t + v·∇ξ = 0. `trust` is from `slope_weights`.
    """
    flat, moving, first, written = field.reshape(-1), velocity.reshape(-1), start.reshape(-1), out.reshape(-1)
    row = 2 * field.shape[1]
    for k in prange(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)), np.int64(np.uint32(cells[k, 1] - 2))
        here = (i + 2) * row + 2 * (j + 2)
        x0, x1, x2, x3 = _upwind(moving[np.uint64(here)], bias, trust, k, 0)
        y0, y1, y2, y3 = _upwind(moving[np.uint64(here + 1)], bias, trust, k, 1)
        x0, x1, x2, x3 = x0 * x_gap[i + 1], x1 * x_gap[i + 2], x2 * x_gap[i + 3], x3 * x_gap[i + 4]
        y0, y1, y2, y3 = y0 * y_gap[j + 1], y1 * y_gap[j + 2], y2 * y_gap[j + 3], y3 * y_gap[j + 4]
        for c in range(2):
            n = here + c
            centre = flat[np.uint64(n)]
            west, east = flat[np.uint64(n - row)], flat[np.uint64(n + row)]
            south, north = flat[np.uint64(n - 2)], flat[np.uint64(n + 2)]
            along_x = x0 * (west - flat[np.uint64(n - 2 * row)]) + x1 * (centre - west)
            along_x += x2 * (east - centre) + x3 * (flat[np.uint64(n + 2 * row)] - east)
            along_y = y0 * (south - flat[np.uint64(n - 4)]) + y1 * (centre - south)
            along_y += y2 * (north - centre) + y3 * (flat[np.uint64(n + 4)] - north)
            written[np.uint64(n)] = first[np.uint64(n)] + dt * (source * moving[np.uint64(n)] - along_x - along_y)


@serial
def restore_volume(
    d: Floats, nodes: Ints, share: Floats, x_gap: Floats, y_gap: Floats, rate: float, out: Floats
) -> float:
    """Add to `out` `rate` descent steps on Σ (det ∇ξ - 1)², and return the largest |ln det ∇ξ| inside the solid.

    It moves the labels and not the material, so unlike a source in the projection it drives no flow.
    """
    low = high = 1.0
    for k in range(len(nodes)):
        i, j = np.uint32(nodes[k, 0]), np.uint32(nodes[k, 1])
        weight = min(4.0 * min(share[i, j], share[i - 1, j], share[i, j - 1], share[i - 1, j - 1]) - 3.0, 1.0)
        if weight <= 0.0:
            continue
        sx, sy = 0.5 * x_gap[i], 0.5 * y_gap[j]
        rising_x, falling_x = d[i, j, 0] - d[i - 1, j - 1, 0], d[i, j - 1, 0] - d[i - 1, j, 0]
        rising_y, falling_y = d[i, j, 1] - d[i - 1, j - 1, 1], d[i, j - 1, 1] - d[i - 1, j, 1]
        xx, xy = 1.0 - sx * (rising_x + falling_x), -sy * (rising_x - falling_x)
        yx, yy = -sx * (rising_y + falling_y), 1.0 - sy * (rising_y - falling_y)
        det = xx * yy - xy * yx
        low, high = min(low, det), max(high, det)
        step = 0.125 * rate * weight * (det - 1.0) / (sx * sx * (yy * yy + xy * xy) + sy * sy * (xx * xx + yx * yx))
        for a in range(2):
            for b in range(2):
                slope_x, slope_y = (2 * a - 1) * sx, (2 * b - 1) * sy
                out[i - 1 + a, j - 1 + b, 0] += step * (yy * slope_x - yx * slope_y)
                out[i - 1 + a, j - 1 + b, 1] += step * (xx * slope_y - xy * slope_x)
    return max(np.log(high), -np.log(low)) if low > 0.0 else np.inf


@inlined
def _slope(d: Floats, known: Flags, i: int, j: int, di: int, dj: int, at: Floats, n: int) -> tuple[float, float]:
    """The derivative of d in direction (di, dj), one-sided where a neighbour is not known."""
    ahead, behind = int(known[i + di, j + dj]), int(known[i - di, j - dj])
    if ahead + behind == 0:
        return 0.0, 0.0
    inverse = 1.0 / (at[n + ahead] - at[n - behind])
    a, b, p, q = i + ahead * di, j + ahead * dj, i - behind * di, j - behind * dj
    return (d[a, b, 0] - d[p, q, 0]) * inverse, (d[a, b, 1] - d[p, q, 1]) * inverse


@threaded_if_many("cells")
def map_gradient(d: Floats, known: Flags, cells: Ints, x: Floats, y: Floats) -> Floats:
    """∇ξ at `cells`, as [k, component of ξ, direction]."""
    gradient = np.empty((len(cells), 2, 2))
    for k in prange(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        xx, yx = _slope(d, known, i, j, 1, 0, x, i)
        xy, yy = _slope(d, known, i, j, 0, 1, y, j)
        gradient[k, 0, 0], gradient[k, 0, 1], gradient[k, 1, 0], gradient[k, 1, 1] = (1.0 - xx, -xy, -yx, 1.0 - yy)
    return gradient


@serial
def locate(
    d: Floats, nodes: Ints, x: Floats, y: Floats, label: tuple[float, float], periods: tuple[float, float]
) -> tuple[float, float]:
    """The displacement of the material point that started at `label`, or NaN if it is not among `nodes`."""
    best, i, j, goal_x, goal_y = np.inf, 0, 0, 0.0, 0.0
    for k in range(len(nodes)):
        a, b = nodes[k, 0], nodes[k, 1]
        at_x = 0.5 * (x[a] + x[a - 1]) - 0.25 * (d[a, b, 0] + d[a - 1, b, 0] + d[a, b - 1, 0] + d[a - 1, b - 1, 0])
        at_y = 0.5 * (y[b] + y[b - 1]) - 0.25 * (d[a, b, 1] + d[a - 1, b, 1] + d[a, b - 1, 1] + d[a - 1, b - 1, 1])
        image_x = label[0] + (periods[0] * np.rint((at_x - label[0]) / periods[0]) if periods[0] else 0.0)
        image_y = label[1] + (periods[1] * np.rint((at_y - label[1]) / periods[1]) if periods[1] else 0.0)
        miss = (at_x - image_x) ** 2 + (at_y - image_y) ** 2
        if miss < best:
            best, i, j, goal_x, goal_y = miss, a, b, image_x, image_y
    if best == np.inf:
        return np.nan, np.nan
    # Newton's method on the nearest node's bilinear d.
    dx, dy, s, t = x[i] - x[i - 1], y[j] - y[j - 1], 0.5, 0.5
    value, along_s, along_t = np.empty(2), np.empty(2), np.empty(2)
    for _ in range(6):
        for c in range(2):
            twist = d[i, j, c] - d[i - 1, j, c] - d[i, j - 1, c] + d[i - 1, j - 1, c]
            along_s[c] = d[i, j - 1, c] - d[i - 1, j - 1, c] + t * twist
            along_t[c] = d[i - 1, j, c] - d[i - 1, j - 1, c] + s * twist
            value[c] = d[i - 1, j - 1, c] + s * along_s[c] + t * along_t[c] - s * t * twist
        miss_x, miss_y = x[i - 1] + s * dx - value[0] - goal_x, y[j - 1] + t * dy - value[1] - goal_y
        xs, xt, ys, yt = dx - along_s[0], -along_t[0], -along_s[1], dy - along_t[1]
        s -= (yt * miss_x - xt * miss_y) / (xs * yt - xt * ys)
        t -= (xs * miss_y - ys * miss_x) / (xs * yt - xt * ys)
    return (value[0], value[1]) if abs(s - 0.5) + abs(t - 0.5) < 6.0 else (np.nan, np.nan)
