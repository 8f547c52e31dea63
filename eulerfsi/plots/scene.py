"""The surfaces of a three-dimensional result's bodies, seen with a slice that passes through them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from eulerfsi.analysis.frames import cell_faces, sample, solid_surface
from eulerfsi.analysis.obstacles import obstacles_within
from eulerfsi.case import Case
from eulerfsi.grid import Floats
from eulerfsi.plots.camera import Camera
from eulerfsi.plots.shading import Rendering, draw_shadow, opened
from eulerfsi.plots.slices import Slice
from eulerfsi.shapes.volumes import Volume

_SOLID, _OBSTACLE = to_rgb("#ffc247"), to_rgb("0.72")
_THROUGH_THE_SLICE = np.array([0.6, 0.2])  # the opacity of solids and of obstacles behind it
_LINE_WIDTH = 0.0011  # of the picture

Painter = Callable[[Floats], Floats]  # from rows of points to rows of red, green and blue


def draw_surfaces(
    ax: Axes, camera: Camera, frame: xr.Dataset, cut: Slice | None, spacing: float | None, paint: Painter | None
) -> None:
    """With lines of constant ξ at this `spacing` on the solids, which `paint` colours."""
    solids, obstacles = Volume(*solid_surface(frame, closed=True)), Volume()
    if "obstacle" in frame:
        obstacles = opened(obstacles_within(frame, Case.stored(frame.attrs["case"]), camera.box), camera)
    draw_shadow(ax, camera, [solids])
    seen = Rendering(camera, [solids, obstacles])
    colours = np.vstack([np.tile(_SOLID, (len(solids.vertices), 1)), np.tile(_OBSTACLE, (len(obstacles.vertices), 1))])
    if paint and not solids.is_empty:
        colours[: len(solids.vertices)] = paint(np.clip(solids.vertices, *camera.box.T))
    colours = seen.between(colours)
    if spacing and not solids.is_empty:
        away = np.pad(_material_lines(frame, solids, camera, spacing), ((0, len(obstacles.vertices)), (0, 0)))
        levels, per_length = np.hsplit(seen.between(away), 2)
        on_line = np.abs((levels + 0.5) % 1 - 0.5) < _LINE_WIDTH * camera.size * per_length
        colours[on_line.any(axis=1)] *= 0.5
    opacity = np.where(_behind(seen.points, cut, camera), _THROUGH_THE_SLICE[seen.owners], 1) if cut else 1
    seen.draw(ax, colours, opacity, "surfaces")


def line_spacing(first: xr.Dataset) -> float:
    """About six lines across a typical solid."""
    index, widths = first.solid_index.values, [np.diff(cell_faces(first, axis)) for axis in "zyx"]
    cells = np.nonzero(index >= 0)
    volume = np.prod([width[i] for width, i in zip(widths, cells, strict=True)], axis=0).sum()
    return float(max(np.cbrt(volume / max(np.unique(index[cells]).size, 1)) / 5, max(map(np.sum, widths)) / 80))


def _material_lines(frame: xr.Dataset, solids: Volume, camera: Camera, spacing: float) -> Floats:
    """At each vertex, ξ in units of the spacing, and then how fast each part of that changes along the surface."""
    points = np.clip(solids.vertices, *camera.box.T).T
    levels = np.column_stack([sample(frame, frame[f"xi_{axis}"].values, *points) for axis in "xyz"]) / spacing
    sides, rises = (rows[:, 1:] - rows[:, :1] for rows in (solids.corners, levels[solids.triangles]))
    # Twice a triangle's area, and that times the size of the gradient in it.
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    slopes = np.linalg.norm(rises[:, 0, :, None] * sides[:, None, 1] - rises[:, 1, :, None] * sides[:, None, 0], axis=2)
    sums = np.zeros((len(levels), 4))
    np.add.at(sums, solids.triangles, np.column_stack([slopes, areas])[:, None])
    rates = sums[:, :3] / (sums[:, 3:] + 1e-300)
    # A plane of constant ξ that grazes the surface would leave a ragged line, and ξ jumps between two solids.
    return np.hstack([levels, np.where((rates * spacing > 0.2) & (rates * spacing < 8), rates, 0)])


def _behind(points: Floats, cut: Slice, camera: Camera) -> np.ndarray:
    axis, towards = "xyz".index(cut.normal), camera.rows[2]
    if abs(towards[axis]) < 1e-9:
        return np.zeros(len(points), bool)
    distances = (cut.at - points[:, axis]) / towards[axis]
    crossings, slack = points + distances[:, None] * towards, 1e-6 * camera.size
    return (distances > slack) & (np.abs(np.clip(crossings, *camera.box.T) - crossings) < slack).all(axis=1)
