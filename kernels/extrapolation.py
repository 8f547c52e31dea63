"""Carry a solid's fields from its own cells to the two layers of cells around it, and forces back.

Each outer cell is a weighted sum of the solid's cells nearby, from a least-squares plane, so rigid motion and
uniform strain carry over exactly. Cells are named by their flat index in the solid's window; row k of the
weights is starts[k]:starts[k + 1].
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar, serial, threaded_if_many

# Sources lie within this many cells beyond the nearest one. With fewer, the edge of a solid would ring faster
# than its bulk, and shorten the step.
_DEPTH = 2.3
_MOST_SOURCES = 11 * 11
_NARROW = 4  # cells between inner cells, across which a fit begins to mix the two sides


@inlined
def _nearest(inside: Flags, i: int, j: int) -> float:
    squared = 8
    for a in range(-2, 3):
        for b in range(-2, 3):
            if inside[i + a, j + b]:
                squared = min(squared, a * a + b * b)
    return np.sqrt(squared)


@serial
def fit_weights(
    targets: Ints, inside: Flags, clamped: Flags, room: Floats, x: Floats, y: Floats
) -> tuple[Ints, Ints, Floats]:
    """The starts, sources and weights for the cells `targets`, each within two cells of one that is `inside`.

    At a `clamped` target the fit is proportional to `room`, the distance from the clamp: a mirror image.
    """
    rows, columns = inside.shape
    starts = np.zeros(len(targets) + 1, np.int32)
    sources, weights = (np.empty(_MOST_SOURCES * len(targets), np.int32), np.empty(_MOST_SOURCES * len(targets)))
    along_x, along_y = np.empty(_MOST_SOURCES), np.empty(_MOST_SOURCES)
    for k in range(len(targets)):
        i, j = divmod(targets[k], columns)
        start, count, nearest = starts[k], 0, _nearest(inside, i, j)
        reach, farthest = int(nearest + _DEPTH), (nearest + _DEPTH) ** 2
        scale_x, scale_y = 2.0 / (x[i + 1] - x[i - 1]), 2.0 / (y[j + 1] - y[j - 1])
        total = sx = sy = xx = xy = yy = 0.0
        for a in range(max(i - reach, 0), min(i + reach + 1, rows)):
            for b in range(max(j - reach, 0), min(j + reach + 1, columns)):
                squared = (a - i) ** 2 + (b - j) ** 2
                if inside[a, b] and squared <= farthest:
                    p, q = (x[a] - x[i]) * scale_x, (y[b] - y[j]) * scale_y
                    weight = trust = nearest * nearest / squared
                    if clamped[i, j]:
                        weight = trust**3 * room[a, b]
                        trust = weight * room[a, b]
                        weight *= room[i, j]
                    sources[start + count], weights[start + count] = a * columns + b, weight
                    along_x[count], along_y[count] = p, q
                    total, sx, sy = total + trust, sx + trust * p, sy + trust * q
                    xx, xy, yy = xx + trust * p * p, xy + trust * p * q, yy + trust * q * q
                    count += 1
        # The first row of the inverse of the normal equations.
        constant, slope_x, slope_y = xx * yy - xy * xy, xy * sy - sx * yy, sx * xy - xx * sy
        if clamped[i, j]:
            constant, slope_x, slope_y = 1.0, 0.0, 0.0
        inverse = 1.0 / (total * constant + sx * slope_x + sy * slope_y)
        for n in range(count):
            weights[start + n] *= (constant + slope_x * along_x[n] + slope_y * along_y[n]) * inverse
        starts[k + 1] = start + count
    return starts, sources[: starts[-1]].copy(), weights[: starts[-1]].copy()


@threaded_if_many("targets", 1500)
def extrapolate(field: Floats, targets: Ints, starts: Ints, sources: Ints, weights: Floats) -> None:
    """Fill the outer cells of a vector field [i, j, component]. No target may be a source."""
    flat = field.reshape(-1)
    for k in prange(len(targets)):
        first = second = 0.0
        for n in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
            source = np.uint32(2 * sources[n])
            first += weights[n] * flat[source]
            second += weights[n] * flat[source + 1]
        flat[2 * targets[k]], flat[2 * targets[k] + 1] = first, second


@scalar
def hand_back(force: Floats, targets: Ints, starts: Ints, sources: Ints, weights: Floats) -> None:
    """The transpose of `extrapolate`: move the force on each outer cell to the cells that it follows."""
    flat = force.reshape(-1)
    for k in range(len(targets)):
        first, second = flat[2 * targets[k]], flat[2 * targets[k] + 1]
        if first == 0.0 and second == 0.0:
            continue
        flat[2 * targets[k]] = flat[2 * targets[k] + 1] = 0.0
        for n in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
            source = np.uint32(2 * sources[n])
            flat[source] += weights[n] * first
            flat[source + 1] += weights[n] * second


@serial
def find_fold(d: Floats, cells: Ints, inside: Flags, x: Floats, y: Floats) -> tuple[int, int]:
    """A cell in a narrow gap between two parts of a solid that started far apart, or (-1, -1)."""
    rows, columns = inside.shape
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        for di, dj in ((1, 0), (0, 1)):
            if inside[i + di, j + dj]:
                continue
            for step in range(2, _NARROW + 1):
                a, b = i + step * di, j + step * dj
                if a < rows and b < columns and inside[a, b]:
                    dx, dy = x[a] - x[i], y[b] - y[j]
                    at_first = np.hypot(dx - d[a, b, 0] + d[i, j, 0], dy - d[a, b, 1] + d[i, j, 1])
                    if at_first > 2 * _NARROW * (dx + dy) / step:
                        return i + di, j + dj
                    break
    return -1, -1
