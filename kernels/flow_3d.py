"""The twins of `flow` in three dimensions, with the same layout and the same differences.

Index [i, j, k] names a cell and its three low faces. `viscosity` is at the centres only, and an edge takes the mean
of its four cells.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.flow import ALL_BUT_SIGN, GHOSTS, INV_GAP, INV_WIDTH, SHARE, quick_flux
from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, serial, threaded
from eulerfsi_kernels.views import by_component, flat

Spacings = tuple[Floats, Floats, Floats]
Weights = tuple[float, float, float, float]
# One direction at one cell: its flat stride; INV_WIDTH before and here; INV_GAP here and after; SHARE here.
Metric = tuple[int, float, float, float, float, float]


@inlined
def _at(field: Floats, n: Index) -> float:
    """An unsigned index spares the check for a negative one, which would stop vectorisation."""
    return field[np.uint64(n)]


@inlined
def _metric(spacing: Floats, index: Index, stride: int) -> Metric:
    before, i, after = np.uint64(index - 1), np.uint64(index), np.uint64(index + 1)
    return (
        stride,
        spacing[INV_WIDTH, before],
        spacing[INV_WIDTH, i],
        spacing[INV_GAP, i],
        spacing[INV_GAP, after],
        spacing[SHARE, i],
    )


@inlined
def _normal_terms(u: Floats, mu: Floats, n: Index, own: Metric) -> tuple[float, float]:
    """Convection and viscous force at face n, from the fluxes along the component's own direction."""
    s, left, right, gap, _, _ = own
    behind, here, ahead = _at(u, n - s), _at(u, n), _at(u, n + s)
    east = quick_flux(0.5 * (here + ahead), behind, here, ahead, _at(u, n + 2 * s))
    west = quick_flux(0.5 * (here + behind), _at(u, n - 2 * s), behind, here, ahead)
    normal = _at(mu, n) * (ahead - here) * right - _at(mu, n - s) * (here - behind) * left
    return (east - west) * gap, 2.0 * normal * gap


@inlined
def _shear_terms(u: Floats, v: Floats, mu: Floats, n: Index, own: Metric, other: Metric) -> tuple[float, float]:
    """The same from the fluxes along another direction, whose component is v."""
    s, _, _, gap, _, share = own
    t, _, width, gap_below, gap_above, _ = other
    below, here, above = _at(u, n - t), _at(u, n), _at(u, n + t)
    across_top, across_bottom = _at(v, n + t) - _at(v, n + t - s), _at(v, n) - _at(v, n - s)
    north = quick_flux(_at(v, n + t - s) + share * across_top, below, here, above, _at(u, n + 2 * t))
    south = quick_flux(_at(v, n - s) + share * across_bottom, _at(u, n - 2 * t), below, here, above)
    beside = _at(mu, n) + _at(mu, n - s)
    top = (beside + (_at(mu, n + t) + _at(mu, n + t - s))) * ((above - here) * gap_above + across_top * gap)
    bottom = (beside + (_at(mu, n - t) + _at(mu, n - t - s))) * ((here - below) * gap_below + across_bottom * gap)
    return (north - south) * width, 0.25 * (top - bottom) * width


@inlined
def _advance_face(
    n: Index,
    fields: tuple[Floats, Floats, Floats, Floats, Floats],
    metrics: tuple[Metric, Metric, Metric],
    factors: tuple[float, float, float, float, float],
    history: Floats,
    predicted: Floats,
) -> None:
    """The component that comes first in `fields` and in `metrics`."""
    (u, v, w, p, mu), (own, second, third) = fields, metrics
    step, new, old, lagged, convected_density = factors
    along, normal = _normal_terms(u, mu, n, own)
    with_v, shear_v = _shear_terms(u, v, mu, n, own, second)
    with_w, shear_w = _shear_terms(u, w, mu, n, own, third)
    viscous = normal + shear_v + shear_w
    now = lagged * viscous - convected_density * (along + with_v + with_w)
    force = new * now + old * _at(history, n) + (1.0 - lagged) * viscous - (_at(p, n) - _at(p, n - own[0])) * own[3]
    predicted[np.uint64(n)] = _at(u, n) + step * force
    history[np.uint64(n)] = now


@threaded
def momentum(
    velocity: Floats,
    pressure: Floats,
    viscosity: Floats,
    density: float,
    x: Floats,
    y: Floats,
    z: Floats,
    convected_density: float,
    weights: Weights,
    history: Floats,
    predicted: Floats,
) -> None:
    """See `flow.momentum`."""
    dt, new, old, lagged = weights
    factors = (dt / density, new, old, lagged, convected_density)
    for row in prange(pressure.shape[0] - 2 * GHOSTS + 1):
        _momentum_sheet(np.int64(row) + GHOSTS, velocity, pressure, viscosity, (x, y, z), factors, history, predicted)


