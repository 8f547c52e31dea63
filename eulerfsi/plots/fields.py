"""A field as a colour map, under the bodies."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from eulerfsi.analysis import solid_strain, solid_stress
from eulerfsi.analysis.frames import cell_faces, frame_at
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.plots.bodies import draw_material_grid, draw_obstacles, draw_outlines, solid_region
from eulerfsi.plots.common import label, new_axes
from eulerfsi.plots.flow import View, draw_arrows, draw_streamlines
from eulerfsi.reading.messages import unknown

_OF_THE_SOLID = {
    **dict.fromkeys(["stress_xx", "stress_xy", "stress_yy", "max_shear"], solid_stress),
    **dict.fromkeys(["strain_xx", "strain_xy", "strain_yy", "stretch", "jacobian"], solid_strain),
}
_SIGNED = {"vorticity", "phi"}
_WIDE = 0.4  # a picture of less height to its width has the colour bar below it

Field = str | xr.DataArray | None


def plot_field(
    ds: xr.Dataset,
    field: Field = None,
    time: float | None = None,
    *,
    ax: Axes | None = None,
    view: View | None = None,
    outline: bool = True,
    material_grid: bool = True,
    colorbar: bool = True,
    streamlines: bool = False,
    arrows: bool | float = False,
    **style: Any,
) -> Axes:
    """Draw a field at the saved time nearest to `time` (the last by default), with solids and obstacles.

    Args:
        ds: A result or a snapshot.
        field: A variable, "speed", a name from `solid_stress` or `solid_strain`, or a DataArray on the result's
            grid, which brings its own time. By default the vorticity, or φ in a prescribed flow.
        time: The time to show.
        ax: The axes to draw on. By default those of a new figure.
        view: The box to show: (left, right, bottom, top).
        outline: Draw the solids' outlines.
        material_grid: Draw lines that move with the solids' material.
        colorbar: Add a colour bar.
        streamlines: Draw the flow's streamlines.
        arrows: Draw the velocity as arrows. A number is the speed whose arrow reaches the next arrow.
        **style: Passed to `pcolormesh`: cmap, vmin, vmax, norm and so on.
    """
    if time is None and isinstance(field, xr.DataArray) and "time" in field.coords:
        time = float(field.time.max())
    frame = frame_at(ds, time)
    values = field_values(frame, field)
    left, right, bottom, top = _bounds(frame, view)
    if ax is None:
        ax = new_axes(figure_size(frame, view))
    colours = {} if "norm" in style else colour_scale([values])
    x, y = cell_faces(frame, "x"), cell_faces(frame, "y")
    only_in_solids = isinstance(field, str) and field in _OF_THE_SOLID and field not in frame
    shown = _spread(values.values) if only_in_solids else values.values
    mesh = ax.pcolormesh(x, y, shown, **{"rasterized": True, **colours, **style})
    if only_in_solids:
        mesh.set_clip_path(solid_region(frame), ax.transData)
    if streamlines:
        draw_streamlines(ax, frame, (left, right, bottom, top))
    if arrows:
        draw_arrows(ax, frame, (left, right, bottom, top), None if arrows is True else arrows)
    if material_grid:
        draw_material_grid(ax, frame, first=ds.isel(time=0) if "time" in ds.dims else ds)
    if outline:
        draw_outlines(ax, frame)
    draw_obstacles(ax, frame)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set(xlabel=label(frame.x, "x"), ylabel=label(frame.y, "y"), title=time_label(frame))
    if colorbar:
        wide = top - bottom < _WIDE * (right - left)
        bar: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 35} if wide else {"aspect": 25}
        ax.figure.colorbar(mesh, ax=ax, label=label(values), pad=0.03, extend=overflow(mesh), **bar)
    return ax


def field_values(frame: xr.Dataset, field: Field) -> xr.DataArray:
    """The field on (y, x) at one time, blank inside obstacles."""
    stored = [str(name) for name in frame.data_vars if frame[name].dims == ("y", "x")]
    if field is None:  # a prescribed flow is known beforehand, and often has no vorticity but round-off
        field = "phi" if "[prescribed]" in frame.attrs.get("case", "").splitlines() else "vorticity"
    if isinstance(field, xr.DataArray):
        values = field.sel(time=frame.time, method="nearest") if "time" in field.dims else field
        values = values.squeeze([dim for dim in values.dims if values.sizes[dim] == 1])
        if set(values.dims) != {"y", "x"}:
            raise CaseError(f"field: give values on the cells, (y, x), not on {values.dims}.")
        values = values.transpose("y", "x")
        if values.shape != frame.phi.shape:  # a part cut from the result
            values = values.reindex(x=frame.x, y=frame.y)
    elif field in stored:
        values = frame[field]
    elif field == "speed":
        values = (frame.u**2 + frame.v**2) ** 0.5
        values.attrs = {**frame.u.attrs, "long_name": "speed"}
    elif field in _OF_THE_SOLID:
        values = _OF_THE_SOLID[field](frame)[field]
    else:
        raise unknown("field", field, list(dict.fromkeys([*stored, "speed", *_OF_THE_SOLID])))
    if "obstacle" in frame and values.name != "obstacle":
        values = values.copy(data=np.where(frame.obstacle.values < 0.999, values.values, np.nan))
    return values


def _spread(values: Floats) -> Floats:
    """Blank cells take the nearest value, so that the colour reaches the outline and shows no staircase."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def overflow(mesh: QuadMesh) -> Any:
    """The ends of the colour bar that get an arrow, because values lie beyond them."""
    values: Floats = np.ma.array(mesh.get_array()).compressed()
    low, high = mesh.get_clim()
    return ("neither", "min", "max", "both")[int((values < low).any()) + 2 * int((values > high).any())]


