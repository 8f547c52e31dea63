"""What the solver needs to know of a surface besides its distance: its direction, and how far to smooth it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from eulerfsi.grid import Floats
from eulerfsi_kernels.distance import DEEP

_BLUR = 1.0  # cells over which the normal is averaged; a corner is then about two wide
_LEAST_HALF_WIDTH = 0.125  # cells
_FIXED_HALF_WIDTH = 0.5  # cells: the aperture is then the true one of a face across the surface
_CORNER = (0.2, 0.5)  # how far the averaged normal has shrunk, from a curve of two cells' radius to a corner
_CORE = 0.55  # cells
_CORNER_REACH = 2.3  # cells from a right-angled corner to where the body is three thick


def surface_traits(distance: Floats, frame: Floats, h: float, watertight: bool, fixed: bool) -> tuple[Floats, Floats]:
    """A table, half as fine as that of the `distance`, and its frame.

    It holds the cosine and sine of twice the normal's angle, which shrink to zero at corners and far from the
    surface; the half-width of the smoothing; and by how much the body is thickened, both in cells.
    """
    per_cell = h * frame[0, 1] / 2
    nx, ny = np.array(np.gradient(distance))[:, ::2, ::2] * frame[0, 1]
    depth = distance[::2, ::2] / h
    cosine, sine, size = (
        ndimage.gaussian_filter(values, _BLUR * per_cell, radius=round(3 * _BLUR * per_cell))
        for values in (nx * nx - ny * ny, 2 * nx * ny, nx * nx + ny * ny)
    )
    fade = np.clip((DEEP - 1 - np.abs(depth)) / 2, 0, 1) / (size + 1e-6)
    traits = np.stack([cosine * fade, sine * fade, np.ones_like(depth), np.zeros_like(depth)], axis=-1)
    if fixed:
        # Smoothing thickens a boundary layer. A surface that never crosses a cell needs it only at its corners.
        corner = 1 - (cosine**2 + sine**2) / (size + 1e-6) ** 2
        traits[..., 2] = np.interp(corner, _CORNER, (_FIXED_HALF_WIDTH, 1))
    if watertight:
        # Faces are a cell apart, so a core of closed ones needs half a cell to each side.
        spare = _half_thickness(distance / h, nx, ny, per_cell) - _CORE
        traits[..., 2] = np.clip(spare, _LEAST_HALF_WIDTH, traits[..., 2])
        traits[..., 3] = np.clip(_LEAST_HALF_WIDTH - spare, 0, _CORE)
    return traits, frame * [1, 0.5, 1, 1]


def _half_thickness(fine_depth: Floats, nx: Floats, ny: Floats, per_cell: float) -> Floats:
    """The greatest depth, in cells, near the point of the surface that is closest to each point."""
    offsets = np.arange(-int(_CORNER_REACH * per_cell), int(_CORNER_REACH * per_cell) + 1)
    disc = np.hypot(offsets[:, None], offsets) <= _CORNER_REACH * per_cell
    depth = fine_depth[::2, ::2]
    deepest = ndimage.maximum_filter(ndimage.maximum_filter(fine_depth, 3)[::2, ::2], footprint=disc)
    feet = np.indices(depth.shape) - np.minimum(depth, 0) * per_cell * np.array([nx, ny]) / (np.hypot(nx, ny) + 1e-6)
    return np.where(depth > -DEEP, ndimage.map_coordinates(deepest, feet, order=1, mode="nearest"), DEEP)
