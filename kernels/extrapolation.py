"""Carry a solid's fields from its own cells to the two layers of cells around it, and forces back.

Each outer cell is a weighted sum of the solid's cells nearby, from a least-squares parabola.
Cells are named by their flat index in the solid's window; row k of the weights is starts[k]:starts[k + 1].
"""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Ints, serial

_REACH = 5  # the farthest source, in cells
_DEPTH = 2.3  # sources lie within this many cells beyond the nearest: three rows, the fewest for a parabola
# A penalty on curvature. Without it the edge of a solid would ring twice as fast as its bulk, and halve the step.
_RIDGE = 1.0
_CLAMP_RIDGE = 0.01
_MOST_SOURCES = (2 * _REACH + 1) ** 2


@serial
def _solve(matrix: Floats, vector: Floats, size: int) -> None:
    """Gaussian elimination in place, for a symmetric positive matrix given by its upper triangle."""
    for k in range(size):
        for row in range(k + 1, size):
            factor = matrix[k, row] / matrix[k, k]
            for column in range(row, size):
                matrix[row, column] -= factor * matrix[k, column]
            vector[row] -= factor * vector[k]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            vector[k] -= matrix[k, column] * vector[column]
        vector[k] /= matrix[k, k]


@serial
def _nearest(inside: Flags, i: int, j: int) -> float:
    squared = 8
    for a in range(-2, 3):
        for b in range(-2, 3):
            if inside[i + a, j + b]:
                squared = min(squared, a * a + b * b)
    return np.sqrt(squared)


@serial
def fit_weights(
    targets: Ints, inside: Flags, clamped: Flags, room: Floats, x: Floats, y: Floats, PW, RI, RN, DP
) -> tuple[Ints, Ints, Floats]:
    """The starts, sources and weights for the cells `targets`, each within two cells of one that is `inside`.

    At a `clamped` target the parabola vanishes where `room`, the distance from the clamp, does.
    """
    columns = inside.shape[1]
    starts = np.zeros(len(targets) + 1, np.int32)
    sources = np.empty(24 * len(targets) + _MOST_SOURCES, np.int32)
    weights = np.empty(len(sources))
    basis, trust = np.empty((_MOST_SOURCES, 6)), np.empty(_MOST_SOURCES)
    matrix, vector = np.empty((6, 6)), np.empty(6)
    for k in range(len(targets)):
        i, j = divmod(targets[k], columns)
        start = starts[k]
        if start + _MOST_SOURCES > len(sources):
            sources, weights = np.concatenate((sources, sources)), np.concatenate((weights, weights))
        nearest = _nearest(inside, i, j)
        radius = nearest + DP
        reach, count = int(radius), 0
        scale_x, scale_y = 2.0 / (x[i + 1] - x[i - 1]), 2.0 / (y[j + 1] - y[j - 1])
        scale = np.sqrt(scale_x * scale_y)
        for a in range(max(i - reach, 0), min(i + reach + 1, inside.shape[0])):
            for b in range(max(j - reach, 0), min(j + reach + 1, columns)):
                squared = (a - i) ** 2 + (b - j) ** 2
                if inside[a, b] and squared <= radius * radius:
                    p, q = (x[a] - x[i]) * scale_x, (y[b] - y[j]) * scale_y
                    factor = room[a, b] * scale if clamped[i, j] else 1.0
                    basis[count, 0], basis[count, 1], basis[count, 2] = factor, factor * p, factor * q
                    basis[count, 3], basis[count, 4], basis[count, 5] = p * p, q * q, np.sqrt(2.0) * p * q
                    trust[count] = (nearest * nearest / squared) ** (3 if clamped[i, j] else PW)
                    sources[start + count] = a * columns + b
                    count += 1
        size = 3 if clamped[i, j] else 6
        for row in range(size):
            vector[row] = 0.0
            for column in range(row, size):
                total = 0.0
                for n in range(count):
                    total += trust[n] * basis[n, row] * basis[n, column]
                matrix[row, column] = total
        for row in range(1 if clamped[i, j] else 3, size):
            matrix[row, row] += _CLAMP_RIDGE if clamped[i, j] else RI
        if not clamped[i, j]:
            nx, ny = matrix[0, 1], matrix[0, 2]
            vector[3], vector[4], vector[5] = nx * nx, ny * ny, np.sqrt(2.0) * nx * ny
            for row in range(3, 6):
                for column in range(row, 6):
                    matrix[row, column] += RN * vector[row] * vector[column] / ((nx * nx + ny * ny) ** 2 + 1e-6)
            vector[3] = vector[4] = vector[5] = 0.0
        vector[0] = room[i, j] * scale if clamped[i, j] else 1.0
        _solve(matrix, vector, size)
        for n in range(count):
            total = 0.0
            for row in range(size):
                total += basis[n, row] * vector[row]
            weights[start + n] = trust[n] * total
        starts[k + 1] = start + count
    return starts, sources[: starts[-1]], weights[: starts[-1]]


@serial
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


@serial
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
