"""A result as a picture shows it: from the laboratory or from a moving grid, and on both sides of an axis."""

from __future__ import annotations

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import cell_faces, is_axisymmetric
from eulerfsi.analysis.moving_grid import grid_offset, shifted, with_relative_velocity
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import unknown

LABORATORY, GRID = OBSERVERS = "laboratory", "grid"
_ODD = ("v", "xi_y", "sheet_y")  # those that are drawn as directions or places, and not as colours
_DRAWN = ("u", "phi", "xi_x", "solid_index", "obstacle", "sheet_x", *_ODD)


def seen(frame: xr.Dataset, observer: str) -> xr.Dataset:
    if observer not in OBSERVERS:
        raise unknown("seen_from", observer, OBSERVERS)
    return shifted(frame, grid_offset(frame)) if observer == LABORATORY else with_relative_velocity(frame)


def sections(plane: xr.Dataset, values: Floats) -> list[xr.Dataset]:
    """What is drawn, with the `values` as `shown`. Round an axis that takes in the mirror image.

    The image joins a section that reaches the axis, so that no edge is drawn there.
    """
    plane = plane[[name for name in _DRAWN if name in plane]].assign(
        shown=(("y", "x"), values), x_face=cell_faces(plane, "x"), y_face=cell_faces(plane, "y")
    )
    if not is_axisymmetric(plane):
        return [plane]
    image = plane.isel(y=slice(None, None, -1), y_face=slice(None, None, -1))
    image = image.assign({name: -image[name].variable for name in ("y", "y_face", *_ODD) if name in image})
    if plane.y_face[0]:
        return [image, plane]
    cells = [name for name in plane.data_vars if "y" in plane[name].dims]
    whole = xr.concat([image[cells], plane[cells]], "y")
    whole = whole.assign(x_face=plane.x_face, y_face=np.append(image.y_face[:-1], plane.y_face))
    if "sheet_x" in plane:
        whole = whole.assign({name: xr.concat([image[name], plane[name]], "sheet") for name in ("sheet_x", "sheet_y")})
    return [whole]
