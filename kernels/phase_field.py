"""The paper's phase field, written for the distance ψ = √2 ε artanh φ, on one solid's window (see `lattice`).

In this variable the profile is a straight line, which a coarse grid resolves, and φ cannot overshoot.
"""

import numpy as np

from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, serial
from eulerfsi_kernels.lattice import (
    AT,
    PER_GAP,
    ZERO,
    Flat,
    dot,
    flat_index,
    index,
    minus,
    plus,
    put,
    strides_of,
    times,
    unit,
    unsigned,
    vector,
)
from eulerfsi_kernels.views import by_cell, flat

ROOT_2 = np.sqrt(2.0)


@serial
def gradient_minimizing_velocity(
    distance: Floats, velocity: Floats, solid: Floats, cells: Ints, metrics: Floats, epsilon: float, length: float
) -> Floats:
    """Solve w - 2√2 ℓ (1 - α)² ∇ψ·∇w = v, where each cell's v counts by the `solid`'s share of it.

    Upwind differences look only at higher ψ, so one pass over `cells`, in order of falling ψ, is exact.
    Their diffusion is needed at h = ε, where (1 - α)² changes tenfold from cell to cell. On finer grids it
    fades as h/ε, which makes them second order.
    """
    strides, gmv = strides_of(distance.shape), velocity.copy()
    psi, share, w = flat(distance), flat(solid), by_cell(gmv)
    for k in range(len(cells)):
        n, total, pulled = int(np.int64(flat_index(cells, k, strides))), 0.0, ZERO
        for axis in range(len(strides)):
            for way in (-1, 1):
                i, step = index(cells, k, axis) + way, way * int(np.int64(strides[axis]))
                rise = psi[n + step] - psi[n]
                if rise <= 0.0:
                    continue
                beyond = n + 2 * step if 0 <= i + way < distance.shape[axis] else n + step
                gap, next_rise = abs(metrics[AT, axis, i] - metrics[AT, axis, i - way]), psi[beyond] - psi[n + step]
                # From 0 for a two-point difference to 1 for a three-point one, which must not cross a ridge of ψ.
                order = max(1.0 - gap / epsilon, 0.0) * min(max(2.0 * next_rise / rise, 0.0), 1.0)
                pull = (rise + 0.5 * order * min(max(rise - next_rise, -rise), rise)) / gap**2
                near, far = pull * (1.0 + order), pull * 0.5 * order
                total += near - far
                pulled = plus(plus(pulled, near, vector(w, n + step, strides)), -far, vector(w, beyond, strides))
        if total * length > 1e-9:
            fluid = 1.0 / (1.0 + np.exp(min(ROOT_2 * psi[n] / epsilon, 40.0)))
            source = share[n] / (2.0 * ROOT_2 * length * fluid**2)
            put(w, n, strides, times(1.0 / (source + total), plus(pulled, source, vector(w, n, strides))))
    return gmv


@serial
def convective_distortion(distance: Floats, carrier: Floats, cells: Ints, metrics: Floats) -> float:
    """The root mean square of n·∇w·n over those `cells` whose neighbours are known, with n the normal of ψ."""
    strides, total, count = strides_of(distance.shape), 0.0, 0
    psi, w = flat(distance), by_cell(carrier)
    for k in range(len(cells)):
        n, normal, change, known = flat_index(cells, k, strides), ZERO, ZERO, True
        for axis in range(len(strides)):
            i, step = index(cells, k, axis), strides[axis]
            inverse = 1.0 / (metrics[AT, axis, i + 1] - metrics[AT, axis, i - 1])
            slope = (psi[n + step] - psi[n - step]) * inverse
            known &= min(psi[n + step], psi[n - step]) > UNKNOWN
            normal = plus(normal, slope, unit(axis))
            change = plus(change, slope * inverse, minus(vector(w, n + step, strides), vector(w, n - step, strides)))
        if known:
            total, count = total + (dot(normal, change) / (dot(normal, normal) + 1e-6)) ** 2, count + 1
    return np.sqrt(total / max(count, 1))


@inlined
def _slope(psi: Floats, n: Flat, step: Flat, metrics: Floats, axis: Index, i: Index, ahead: int) -> float:
    """That into the cell so many `ahead`."""
    m = unsigned(np.int64(n) + ahead * np.int64(step))
    return (psi[m] - psi[m - step]) * metrics[PER_GAP, axis, i + ahead]


@inlined
def _carried(speed: float, psi: Floats, n: Flat, step: Flat, metrics: Floats, axis: Index, i: Index) -> float:
    """speed times the upwind derivative. It is fifth order, since a lower one wears corners down."""
    a, b = _slope(psi, n, step, metrics, axis, i, -2), _slope(psi, n, step, metrics, axis, i, -1)
    c, d = _slope(psi, n, step, metrics, axis, i, 0), _slope(psi, n, step, metrics, axis, i, 1)
    e, f = _slope(psi, n, step, metrics, axis, i, 2), _slope(psi, n, step, metrics, axis, i, 3)
    centred = 37.0 * (c + d) - 8.0 * (b + e) + a + f
    return (speed * centred - abs(speed) * (f - a - 5.0 * (e - b) + 10.0 * (d - c))) * (1 / 60)


@serial
def allen_cahn_rate(
    distance: Floats, carrier: Floats, cells: Ints, metrics: Floats, epsilon: float, mobility: float
) -> Floats:
    """∂ψ/∂t = -w·∇ψ + γ [ε² Δψ + √2 ε φ (1 - |∇ψ|²) - β] at `cells`; β keeps the bracket from changing ∫φ."""
    strides, rate = strides_of(distance.shape), np.empty(len(cells))
    psi, w = flat(distance), by_cell(carrier)
    gained = weight = 0.0
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        phi = np.tanh(psi[n] / (ROOT_2 * epsilon))
        relaxing, counted, convected = ROOT_2 * epsilon * phi, 1.0 - phi * phi, 0.0
        for axis in range(len(strides)):
            i, step = index(cells, k, axis), strides[axis]
            low, high = _slope(psi, n, step, metrics, axis, i, 0), _slope(psi, n, step, metrics, axis, i, 1)
            width = 0.5 * (metrics[AT, axis, i + 1] - metrics[AT, axis, i - 1])
            # Away from φ = 0 the term in |∇ψ|² carries ψ outward; a coarse grid needs more diffusion there.
            relaxing += max(epsilon**2, ROOT_2 * epsilon * abs(phi) * width) * (high - low) / width
            relaxing -= ROOT_2 * epsilon * phi * 0.25 * (low + high) ** 2
            counted *= width
            convected += _carried(w[n, axis], psi, n, step, metrics, axis, i)
        rate[k] = mobility * relaxing - convected
        gained, weight = gained + mobility * relaxing * counted, weight + counted
    for k in range(len(cells)):
        rate[k] -= gained / weight
    return rate