@scalar
def _momentum_sheet(
    i: Index,
    velocity: Floats,
    pressure: Floats,
    viscosity: Floats,
    spacings: Spacings,
    factors: tuple[float, float, float, float, float],
    history: Floats,
    predicted: Floats,
) -> None:
    (x, y, z), (nx, ny, nz) = spacings, pressure.shape
    u, v, w, p, mu = flat(velocity[0]), flat(velocity[1]), flat(velocity[2]), flat(pressure), flat(viscosity)
    past, out = by_component(history), by_component(predicted)
    past_u, past_v, past_w, new_u, new_v, new_w = past[0], past[1], past[2], out[0], out[1], out[2]
    in_x = _metric(x, i, ny * nz)
    for j in range(GHOSTS, ny - GHOSTS + 1):
        in_y, start = _metric(y, j, nz), (i * ny + j) * nz
        if j < ny - GHOSTS:
            for k in range(GHOSTS, nz - GHOSTS):
                _advance_face(start + k, (u, v, w, p, mu), (in_x, in_y, _metric(z, k, 1)), factors, past_u, new_u)
        if i < nx - GHOSTS:
            for k in range(GHOSTS, nz - GHOSTS):
                _advance_face(start + k, (v, u, w, p, mu), (in_y, in_x, _metric(z, k, 1)), factors, past_v, new_v)
        if i < nx - GHOSTS and j < ny - GHOSTS:
            for k in range(GHOSTS, nz - GHOSTS + 1):
                _advance_face(start + k, (w, u, v, p, mu), (_metric(z, k, 1), in_x, in_y), factors, past_w, new_w)


@threaded
def divergence(velocity: Floats, x: Floats, y: Floats, z: Floats, scale: float, out: Floats) -> None:
    """Set `out`, which has no ghost cells, to scale * div(velocity)."""
    u, v, w = velocity[0], velocity[1], velocity[2]
    for row in prange(out.shape[0]):
        i = np.int64(row) + GHOSTS
        for column in range(out.shape[1]):
            j = column + GHOSTS
            per_x, per_y = x[INV_WIDTH, i], y[INV_WIDTH, j]
            for layer in range(out.shape[2]):
                k = layer + GHOSTS
                in_plane = (u[i + 1, j, k] - u[i, j, k]) * per_x + (v[i, j + 1, k] - v[i, j, k]) * per_y
                out[row, column, layer] = scale * (in_plane + (w[i, j, k + 1] - w[i, j, k]) * z[INV_WIDTH, k])


@inlined
def _beside(face: Index, cells: int, periodic: bool) -> tuple[int, float, int, float]:
    """The cell before a face and the cell after it, each with its sign. Beyond a side lies a negative image."""
    if periodic:
        return int(face + cells - 1) % cells, 1.0, int(face) % cells, 1.0
    return max(int(face) - 1, 0), 1.0 if face else -1.0, min(int(face), cells - 1), 1.0 if face < cells else -1.0


@inlined
def _push_row(
    step: float, before: Floats, sign_before: float, after: Floats, sign_after: float, inverse: Floats, row: Floats
) -> None:
    for k in range(len(after)):
        row[k + GHOSTS] -= step * inverse[k + GHOSTS] * (sign_after * after[k] - sign_before * before[k])


@scalar
def _correct_sheet(
    row: Index,
    increment: Floats,
    inverse_density: Floats,
    spacings: Spacings,
    periodic: tuple[bool, bool, bool],
    dt: float,
    velocity: Floats,
    pressure: Floats,
) -> None:
    (x, y, z), (nx, ny, nz), i = spacings, increment.shape, row + GHOSTS
    west, sign_west, east, sign_east = _beside(row, nx, periodic[0])
    for column in range(ny):
        j, before, after = column + GHOSTS, increment[west, column], increment[east, column]
        _push_row(dt * x[INV_GAP, i], before, sign_west, after, sign_east, inverse_density[0, i, j], velocity[0, i, j])
    if row == nx:
        return
    for column in range(ny + 1):
        south, sign_south, north, sign_north = _beside(column, ny, periodic[1])
        j, before, after = column + GHOSTS, increment[row, south], increment[row, north]
        _push_row(
            dt * y[INV_GAP, j], before, sign_south, after, sign_north, inverse_density[1, i, j], velocity[1, i, j]
        )
    for column in range(ny):
        j = column + GHOSTS
        q, p, inverse, w = increment[row, column], pressure[i, j], inverse_density[2, i, j], velocity[2, i, j]
        for k in range(nz):
            p[k + GHOSTS] += q[k]
        for k in range(nz - 1):
            w[k + GHOSTS + 1] -= dt * z[INV_GAP, k + GHOSTS + 1] * inverse[k + GHOSTS + 1] * (q[k + 1] - q[k])
        first, last, top = q[0], q[nz - 1], nz + GHOSTS
        below, above = (last, first) if periodic[2] else (-first, -last)
        w[GHOSTS] -= dt * z[INV_GAP, GHOSTS] * inverse[GHOSTS] * (first - below)
        w[top] -= dt * z[INV_GAP, top] * inverse[top] * (above - last)


