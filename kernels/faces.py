"""A body's list of faces, as the kernels of no slip, inertia and rigid motion walk it.

Fields on its window are [cell, component], and the flow's are [component, cell], with flat indices; see `lattice`.

    links[k]   CELL and BEHIND: the cells ahead of and behind face k, on the window
               ON_GRID and GRID_BEHIND: the same on the padded grid
               COMPONENT; and OWN, which is 0 for a periodic image
    sizes[k]   VOLUME, which is halved on an open side; and from ACROSS on, one over the whole's extent along each axis
               and, in an axisymmetric case, round the hoop
    rates[k]   the body's ACCELERATION without the fluid, and its CONVECTION, u·∇u
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, threaded_if_many
from eulerfsi_kernels.lattice import FACE_GIRTH, GIRTH, PER_GAP, SIZE, Flat, flat_index, index, is_radial, strides_of
from eulerfsi_kernels.views import flat

Links = np.ndarray

CELL, BEHIND, COMPONENT, ON_GRID, GRID_BEHIND, OWN = range(6)
VOLUME, ACROSS = 0, 1
ACCELERATION, CONVECTION = 0, 1
MANY = 30_000  # faces, from which threads pay


@threaded_if_many("faces", MANY)
def link_faces(
    faces: Ints, on_grid: Ints, own: Flags, within: Flags, grid: tuple[int, ...], metrics: Floats
) -> tuple[Links, Floats]:
    """`on_grid` is the flat index of each cell of the window on the padded `grid`, and some lie `within` the domain."""
    strides, grid_strides = strides_of(own.shape), strides_of(grid)
    to_grid, is_own, in_domain = flat(on_grid), flat(own), flat(within)
    radial = is_radial(metrics)
    links, sizes = np.empty((len(faces), 6), np.uint32), np.empty((len(faces), ACROSS + len(strides) + radial))
    for k in prange(len(faces)):
        n, c, volume = flat_index(faces, k, strides), index(faces, k, len(strides)), 1.0
        links[k, CELL], links[k, BEHIND], links[k, COMPONENT], links[k, OWN] = n, n - strides[c], c, is_own[n]
        links[k, ON_GRID], links[k, GRID_BEHIND] = to_grid[n], to_grid[n] - grid_strides[c]
        for axis in range(len(strides)):
            i = index(faces, k, axis)
            sizes[k, ACROSS + axis] = across = metrics[PER_GAP, axis, i] if axis == c else 1.0 / metrics[SIZE, axis, i]
            volume *= across
        if radial:
            sizes[k, ACROSS + 2] = across = 1.0 / metrics[FACE_GIRTH if c else GIRTH, 1, index(faces, k, 1)]
            volume *= across
        sizes[k, VOLUME] = (1.0 if in_domain[n] and in_domain[n - strides[c]] else 0.5) / volume
    return links, sizes


@inlined
def face(links: Links, k: Index) -> tuple[Flat, Flat, Flat]:
    """Its cell on the window, its component, and its cell on the grid."""
    return links[k, CELL], links[k, COMPONENT], links[k, ON_GRID]


@inlined
def face_area(links: Links, sizes: Floats, k: Index) -> float:
    area = sizes[k, ACROSS + links[k, COMPONENT]]
    for column in range(ACROSS, sizes.shape[1]):
        area /= sizes[k, column]
    return area


@inlined
def pressure_drop(links: Links, sizes: Floats, k: Index, pressure: Floats) -> float:
    """Minus the gradient across a face."""
    return (pressure[links[k, GRID_BEHIND]] - pressure[links[k, ON_GRID]]) * sizes[k, ACROSS + links[k, COMPONENT]]
