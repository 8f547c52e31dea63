"""The points along a surface's normals at which the fields are read, and the fits through them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import Flags
from eulerfsi.grid import Floats

# In local cells along the normal.
OUTSIDE = np.array([1.5, 2.0, 2.5, 3.0, 3.5, 4.0])
# For the wall shear's velocities. The first halves the error by an obstacle, but would treble it by a solid.
BY_OBSTACLES = np.array([1.0, *OUTSIDE])
INSIDE = np.array([-1.5, -2.5])
_WETTED = np.array([0.25])

Probe = Callable[[Floats, Floats], Floats]  # from cell values and distances to [distance, point]


def fit(distances: Floats, powers: tuple[int, ...]) -> Floats:
    """The weights that give the first coefficient of a least-squares polynomial with these powers."""
    return np.linalg.pinv(np.power.outer(distances, powers))[0]


def in_fluid(frame: xr.Dataset, probe: Probe, distances: Floats) -> Flags:
    blocked = probe(frame.obstacle.values, distances) if "obstacle" in frame else 0.0
    return np.all((probe(frame.phi.values, distances) < 0) & (blocked < 0.5), axis=0)


def wetted(frame: xr.Dataset, probe: Probe) -> Flags:
    return in_fluid(frame, probe, _WETTED)
