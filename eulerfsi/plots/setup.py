"""A case before it runs: its grid, sides, bodies, clamps, pins and points, and any part that is too thin."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from eulerfsi.case import Case
from eulerfsi.case.checks.bodies import too_thin
from eulerfsi.case.checks.space import Space
from eulerfsi.case.checks.whole_case import checked_cell_count
from eulerfsi.case.schema import SIDES
from eulerfsi.errors import CaseError
from eulerfsi.shapes.regions import Region, polygons_of

_LOOKS: dict[str, dict[str, Any]] = {
    "obstacle": {"facecolor": "0.6", "edgecolor": "black"},
    "moving obstacle": {"facecolor": "0.8", "edgecolor": "black", "linestyle": "--"},
    "solid": {"facecolor": "#56b4e9b0", "edgecolor": "#004c7a"},
    "pin": {"facecolor": "#e69f00c0", "edgecolor": "#7a5500"},
    "too thin": {"facecolor": "red", "edgecolor": "red", "linewidth": 2},
}
_SIDE_LOOKS = {
    "wall": ("black", "-"),
    "sliding wall": ("black", "--"),
    "slip": ("0.55", "-"),
    "inflow": ("#009e73", "-"),
    "outflow": ("#d55e00", "--"),
    "pressure": ("#0072b2", "-."),
    "periodic": ("#cc79a7", ":"),
}
_MOST_LINES = 250  # more would merge into grey
_MOST_NAMES = 20
_TOUCH = 1e-3  # of a cell


def setup_figure(case: Case) -> Figure:
    """Raises `CaseError` if the grid cannot be built. The bodies may fit it or not."""
    checked_cell_count(case)
    space = Space(case)
    solids = {name: space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    width, height = (axis.length for axis in space.axes)
    scale = min(8.2 / width, 5.0 / height)
    figure = Figure(figsize=(max(scale * width + 0.8, 6.5), scale * height + 1.7), layout="constrained")
    ax = figure.add_subplot(aspect="equal")
    _draw_grid(ax, space)
    _draw_sides(ax, case)
    _draw_bodies(ax, case, space, solids)
    if not case.prescribed:
        _draw_clamps(ax, case, space, solids)
    for kind, points, symbol in (("marker", case.markers, "o"), ("probe", case.probes, "X")):
        if points:
            ax.plot(*np.transpose(list(points.values())), symbol, color="black", mfc="yellow", label=kind, gid=kind)
        _write_names(ax, points, offset=(0, 9))
    unit = f" [{case.units.length}]" if case.units else ""
    ax.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
    ax.margins(0.2 / (scale * width), 0.2 / (scale * height))
    ax.spines[:].set_visible(False)
    handles = {artist.get_label(): artist for artist in ax.get_legend_handles_labels()[0]}
    figure.legend(handles.values(), list(map(str, handles)), loc="outside lower center", ncols=5, frameon=False)
    return figure


def setup_png(case: Case) -> bytes | None:
    """None if the case cannot be drawn, as when a stored one has lost the function that moves an obstacle."""
    picture = io.BytesIO()
    try:
        setup_figure(case).savefig(picture, format="png", dpi=90, bbox_inches="tight")
    except CaseError:
        return None
    return picture.getvalue()


def _draw_grid(ax: Axes, space: Space) -> None:
    x, y = (axis.faces for axis in space.axes)
    longest = max(axis.length for axis in space.axes)
    stride = int(np.ceil(longest / min(axis.widths.min() for axis in space.axes) / _MOST_LINES - 1e-6))
    lines = [[(at, y[0]), (at, y[-1])] for at in x[::stride]] + [[(x[0], at), (x[-1], at)] for at in y[::stride]]
    ax.add_collection(LineCollection(lines, colors="0.75", linewidths=0.35, zorder=0, gid="grid"))
    drawn = f"; a line for every {stride}" if stride > 1 else ""
    ax.set_title(f"{len(x) - 1} × {len(y) - 1} cells, h = {space.h:.3g}{drawn}", fontsize="medium")


def _side_line(case: Case, side: str) -> shapely.LineString:
    (left, right), (bottom, top) = case.domain.x, case.domain.y
    corners = [(left, bottom), (left, top), (right, bottom), (right, top)]
    first, second = {"left": (0, 1), "right": (2, 3), "bottom": (0, 2), "top": (1, 3)}[side]
    return shapely.LineString([corners[first], corners[second]])


def _draw_sides(ax: Axes, case: Case) -> None:
    for side in SIDES:
        boundary = getattr(case.boundaries, side)
        slides = boundary.type == "wall" and (boundary.u.constant != 0 or boundary.v.constant != 0)
        kind = "sliding wall" if slides else boundary.type
        colour, dashes = _SIDE_LOOKS[kind]
        ax.plot(*_side_line(case, side).xy, color=colour, linestyle=dashes, linewidth=2.5, label=kind, gid=side)


def _draw_bodies(ax: Axes, case: Case, space: Space, solids: dict[str, Region]) -> None:
    # A body that misses the domain is drawn where it is, which shows a slip in the units.
    obstacles = {name: space.wrapped(region) or region for name, region in space.obstacles.items()}
    solids = {name: region or case.solids[name].shape.geometry() for name, region in solids.items()}
    for name, region in obstacles.items():
        _fill(ax, region, "moving obstacle" if case.obstacles[name].moves else "obstacle")
    for region in solids.values():
        _fill(ax, region, "solid")
    for solid in case.solids.values():
        for pin in solid.pins.values():
            held = pin.shape.geometry() & solid.shape.geometry()
            _fill(ax, space.wrapped(held) or pin.shape.geometry(), "pin")
    for part in too_thin(case, space):
        _fill(ax, part, "too thin")
    middles = {name: region.representative_point().coords[0] for name, region in (obstacles | solids).items()}
    _write_names(ax, middles, offset=(0, -10))


def _draw_clamps(ax: Axes, case: Case, space: Space, solids: dict[str, Region]) -> None:
    walls = [_side_line(case, side) for side in SIDES if getattr(case.boundaries, side).type == "wall"]
    supports = shapely.union_all([*walls, *(part.boundary for part in polygons_of(space.fixed))])
    held = [supports & region.buffer(_TOUCH * space.h) for region in solids.values()]
    lines = [line.coords for line in shapely.get_parts(held) if line.length]
    if lines:
        ax.add_collection(LineCollection(lines, colors="#7b1fa2", linewidths=5, zorder=2.5, label="clamp", gid="clamp"))


def _fill(ax: Axes, region: Region, kind: str) -> None:
    upright = [shapely.geometry.polygon.orient(polygon) for polygon in polygons_of(region)]
    rings = [Path(ring.coords, closed=True) for polygon in upright for ring in (polygon.exterior, *polygon.interiors)]
    if rings:
        ax.add_patch(PathPatch(Path.make_compound_path(*rings), label=kind, gid=kind, **_LOOKS[kind]))


def _write_names(ax: Axes, places: dict[str, Any], offset: tuple[int, int]) -> None:
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for name, point in places.items() if len(places) <= _MOST_NAMES else ():
        ax.annotate(name, point, offset, textcoords="offset points", ha="center", va="center", path_effects=halo)
