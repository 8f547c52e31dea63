"""The fields at one saved time, and the interface in them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import contourpy
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eulerfsi.case import Case
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats

Flags = NDArray[np.bool_]


def interface(ds: xr.Dataset, time: float | None = None, solid: str | None = None) -> list[Floats]:
    """The curves φ = 0 of one solid or of all, as (n, 2) arrays of x and y, the longest first.

    A closed curve repeats its first point; the others end on the domain's sides. `time` picks the
    nearest saved time, and is the last by default.
    """
    frame = frame_at(ds, time)
    distance = signed_distance(frame)
    if solid is not None:
        names = list(Case.stored(frame.attrs["case"]).solids)
        if solid not in names:
            raise CaseError(f"solid: there is no {solid!r}. This result has: {', '.join(names) or 'none'}.")
        index = frame.solid_index.values
        distance = np.where((index >= 0) & (index != names.index(solid)), -np.abs(distance), distance)
    curves = [np.asarray(curve) for curve in contour_map(frame, distance).lines(0.0)]
    return sorted(curves, key=lambda curve: -np.hypot(*np.diff(curve, axis=0).T).sum())


def frame_at(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The fields at the saved time nearest to `time`, or at the last."""
    if not isinstance(ds, xr.Dataset) or "phi" not in ds:
        raise CaseError("ds: give the dataset of one run. A sweep's members open with `open_member`.")
    if "time" not in ds.dims:
        return ds
    times = ds.time.values
    if time is None:
        return ds.isel(time=-1)
    slack = np.diff(times).max(initial=0) / 2 + 1e-9 * times[-1]
    if not times[0] - slack <= time <= times[-1] + slack:
        raise CaseError(f"time: the fields run from t = {times[0]:g} to {times[-1]:g}, so not to {time:g}.")
    return ds.isel(time=np.abs(times - time).argmin())


def signed_distance(frame: xr.Dataset) -> Floats:
    """artanh φ, the distance in units of √2 ε. It is linear across the interface, and φ is not."""
    return np.arctanh(np.clip(frame.phi.values.astype(float), -1 + 1e-15, 1 - 1e-15))


def cell_faces(frame: xr.Dataset, axis: str) -> Floats:
    """The faces around the cells, which are fewer than the stored ones in a part cut from a result."""
    faces, centres = frame[f"{axis}_face"].values, frame[axis].values
    after = np.searchsorted(faces, centres)
    return np.append(faces[after - 1], faces[after[-1]])


def contour_map(frame: xr.Dataset, values: Floats) -> contourpy.ContourGenerator:
    """A tracer of contours, for cell values carried on in a straight line to the domain's sides."""
    nodes = []
    for axis in ("x", "y"):
        centres, faces = frame[axis].values, cell_faces(frame, axis)
        nodes.append(np.concatenate([faces[:1], centres, faces[-1:]]))
        first, last = (
            values[:, i] + (values[:, j] - values[:, i]) * (side - centres[i]) / (centres[j] - centres[i])
            for i, j, side in ((0, 1, faces[0]), (-1, -2, faces[-1]))
        )
        values = np.column_stack([first, values, last]).T
    return contourpy.contour_generator(nodes[0], nodes[1], values, line_type="Separate", fill_type="OuterCode")


def reference_maps(frame: xr.Dataset) -> Iterator[tuple[tuple[slice, slice], Flags, Floats]]:
    """For each solid: a window around it, its cells there, and ξ, which is NaN where it may be another's."""
    from scipy import ndimage

    index, xi = frame.solid_index.values, np.stack([frame.xi_x.values, frame.xi_y.values], dtype=float)
    for number, box in enumerate(ndimage.find_objects(index.astype(int) + 1)):
        if box is not None:
            rows, columns = (slice(max(span.start - 5, 0), span.stop + 5) for span in box)
            inside = index[rows, columns] == number
            near_others = ndimage.maximum_filter((index[rows, columns] >= 0) & ~inside, size=7)
            yield (rows, columns), inside, np.where(near_others & ~inside, np.nan, xi[:, rows, columns])


def sample(
    frame: xr.Dataset, values: Floats, x: Floats, y: Floats, periodic: Sequence[bool] = (False, False)
) -> Floats:
    """Cell values, interpolated linearly to the points (x, y). NaN beyond a side that is not periodic."""
    from scipy.interpolate import RegularGridInterpolator

    nodes, places, outside = [], [], np.zeros(np.shape(x), bool)
    values = np.asarray(values, float).T
    for direction, (name, at, wraps) in enumerate(zip("xy", (x, y), periodic, strict=True)):
        centres, (low, *_, high) = frame[name].values, cell_faces(frame, name)
        if wraps:
            centres = np.concatenate([centres[-1:] - (high - low), centres, centres[:1] + (high - low)])
            values = values.take(np.arange(-1, len(centres) - 1), direction, mode="wrap")
            at = low + (at - low) % (high - low)
        outside |= (at < low) | (at > high)
        nodes.append(centres)
        places.append(at)
    interpolate = RegularGridInterpolator(nodes, values, bounds_error=False, fill_value=None)
    return np.where(outside, np.nan, interpolate(np.stack(places, axis=-1)))
