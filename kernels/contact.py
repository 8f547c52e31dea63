"""Contact springs. Each joins two anchors; an anchor is up to four cells of one solid, with weights."""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, serial


@inlined
def _corner(x: Floats, position: float) -> tuple[int, float]:
    """The cell whose centre is the last before `position`, and the fraction of the way to the next."""
    low = min(max(int(np.searchsorted(x, position, side="right")) - 1, 0), len(x) - 2)
    return low, (position - x[low]) / (x[low + 1] - x[low])


@serial
def surface_points(psi: Floats, inside: Flags, cells: Ints, x: Floats, y: Floats) -> Floats:
    """Rows (x, y, length, i, j): where ψ = 0 between an inner cell (i, j) and a neighbour, and the outline's share."""
    points = np.empty((4 * len(cells), 5))
    count = 0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        for di, dj in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            a, b = i + di, j + dj
            if inside[a, b]:
                continue
            dx, dy = x[a] - x[i], y[b] - y[j]
            step = abs(dx) + abs(dy)
            slope = min((psi[i, j] - psi[a, b]) / step, 1.0)
            if slope > 0.1:
                reach = min(psi[i, j] / (psi[i, j] - psi[a, b]), 2.0)
                across = 0.5 * (y[j + 1] - y[j - 1] if b == j else x[i + 1] - x[i - 1])
                points[count, 0], points[count, 1] = x[i] + reach * dx, y[j] + reach * dy
                points[count, 2], points[count, 3], points[count, 4] = slope * across, i, j
                count += 1
    return points[:count].copy()


@serial
def gaps_to(points: Floats, shift: Floats, psi: Floats, x: Floats, y: Floats, reach: float) -> tuple[Ints, Floats]:
    """The points, moved by `shift`, within `reach` of ψ = 0, and for each (gap, normal x, normal y), pointing out."""
    near, found = np.empty(len(points), np.int32), np.empty((len(points), 3))
    count = 0
    for k in range(len(points)):
        at_x, at_y = points[k, 0] + shift[0], points[k, 1] + shift[1]
        if not (x[0] < at_x < x[-1] and y[0] < at_y < y[-1]):
            continue
        (i, s), (j, t) = _corner(x, at_x), _corner(y, at_y)
        twist = psi[i + 1, j + 1] - psi[i, j + 1] - psi[i + 1, j] + psi[i, j]
        along_x, along_y = psi[i + 1, j] - psi[i, j] + t * twist, psi[i, j + 1] - psi[i, j] + s * twist
        gap = -(psi[i, j] + s * along_x + t * along_y - s * t * twist)
        nx, ny = -along_x / (x[i + 1] - x[i]), -along_y / (y[j + 1] - y[j])
        size = np.hypot(nx, ny)
        if gap < reach and size > 0.1:
            near[count], found[count, 0], found[count, 1], found[count, 2] = k, gap, nx / size, ny / size
            count += 1
    return near[:count].copy(), found[:count].copy()


@serial
def anchors(points: Floats, inside: Flags, x: Floats, y: Floats) -> tuple[Ints, Floats]:
    """For each point, the inner cells among the 4 × 4 around it (flat indices), with weights that sum to one."""
    cells, weights = np.zeros((len(points), 16), np.int32), np.zeros((len(points), 16))
    for k in range(len(points)):
        (i, s), (j, t) = _corner(x, points[k, 0]), _corner(y, points[k, 1])
        total = 0.0
        for n in range(16):
            a, b = i - 1 + n // 4, j - 1 + n % 4
            if 0 <= a < inside.shape[0] and 0 <= b < inside.shape[1] and inside[a, b]:
                weight = max(2.0 - abs(a - i - s), 0.0) * max(2.0 - abs(b - j - t), 0.0)
                cells[k, n], weights[k, n] = a * inside.shape[1] + b, weight**2
                total += weight**2
        for n in range(16):
            weights[k, n] /= max(total, 1e-300)
    return cells, weights


@serial
def add_opening(
    velocity: Floats, springs: Ints, cells: Ints, weights: Floats, directions: Floats, dt: float, gaps: Floats
) -> None:
    """Widen the gap of each of `springs` by the motion of its anchor along its direction."""
    flat = velocity.reshape(-1, 2)
    for k in range(len(springs)):
        speed = 0.0
        for n in range(cells.shape[1]):
            speed += weights[k, n] * (flat[cells[k, n], 0] * directions[k, 0] + flat[cells[k, n], 1] * directions[k, 1])
        gaps[springs[k]] += dt * speed


@serial
def add_force(loads: Floats, springs: Ints, cells: Ints, weights: Floats, directions: Floats, force: Floats) -> None:
    """The transpose of `add_opening`: push each anchor along its direction with its spring's load."""
    flat = force.reshape(-1, 2)
    for k in range(len(springs)):
        load = loads[springs[k]]
        if load:
            for n in range(cells.shape[1]):
                flat[cells[k, n], 0] += load * weights[k, n] * directions[k, 0]
                flat[cells[k, n], 1] += load * weights[k, n] * directions[k, 1]
