"""The momentum equation and the projection on the staggered grid.

Fields carry GHOSTS cells on every side. Index [i, j] names a cell, its left and bottom faces, and the
node between them:

        +---v[i,j+1]---+
        |              |
     u[i,j]  p[i,j]  u[i+1,j]       velocity[0] is u, velocity[1] is v
        |              |            viscosity[0] is at centres, viscosity[1] at nodes
    node[i,j]--v[i,j]--+

`x` and `y` hold one axis each: x[INV_WIDTH, i] is 1 / the width of cell i, x[INV_GAP, i] is 1 / the distance between
the centres of cells i - 1 and i, and x[SHARE, i] is the part of that distance that lies in cell i.
y[GIRTH, j] and y[FACE_GIRTH, j] are 2πy at cell j and at its low face in an axisymmetric case, and otherwise 1.

`curvature` is 1/y at those two places, or None in the plane, for which Numba then leaves out the terms of revolution.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, inlined, serial, threaded
from eulerfsi_kernels.views import flat

GHOSTS = 3
INV_WIDTH, INV_GAP, SHARE, GIRTH, FACE_GIRTH = range(5)
AT_CELL, AT_FACE = 0, 1  # the rows of `curvature`
ALL_BUT_SIGN = 2**63 - 1


@inlined
def quick_flux(speed: float, far_left: float, left: float, right: float, far_right: float) -> float:
    """The flux of a quantity at `speed` between its `left` and `right` values (QUICK)."""
    centred = 9.0 * (left + right) - (far_left + far_right)
    third_difference = far_right - far_left - 3.0 * (right - left)
    return (speed * centred + abs(speed) * third_difference) * 0.0625


@threaded
def momentum(
    velocity: Floats,
    pressure: Floats,
    viscosity: Floats,
    density: float,
    x: Floats,
    y: Floats,
    convected_density: float,
    weights: tuple[float, float, float, float],
    history: Floats,
    predicted: Floats,
    curvature: Floats | None = None,
) -> None:
    """Set `predicted` to the velocity after convection, viscosity and the old pressure have acted.

    `weights` are (dt, new, old, lagged). The share `lagged` of the viscous force joins convection in `history`,
    and is extrapolated with it as new * now + old * before. The rest acts as it stands.

    About an axis a radial flux f has the divergence ∂f/∂y + f/y, and the hoop stress 2μv/y pulls inward.
    """
    dt, new, old, lagged = weights
    step = dt / density
    u, v, p, mu, mu_node = velocity[0], velocity[1], pressure, viscosity[0], viscosity[1]
    columns = pressure.shape[1] - 2 * GHOSTS + 1
    for row in prange(pressure.shape[0] - 2 * GHOSTS + 1):
        i = row + GHOSTS
        left, right, gap, share = x[INV_WIDTH, i - 1], x[INV_WIDTH, i], x[INV_GAP, i], x[SHARE, i]
        gap_right = x[INV_GAP, i + 1]
        for column in range(columns):
            j = column + GHOSTS
            here = u[i, j]
            east = quick_flux(0.5 * (here + u[i + 1, j]), u[i - 1, j], here, u[i + 1, j], u[i + 2, j])
            west = quick_flux(0.5 * (here + u[i - 1, j]), u[i - 2, j], u[i - 1, j], here, u[i + 1, j])
            across_top, across_bottom = v[i, j + 1] - v[i - 1, j + 1], v[i, j] - v[i - 1, j]
            north = quick_flux(v[i - 1, j + 1] + share * across_top, u[i, j - 1], here, u[i, j + 1], u[i, j + 2])
            south = quick_flux(v[i - 1, j] + share * across_bottom, u[i, j - 2], u[i, j - 1], here, u[i, j + 1])
            normal = mu[i, j] * (u[i + 1, j] - here) * right - mu[i - 1, j] * (here - u[i - 1, j]) * left
            top = mu_node[i, j + 1] * ((u[i, j + 1] - here) * y[INV_GAP, j + 1] + across_top * gap)
            bottom = mu_node[i, j] * ((here - u[i, j - 1]) * y[INV_GAP, j] + across_bottom * gap)
            viscous = 2.0 * normal * gap + (top - bottom) * y[INV_WIDTH, j]
            convected = (east - west) * gap + (north - south) * y[INV_WIDTH, j]
            if curvature is not None:
                viscous += 0.5 * (top + bottom) * curvature[AT_CELL, j]
                convected += 0.5 * (north + south) * curvature[AT_CELL, j]
            now = lagged * viscous - convected_density * convected
            force = new * now + old * history[0, i, j] + (1.0 - lagged) * viscous - (p[i, j] - p[i - 1, j]) * gap
            predicted[0, i, j] = here + step * force
            history[0, i, j] = now
        for column in range(columns):
            j = column + GHOSTS
            here = v[i, j]
            north = quick_flux(0.5 * (here + v[i, j + 1]), v[i, j - 1], here, v[i, j + 1], v[i, j + 2])
            south = quick_flux(0.5 * (here + v[i, j - 1]), v[i, j - 2], v[i, j - 1], here, v[i, j + 1])
            up_east, up_west = u[i + 1, j] - u[i + 1, j - 1], u[i, j] - u[i, j - 1]
            part, rise = y[SHARE, j], y[INV_GAP, j]
            east = quick_flux(u[i + 1, j - 1] + part * up_east, v[i - 1, j], here, v[i + 1, j], v[i + 2, j])
            west = quick_flux(u[i, j - 1] + part * up_west, v[i - 2, j], v[i - 1, j], here, v[i + 1, j])
            above = mu[i, j] * (v[i, j + 1] - here) * y[INV_WIDTH, j]
            below = mu[i, j - 1] * (here - v[i, j - 1]) * y[INV_WIDTH, j - 1]
            shear_east = mu_node[i + 1, j] * ((v[i + 1, j] - here) * gap_right + up_east * rise)
            shear_west = mu_node[i, j] * ((here - v[i - 1, j]) * gap + up_west * rise)
            viscous = 2.0 * (above - below) * rise + (shear_east - shear_west) * right
            convected = (north - south) * rise + (east - west) * right
            if curvature is not None:
                hoop = (mu[i, j] + mu[i, j - 1]) * here * curvature[AT_FACE, j]
                viscous += (2.0 * (below + part * (above - below)) - hoop) * curvature[AT_FACE, j]
                convected += (south + part * (north - south)) * curvature[AT_FACE, j]
            now = lagged * viscous - convected_density * convected
            force = new * now + old * history[1, i, j] + (1.0 - lagged) * viscous - (p[i, j] - p[i, j - 1]) * rise
            predicted[1, i, j] = here + step * force
            history[1, i, j] = now


@threaded
def divergence(
    velocity: Floats, x: Floats, y: Floats, scale: float, out: Floats, curvature: Floats | None = None
) -> None:
    """Set `out`, which has no ghost cells, to scale * div(velocity)."""
    u, v = velocity[0], velocity[1]
    for row in prange(out.shape[0]):
        i = row + GHOSTS
        width = x[INV_WIDTH, i]
        for column in range(out.shape[1]):
            j = column + GHOSTS
            rate = (u[i + 1, j] - u[i, j]) * width + (v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j]
            if curvature is not None:
                rate += 0.5 * (v[i, j + 1] + v[i, j]) * curvature[AT_CELL, j]
            out[row, column] = scale * rate


@threaded
def correct(
    increment: Floats,
    inverse_density: Floats,
    x: Floats,
    y: Floats,
    periodic: tuple[bool, ...],
    dt: float,
    velocity: Floats,
    pressure: Floats,
) -> None:
    """Add `increment`, which has no ghost cells, to the pressure, and let it act on the velocity.

    Sides that are not periodic count as open. Filling the ghosts afterwards resets the closed ones.
    """
    nx, ny = increment.shape
    for index in prange(nx + 1):
        row = int(np.int64(index))  # prange counts unsigned
        i = row + GHOSTS
        after, before = min(row, nx - 1), max(row - 1, 0)
        sign_after = -1.0 if row == nx and not periodic[0] else 1.0
        sign_before = -1.0 if row == 0 and not periodic[0] else 1.0
        if periodic[0]:
            after, before = row % nx, (row + nx - 1) % nx
        step = dt * x[INV_GAP, i]
        for column in range(ny):
            rise = sign_after * increment[after, column] - sign_before * increment[before, column]
            velocity[0, i, column + GHOSTS] -= step * inverse_density[0, i, column + GHOSTS] * rise
        if row < nx:
            for column in range(ny):
                pressure[i, column + GHOSTS] += increment[row, column]
            for column in range(ny - 1):
                j = column + GHOSTS + 1
                rise = increment[row, column + 1] - increment[row, column]
                velocity[1, i, j] -= dt * y[INV_GAP, j] * inverse_density[1, i, j] * rise
            first, last = increment[row, 0], increment[row, ny - 1]
            below, above = (last, first) if periodic[1] else (-first, -last)
            top = ny + GHOSTS
            velocity[1, i, GHOSTS] -= dt * y[INV_GAP, GHOSTS] * inverse_density[1, i, GHOSTS] * (first - below)
            velocity[1, i, top] -= dt * y[INV_GAP, top] * inverse_density[1, i, top] * (above - last)


@serial
def accelerate(force: Floats, scale: float, velocity: Floats) -> None:
    """Add `scale` times a force to the velocity."""
    push, out = flat(force), flat(velocity)
    for k in range(len(out)):
        out[k] += scale * push[k]


@threaded
def add_inner(values: Floats, scale: float, padded: Floats) -> None:
    """Add scale * `values`, which have no ghost cells, to a field that has."""
    for row in prange(values.shape[0]):
        for column in range(values.shape[1]):
            padded[row + GHOSTS, column + GHOSTS] += scale * values[row, column]


@threaded
def max_cfl_rate(velocity: Floats, x: Floats, y: Floats) -> float:
    """The most cells that the flow crosses in unit time; NaN if any velocity is not finite."""
    u, v = velocity[0], velocity[1]
    # Positive numbers sort as their bits do, with NaN on top, and a maximum of integers vectorises.
    bits = 0
    for row in prange(u.shape[0] - 2 * GHOSTS):
        i = row + GHOSTS
        width, in_row = x[INV_WIDTH, i], 0
        for column in range(u.shape[1] - 2 * GHOSTS):
            j = column + GHOSTS
            rate = (abs(u[i, j]) + abs(u[i + 1, j])) * width + (abs(v[i, j]) + abs(v[i, j + 1])) * y[INV_WIDTH, j]
            in_row = max(in_row, int(np.float64(rate).view(np.int64)) & ALL_BUT_SIGN)
        bits = max(bits, in_row)
    peak = float(np.int64(bits).view(np.float64))
    return 0.5 * peak if peak < np.inf else np.nan


@serial
def energy_and_momentum(velocity: Floats, x: Floats, y: Floats) -> tuple[float, float, float]:
    """∫ |v|²/2 and the two components of ∫ v. Each cell counts half of each of its faces."""
    u, v = velocity[0], velocity[1]
    energy = along_x = along_y = 0.0
    for i in range(GHOSTS, u.shape[0] - GHOSTS):
        for column in range(u.shape[1] - 2 * GHOSTS):
            j = column + GHOSTS
            half = 0.5 / (x[INV_WIDTH, i] * y[INV_WIDTH, j])
            radial = y[FACE_GIRTH, j] * v[i, j] ** 2 + y[FACE_GIRTH, j + 1] * v[i, j + 1] ** 2
            energy += half * (y[GIRTH, j] * (u[i, j] ** 2 + u[i + 1, j] ** 2) + radial)
            along_x += half * y[GIRTH, j] * (u[i, j] + u[i + 1, j])
            along_y += half * (v[i, j] + v[i, j + 1])
    return 0.5 * energy, along_x, along_y
