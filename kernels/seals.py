"""The drag that shuts the faces round a place of contact; see `faces` for the arrays."""

import numpy as np

from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.faces import ACROSS, Links, face, pressure_drop
from eulerfsi_kernels.jit import Floats, Ints, scalar
from eulerfsi_kernels.lattice import AT, SIZE, metric, strides_of
from eulerfsi_kernels.views import by_cell, flat

_REACH = 1.25  # cells round each point: as far as the fluid could slip past a sharp tip
_SLIVER = 0.85  # the aperture beyond which a solid has too little mass on a face to hold its fluid
# What still leaks, as the width in cells of a slit in creeping flow, and of a jet. Less would trap the pressure.
_SLIT, _JET = 0.2, 0.01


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

    A row of `touches` has a point, the normal into the body, and how tight the seal is there.
    """
    (faces, links, sizes), strides = body, strides_of(apertures.shape[:-1])
    dim, aperture, pressure, drag = len(strides), by_cell(apertures), flat(pressures), np.zeros(len(links))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        if not CLOSED < aperture[n, c] < _SLIVER:
            continue
        centre, size, tightness = metric(metrics, AT, faces, k, strides), metric(metrics, SIZE, faces, k, strides), 0.0
        for touch in range(len(touches)):
            squared = depth = 0.0
            for axis in range(dim):
                offset = (centre[axis] - touches[touch, axis]) / size[axis] - 0.5 * (axis == c)
                squared, depth = squared + offset * offset, depth + offset * size[axis] * touches[touch, dim + axis]
            if squared < _REACH**2 and depth > -1e-6 * size[0]:
                tightness = max(tightness, touches[touch, 2 * dim])
        h = 1.0 / sizes[k, ACROSS + c]
        creeping = 12.0 * fluid[1] / (fluid[0] * h * h * _SLIT**3)
        jet = np.sqrt(abs(pressure_drop(links, sizes, k, pressure)) / (2.0 * fluid[0] * h)) / _JET
        drag[k] = tightness * aperture[n, c] * (creeping + jet)
    return drag
