"""A grid that follows a body. Fields lie on it, while their velocities and all series are the laboratory's."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import xarray as xr

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats

_SHIFT = "shift_of_the_coordinates"

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def grid_offset(frame: xr.Dataset) -> Floats:
    """How far the grid has moved along x, y and z by the time of these fields."""
    if "frame_x" not in frame:
        return np.zeros(3)
    times = np.ravel(frame.series_time)
    return np.array([np.interp(float(frame.time), times, path) for path in _paths(frame)])


def shifted(data: Data, offset: Floats) -> Data:
    """With all its positions moved by this."""
    if not offset.any():
        return data
    data = data.assign_attrs({_SHIFT: shift_of(data) + offset})
    for axis, shift in zip("xyz", offset, strict=True):
        for name in {axis, f"{axis}_face"} & set(data.coords):
            data = data.assign_coords({name: (data[name].dims, data[name].values + shift, data[name].attrs)})
        if isinstance(data, xr.Dataset) and (name := f"sheet_{axis}") in data:
            data[name] = data[name].copy(data=data[name].values + shift)
    return data


def shift_of(data: xr.Dataset | xr.DataArray) -> Floats:
    """That by which it was `shifted`."""
    return np.asarray(data.attrs.get(_SHIFT, np.zeros(3)))


def with_relative_velocity(frame: xr.Dataset) -> xr.Dataset:
    """The flow as the grid sees it."""
    if "frame_x" not in frame:
        return frame
    if (times := np.ravel(frame.series_time)).size < 2:
        raise CaseError(
            "seen_from: the grid's velocity is taken from its path, which one instant lacks; give a result."
        )
    speeds = (np.interp(float(frame.time), times, np.gradient(path, times)) for path in _paths(frame))
    parts = zip("uvw", speeds, strict=True)
    return frame.assign({u: frame[u].copy(data=frame[u].values - speed) for u, speed in parts if speed})


def _paths(frame: xr.Dataset) -> list[Floats]:
    return [np.ravel(frame.get(f"frame_{axis}", 0 * frame.frame_x)) for axis in "xyz"]
