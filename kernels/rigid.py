"""Sums over the faces of a rigid body that the flow moves. The arrays are those of `no_slip`.

The body's rate is (vx, vy, ω) of its pivot, and its loads are the forces and the torque that do work on those.
`modes[k]` is the velocity of face k for a unit of each.
"""

import numpy as np

from eulerfsi_kernels.flow import GAP, GHOSTS, WIDTH
from eulerfsi_kernels.jit import Flags, Floats, Ints, scalar
from eulerfsi_kernels.no_slip import Place


@scalar
def face_modes(
    faces: Ints, aperture: Floats, place: Place, centres: tuple[Floats, Floats], in_domain: Flags, pivot: Floats
) -> tuple[Floats, Floats, Floats]:
    """The `modes`; each face's volume within the domain; and the part of that which the body fills."""
    to_x, to_y, own, x, y = place
    modes, volumes, filled = np.zeros((len(faces), 3)), np.zeros(len(faces)), np.zeros(len(faces))
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        p, q = to_x[i], to_y[j]
        modes[k, c], modes[k, 2] = 1.0, centres[0][i] - pivot[0] if c else pivot[1] - centres[1][j]
        if own[i, j]:
            share = 1.0 if in_domain[i, j] and in_domain[i - 1 + c, j - c] else 0.5
            volumes[k] = share / (x[WIDTH, p] * y[GAP, q] if c else x[GAP, p] * y[WIDTH, q])
            filled[k] = volumes[k] * (1.0 - aperture[i, j, c])
    return modes, volumes, filled


@scalar
def fluid_loads(
    faces: Ints,
    modes: Floats,
    filled: Floats,
    shares: Floats,
    place: Place,
    density: float,
    pressure: Floats,
    force: Floats,
) -> Floats:
    """The drag, and the pressure and any body `force` on the volumes that the body has `filled`."""
    to_x, to_y, own, x, y = place
    loads = np.zeros(3)
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        if own[i, j]:
            p, q = to_x[i], to_y[j]
            push = (pressure[p - 1 + c, q - c] - pressure[p, q]) * (y[GAP, q] if c else x[GAP, p])
            load = density * shares[k, 0] + filled[k] * (push + force[c, p, q] if len(force) else push)
            loads[c] += load
            loads[2] += load * modes[k, 2]
    return loads


@scalar
def drag_inertia(
    faces: Ints,
    modes: Floats,
    volumes: Floats,
    aperture: Floats,
    drags: Floats,
    shares: Floats,
    place: Place,
    velocity: Floats,
    spread: float,
    travel: float,
    dt: float,
) -> Floats:
    """The impulse of the drag in `dt` after a sudden unit change of each rate, per unit density.

    That change leaves a slip a, and a kink in the flow where the aperture bends.
    `spread` is ν dt, and `travel` is dt if there is convection.
    """
    to_x, to_y, _, x, y = place
    inertia = np.zeros((3, 3))
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        a, p, q = aperture[i, j, c], to_x[i], to_y[j]
        bend_x = aperture[i - 1, j, c] + aperture[i + 1, j, c] - 2.0 * a
        bend_y = aperture[i, j - 1, c] + aperture[i, j + 1, c] - 2.0 * a
        rough = spread * abs(bend_x * x[WIDTH, p] ** 2 + bend_y * y[WIDTH, q] ** 2)
        rough += travel * abs(velocity[c, p, q]) * (abs(bend_x) * x[WIDTH, p] + abs(bend_y) * y[WIDTH, q])
        share = (a < 1.0) * (1.0 - shares[k, 5]) * (a + rough) + a * dt * drags[k, 1]
        for m in range(3):
            for n in range(3):
                inertia[m, n] += share * volumes[k] * modes[k, m] * modes[k, n]
    return inertia


@scalar
def displaced_fluxes(
    faces: Ints, modes: Floats, aperture: Floats, place: Place, in_domain: Flags
) -> tuple[Ints, Floats]:
    """The cells of the grid, without ghosts, that the surface cuts; and the body's flux out of each, for unit rates."""
    to_x, to_y, own, x, y = place
    rows, columns = own.shape
    flux = np.zeros((rows, columns, 3))
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        if own[i, j]:
            area = (1.0 - aperture[i, j, c]) / (x[WIDTH, to_x[i]] if c else y[WIDTH, to_y[j]])
            for m in range(3):
                flux[i, j, m] -= area * modes[k, m]
                flux[i - 1 + c, j - c, m] += area * modes[k, m]
    cells, fluxes = np.empty((rows * columns, 2), np.int32), np.empty((rows * columns, 3))
    count = 0
    for i in range(rows):
        for j in range(columns):
            if in_domain[i, j] and (flux[i, j, 0] or flux[i, j, 1] or flux[i, j, 2]):
                cells[count, 0], cells[count, 1] = to_x[i] - GHOSTS, to_y[j] - GHOSTS
                for m in range(3):
                    fluxes[count, m] = flux[i, j, m]
                count += 1
    return cells[:count], fluxes[:count]


@scalar
def pressure_loads(cells: Ints, fluxes: Floats, ends: Ints, pressure: Floats) -> Floats:
    """On all bodies. Those of `displaced_fluxes` are joined, and body n's run from ends[n] to ends[n + 1]."""
    loads = np.zeros(3 * len(ends) - 3)
    for n in range(len(ends) - 1):
        for k in range(ends[n], ends[n + 1]):
            for m in range(3):
                loads[3 * n + m] += fluxes[k, m] * pressure[cells[k, 0], cells[k, 1]]
    return loads


@scalar
def add_divergence(cells: Ints, fluxes: Floats, ends: Ints, rates: Floats, dx: Floats, dy: Floats, out: Floats) -> None:
    """That of the bodies' own flux at these `rates`: the transpose of `pressure_loads`."""
    for n in range(len(ends) - 1):
        for k in range(ends[n], ends[n + 1]):
            i, j = cells[k, 0], cells[k, 1]
            flux = fluxes[k, 0] * rates[3 * n] + fluxes[k, 1] * rates[3 * n + 1] + fluxes[k, 2] * rates[3 * n + 2]
            out[i, j] += flux / (dx[i] * dy[j])


@scalar
def carry(faces: Ints, modes: Floats, aperture: Floats, place: Place, change: Floats, velocity: Floats) -> None:
    """Give the body's share of each face a `change` of its rate."""
    to_x, to_y, own, _, _ = place
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        if own[i, j]:
            velocity[c, to_x[i], to_y[j]] += (1.0 - aperture[i, j, c]) * (change[c] + modes[k, 2] * change[2])
