"""Signed distances, positive inside a body: from an outline, and by sweeping outward."""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Index, inlined, serial
from eulerfsi_kernels.lattice import AT, Flat, indices, strides_of, unsigned
from eulerfsi_kernels.views import flat

DEEP = 6.0  # cells from the surface, beyond which only the sign of the distance matters
UNKNOWN = -1e100  # the distance of a cell that nothing has reached

Neighbour = tuple[float, float]  # its ψ, and how far off it is


@inlined
def _within(line: Floats, a: float, b: float, reach: float) -> tuple[int, int]:
    """A range that holds the evenly spaced points within `reach` of those from a to b."""
    low, high, spacing = min(a, b) - reach - line[0], max(a, b) + reach - line[0], line[1] - line[0]
    return max(int(low / spacing), 0), min(int(high / spacing) + 2, len(line))


@serial
def distance_to_segments(x: Floats, y: Floats, segments: Floats, reach: float) -> Floats:
    """The distance from each point (x[i], y[j]) to the nearest segment, up to `reach`; positive on its left.

    x and y are evenly spaced.
    """
    nearest = np.full((len(x), len(y)), reach * reach)
    side = np.zeros((len(x), len(y)))
    for k in range(len(segments)):
        x0, y0, x1, y1 = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
        length = np.hypot(x1 - x0, y1 - y0)
        if length == 0.0:
            continue
        tx, ty = (x1 - x0) / length, (y1 - y0) / length
        for i in range(*_within(x, x0, x1, reach)):
            for j in range(*_within(y, y0, y1, reach)):
                along, across = (x[i] - x0) * tx + (y[j] - y0) * ty, (y[j] - y0) * tx - (x[i] - x0) * ty
                squared = across**2 + (along - min(max(along, 0.0), length)) ** 2
                # Of two segments that share the nearest vertex, the one faced more squarely knows the side.
                tied = abs(squared - nearest[i, j]) <= 1e-9 * squared
                if abs(across) > abs(side[i, j]) if tied else squared < nearest[i, j]:
                    nearest[i, j], side[i, j] = squared, across
    for i in range(len(x)):
        for j in range(len(y)):
            nearest[i, j] = np.sqrt(nearest[i, j]) * (1.0 if side[i, j] > 0.0 else -1.0)
    return nearest


@inlined
def _higher(psi: Floats, n: Flat, step: Flat, metrics: Floats, axis: int, i: Index, count: int) -> Neighbour:
    """Of a cell's two along an axis."""
    low, high = i - (i > 0), i + (i < count - 1)
    value = max(psi[n - step if i > 0 else n], psi[n + step if i < count - 1 else n])
    return value, (metrics[AT, axis, high] - metrics[AT, axis, low]) * (0.5 if high - low == 2 else 1.0)


@inlined
def _eikonal(a: Neighbour, b: Neighbour, c: Neighbour) -> float:
    """The ψ that has |∇ψ| = 1 with those neighbours which lie above it."""
    a, b = (a, b) if a[0] >= b[0] else (b, a)
    b, c = (b, c) if b[0] >= c[0] else (c, b)
    a, b = (a, b) if a[0] >= b[0] else (b, a)
    fall, weights, first, second = a[1], 1.0 / a[1] ** 2, 0.0, -1.0
    for value, gap in (b, c):
        lower = a[0] - value
        if fall <= lower:
            break
        weights, first, second = weights + 1.0 / gap**2, first + lower / gap**2, second + (lower / gap) ** 2
        fall = (first + np.sqrt(first * first - weights * second)) / weights
    return a[0] - fall


@serial
def sweep_outward(distance: Floats, fixed: Flags, metrics: Floats) -> None:
    """Solve |∇ψ| = 1 at the cells that are not `fixed`, with ψ falling away from those that are."""
    shape, strides = distance.shape, strides_of(distance.shape)
    psi, is_fixed, last = flat(distance), flat(fixed), len(strides) - 1
    for n in range(len(psi)):
        if not is_fixed[n]:
            psi[n] = UNKNOWN
    sweep, changed = -1, True
    while changed:
        sweep, changed = sweep + 1, False
        for line in range(len(psi) // shape[last]):
            i, j, _ = indices(unsigned(line * shape[last]), strides)
            i, j = shape[0] - 1 - i if sweep & 1 else i, shape[1] - 1 - j if sweep & 4 and last > 1 else j
            start = unsigned(i) * strides[0] + unsigned(j) * strides[1]
            for column in range(shape[last]):
                k = shape[last] - 1 - column if sweep & 2 else column
                n = start + unsigned(k)
                if is_fixed[n]:
                    continue
                a = _higher(psi, n, strides[0], metrics, 0, i, shape[0])
                b = _higher(psi, n, strides[1], metrics, 1, j, shape[1]) if last > 1 else (UNKNOWN, 1.0)
                c = _higher(psi, n, strides[last], metrics, last, k, shape[last])
                if max(a[0], b[0], c[0]) > psi[n]:
                    value = _eikonal(a, b, c)
                    if value > psi[n] + 1e-12 * a[1]:
                        psi[n], changed = value, True
