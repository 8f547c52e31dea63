"""The faces that two bodies share, and the drag that shuts them; see `faces` for the arrays."""

import numpy as np

from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.faces import ACROSS, Links, face, pressure_drop
from eulerfsi_kernels.jit import Floats, Ints, scalar
from eulerfsi_kernels.lattice import AT, SIZE, flat_index, metric, strides_of, unsigned
from eulerfsi_kernels.views import by_cell, flat

_REACH = 1.25  # cells round each point: as far as the fluid could slip past a sharp tip
_SLIVER = 0.85  # the aperture beyond which a solid has too little mass on a face to hold its fluid
# What still leaks, as the width in cells of a slit in creeping flow, and of a jet. Less would trap the pressure.
_SLIT, _JET = 0.14, 0.01


@scalar
def left_open(faces: Ints, apertures: Floats, others: Floats, shift: tuple[int, ...]) -> Floats:
    """Another body's aperture on each face that this one partly fills, and 1 on the rest. Empty if they share none."""
    strides, other_strides = strides_of(apertures.shape[:-1]), strides_of(others.shape[:-1])
    aperture, other, left, shared = by_cell(apertures), by_cell(others), np.ones(len(faces)), False
    for k in range(len(faces)):
        m, c, within = unsigned(0), faces[k, len(strides)], True
        for axis in range(len(strides)):
            i = faces[k, axis] + shift[axis]
            m, within = m + unsigned(i) * other_strides[axis], within & (0 <= i < others.shape[axis])
        if within and other[m, c] < 1.0 and aperture[flat_index(faces, k, strides), c] < 1.0:
            left[k], shared = other[m, c], True
    return left if shared else left[:0]


@scalar
def seal_drag(
    body: tuple[Ints, Links, Floats],
    apertures: Floats,
    metrics: Floats,
    touches: Floats,
    pressures: Floats,
    fluid: tuple[float, float],
) -> Floats:
    """On each face, for unit density. `body` is its (faces, links, sizes), and `fluid` is (density, viscosity).

    A row of `touches` has a point, the normal into the body, how tight the seal is there, and the resistance of the
    film.
    """
    (faces, links, sizes), strides = body, strides_of(apertures.shape[:-1])
    dim, aperture, pressure, drag = len(strides), by_cell(apertures), flat(pressures), np.zeros(len(links))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        if not CLOSED < aperture[n, c] < _SLIVER:
            continue
        centre, size, tightness = metric(metrics, AT, faces, k, strides), metric(metrics, SIZE, faces, k, strides), 0.0
        film = weights = 0.0
        for touch in range(len(touches)):
            squared = depth = 0.0
            for axis in range(dim):
                offset = (centre[axis] - touches[touch, axis]) / size[axis] - 0.5 * (axis == c)
                squared, depth = squared + offset * offset, depth + offset * size[axis] * touches[touch, dim + axis]
            if squared < _REACH**2 and depth > -1e-6 * size[0]:
                tightness = max(tightness, touches[touch, 2 * dim])
                weight = (1.0 - squared / _REACH**2) ** 2
                film, weights = film + weight * touches[touch, 2 * dim + 1], weights + weight
        if not weights:
            continue
        h = 1.0 / sizes[k, ACROSS + c]
        creeping = max(tightness * 12.0 / _SLIT**3, film / weights) * fluid[1] / (fluid[0] * h * h)
        jet = np.sqrt(abs(pressure_drop(links, sizes, k, pressure)) / (2.0 * fluid[0] * h)) / _JET
        drag[k] = aperture[n, c] * (creeping + tightness * jet)
    return drag
