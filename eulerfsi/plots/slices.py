"""A plane through a three-dimensional result, laid out like a plane result so that the same code draws it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import axes_of, cell_faces, signed_distance
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import shown

_ACROSS_AND_UP = {"x": "zy", "y": "xz", "z": "xy"}
_VELOCITY = {"x": "u", "y": "v", "z": "w"}


class Slice(NamedTuple):
    normal: str
    at: float

    @property
    def axes(self) -> str:
        """Those across the picture, and up it."""
        return _ACROSS_AND_UP[self.normal]

    def near(self, frame: xr.Dataset) -> xr.Dataset:
        """The two layers that the plane lies between and their neighbours, so that little is read from disk."""
        if self.normal not in frame.dims:
            return frame
        after = int(np.searchsorted(frame[self.normal].values, self.at))
        return frame.isel({self.normal: slice(max(after - 2, 0), after + 2)})

    def values(self, field: xr.DataArray) -> xr.DataArray:
        """On (y, x) of the picture. Where one of the two layers is blank, the other stands for both."""
        if self.normal in field.dims:
            centres = field[self.normal].values
            place = np.interp(self.at, centres, np.arange(len(centres)))
            share = round(place, 9) % 1
            low, high = (field.isel({self.normal: int(end(round(place, 9)))}) for end in (np.floor, np.ceil))
            between = (1 - share) * low.values + share * high.values
            field = low.copy(data=np.where(np.isnan(between), np.fmax(low.values, high.values), between))
        return xr.DataArray(
            field.transpose(*self.axes[::-1]).values, dims=("y", "x"), name=field.name, attrs=field.attrs
        )

    def plane(self, frame: xr.Dataset) -> xr.Dataset:
        """What is drawn over a field: the bodies, and the velocity within the plane."""
        frame, names = self.near(frame), {"obstacle": "obstacle"}
        coords: dict[str, Any] = {}
        for new, old in zip("xy", self.axes, strict=True):
            names |= {_VELOCITY[new]: _VELOCITY[old], f"xi_{new}": f"xi_{old}"}
            coords |= {new: (new, frame[old].values, frame[old].attrs), f"{new}_face": frame[f"{old}_face"].values}
        plane = xr.Dataset({new: self.values(frame[old]) for new, old in names.items() if old in frame}, coords)
        plane["phi"] = np.tanh(self.values(frame.phi.copy(data=signed_distance(frame))))
        index = frame.solid_index
        nearest = index.sel({self.normal: self.at}, method="nearest") if self.normal in index.dims else index
        plane["solid_index"] = self.values(nearest)
        return plane


def choose_slice(frame: xr.Dataset, asked: str | Slice | None) -> Slice | None:
    """From text such as "z=0.3", or "z" for a plane through the bodies. None for a plane result."""
    if "xi_z" in frame and (dropped := [axis for axis in "xyz" if axis not in frame.coords]):
        raise CaseError(f"ds: has lost its {dropped[0]}; pick a layer without `drop`, or give `slice`.")
    if "z" not in frame.coords:
        if asked is not None:
            raise CaseError("slice: this result is a plane one, so there is nothing to slice; leave it out.")
        return None
    if isinstance(asked, Slice):
        return asked
    if picked := [axis for axis in "xyz" if frame.sizes.get(axis, 1) == 1]:
        if len(picked) > 1 or asked not in (None, picked[0]):
            raise CaseError(f"slice: one {picked[0]} was picked from this result already; give the whole result.")
        return Slice(picked[0], frame[picked[0]].item())
    normal, equals, place = (part.strip() for part in str("z" if asked is None else asked).lower().partition("="))
    try:
        at = float(place) if equals else None
    except ValueError:
        normal = ""
    if normal not in _ACROSS_AND_UP:
        raise CaseError(f"slice: give an axis and a place on it, as in z=0.3, or only the axis; not {shown(asked)}.")
    low, *_, high = cell_faces(frame, normal)
    if at is not None and not low - 1e-9 * (high - low) <= at <= high + 1e-9 * (high - low):
        raise CaseError(f"slice: {normal} runs from {low:g} to {high:g}, so not to {at:g}.")
    return Slice(normal, _through_bodies(frame, normal) if at is None else at)


def _through_bodies(frame: xr.Dataset, normal: str) -> float:
    """The middle of the layers that hold the most solid; failing that, the most obstacle."""
    others = [axis for axis in axes_of(frame) if axis != normal]
    amounts: Floats = (frame.solid_index >= 0).mean(others).values
    if not amounts.any() and "obstacle" in frame:
        amounts = frame.obstacle.mean(others).values
        amounts = 1 - amounts if min(amounts[0], amounts[-1]) > 0.5 else amounts  # a pipe is cut through its bore
    runs = np.cumsum(np.diff(amounts >= 0.7 * amounts.max(), prepend=False))
    first, last = np.flatnonzero(runs == runs[amounts.argmax()])[[0, -1]]
    faces = cell_faces(frame, normal)
    digits = 1 - int(np.floor(np.log10(faces[first + 1] - faces[first])))  # it is shown in the title
    return round(float(faces[first] + faces[last + 1]) / 2, digits) + 0.0
