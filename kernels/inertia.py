"""A solid's own momentum equation, on its `faces`: from forces on its cells to accelerations."""

import numpy as np
from numba import prange

from eulerfsi_kernels.faces import ACCELERATION, BEHIND, CONVECTION, OWN, VOLUME, Links, face
from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, threaded_if_many
from eulerfsi_kernels.views import by_cell, flat


@inlined
def _acceleration(force: Floats, aperture: Floats, links: Links, sizes: Floats, k: Index) -> float:
    """For unit density. A cell's force goes to its two faces by their masses: the transpose of `cell_velocity`."""
    (n, c, _), m = face(links, k), links[k, BEHIND]
    filled = 1.0 - aperture[n, c]
    ahead, behind = force[n, c] / (filled + 1.0 - aperture[n + n - m, c]), force[m, c] / (filled + 1.0 - aperture[m, c])
    return (ahead + behind) / sizes[k, VOLUME]


@scalar
def accelerations(forces: Floats, apertures: Floats, links: Links, sizes: Floats, inverse_density: Floats) -> Floats:
    """Of each face, by `forces` on the cells."""
    force, aperture, out = by_cell(forces), by_cell(apertures), np.zeros(len(links))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        if aperture[n, c] < 1.0:
            out[k] = inverse_density[k] * _acceleration(force, aperture, links, sizes, k)
    return out


@threaded_if_many("links")
def face_rates(
    forces: Floats,
    convections: Floats,
    shares: Floats,
    apertures: Floats,
    links: Links,
    sizes: Floats,
    inverse_density: Floats,
    fluid_density: float,
    gravity: Floats,
    rates: Floats,
) -> None:
    """Add the acceleration by `forces` and excess weight to each face's `rates`, and enter v·∇v."""
    force, convection, share, aperture = by_cell(forces), by_cell(convections), flat(shares), by_cell(apertures)
    for k in prange(len(links)):
        (n, c, _), m = face(links, k), links[k, BEHIND]
        if aperture[n, c] < 1.0:
            weight = gravity[c] * (1.0 - fluid_density * inverse_density[k])
            rates[k, ACCELERATION] += _acceleration(force, aperture, links, sizes, k) * inverse_density[k] + weight
            rates[k, CONVECTION] = (share[n] * convection[n, c] + share[m] * convection[m, c]) / (share[n] + share[m])


@scalar
def damp_checkerboard(
    own: Floats,
    smooth: Floats,
    apertures: Floats,
    links: Links,
    sizes: Floats,
    inverse_density: Floats,
    rate: float,
    loads: Floats,
) -> Floats:
    """Rows for `face_rates`, started with the pull of each face's `own` velocity towards the `smooth` one of its cells.

    Cells cannot see a checkerboard of face velocities, so the stress cannot stop one. The reaction goes to `loads`.
    """
    velocity, extended, aperture, load = by_cell(own), by_cell(smooth), by_cell(apertures), by_cell(loads)
    rates = np.empty((len(links), 2))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        rates[k, ACCELERATION], rates[k, CONVECTION] = rate * (extended[n, c] - velocity[n, c]), 0.0
        reaction = 0.5 * (1.0 - aperture[n, c]) / inverse_density[k] * sizes[k, VOLUME] * rates[k, ACCELERATION]
        load[n, c] -= reaction
        load[links[k, BEHIND], c] -= reaction
    return rates


@scalar
def filled_sums(field: Floats, apertures: Floats, links: Links, sizes: Floats) -> Floats:
    """For each component: the volume that the solid fills on its faces, and the integral of `field` over it."""
    values, aperture, sums = by_cell(field), by_cell(apertures), np.zeros((2, field.shape[-1]))
    for k in range(len(links)):
        n, c, _ = face(links, k)
        volume = links[k, OWN] * (1.0 - aperture[n, c]) * sizes[k, VOLUME]
        sums[0, c] += volume
        sums[1, c] += volume * values[n, c]
    return sums
