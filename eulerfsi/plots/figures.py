"""The whole figures that `eulerfsi plot` draws."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eulerfsi.analysis.frames import frame_at
from eulerfsi.dataset.views import open_result
from eulerfsi.errors import CaseError
from eulerfsi.plots.budget import draw_budget
from eulerfsi.plots.common import add_legend, drawable, label
from eulerfsi.plots.fields import colour_scale, overflow, plot_field, shown_values
from eulerfsi.plots.framing import Framing
from eulerfsi.plots.series import place_labels, plot_series, plot_sweep
from eulerfsi.plots.views import LABORATORY, seen
from eulerfsi.sweeps.table import open_member

_SERIES_HEIGHT = 2.4  # inches
_MOST_PANELS = 36


def open_checked(path: Path) -> xr.Dataset:
    try:
        ds = open_result(path)
    except CaseError:
        raise
    except (OSError, ValueError):
        ds = xr.Dataset()
    if not {"phi", "u", "x_face"} <= set(ds.variables):
        raise CaseError(f"{path} is not a result. Give the .nc file of `eulerfsi run`, or a sweep's folder.")
    return ds


def result_figure(
    ds: xr.Dataset,
    field: str | None,
    time: float | None,
    series: list[str],
    start: float | None,
    style: dict[str, Any],
    budget: bool = False,
) -> Figure:
    """A field above some series and the energy budget. Any may be left out."""
    rows = len(series) + 2 * budget
    has_field = field is not None or time is not None or not rows or asks_for_field(style)
    width, height = Framing.of(_seen(ds, time, style), style).figure_size() if has_field else (8.0, 0.0)
    heights = [height] * has_field + [_SERIES_HEIGHT * rows + 0.6] * bool(rows)
    figure = Figure(figsize=(width, sum(heights)), layout="constrained" if rows else "compressed")
    parts: Any = figure.subfigures(2, 1, height_ratios=heights) if len(heights) == 2 else [figure]
    if has_field:
        plot_field(ds, field, time, ax=parts[0].add_subplot(), **style)
    if rows:
        axes = parts[-1].subplots(rows, sharex=True, squeeze=False)[:, 0]
        for ax, name in zip(axes, series, strict=False):
            plot_series(_from(ds, start), name, ax=ax).label_outer()
        if budget:
            draw_budget(_from(ds, start), axes[-2:])
    return figure


def asks_for_field(style: dict[str, Any]) -> bool:
    return bool({"streamlines", "arrows", "slice", "surfaces", "camera", "seen_from"} & set(style))


def sweep_figure(table: xr.Dataset, series: list[str], statistic: str, start: float | None) -> Figure:
    """A row for each series: all members against time, and its statistic against the first varied key."""
    if "series_time" not in table.dims:
        raise CaseError("No member of this sweep has a result yet. Run the sweep first.")
    series = series or [name for name in ("marker_dx", "marker_dy", "body_dx", "body_dy") if name in table][:2]
    series = series or [next(name for name in ("force_x", "kinetic_energy") if name in table)]
    figure = Figure(figsize=(11, 3.6 * len(series) + 0.4), layout="constrained")
    rows = figure.subplots(len(series), 2, width_ratios=[3, 2], squeeze=False)
    for (left, right), name in zip(rows, series, strict=True):
        plot_series(_from(table, start), name, ax=left)
        plot_sweep(table, name, statistic, start=start, ax=right)
        if left.get_legend():  # above the lines, which it would hide
            add_legend(left, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return figure


def members_figure(table: xr.Dataset, field: str | None, time: float | None, style: dict[str, Any]) -> Figure:
    """The same field of each complete member, on one colour scale."""
    dims = table.status.dims
    members = [table.isel(dict(zip(dims, at, strict=True))) for at in np.argwhere(table.status.values == "complete")]
    if not 0 < len(members) <= _MOST_PANELS:
        raise CaseError(
            f"--field: this draws 1 to {_MOST_PANELS} members, and {len(members)} are complete. "
            "Plot a member's own file instead."
        )
    results = [open_member(member) for member in members]
    frames = [_seen(result, time, style) for result in results]
    values = [shown_values(frame, field, Framing.of(frame, style)) for frame in frames]
    style = {**colour_scale(values), **style}
    width, height = Framing.of(frames[0], style).figure_size(width=6)
    columns = min(len(members), math.ceil(math.sqrt(1.5 * len(members) * height / width)))
    rows = math.ceil(len(members) / columns)
    columns = math.ceil(len(members) / rows)
    figure = Figure(figsize=(columns * width + 1, rows * height), layout="compressed")
    for number, (member, result) in enumerate(zip(members, results, strict=True), start=1):
        ax = plot_field(result, field, time, ax=figure.add_subplot(rows, columns, number), colorbar=False, **style)
        title = [*place_labels(member, dims), ax.get_title()]
        ax.set_title("\n".join(map(drawable, [*title[:-2], ", ".join(title[-2:])])), fontsize="medium")
    mesh: Any = ax.collections[0]
    figure.colorbar(mesh, ax=figure.axes, label=label(values[0]), pad=0.02, extend=overflow(mesh), aspect=15 * rows)
    return figure


def _seen(ds: xr.Dataset, time: float | None, style: dict[str, Any]) -> xr.Dataset:
    return seen(frame_at(ds, time), style.get("seen_from", LABORATORY))


def _from(ds: xr.Dataset, start: float | None) -> xr.Dataset:
    later = ds.sel(series_time=slice(start, None))
    if not later.series_time.size:
        raise CaseError(f"--start: the series end at t = {float(ds.series_time[-1]):g}; give an earlier time.")
    return later
