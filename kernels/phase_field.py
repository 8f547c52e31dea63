"""The paper's phase field, written for the distance ψ = √2 ε artanh φ, on one solid's window.

In this variable the profile is a straight line, which a coarse grid resolves, and φ cannot overshoot.
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, inlined, serial

ROOT_2 = np.sqrt(2.0)


@serial
def gradient_minimizing_velocity(
    psi: Floats, velocity: Floats, solid: Floats, cells: Ints, x: Floats, y: Floats, epsilon: float, length: float
) -> Floats:
    """Solve w - 2√2 ℓ (1 - α)² ∇ψ·∇w = v, where each cell's v counts by the `solid`'s share of it.

    Upwind differences look only at higher ψ, so one pass over `cells`, in order of falling ψ, is exact.
    Their diffusion is needed at h = ε, where (1 - α)² changes tenfold from cell to cell. On finer grids it
    fades as h/ε, which makes them second order.
    """
    w = velocity.copy()
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        total = first = second = 0.0
        for di, dj in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            a, b = i + di, j + dj
            rise = psi[a, b] - psi[i, j]
            if rise <= 0.0:
                continue
            c, d = min(max(a + di, 0), len(x) - 1), min(max(b + dj, 0), len(y) - 1)
            gap, next_rise = abs(x[a] - x[i]) + abs(y[b] - y[j]), psi[c, d] - psi[a, b]
            # From 0 for a two-point difference to 1 for a three-point one, which must not cross a ridge of ψ.
            order = max(1.0 - gap / epsilon, 0.0) * min(max(2.0 * next_rise / rise, 0.0), 1.0)
            pull = (rise + 0.5 * order * min(max(rise - next_rise, -rise), rise)) / gap**2
            near, far = pull * (1.0 + order), pull * 0.5 * order
            total += near - far
            first += near * w[a, b, 0] - far * w[c, d, 0]
            second += near * w[a, b, 1] - far * w[c, d, 1]
        if total * length > 1e-9:
            fluid = 1.0 / (1.0 + np.exp(min(ROOT_2 * psi[i, j] / epsilon, 40.0)))
            source = solid[i, j] / (2.0 * ROOT_2 * length * fluid**2)
            w[i, j, 0] = (source * velocity[i, j, 0] + first) / (source + total)
            w[i, j, 1] = (source * velocity[i, j, 1] + second) / (source + total)
    return w


@serial
def convective_distortion(psi: Floats, w: Floats, cells: Ints, x: Floats, y: Floats) -> float:
    """The root mean square of n·∇w·n over `cells`, with n the normal of ψ."""
    total = 0.0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        dx, dy = x[i + 1] - x[i - 1], y[j + 1] - y[j - 1]
        nx, ny = (psi[i + 1, j] - psi[i - 1, j]) / dx, (psi[i, j + 1] - psi[i, j - 1]) / dy
        along_x = nx * (w[i + 1, j, 0] - w[i - 1, j, 0]) + ny * (w[i + 1, j, 1] - w[i - 1, j, 1])
        along_y = nx * (w[i, j + 1, 0] - w[i, j - 1, 0]) + ny * (w[i, j + 1, 1] - w[i, j - 1, 1])
        total += ((nx * along_x / dx + ny * along_y / dy) / (nx * nx + ny * ny + 1e-6)) ** 2
    return np.sqrt(total / max(len(cells), 1))


@inlined
def _carried(speed: float, line: Floats, gap: Floats, n: int) -> float:
    """speed times the upwind derivative at line[n]. It is fifth order, since a lower one wears corners down."""
    a, b = (line[n - 2] - line[n - 3]) * gap[n - 2], (line[n - 1] - line[n - 2]) * gap[n - 1]
    c, d = (line[n] - line[n - 1]) * gap[n], (line[n + 1] - line[n]) * gap[n + 1]
    e, f = (line[n + 2] - line[n + 1]) * gap[n + 2], (line[n + 3] - line[n + 2]) * gap[n + 3]
    centred = 37.0 * (c + d) - 8.0 * (b + e) + a + f
    return (speed * centred - abs(speed) * (f - a - 5.0 * (e - b) + 10.0 * (d - c))) * (1 / 60)


@serial
def allen_cahn_rate(
    psi: Floats, w: Floats, cells: Ints, x_gap: Floats, y_gap: Floats, epsilon: float, mobility: float
) -> Floats:
    """∂ψ/∂t = -w·∇ψ + γ [ε² Δψ + √2 ε φ (1 - |∇ψ|²) - β] at `cells`; β keeps the bracket from changing ∫φ."""
    rate = np.empty(len(cells))
    gained = weight = 0.0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        west, east = (psi[i, j] - psi[i - 1, j]) * x_gap[i], (psi[i + 1, j] - psi[i, j]) * x_gap[i + 1]
        south, north = (psi[i, j] - psi[i, j - 1]) * y_gap[j], (psi[i, j + 1] - psi[i, j]) * y_gap[j + 1]
        dx, dy = 0.5 / x_gap[i] + 0.5 / x_gap[i + 1], 0.5 / y_gap[j] + 0.5 / y_gap[j + 1]
        phi = np.tanh(psi[i, j] / (ROOT_2 * epsilon))
        # Away from φ = 0 the last term carries ψ outward; a coarse grid needs more diffusion there.
        carried = ROOT_2 * epsilon * abs(phi)
        relaxing = (
            max(epsilon**2, carried * dx) * (east - west) / dx + max(epsilon**2, carried * dy) * (north - south) / dy
        )
        relaxing += ROOT_2 * epsilon * phi * (1.0 - 0.25 * ((east + west) ** 2 + (north + south) ** 2))
        rate[k] = mobility * relaxing
        gained += rate[k] * (1.0 - phi * phi) * dx * dy
        weight += (1.0 - phi * phi) * dx * dy
        rate[k] -= _carried(w[i, j, 0], psi[:, j], x_gap, i) + _carried(w[i, j, 1], psi[i], y_gap, j)
    for k in range(len(cells)):
        rate[k] -= gained / weight
    return rate
