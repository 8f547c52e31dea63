"""What the solver needs to know of a surface besides its distance: its direction, and how far to smooth it."""

from __future__ import annotations

from functools import cache, partial

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from eulerfsi.grid import Floats
from eulerfsi_kernels.cut_cells import HALF_WIDTH, NORMAL
from eulerfsi_kernels.distance import DEEP
from eulerfsi_kernels.levels import THICKENING

_BLUR = 1.0  # cells over which the normal is averaged; a corner is then about two wide
_LEAST_HALF_WIDTH = 0.125  # cells
_FIXED_HALF_WIDTH = 0.5  # cells: the aperture is then the true one of a face across the surface
_CORNER = (0.2, 0.5)  # how far the averaged normal has shrunk, from a curve of two cells' radius to a corner
_CORE = 0.55  # cells
_CORNER_REACH = 2.3  # cells from a right-angled corner in the plane to where the body is three thick


@cache
def upper_triangle(dimensions: int) -> list[tuple[int, int]]:
    """The order in which a symmetric tensor's components are listed."""
    return [(a, b) for a in range(dimensions) for b in range(a, dimensions)]


def in_space(rows: Floats) -> Floats:
    """Rows that end in the upper triangle of a plane tensor, with zeros for a third direction."""
    return np.insert(rows, np.add(rows.shape[1], [-1, 0, 0]), 0.0, axis=1)


def surface_traits(distance: Floats, frame: Floats, h: float, watertight: bool, fixed: bool) -> tuple[Floats, Floats]:
    """A table, half as fine as that of the `distance`, and its frame.

    It holds the half-width of the smoothing and by how much the body is thickened, both in cells; and the mean of
    N ⊗ N, which loses its direction at corners and far from the surface.
    """
    per_cell, pairs, coarse = h * frame[0, 1] / 2, upper_triangle(distance.ndim), _coarse(distance.ndim)
    normal = np.array([np.gradient(distance, axis=axis)[coarse] for axis in range(distance.ndim)]) * float(frame[0, 1])
    depth = distance[coarse] / h

    blurred = partial(_blurred, deviation=_BLUR * per_cell)
    size, fade = blurred((normal**2).sum(axis=0)), np.clip((DEEP - 1 - np.abs(depth)) / 2, 0, 1)
    traits, corner = np.zeros((*depth.shape, NORMAL + len(pairs)), distance.dtype), np.full_like(depth, 2)
    for entry, (a, b) in enumerate(pairs):
        isotropic = (a == b) / distance.ndim
        directed = (blurred(normal[a] * normal[b]) - isotropic * size) / (size + 1e-6)
        traits[..., NORMAL + entry] = isotropic + fade * directed
        corner -= (2 if a == b else 4) * (isotropic + directed) ** 2
    # Smoothing thickens a boundary layer. A surface that never crosses a cell needs it only at its corners.
    traits[..., HALF_WIDTH] = np.interp(corner, _CORNER, (_FIXED_HALF_WIDTH, 1)) if fixed else 1
    if watertight:
        # Faces are a cell apart, so a core of closed ones needs half a cell to each side.
        spare = _half_thickness(distance / h, normal, per_cell) - _CORE
        traits[..., HALF_WIDTH] = np.clip(spare, _LEAST_HALF_WIDTH, traits[..., HALF_WIDTH])
        traits[..., THICKENING] = np.clip(_LEAST_HALF_WIDTH - spare, 0, _CORE)
    return traits, frame * [1, 0.5, 1, 1]


def _blurred(values: Floats, deviation: float) -> Floats:
    """A Gaussian filter. Importing SciPy's would take a sixth of a run's start."""
    reach = round(3 * deviation)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2).astype(values.dtype)
    values = np.pad(values, reach, "symmetric")
    for axis in range(values.ndim):
        values = np.einsum("...k,k", sliding_window_view(values, len(weights), axis), weights / weights.sum())
    return values


def _coarse(dimensions: int) -> tuple[slice, ...]:
    return (slice(None, None, 2),) * dimensions


def _half_thickness(fine_depth: Floats, normal: Floats, per_cell: float) -> Floats:
    """The greatest depth, in cells, near the point of the surface that is closest to each point."""
    coarse, reach = _coarse(fine_depth.ndim), _CORNER_REACH * per_cell * (fine_depth.ndim / 2) ** 0.5
    ball = ((np.indices((2 * int(reach) + 1,) * fine_depth.ndim) - int(reach)) ** 2).sum(axis=0) <= reach**2
    depth, ndimage = fine_depth[coarse], scipy.ndimage
    deepest = ndimage.maximum_filter(ndimage.maximum_filter(fine_depth, 3)[coarse], footprint=ball)
    feet = np.indices(depth.shape) - np.minimum(depth, 0) * per_cell * normal / (np.linalg.norm(normal, axis=0) + 1e-6)
    return np.where(depth > -DEEP, ndimage.map_coordinates(deepest, feet, order=1, mode="nearest"), DEEP)
