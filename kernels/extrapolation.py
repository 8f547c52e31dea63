"""Carry a solid's fields from its own cells to the two layers of cells around it, and forces back.

Each outer cell is a weighted sum of the solid's cells nearby, from a least-squares plane, so rigid motion and
uniform strain carry over exactly. Cells are named by their flat index in the solid's window; row k of the
weights is starts[k]:starts[k + 1].
"""

import numpy as np
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar, serial

# Sources lie within this many cells beyond the nearest one. With fewer, the edge of a solid would ring faster
# than its bulk, and shorten the step.
_DEPTH = 2.3
_MOST_SOURCES = 11 * 11
_CLAMP_RIDGE = 0.01  # settles a fit whose sources lie on the clamp itself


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

    At a `clamped` target the fit is a plane times `room`, the distance from the clamp, and so vanishes there.
    """
    rows, columns = inside.shape
    starts = np.zeros(len(targets) + 1, np.int32)
    sources, weights = (
        np.empty(_MOST_SOURCES * len(targets), np.int32),
        np.empty(_MOST_SOURCES * len(targets)),
    )
    along_x, along_y = np.empty(_MOST_SOURCES), np.empty(_MOST_SOURCES)
    for k in range(len(targets)):
        i, j = divmod(targets[k], columns)
        start, count, nearest = starts[k], 0, _nearest(inside, i, j)
        reach, farthest = int(nearest + _DEPTH), (nearest + _DEPTH) ** 2
        scale_x, scale_y = 2.0 / (x[i + 1] - x[i - 1]), 2.0 / (y[j + 1] - y[j - 1])
        scale = np.sqrt(scale_x * scale_y)
        total = sx = sy = xy = 0.0
        xx = yy = _CLAMP_RIDGE if clamped[i, j] else 0.0
        for a in range(max(i - reach, 0), min(i + reach + 1, rows)):
            for b in range(max(j - reach, 0), min(j + reach + 1, columns)):
                squared = (a - i) ** 2 + (b - j) ** 2
                if inside[a, b] and squared <= farthest:
                    p, q = (x[a] - x[i]) * scale_x, (y[b] - y[j]) * scale_y
                    weight = trust = nearest * nearest / squared
                    if clamped[i, j]:
                        weight = trust**3 * room[a, b] * scale
                        trust = weight * room[a, b] * scale
                        weight *= room[i, j] * scale
                    sources[start + count], weights[start + count] = a * columns + b, weight
                    along_x[count], along_y[count] = p, q
                    total, sx, sy = total + trust, sx + trust * p, sy + trust * q
                    xx, xy, yy = xx + trust * p * p, xy + trust * p * q, yy + trust * q * q
                    count += 1
        # The first row of the inverse of the normal equations.
        constant, slope_x, slope_y = xx * yy - xy * xy, xy * sy - sx * yy, sx * xy - xx * sy
        inverse = 1.0 / (total * constant + sx * slope_x + sy * slope_y)
        for n in range(count):
            weights[start + n] *= (constant + slope_x * along_x[n] + slope_y * along_y[n]) * inverse
        starts[k + 1] = start + count
    return starts, sources[: starts[-1]].copy(), weights[: starts[-1]].copy()


@scalar
def extrapolate(field: Floats, targets: Ints, starts: Ints, sources: Ints, weights: Floats) -> None:
    """Fill the outer cells of a vector field [i, j, component]."""
    flat = field.reshape(-1)
    for k in range(len(targets)):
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
    for k in range(len(targets) - 1, -1, -1):
        first, second = flat[2 * targets[k]], flat[2 * targets[k] + 1]
        if first == 0.0 and second == 0.0:
            continue
        flat[2 * targets[k]] = flat[2 * targets[k] + 1] = 0.0
        for n in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
            source = np.uint32(2 * sources[n])
            flat[source] += weights[n] * first
            flat[source + 1] += weights[n] * second


@serial
def find_fold(displacement: Floats, starts: Ints, sources: Ints, x: Floats, y: Floats, limit: float) -> int:
    """The first row whose sources are `limit` times farther apart in the material than in space, or -1."""
    columns = displacement.shape[1]
    for k in range(len(starts) - 1):
        i, j = divmod(sources[starts[k]], columns)
        for n in (starts[k] + (starts[k + 1] - starts[k]) // 2, starts[k + 1] - 1):
            a, b = divmod(sources[n], columns)
            dx, dy = x[a] - x[i], y[b] - y[j]
            apart_x = dx - displacement[a, b, 0] + displacement[i, j, 0]
            apart_y = dy - displacement[a, b, 1] + displacement[i, j, 1]
            if apart_x**2 + apart_y**2 > limit**2 * (dx * dx + dy * dy):
                return k
    return -1
