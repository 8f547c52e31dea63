"""A field as a colour map, under the bodies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.patches import Rectangle

from eulerfsi.analysis import solid_strain, solid_stress
from eulerfsi.analysis.frames import axes_of, cell_faces, frame_at, is_axisymmetric, sample
from eulerfsi.analysis.moving_grid import shift_of, shifted
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.plots.bodies import draw_material_grid, draw_obstacles, draw_outlines, solid_region
from eulerfsi.plots.camera import Angles
from eulerfsi.plots.common import label, new_axes
from eulerfsi.plots.flow import draw_arrows, draw_streamlines
from eulerfsi.plots.framing import Framing
from eulerfsi.plots.scene import draw_surfaces, line_spacing
from eulerfsi.plots.sheets import draw_sheets
from eulerfsi.plots.slices import Slice
from eulerfsi.plots.views import LABORATORY, sections, seen
from eulerfsi.reading.messages import unknown

_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")
_OF_THE_SOLID = {
    **dict.fromkeys([*(f"stress_{pair}" for pair in _PAIRS), "max_shear"], solid_stress),
    **dict.fromkeys([*(f"strain_{pair}" for pair in _PAIRS), "stretch", "jacobian"], solid_strain),
}
_SIGNED = {"vorticity", "vorticity_x", "vorticity_y", "vorticity_z", "phi"}

Field = str | xr.DataArray | None


def plot_field(
    ds: xr.Dataset,
    field: Field = None,
    time: float | None = None,
    *,
    ax: Axes | None = None,
    view: Sequence[float] | None = None,
    outline: bool = True,
    material_grid: bool = True,
    colorbar: bool = True,
    streamlines: bool = False,
    arrows: bool | float = False,
    slice: str | Slice | None = None,
    surfaces: bool = False,
    camera: Angles | None = None,
    seen_from: str = LABORATORY,
    **style: Any,
) -> Axes:
    """Draw a field at the saved time nearest to `time` (the last by default), with all the bodies.

    An axisymmetric result is drawn on both sides of its axis, with the same colours on each.

    Args:
        ds: A result or a snapshot.
        field: A variable, "speed", a name from `solid_stress` or `solid_strain`, or a DataArray on the result's
            grid, which brings its own time. By default the vorticity, or φ in a prescribed flow.
        time: The time to show.
        ax: The axes to draw on. By default those of a new figure.
        view: The box to show: (left, right, bottom, top). In three dimensions, also (x0, x1, y0, y1, z0, z1).
        outline: Draw the solids' outlines.
        material_grid: Draw lines that move with the solids' material.
        colorbar: Add a colour bar.
        streamlines: Draw the flow's streamlines.
        arrows: Draw the velocity as arrows. A number is the speed whose arrow reaches the next arrow.
        slice: The plane to show of a three-dimensional result, as in "z=0.3". An axis alone takes the plane through
            the bodies, and the default is "z".
        surfaces: Show the bodies' surfaces and the slice in the domain's box. A field of the solids colours their
            surfaces, with no slice.
        camera: From where to see the surfaces, in degrees: (from the front towards the right, upwards).
        seen_from: With `domain.follow`, "grid" shows positions and velocities relative to the moving grid.
        **style: Passed to `pcolormesh`: cmap, vmin, vmax, norm and so on.
    """
    if time is None and isinstance(field, xr.DataArray) and "time" in field.coords:
        time = float(field.time.max())
    frame = seen(frame_at(ds, time), seen_from)
    framing = Framing(frame, view, slice, surfaces, camera)
    first = shifted(ds.isel(time=0) if "time" in ds.dims else ds, shift_of(frame))
    frame, first = framing.part(frame), framing.part(first)
    values, plane = shown_values(frame, field, framing), framing.plane(frame)
    if ax is None:
        ax = new_axes(framing.figure_size())
    style = {"rasterized": True, **({} if "norm" in style else colour_scale([values])), **style}
    only_in_solids, parts = _only_in_solids(frame, field), [plane]
    if framing.camera:
        mesh = _draw_scene(ax, frame, values, framing, line_spacing(first) if material_grid else None, style)
        framing.camera.draw_box(ax, [label(frame[axis], axis) for axis in "xyz"])
    else:
        parts = sections(plane, _spread(values.values) if only_in_solids else values.values)
        for part in parts:
            mesh = ax.pcolormesh(part.x_face.values, part.y_face.values, part.shown.values, **style)
            if only_in_solids:
                mesh.set_clip_path(solid_region(part), ax.transData)
    for part in parts:
        if streamlines:
            draw_streamlines(ax, part, framing.view, framing.onto)
        if arrows:
            draw_arrows(ax, part, framing.view, framing.onto, None if arrows is True else arrows)
    if not framing.camera:
        for part in parts:
            if material_grid:
                draw_material_grid(ax, part, framing.plane(first))
            if outline:
                draw_outlines(ax, part)
            draw_obstacles(ax, part)
            draw_sheets(ax, part)
        ax.set(xlim=framing.view[:2], ylim=framing.view[2:], aspect="equal")
        across, up = (label(frame[axis], axis) for axis in framing.axes)
        ax.set(xlabel=across, ylabel=up)
    ax.set_title(_title(frame, framing.cut if values.ndim == 2 else None))
    if colorbar:
        bar: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 35} if framing.is_wide else {"aspect": 25}
        bar = {"shrink": 0.75, **bar} if framing.camera else bar
        ax.figure.colorbar(mesh, ax=ax, label=label(values), pad=0.03, extend=overflow(mesh), **bar)
    return ax


def _draw_scene(
    ax: Axes, frame: xr.Dataset, values: xr.DataArray, framing: Framing, spacing: float | None, style: dict[str, Any]
) -> QuadMesh:
    """The values on the slice; or on the solids, if they are given in three dimensions."""
    assert framing.camera
    if values.ndim == 2:
        x, y = (cell_faces(frame, axis) for axis in framing.axes)
        mesh = ax.pcolormesh(x, y, values.values, transform=framing.onto + ax.transData, **style)
        size = (x[-1] - x[0], y[-1] - y[0])
        ax.add_patch(Rectangle((x[0], y[0]), *size, fill=False, color="0.45", lw=0.8, transform=mesh.get_transform()))
        draw_surfaces(ax, framing.camera, frame, framing.cut, spacing, None)
        return mesh
    known, spread = values.values[np.isfinite(values.values)], _spread(values.values)
    mesh = ax.pcolormesh([[known.min(), known.max()] if known.size else [np.nan]], visible=False, **style)  # the scale
    draw_surfaces(
        ax, framing.camera, frame, None, spacing, lambda at: mesh.to_rgba(sample(frame, spread, *at.T))[:, :3]
    )
    return mesh


def shown_values(frame: xr.Dataset, field: Field, framing: Framing) -> xr.DataArray:
    """The field at one time, blank inside obstacles. It lies on (y, x) of the picture, unless it colours surfaces."""
    frame, cut = framing.part(frame), framing.cut
    if cut is None:
        return _blanked(_values(frame, field, "vorticity"), frame.get("obstacle"))
    if framing.camera and _only_in_solids(frame, field):
        return _values(frame, field, "vorticity")
    frame = cut.near(frame)
    values = cut.values(_values(frame, field, f"vorticity_{cut.normal}"))
    return _blanked(values, cut.values(frame.obstacle) if "obstacle" in frame else None)


def _values(frame: xr.Dataset, field: Field, vorticity: str) -> xr.DataArray:
    cells = frame.phi.dims
    stored = [str(name) for name in frame.data_vars if frame[name].dims == cells]
    pairs = _PAIRS if "z" in frame.coords else ("xx", "xy", "yy", *["zz"] * is_axisymmetric(frame))
    of_the_solid = [name for name in _OF_THE_SOLID if name[-2:] in pairs or name[-2:] not in _PAIRS]
    if field is None:  # a prescribed flow is known beforehand, and often has no vorticity but round-off
        field = "phi" if "[prescribed]" in frame.attrs.get("case", "").splitlines() else "vorticity"
    if isinstance(field, xr.DataArray):
        values = field.sel(time=frame.time, method="nearest") if "time" in field.dims else field
        values = values.squeeze([dim for dim in values.dims if values.sizes[dim] == 1 and dim not in cells])
        if set(values.dims) != set(cells):
            raise CaseError(f"field: give values on the cells, ({', '.join(map(str, cells))}), not on {values.dims}.")
        values = values.transpose(*cells)
        if values.shape != frame.phi.shape:  # a part cut from the result
            values = shifted(values, shift_of(frame)).reindex({axis: frame[axis] for axis in axes_of(frame)})
        return values
    if (name := vorticity if field == "vorticity" else field) in stored:
        return frame[name]
    if field == "speed":
        values = (frame.u**2 + frame.v**2 + frame.get("w", 0) ** 2) ** 0.5
        values.attrs = {**frame.u.attrs, "long_name": "speed"}
        return values
    if field in of_the_solid:
        return _OF_THE_SOLID[field](frame)[field]
    raise unknown("field", field, list(dict.fromkeys([*stored, "speed", *of_the_solid])))


def _blanked(values: xr.DataArray, obstacle: xr.DataArray | None) -> xr.DataArray:
    if obstacle is None or values.name == "obstacle":
        return values
    return values.copy(data=np.where(obstacle.values < 0.999, values.values, np.nan))


def _only_in_solids(frame: xr.Dataset, field: Field) -> bool:
    return isinstance(field, str) and field in _OF_THE_SOLID and field not in frame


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


def _title(frame: xr.Dataset, cut: Slice | None) -> str:
    places = [("t", float(frame.time), frame.time)] if "time" in frame.coords else []
    places += [(cut.normal, cut.at, frame[cut.normal])] if cut else []
    return ", ".join(f"{name} = {at:.6g} {axis.attrs.get('units', '')}".strip() for name, at, axis in places)
