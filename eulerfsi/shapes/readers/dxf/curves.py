"""The entities of a DXF drawing as points in the xy plane."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import shapely
from ezdxf import path
from ezdxf.math import Vec3
from scipy.interpolate import CubicSpline

from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.dxf.entities import HATCHES, Placed
from eulerfsi.shapes.readers.edges import Edge

_SAG = 2e-5  # of a chord, as a share of its curve's size: a circle then gets 512 points
_HATCH_SAG = 5e-4  # its border is only compared with the lines
_BROADEST_PEN = 0.01  # of a polyline's size
_FRAME_VERTEX = 16  # flags the corners of the frame that a polyline's spline is fitted to
_ROUND_TEXT = 8  # flags the gap that hatching leaves for a text


def flattened(entities: list[Placed]) -> tuple[list[Edge], list[Edge]]:
    """The curves, and the borders of the hatches."""
    curves: list[Edge] = []
    borders: list[Edge] = []
    points_left = limits.POINTS
    for placed in entities:
        is_hatch = placed.entity.dxftype() in HATCHES
        for vertices in _borders(placed.entity) if is_hatch else [_vertices(placed)]:
            moved = placed.matrix.transform_vertices(islice(vertices, points_left + 1))
            points = np.array([point.xyz for point in moved]).reshape(-1, 3)
            points_left -= len(points)
            if points_left < 0:
                raise _too_many_points()
            (borders if is_hatch else curves).extend(_edge(placed.name, points))
    return curves, borders


def _too_many_points() -> Problem:
    return Problem(f"needs more than the limit of {limits.POINTS:,} points; export the outline alone")


def _edge(name: str, points: Floats) -> Iterator[Edge]:
    """None for a curve that has no extent."""
    if not np.all(np.abs(points) < limits.MAGNITUDE):
        raise Problem(f"{name} holds a number beyond the limit of ±{limits.MAGNITUDE:g}")
    if len(points) < 2 or not (size := np.ptp(points, axis=0).max()):
        return
    if np.ptp(points[:, 2]) > 1e-3 * size:
        raise Problem(f"{name} does not lie level with the xy plane; export a flat view from above")
    flat = points[:, :2]
    closed = math.dist(flat[0], flat[-1]) <= 1e-6 * size
    if not closed or shapely.LineString(flat).convex_hull.area > 0:
        yield Edge(name, flat[:-1] if closed else flat, closed)


def _borders(hatch: Any) -> Iterator[Iterable[Vec3]]:
    for border in hatch.paths:
        if not border.path_type_flags & _ROUND_TEXT:
            loops = path.from_hatch_boundary_path(border, hatch.ocs(), hatch.dxf.elevation.z).sub_paths()
            yield from (_along(loop, _HATCH_SAG) for loop in loops)


def _vertices(placed: Placed) -> Iterable[Vec3]:
    curve, kind = placed.entity, placed.entity.dxftype()
    if kind == "LINE":
        return [curve.dxf.start, curve.dxf.end]
    if kind == "SPLINE":
        return _on_spline(curve)
    if kind == "POLYLINE" and any(vertex.dxf.flags & _FRAME_VERTEX for vertex in curve.vertices):
        curve = curve.copy()
        curve.vertices[:] = [vertex for vertex in curve.vertices if not vertex.dxf.flags & _FRAME_VERTEX]
    outline = path.make_path(curve, segments=8)
    if (width := _width(curve)) and width > _BROADEST_PEN * _size(outline):
        raise Problem(f"{placed.name} has a width of {width:g}; set that to 0, or draw both of its sides with OFFSET")
    return _along(outline, _SAG)


def _width(curve: Any) -> float:
    if curve.dxftype() == "LWPOLYLINE":
        return float(np.max(curve.get_points("se"), initial=curve.dxf.const_width))
    if curve.dxftype() == "POLYLINE":
        start, end = curve.dxf.default_start_width, curve.dxf.default_end_width
        widths = [(vertex.dxf.get("start_width", start), vertex.dxf.get("end_width", end)) for vertex in curve.vertices]
        return float(np.max(widths, initial=0))
    return 0.0


def _size(outline: path.Path) -> float:
    corners = np.array([point.xyz for point in outline.control_vertices()]).reshape(-1, 3)
    return float(np.ptp(corners, axis=0).max()) if len(corners) else 0.0


def _along(outline: path.Path, sag: float) -> Iterable[Vec3]:
    size = _size(outline)
    return outline.flattening(sag * size, segments=2) if 0 < size < limits.MAGNITUDE else outline.control_vertices()


def _on_spline(curve: Any) -> Iterable[Vec3]:
    """ezdxf's own flattening runs past the ends of a periodic spline, and its fitting leaves a closed one open."""
    if curve.fit_point_count() > limits.POINTS / 4:  # before the time that fitting takes
        raise _too_many_points()
    if curve.closed and not curve.control_point_count():
        return _on_closed_fit(np.array(curve.fit_points))
    spline = curve.construction_tool()
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    return spline.points(knots if spline.degree == 1 else _between(knots))


def _on_closed_fit(points: Floats) -> list[Vec3]:
    """CAD programs fit a periodic cubic, whose parameter is the length along the chords."""
    points = points[np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) > 1e-9 * np.ptp(points, axis=0).max()]
    ring = np.vstack([points, points[:1]])
    knots = np.append(0, np.linalg.norm(np.diff(ring, axis=0), axis=1).cumsum())
    return Vec3.list(CubicSpline(knots, ring, bc_type="periodic")(_between(knots)).tolist())


def _between(knots: Floats) -> Floats:
    """The knots, where a spline may have corners, and even steps between them."""
    spans = len(knots) - 1
    each = min(max(512 // spans, 4), 64)
    if spans * each > limits.POINTS:
        raise _too_many_points()
    return np.interp(np.arange(spans * each + 1) / each, np.arange(spans + 1), knots)
