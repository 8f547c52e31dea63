"""The wall shear stress over a stretch of time, and the indices that are made from it."""

from __future__ import annotations

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import frame_at, whole_axes
from eulerfsi.analysis.moving_grid import grid_offset, shifted
from eulerfsi.analysis.surfaces import ring_areas
from eulerfsi.analysis.wall_history import WallHistory, on_body, on_side
from eulerfsi.case import Case
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import unknown


def wall_shear(ds: xr.Dataset, wall: str, start: float | None = None, end: float | None = None) -> xr.Dataset:
    """The fluid's shear stress on a wall at each saved time, its mean magnitude, and the oscillatory shear index.

    Args:
        ds: A result or a snapshot.
        wall: The name of a solid or an obstacle, or else of a side of type `wall`.
        start: The first time to count. By default the first that is saved.
        end: The last. For a periodic flow, let the two span whole periods.

    Returns:
        A dataset with `stress` on `(time, point)`, and with `mean_magnitude` and `osi` on `point`. In the plane
            `stress` has a sign: it is positive along +x or +y on a side, and with the body on the left on a body.
            In three dimensions it is the magnitude. `stress_x`, `stress_y` and `stress_z` are the vector's
            components. Points move with the wall; `x`, `y` and `z` are where they are at `start`, and `length` or
            `area` is what each stands for then; round an axis it has both. Values are NaN where another surface is
            in the way. With `domain.follow`, the points of a side or a fixed obstacle move with the grid.
    """
    last = frame_at(ds)
    case, axes = Case.stored(last.attrs["case"]), whole_axes(last)
    if case.fluid is None:
        raise CaseError("ds: its flow is prescribed, so it has no stress.")
    frames, bodies = _window(ds, start, end), [*case.solids, *case.obstacles]
    if wall in case.sheets:
        raise CaseError(
            f"wall: {wall!r} is a sheet, whose two faces the grid does not resolve. Its load is in force_x."
        )
    if wall not in (*bodies, *case.sides):
        raise unknown("wall", wall, [*bodies, *case.sides])
    history = (on_body if wall in bodies else on_side)(frames, case, wall)
    if not len(history.sizes):
        raise CaseError(f"wall: no part of {wall!r} is wet at t = {float(frames.time[0]):g}.")
    shear = shifted(_dataset(frames, axes, history), grid_offset(frames.isel(time=0)))
    if case.domain.axisymmetric:
        shear["area"] = ring_areas(shear.y, shear.length)
    shear.attrs = {"wall": wall}
    return shear


def _window(ds: xr.Dataset, start: float | None, end: float | None) -> xr.Dataset:
    if "time" not in ds.dims:
        ds = ds.expand_dims("time")
    times = ds.time.values
    slack = 1e-6 * np.diff(times).min(initial=times[-1])
    low, high = -np.inf if start is None else start, np.inf if end is None else end
    kept = np.flatnonzero((times >= low - slack) & (times <= high + slack))
    if not kept.size:
        raise CaseError(
            f"start, end: no fields were saved between them. Those run from t = {times[0]:g} to {times[-1]:g}."
        )
    return ds.isel(time=slice(kept[0], kept[-1] + 1))


def _time_mean(times: Floats, values: Floats) -> Floats:
    from scipy.integrate import trapezoid

    return trapezoid(values, times, axis=0) / np.ptp(times) if len(times) > 1 else values[0]


def _dataset(frames: xr.Dataset, axes: str, history: WallHistory) -> xr.Dataset:
    times, own = frames.time.values, history.in_wall_frame
    magnitude = np.linalg.norm(own, axis=-1)
    mean_magnitude, net = _time_mean(times, magnitude), np.linalg.norm(_time_mean(times, own), axis=-1)
    # He and Ku (1996): 0 where the stress keeps its direction, and 1/2 where it has no mean.
    osi = np.maximum(mean_magnitude - net, 0) / (2 * np.where(mean_magnitude, mean_magnitude, 1))
    stress, length = ({"units": frames[name].units} if "units" in frames[name].attrs else {} for name in "px")
    size, extent = ("length", length) if len(axes) == 2 else ("area", {key: f"{u}2" for key, u in length.items()})
    both = ("time", "point")
    variables = {
        "stress": (both, own[..., 0] if len(axes) == 2 else magnitude, {"long_name": "wall shear stress", **stress}),
        **{
            f"stress_{axis}": (both, history.vectors[..., c], {"long_name": f"wall shear stress, {axis}", **stress})
            for c, axis in enumerate(axes)
        },
        "mean_magnitude": ("point", mean_magnitude, {"long_name": "mean magnitude of the wall shear", **stress}),
        "osi": ("point", osi, {"long_name": "oscillatory shear index"}),
        size: ("point", history.sizes, {"long_name": f"{size} of wall that the point stands for", **extent}),
    }
    places = {axis: ("point", history.points[:, c], {"long_name": axis, **length}) for c, axis in enumerate(axes)}
    return xr.Dataset(variables, coords={"time": frames.time.variable, **places})
