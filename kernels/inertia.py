"""A solid's own momentum equation, on the faces of its window: from forces on its cells to accelerations."""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar, threaded_if_many

Spacings = tuple[Floats, Floats, Floats, Floats]  # one over the gaps between centres in x and y, and the widths


@inlined
def _face(faces: Ints, k: Index) -> tuple[np.int64, np.int64, np.int64]:
    """Written so that Numba sees that no index near it is negative."""
    return np.int64(np.uint32(faces[k, 0] - 2)) + 2, np.int64(np.uint32(faces[k, 1] - 2)) + 2, np.int64(faces[k, 2] & 1)


@inlined
def _acceleration(force: Floats, aperture: Floats, axes: Spacings, i: np.int64, j: np.int64, c: np.int64) -> float:
    """For unit density. A cell's force goes to its two faces by their masses: the transpose of `cell_velocity`."""
    x_gap, y_gap, widths_x, widths_y = axes
    a, b, filled = i - 1 + c, j - c, 1.0 - aperture[i, j, c]
    ahead = force[i, j, c] / (filled + 1.0 - aperture[i + 1 - c, j + c, c])
    behind = force[a, b, c] / (filled + 1.0 - aperture[a, b, c])
    return (ahead + behind) * (y_gap[j] / widths_x[i] if c else x_gap[i] / widths_y[j])


@scalar
def accelerations(force: Floats, aperture: Floats, faces: Ints, axes: Spacings, inverse_density: Floats) -> Floats:
    """Of each face, by a `force` on the cells."""
    out = np.zeros(len(faces))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        if aperture[i, j, c] < 1.0:
            out[k] = inverse_density[k] * _acceleration(force, aperture, axes, i, j, c)
    return out


@threaded_if_many("faces")
def face_rates(
    force: Floats,
    convection: Floats,
    share: Floats,
    aperture: Floats,
    faces: Ints,
    axes: Spacings,
    inverse_density: Floats,
    fluid_density: float,
    gravity: tuple[float, float],
    rates: Floats,
) -> None:
    """For each face, add the acceleration by `force` and excess weight to rates[k, 0], and put v·∇v in rates[k, 1]."""
    for k in prange(len(faces)):
        i, j, c = _face(faces, k)
        a, b = i - 1 + c, j - c
        if aperture[i, j, c] < 1.0:
            weight = gravity[c] * (1.0 - fluid_density * inverse_density[k])
            rates[k, 0] += _acceleration(force, aperture, axes, i, j, c) * inverse_density[k] + weight
            carried = share[i, j] * convection[i, j, c] + share[a, b] * convection[a, b, c]
            rates[k, 1] = carried / (share[i, j] + share[a, b])


@scalar
def damp_checkerboard(
    velocity: Floats,
    extended: Floats,
    aperture: Floats,
    faces: Ints,
    axes: Spacings,
    inverse_density: Floats,
    rate: float,
    load: Floats,
) -> Floats:
    """Rows for `face_rates`, started with the pull of each face towards the `extended` velocity of its two cells.

    Cells cannot see a checkerboard of face velocities, so the stress cannot stop one. The reaction goes to `load`.
    """
    x_gap, y_gap, widths_x, widths_y = axes
    rates = np.zeros((len(faces), 2))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        rates[k, 0] = rate * (extended[i, j, c] - velocity[i, j, c])
        mass = (
            (1.0 - aperture[i, j, c]) / inverse_density[k] * (widths_x[i] / y_gap[j] if c else widths_y[j] / x_gap[i])
        )
        load[i, j, c] -= 0.5 * mass * rates[k, 0]
        load[i - 1 + c, j - c, c] -= 0.5 * mass * rates[k, 0]
    return rates


@scalar
def filled_sums(velocity: Floats, aperture: Floats, faces: Ints, own: Flags, axes: Spacings) -> Floats:
    """For each component: the volume that the solid fills on its faces, and the integral of `velocity` over it."""
    x_gap, y_gap, widths_x, widths_y = axes
    sums = np.zeros((2, 2))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        volume = own[i, j] * (1.0 - aperture[i, j, c]) * (widths_x[i] / y_gap[j] if c else widths_y[j] / x_gap[i])
        sums[0, c] += volume
        sums[1, c] += volume * velocity[i, j, c]
    return sums
