"""Sums over the `faces` of a rigid body that the flow moves.

The body's rate is the velocity of its pivot and then its angular velocity. Its loads are the forces and torques that
do work on those. `modes[k]` is the velocity of face k for a unit of each.
"""

import numpy as np

from eulerfsi_kernels.faces import (
    ACROSS,
    BEHIND,
    OWN,
    VOLUME,
    Links,
    face,
    face_area,
    pressure_drop,
)
from eulerfsi_kernels.jit import Flags, Floats, Ints, scalar
from eulerfsi_kernels.lattice import (
    AT,
    GIRTH,
    SIZE,
    cross,
    flat_index,
    indices,
    metric,
    minus,
    strides_of,
    unit,
    unsigned,
)
from eulerfsi_kernels.views import by_cell, by_component, flat


@scalar
def face_modes(
    faces: Ints, links: Links, sizes: Floats, apertures: Floats, metrics: Floats, pivot: Floats
) -> tuple[Floats, Floats, Floats]:
    """The `modes`; each face's volume, or zero for an image; and the part of that which the body fills."""
    strides, aperture = strides_of(apertures.shape[:-1]), by_cell(apertures)
    dim = len(strides)
    modes, volumes, filled = np.zeros((len(links), 3 * (dim - 1))), np.zeros(len(links)), np.zeros(len(links))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        turning = cross(minus(metric(metrics, AT, faces, k, strides), (pivot[0], pivot[1], pivot[-1])), unit(c))
        modes[k, c], modes[k, -1] = 1.0, turning[2]
        if dim == 3:
            modes[k, 3], modes[k, 4] = turning[0], turning[1]
        if links[k, OWN]:
            volumes[k] = sizes[k, VOLUME]
            filled[k] = volumes[k] * (1.0 - aperture[n, c])
    return modes, volumes, filled


@scalar
def fluid_loads(
    links: Links,
    sizes: Floats,
    modes: Floats,
    filled: Floats,
    drags: Floats,
    density: float,
    pressures: Floats,
    forces: Floats,
) -> Floats:
    """The drag, and the pressure and any body `forces` on the volumes that the body has `filled`."""
    pressure, force = flat(pressures), by_component(forces)
    loads = np.zeros(modes.shape[1])
    for k in range(len(links)):
        if links[k, OWN]:
            _, c, g = face(links, k)
            push = pressure_drop(links, sizes, k, pressure)
            load = density * drags[k] + filled[k] * (push + force[c, g] if force.size else push)
            for m in range(3 * (pressures.ndim - 1)):
                loads[m] += load * modes[k, m]
    return loads


@scalar
def drag_inertia(
    links: Links,
    sizes: Floats,
    modes: Floats,
    volumes: Floats,
    apertures: Floats,
    outer_drag: Floats,
    flow_to_viscosity: Floats,
    flow: Floats,
    spread: float,
    travel: float,
    dt: float,
) -> Floats:
    """The impulse of the drag in `dt` after a sudden unit change of each rate, per unit density.

    That change leaves a slip a, and a kink in the flow where the aperture bends.
    `spread` is ν dt, and `travel` is dt if there is convection.
    """
    strides, aperture, velocity = strides_of(apertures.shape[:-1]), by_cell(apertures), by_component(flow)
    count = 3 * (len(strides) - 1)
    inertia = np.zeros((count, count))
    for k in range(len(links)):
        n, c, g = face(links, k)
        a, viscous, convected = aperture[n, c], 0.0, 0.0
        for axis in range(len(strides)):
            bend = (aperture[n - strides[axis], c] + aperture[n + strides[axis], c] - 2.0 * a) * sizes[k, ACROSS + axis]
            viscous, convected = viscous + bend * sizes[k, ACROSS + axis], convected + abs(bend)
        rough = spread * abs(viscous) + travel * abs(velocity[c, g]) * convected
        share = (a < 1.0) * (1.0 - flow_to_viscosity[k]) * (a + rough) + a * dt * outer_drag[k]
        for row in range(count):
            for column in range(count):
                inertia[row, column] += share * volumes[k] * modes[k, row] * modes[k, column]
    return inertia


@scalar
def displaced_fluxes(
    links: Links, sizes: Floats, modes: Floats, apertures: Floats, within: Flags, metrics: Floats
) -> tuple[Ints, Floats, Floats]:
    """The cells that the surface cuts, their volumes, and the body's flux out of each for unit rates."""
    strides, aperture, in_domain = strides_of(within.shape), by_cell(apertures), flat(within)
    dim, count = len(strides), 0
    flux = np.zeros((within.size, 3 * (dim - 1)))
    for k in range(len(links)):
        if links[k, OWN]:
            (n, c, _), m = face(links, k), links[k, BEHIND]
            area = (1.0 - aperture[n, c]) * face_area(links, sizes, k)
            for mode in range(3 * (dim - 1)):
                flux[n, mode] -= area * modes[k, mode]
                flux[m, mode] += area * modes[k, mode]
    cells, volumes = np.empty((within.size, dim), np.int32), np.empty(within.size)
    rounding = (
        1e-10 * metrics[SIZE, 0, within.shape[0] // 2] ** (dim - 1) * metrics[GIRTH, 1, within.shape[1] // 2]
    )  # of the areas of two closed faces
    for n in range(within.size):
        net = 0.0
        for axis in range(dim):
            net += abs(flux[n, axis])
        if net > rounding and in_domain[n]:
            at = indices(unsigned(n), strides)
            volumes[count] = metrics[GIRTH, 1, at[1]]
            for axis in range(dim):
                cells[count, axis] = at[axis]
                volumes[count] *= metrics[SIZE, axis, at[axis]]
            for mode in range(3 * (dim - 1)):
                flux[count, mode] = flux[n, mode]
            count += 1
    return cells[:count], volumes[:count], flux[:count]


@scalar
def pressure_loads(cells: Ints, fluxes: Floats, ends: Ints, pressures: Floats) -> Floats:
    """On all bodies. Those of `displaced_fluxes` are joined, and body b's run from ends[b] to ends[b + 1]."""
    strides, pressure, count = strides_of(pressures.shape), flat(pressures), 3 * (pressures.ndim - 1)
    loads = np.zeros(count * (len(ends) - 1))
    for body in range(len(ends) - 1):
        for k in range(ends[body], ends[body + 1]):
            for mode in range(count):
                loads[count * body + mode] += fluxes[k, mode] * pressure[flat_index(cells, k, strides)]
    return loads


@scalar
def add_divergence(cells: Ints, fluxes: Floats, ends: Ints, volumes: Floats, rates: Floats, out: Floats) -> None:
    """That of the bodies' own flux at these `rates`: the transpose of `pressure_loads`."""
    strides, divergence, count = strides_of(out.shape), flat(out), 3 * (out.ndim - 1)
    for body in range(len(ends) - 1):
        for k in range(ends[body], ends[body + 1]):
            flux = 0.0
            for mode in range(count):
                flux += fluxes[k, mode] * rates[count * body + mode]
            divergence[flat_index(cells, k, strides)] += flux / volumes[k]


@scalar
def carry(links: Links, modes: Floats, apertures: Floats, change: Floats, flow: Floats) -> None:
    """Give the body's share of each face of the `flow` a `change` of its rate."""
    aperture, velocity = by_cell(apertures), by_component(flow)
    for k in range(len(links)):
        if links[k, OWN]:
            (n, c, g), speed = face(links, k), 0.0
            for mode in range(3 * (flow.ndim - 2)):
                speed += modes[k, mode] * change[mode]
            velocity[c, g] += (1.0 - aperture[n, c]) * speed