@threaded
def correct(
    increment: Floats,
    inverse_density: Floats,
    x: Floats,
    y: Floats,
    z: Floats,
    periodic: tuple[bool, bool, bool],
    dt: float,
    velocity: Floats,
    pressure: Floats,
) -> None:
    """See `flow.correct`."""
    for row in prange(len(increment) + 1):
        _correct_sheet(np.int64(row), increment, inverse_density, (x, y, z), periodic, dt, velocity, pressure)


@threaded
def accelerate(force: Floats, scale: float, velocity: Floats) -> None:
    """Add `scale` times a force to the velocity."""
    push, out = flat(force), flat(velocity)
    for n in prange(len(out)):
        out[n] += scale * push[n]


@threaded
def add_inner(values: Floats, scale: float, padded: Floats) -> None:
    """Add scale * `values`, which have no ghost cells, to a field that has."""
    for i in prange(values.shape[0]):
        for j in range(values.shape[1]):
            for k in range(values.shape[2]):
                padded[np.int64(i) + GHOSTS, j + GHOSTS, k + GHOSTS] += scale * values[i, j, k]


@scalar
def _peak_bits(i: Index, velocity: Floats, spacings: Spacings) -> int:
    """Positive numbers sort as their bits do, with NaN on top, and a maximum of integers vectorises."""
    (x, y, z), bits = spacings, 0
    for j in range(GHOSTS, velocity.shape[2] - GHOSTS):
        west, east, south, north = velocity[0, i, j], velocity[0, i + 1, j], velocity[1, i, j], velocity[1, i, j + 1]
        w, per_x, per_y = velocity[2, i, j], x[INV_WIDTH, i], y[INV_WIDTH, j]
        for layer in range(len(w) - 2 * GHOSTS):
            k = layer + GHOSTS
            rate = (abs(west[k]) + abs(east[k])) * per_x + (abs(south[k]) + abs(north[k])) * per_y
            rate += (abs(w[k]) + abs(w[k + 1])) * z[INV_WIDTH, k]
            bits = max(bits, int(np.float64(rate).view(np.int64)) & ALL_BUT_SIGN)
    return bits


@threaded
def max_cfl_rate(velocity: Floats, x: Floats, y: Floats, z: Floats) -> float:
    """The most cells that the flow crosses in unit time; NaN if any velocity is not finite."""
    bits = 0
    for row in prange(velocity.shape[1] - 2 * GHOSTS):
        bits = max(bits, _peak_bits(np.int64(row) + GHOSTS, velocity, (x, y, z)))
    peak = float(np.int64(bits).view(np.float64))
    return 0.5 * peak if peak < np.inf else np.nan


@serial
def _sheet_totals(i: Index, velocity: Floats, y: Floats, dz: Floats) -> tuple[float, float, float, float]:
    energy = along_x = along_y = along_z = 0.0
    for j in range(GHOSTS, velocity.shape[2] - GHOSTS):
        west, east, south, north = velocity[0, i, j], velocity[0, i + 1, j], velocity[1, i, j], velocity[1, i, j + 1]
        w, half_dy = velocity[2, i, j], 0.5 / y[INV_WIDTH, j]
        for layer in range(len(w) - 2 * GHOSTS):
            k = layer + GHOSTS
            half = half_dy * dz[k]
            energy += half * (west[k] ** 2 + east[k] ** 2 + south[k] ** 2 + north[k] ** 2 + w[k] ** 2 + w[k + 1] ** 2)
            along_x += half * (west[k] + east[k])
            along_y += half * (south[k] + north[k])
            along_z += half * (w[k] + w[k + 1])
    return 0.5 * energy, along_x, along_y, along_z


@threaded
def sheet_totals(velocity: Floats, y: Floats, dz: Floats, out: Floats) -> None:
    """Set out[i] to ∫ |v|²/2 and the three components of ∫ v, over y and z. See `flow.energy_and_momentum`."""
    for row in prange(len(out)):
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = _sheet_totals(np.int64(row) + GHOSTS, velocity, y, dz)
