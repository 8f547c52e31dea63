"""The fields at one saved time, and the interface in them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import contourpy
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eulerfsi.analysis.isosurfaces import Mesh, connected_pieces, isosurface
from eulerfsi.analysis.moving_grid import grid_offset, shifted
from eulerfsi.case import Case
from eulerfsi.case.steering import with_controls
from eulerfsi.errors import CaseError
from eulerfsi.expressions.controls import Controls
from eulerfsi.grid import Floats

Flags = NDArray[np.bool_]


def interface(ds: xr.Dataset, time: float | None = None, solid: str | None = None) -> list[Any]:
    """The curves φ = 0 of one solid or of all, as (n, 2) arrays of x and y, the longest first.

    A closed curve repeats its first point; the others end on the domain's sides. `time` picks the
    nearest saved time, and is the last by default. Positions are the laboratory's, also if the grid moves.

    In three dimensions each connected surface is a pair `(vertices, triangles)`, the largest first: rows of x, y
    and z, and rows of three indices of those, anticlockwise as seen from the fluid.
    """
    frame = frame_at(ds, time)
    frame = shifted(frame, grid_offset(frame))
    frame = frame.squeeze([axis for axis in axes_of(frame) if frame.sizes[axis] == 1])
    if len(axes_of(frame)) < 2:
        raise CaseError("ds: is one row of cells, and an interface needs a layer of them at least.")
    return connected_pieces(solid_surface(frame, solid)) if len(axes_of(frame)) == 3 else outlines(frame, solid)


def outlines(frame: xr.Dataset, solid: str | None = None) -> list[Floats]:
    curves = [np.asarray(curve) for curve in contour_map(frame, _distance_in(frame, solid)).lines(0.0)]
    return sorted(curves, key=lambda curve: -np.hypot(*np.diff(curve, axis=0).T).sum())


def solid_surface(frame: xr.Dataset, solid: str | None = None, closed: bool = False) -> Mesh:
    """It ends on the domain's sides, or is `closed` along them."""
    lines, values = _carried_to_sides(frame, _distance_in(frame, solid))
    if closed:
        lines, values = [np.pad(line, 1, mode="edge") for line in lines], np.pad(values, 1, constant_values=-1)
    return isosurface(values.T, lines)


def _distance_in(frame: xr.Dataset, solid: str | None) -> Floats:
    distance = signed_distance(frame)
    if solid is None:
        return distance
    names = list(Case.stored(frame.attrs["case"]).solids)
    if solid not in names:
        raise CaseError(f"solid: there is no {solid!r}. This result has: {', '.join(names) or 'none'}.")
    index = frame.solid_index.values
    return np.where((index >= 0) & (index != names.index(solid)), -np.abs(distance), distance)


def axes_of(frame: xr.Dataset) -> str:
    """Those that its cells lie along, such as "xy"."""
    return "".join(axis for axis in "xyz" if axis in frame.phi.dims)


def is_axisymmetric(frame: xr.Dataset) -> bool:
    return "axisymmetric = true" in frame.attrs.get("case", "").splitlines()


def whole_axes(frame: xr.Dataset) -> str:
    """The same, for work that a layer picked from a three-dimensional result is not enough for."""
    if "xi_z" in frame and (missing := [axis for axis in "xyz" if frame.sizes.get(axis, 1) < 2]):
        raise CaseError(f"ds: is one layer of a result, and this needs its neighbours. Pick {missing[0]} afterwards.")
    return axes_of(frame)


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


def as_steered(ds: xr.Dataset, case: Case, time: float) -> Case:
    """The case, with the values that its controls had at that time."""
    if not case.controls:
        return case
    times = np.ravel(ds.series_time)
    row = min(int(np.searchsorted(times, time * (1 - 1e-9))), len(times) - 1)
    values = ds.control.values.reshape(len(times), -1)[row].tolist()
    return with_controls(case, Controls(dict(zip(case.controls, values, strict=True))))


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
    (x, y), values = _carried_to_sides(frame, values)
    return contourpy.contour_generator(x, y, values, line_type="Separate", fill_type="OuterCode")


def _carried_to_sides(frame: xr.Dataset, values: Floats) -> tuple[list[Floats], Floats]:
    lines = []
    for axis in axes_of(frame):
        centres, faces = frame[axis].values, cell_faces(frame, axis)
        lines.append(np.concatenate([faces[:1], centres, faces[-1:]]))
        values = np.moveaxis(values, -1, 0)
        first, last = (
            values[i] + (values[j] - values[i]) * (side - centres[i]) / (centres[j] - centres[i])
            for i, j, side in ((0, 1, faces[0]), (-1, -2, faces[-1]))
        )
        values = np.concatenate([first[None], values, last[None]])
    return lines, values


def reference_maps(frame: xr.Dataset) -> Iterator[tuple[tuple[slice, ...], Flags, Floats]]:
    """For each solid: a window around it, its cells there, and ξ, which is NaN where it may be another's."""
    from scipy import ndimage

    index, xi = frame.solid_index.values, [frame[f"xi_{axis}"].values for axis in axes_of(frame)]
    for number, box in enumerate(ndimage.find_objects(index.astype(int) + 1)):
        if box is not None:
            window = tuple(slice(max(span.start - 5, 0), span.stop + 5) for span in box)
            inside = index[window] == number
            near_others = ndimage.maximum_filter((index[window] >= 0) & ~inside, size=7)
            labels = np.array([part[window] for part in xi], float)
            yield window, inside, np.where(near_others & ~inside, np.nan, labels)


def sample(frame: xr.Dataset, values: Floats, *points: Floats, periodic: Sequence[bool] = (False,) * 3) -> Floats:
    """Cell values, interpolated linearly to the points (x, y[, z]). NaN beyond a side that is not periodic."""
    from scipy.interpolate import RegularGridInterpolator

    nodes, places, outside = [], [], np.zeros(np.shape(points[0]), bool)
    values = np.asarray(values, float).T
    for direction, (name, at, wraps) in enumerate(zip(axes_of(frame), points, periodic, strict=False)):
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
