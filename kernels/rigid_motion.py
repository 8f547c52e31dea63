"""The map and the velocity of a rigid body on its window; see `lattice` and `faces`."""

import numpy as np

from eulerfsi_kernels.faces import ACCELERATION, BEHIND, CONVECTION, Links, face
from eulerfsi_kernels.jit import Floats, scalar
from eulerfsi_kernels.lattice import AT, indices, plus, put, strides_of, unsigned, vector
from eulerfsi_kernels.views import by_cell


@scalar
def affine_field(shape: tuple[int, ...], metrics: Floats, centre: Floats, value: Floats, slopes: Floats) -> Floats:
    """The vector field that has this `value` at the `centre`, and the derivative slopes[a] along axis a."""
    strides, last = strides_of(shape), len(shape) - 1
    field = np.empty((*shape, len(shape)))
    out = by_cell(field)
    for first in range(0, len(out), shape[last]):
        at, start = indices(unsigned(first), strides), (value[0], value[1], value[last])
        for axis in range(last):
            start = plus(start, metrics[AT, axis, at[axis]] - centre[axis], vector(slopes, axis, strides))
        for i in range(shape[last]):
            here = plus(start, metrics[AT, last, i] - centre[last], vector(slopes, last, strides))
            put(out, unsigned(first + i), strides, here)
    return field


@scalar
def face_rates(links: Links, before: Floats, after: Floats, share: float, spin: Floats, dt: float) -> Floats:
    """The `rates` of `faces`, with u·∇u at this `share` of the step.

    spin[a] is the derivative of u along axis a.
    """
    old, new, rates = by_cell(before), by_cell(after), np.empty((len(links), 2))
    for k in range(len(links)):
        (n, c, _), m, carried = face(links, k), links[k, BEHIND], 0.0
        for a in range(before.ndim - 1):
            # u is linear, and no component changes along its own axis.
            first, second = old[n, a] + old[m, a], new[n, a] + new[m, a]
            carried += 0.5 * spin[a, c] * (first + share * (second - first))
        rates[k, ACCELERATION], rates[k, CONVECTION] = (new[n, c] - old[n, c]) / dt + carried, carried
    return rates