def colour_scale(fields: Iterable[xr.DataArray]) -> dict[str, Any]:
    """One scale for all these fields: about zero if they take both signs, and blind to a few wild cells."""
    low, high, signed = np.inf, -np.inf, False
    for field in fields:
        signed |= field.name in _SIGNED
        known = field.values[np.isfinite(field.values)].astype(float)
        if known.size:
            bulk = np.percentile(known, [1, 99])
            if bulk[1] - bulk[0] < 1e-3 * np.ptp(known):  # those few cells are the whole picture
                bulk = np.array([known.min(), known.max()])
            low, high = min(low, bulk[0]), max(high, bulk[1])
    if low > high:
        low = high = 0.0
    largest = max(-low, high) or 1.0
    if signed or min(-low, high) > 0.05 * largest:
        return {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    if 0 < low < 0.1 * high:
        low = 0.0
    if high - low < 1e-9 * largest:
        low, high = low - 0.1 * largest, high + 0.1 * largest
    return {"cmap": "YlGnBu", "vmin": low, "vmax": high}


def _bounds(frame: xr.Dataset, view: View | None) -> View:
    if view is None:
        x, y = cell_faces(frame, "x"), cell_faces(frame, "y")
        return x[0], x[-1], y[0], y[-1]
    if not (len(view) == 4 and np.isfinite(view).all() and view[0] < view[1] and view[2] < view[3]):
        raise CaseError(f"view: give left, right, bottom and top, each pair rising, not {view}.")
    return view


def figure_size(frame: xr.Dataset, view: View | None = None, width: float = 9.0) -> tuple[float, float]:
    """Inches that hold the domain at its true aspect ratio, with its labels and colour bar."""
    left, right, bottom, top = _bounds(frame, view)
    ratio = (top - bottom) / (right - left)
    if ratio < _WIDE:
        return width, (width - 0.8) * ratio + 1.7
    height = min((width - 1.8) * ratio, 0.55 * width)
    return max(height / ratio, 1.0) + 1.8, height + 0.9


def time_label(frame: xr.Dataset) -> str:
    if "time" not in frame.coords:
        return ""
    return f"t = {float(frame.time):.6g} {frame.time.attrs.get('units', '')}".strip()
