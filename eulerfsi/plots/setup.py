"""A case before it runs: its grid, sides, bodies, clamps, pins and points, and any part that is too thin."""

from __future__ import annotations

import io
from typing import Any

import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from eulerfsi.case import Case
from eulerfsi.case.checks.bodies import too_thin
from eulerfsi.case.checks.space import Space
from eulerfsi.case.checks.whole_case import checked_cell_count
from eulerfsi.case.side_parts import side_parts
from eulerfsi.errors import CaseError
from eulerfsi.plots.setup_3d import spatial_figure
from eulerfsi.plots.setup_looks import LOOKS, TOUCH, draw_points, grid_lines, side_look, write_names
from eulerfsi.plots.sheets import draw_given_sheets
from eulerfsi.shapes.measures import inner_point
from eulerfsi.shapes.regions import Region, polygons_of

_MOST_LINES = 250


def setup_figure(case: Case) -> Figure:
    """Raises `CaseError` if the grid cannot be built. The bodies may fit it or not."""
    checked_cell_count(case)
    figure = (spatial_figure if case.dimensions == 3 else _plane_figure)(case, Space(case))
    handles = {artist.get_label(): artist for artist in figure.axes[0].get_legend_handles_labels()[0]}
    figure.legend(handles.values(), list(map(str, handles)), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _plane_figure(case: Case, space: Space) -> Figure:
    solids = {name: space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    width, height = (axis.length for axis in space.axes)
    scale = min(8.2 / width, 5.0 / height)
    figure = Figure(figsize=(max(scale * width + 0.8, 6.5), scale * height + 1.7), layout="constrained")
    ax = figure.add_subplot(aspect="equal")
    _draw_grid(ax, space)
    _draw_sides(ax, case)
    _draw_bodies(ax, case, space, solids)
    draw_given_sheets(ax, case)
    if not case.prescribed:
        _draw_clamps(ax, case, space, solids)
    draw_points(ax, case.markers, case.probes)
    unit = f" [{case.units.length}]" if case.units else ""
    ax.set(xlabel=f"x{unit}", ylabel=f"{'radius ' * case.domain.axisymmetric}y{unit}")
    ax.margins(0.2 / (scale * width), 0.2 / (scale * height))
    ax.spines[:].set_visible(False)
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
    x, y = grid_lines(ax, space, _MOST_LINES)
    lines = [[(at, edge) for edge in space.spans[1]] for at in x] + [
        [(edge, at) for edge in space.spans[0]] for at in y
    ]
    ax.add_collection(LineCollection(lines, colors="0.75", linewidths=0.35, zorder=0, gid="grid"))


def _side_line(case: Case, side: str) -> shapely.LineString:
    (left, right), (bottom, top) = case.domain.x, case.domain.y
    corners = [(left, bottom), (left, top), (right, bottom), (right, top)]
    first, second = {"left": (0, 1), "right": (2, 3), "bottom": (0, 2), "top": (1, 3)}[side]
    return shapely.LineString([corners[first], corners[second]])


def _draw_sides(ax: Axes, case: Case) -> None:
    for side, boundary in case.sides.items():
        is_axis = case.domain.axisymmetric and side == "bottom" and not case.domain.y[0]
        look: dict[str, Any] = side_look(boundary) | ({"label": "axis"} if is_axis else {})
        ax.plot(*_side_line(case, side).xy, linewidth=2.5, gid=side, **look)
    for part in side_parts(case)[len(case.sides) :]:
        ax.plot(*part.spans, linewidth=3, color="white", solid_capstyle="butt")
        ax.plot(*part.spans, linewidth=2.5, gid=part.key, **side_look(part.given))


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
    middles = {name: inner_point(region) for name, region in (obstacles | solids).items()}
    write_names(ax, middles, offset=(0, -10))


def _draw_clamps(ax: Axes, case: Case, space: Space, solids: dict[str, Region]) -> None:
    walls = [_side_line(case, side) for side, boundary in case.sides.items() if boundary.type == "wall"]
    supports = shapely.union_all([*walls, *(part.boundary for part in polygons_of(space.fixed))])
    held = [supports & region.buffer(TOUCH * space.h) for region in solids.values()]
    lines = [line.coords for line in shapely.get_parts(held) if line.length]
    if lines:
        colour = LOOKS["clamp"]["edgecolor"]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=5, zorder=2.5, label="clamp", gid="clamp"))


def _fill(ax: Axes, region: Region, kind: str) -> None:
    upright = [shapely.geometry.polygon.orient(polygon) for polygon in polygons_of(region)]
    rings = [Path(ring.coords, closed=True) for polygon in upright for ring in (polygon.exterior, *polygon.interiors)]
    if rings:
        ax.add_patch(PathPatch(Path.make_compound_path(*rings), label=kind, gid=kind, **LOOKS[kind]))
