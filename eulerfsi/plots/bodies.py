"""Solids and obstacles, drawn over a field."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from eulerfsi.analysis.frames import cell_faces, contour_map, outlines, reference_maps, signed_distance
from eulerfsi.grid import Floats


def draw_outlines(ax: Axes, frame: xr.Dataset) -> None:
    ax.add_collection(_lines(outlines(frame), width=1.0, opacity=1.0, gid="outline"))


def draw_obstacles(ax: Axes, frame: xr.Dataset) -> None:
    if "obstacle" in frame:
        region = _region(frame, frame.obstacle.values - 0.5)
        ax.add_patch(PathPatch(region, facecolor="0.6", edgecolor="black", lw=0.8, zorder=3, gid="obstacles"))


def draw_material_grid(ax: Axes, frame: xr.Dataset, first: xr.Dataset) -> None:
    """Lines of constant ξ. The `first` frame sets their spacing, so that a movie follows the same lines."""
    lines: list[Floats] = []
    spacing = _spacing(first)
    for (rows, columns), inside, xi in reference_maps(frame):
        window = frame.isel(y=rows, x=columns)
        for part in xi:
            known = part[inside & np.isfinite(part)]
            if not known.size:
                continue
            tracer = contour_map(window, part)
            levels = np.arange(np.ceil(known.min() / spacing), known.max() / spacing)[:200] * spacing
            for level in levels:
                lines.extend(np.asarray(line) for line in tracer.lines(level))
    if lines:
        grid = _lines(lines, width=0.5, opacity=0.5, gid="material grid")
        ax.add_collection(grid)
        grid.set_clip_path(solid_region(frame), ax.transData)


def _lines(curves: list[Floats], width: float, opacity: float, gid: str) -> LineCollection:
    halo = withStroke(linewidth=2.2 * width, foreground="white", alpha=opacity / 2)  # shows on dark colours
    return LineCollection(curves, colors="black", linewidths=width, alpha=opacity, path_effects=[halo], gid=gid)


def _spacing(frame: xr.Dataset) -> float:
    """About eight lines across a typical solid."""
    index = frame.solid_index.values
    areas = np.outer(np.diff(cell_faces(frame, "y")), np.diff(cell_faces(frame, "x")))
    if not (index >= 0).any():
        return float(np.sqrt(areas.sum()) / 20)
    typical = areas[index >= 0].sum() / np.unique(index[index >= 0]).size
    return float(max(np.sqrt(typical) / 8, np.sqrt(areas.sum()) / 80))


def solid_region(frame: xr.Dataset) -> Path:
    return _region(frame, signed_distance(frame))


def _region(frame: xr.Dataset, values: Floats) -> Path:
    """Where `values` is positive, holes included."""
    polygons: Any = contour_map(frame, values).filled(0.0, np.inf)  # their points, and their codes
    return Path.make_compound_path(*(Path(*piece) for piece in zip(*polygons, strict=True)))
