"""A three-dimensional case before it runs. What `setup` draws in the plane, seen in the domain's box."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from eulerfsi.case import Case
from eulerfsi.case.checks.bodies import too_thin
from eulerfsi.case.checks.space import Space
from eulerfsi.case.side_parts import side_parts
from eulerfsi.plots.camera import Camera
from eulerfsi.plots.setup_looks import LOOKS, TOUCH, draw_points, grid_lines, side_look, write_names
from eulerfsi.plots.shading import Rendering, draw_shadow, opened
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.volumes import Volume

_MOST_LINES = 80
_CLAMP_DEPTH = 0.5  # cells

Part = tuple[str, Volume]  # one of `LOOKS`, and a region


def spatial_figure(case: Case, space: Space) -> Figure:
    # A body that misses the domain is drawn where it is, which shows a slip in the units.
    given = space.obstacles | {name: solid.shape.geometry() for name, solid in case.solids.items()}
    bodies = {name: _inside_or_whole(space, region) for name, region in given.items()}
    camera = Camera(space.spans, reach=[measures.extent(region) for region in bodies.values()])
    width, height = np.ptp(camera.limits, axis=1)
    scale = min(8.2 / width, 5.6 / height)
    figure = Figure(figsize=(max(scale * width, 6.5), scale * height + 1.2), layout="constrained")
    ax = figure.add_subplot()
    _draw_sides(ax, case, space, camera)
    kinds = {name: "moving obstacle" if obstacle.moves else "obstacle" for name, obstacle in case.obstacles.items()}
    parts = [(kinds.get(name, "solid"), region) for name, region in bodies.items()]
    draw_shadow(ax, camera, [region for kind, region in parts if kind == "solid"])
    _draw_parts(ax, camera, [(kind, opened(region, camera)) for kind, region in parts], 1.0, "bodies")
    # These lie within the bodies, so they show through.
    _draw_parts(ax, camera, list(_marks(case, space, [bodies[name] for name in case.solids])), 0.7, "marks")
    write_names(ax, {name: camera.seen(measures.inner_point(body))[:2] for name, body in bodies.items()}, (0, -10))
    for point in (*case.markers.values(), *case.probes.values()):
        plumb = camera.seen(np.array([point, (point[0], space.spans[1, 0], point[2])]))
        ax.plot(*plumb.T[:2], ":", color="0.2", linewidth=0.8)
    draw_points(
        ax, *({name: camera.seen(np.array(at))[:2] for name, at in p.items()} for p in (case.markers, case.probes))
    )
    camera.draw_box(ax, [f"{axis} [{case.units.length}]" if case.units else axis for axis in "xyz"])
    return figure


def _inside_or_whole(space: Space, region: Volume) -> Volume:
    inside = space.wrapped(region)
    return region if inside.is_empty else inside


def _draw_sides(ax: Axes, case: Case, space: Space, camera: Camera) -> None:
    """Each has a frame in the look of its type, a little inside its edges. The three far ones show the grid."""
    places = grid_lines(ax, space, _MOST_LINES)
    for part in side_parts(case):
        side, boundary, (axis, end) = part.name, part.given, divmod(part.side, 2)
        across, up = (other for other in range(3) if other != axis)
        onto, spans = camera.onto(across, up, space.spans[axis, end]), np.array(part.spans)[[across, up]]
        is_near = camera.faced[axis] == end
        x, y = spans + min(0.012 * camera.size, 0.2 * np.ptp(spans, axis=1).min()) * np.array([1, -1])
        corners = onto.transform(np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]]))
        ax.plot(*corners.T, linewidth=1.2, zorder=4 if is_near else 0.6, gid=side, **side_look(boundary))
        if not (is_near or part.is_opening):
            lines = [[(at, edge) for edge in spans[1]] for at in places[across]]
            lines += [[(edge, at) for edge in spans[0]] for at in places[up]]
            drawn = [onto.transform(line) for line in lines]
            ax.add_collection(LineCollection(drawn, colors="0.8", linewidths=0.35, zorder=0, gid=f"grid, {side}"))


def _marks(case: Case, space: Space, solids: list[Volume]) -> Iterator[Part]:
    for solid, region in zip(case.solids.values(), solids, strict=True):
        for pin in solid.pins.values():
            held = space.wrapped(pin.shape.geometry() & solid.shape.geometry())
            yield "pin", pin.shape.geometry() if held.is_empty else held
        if not case.prescribed:
            yield from (("clamp", region & support) for support in _supports(case, space, region))
    yield from (("too thin", part) for part in too_thin(case, space))


def _supports(case: Case, space: Space, solid: Volume) -> Iterator[Volume]:
    """The walls and fixed obstacles that it touches, each moved a little way into it."""
    extent, depth = measures.extent(solid), _CLAMP_DEPTH * space.h
    for number, boundary in enumerate(case.sides.values()):
        axis, end = divmod(number, 2)
        if boundary.type == "wall" and abs(extent[axis, end] - space.spans[axis, end]) < TOUCH * space.h:
            layer = extent + np.array([-depth, depth])
            layer[axis] = space.spans[axis, end] + np.array([-depth, depth])
            yield Volume.box(layer)
    if not space.fixed.is_empty and measures.within(solid, space.fixed, TOUCH * space.h):
        near = space.fixed & Volume.box(extent + np.array([-depth, depth]))
        yield from (algebra.shifted(near, shift) for shift in depth * np.vstack([np.eye(3), -np.eye(3)]))


def _draw_parts(ax: Axes, camera: Camera, parts: list[Part], opacity: float, gid: str) -> None:
    if parts := [(kind, region) for kind, region in parts if not region.is_empty]:
        seen = Rendering(camera, [region for _, region in parts])
        seen.draw(ax, np.array([to_rgb(LOOKS[kind]["facecolor"]) for kind, _ in parts])[seen.owners], opacity, gid)
    for kind in dict(parts):  # for the legend
        ax.add_patch(
            Rectangle(tuple(camera.extent[:, 0]), 0, 0, label=kind, facecolor=to_rgb(LOOKS[kind]["facecolor"]))
        )
