"""An SVG shape as points, and the region that they fill."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.shapes.readers.edges import Edge
from eulerfsi.shapes.readers.linework import check_crossings, wound_faces
from eulerfsi.shapes.readers.svg.document import length, too_many_points
from eulerfsi.shapes.readers.svg.properties import LENGTHS
from eulerfsi.shapes.regions import Region, areas_of

SHAPES = ("path", "polyline", "polygon", "rect", "line", "circle", "ellipse")
_POINTS_ON_A_CURVE = 32
_POINTS_IN_A_TURN = 512


def shape_of(kind: str, declared: dict[str, str], viewport: tuple[float, float]) -> svg.Shape:
    """svgelements takes a missing size for 1, and every percentage for one of the width or height."""
    if kind == "path":
        return svg.Path(declared.get("d", "").replace("none", ""))
    if kind in ("polyline", "polygon"):
        return (svg.Polygon if kind == "polygon" else svg.Polyline)({"points": declared.get("points", "")})

    def whole(key: str) -> float:
        return math.hypot(*viewport) / math.sqrt(2) if key == "r" else viewport["y" in key or key == "height"]

    sizes = {key: length(declared[key], whole(key)) for key in LENGTHS if declared.get(key, "auto") != "auto"}
    rx, ry = (sizes.get(own, sizes.get(other, 0.0)) for own, other in (("rx", "ry"), ("ry", "rx")))
    x, y, width, height, cx, cy, r = (sizes.get(key, 0.0) for key in ("x", "y", "width", "height", "cx", "cy", "r"))
    if min(rx, ry, width, height, r) < 0:
        raise ValueError
    if kind == "rect":
        return svg.Rect(x, y, width, height, min(rx, width / 2), min(ry, height / 2))
    if kind == "line":
        return svg.SimpleLine(*(sizes.get(key, 0.0) for key in ("x1", "y1", "x2", "y2")))
    return svg.Ellipse(cx, cy, *((r, r) if kind == "circle" else (rx, ry)))


def subpaths(name: str, shape: svg.Shape, m: svg.Matrix, mirror: float) -> Iterator[Edge]:
    # Points are moved after sampling, because an arc does not stay an arc of the same kind under a skew.
    for subpath in svg.Path(list(shape.segments(transformed=False))).as_subpaths():
        if len(subpath) * _POINTS_ON_A_CURVE > limits.POINTS and sum(map(_samples, subpath)) > limits.POINTS:
            raise too_many_points()
        x, y = np.concatenate([_start(subpath[0]), *(_sampled(segment) for segment in subpath)]).T
        points = np.column_stack([m.a * x + m.c * y + m.e, mirror - (m.b * x + m.d * y + m.f)])
        if not np.all(np.abs(points) < limits.MAGNITUDE):
            raise ValueError
        size = np.ptp(points, axis=0).max()
        # Relative moves add up their rounding, which leaves the last point a hair past the first.
        closed = math.dist(points[0], points[-1]) <= 1e-5 * size and has_area(points)
        while closed and math.dist(points[0], points[-1]) <= 1e-5 * size:
            points = points[:-1]
        if size:
            yield Edge(name, points if closed or has_area(points) else _straightened(points), closed)


def has_area(points: np.ndarray) -> bool:
    return len(points) > 2 and shapely.linestrings(points).convex_hull.area > 1e-9 * np.ptp(points, axis=0).max() ** 2


def filled(edges: list[Edge], even_odd: bool) -> Region:
    """What the subpaths of one figure enclose, by SVG's two rules. Filling closes an open one."""
    rings = [edge for edge in edges if has_area(edge.points)]
    if not rings:
        return shapely.MultiPolygon()
    if len(rings) == 1:
        check_crossings([shapely.LineString(rings[0].points)])
        if (polygon := shapely.Polygon(rings[0].points)).is_valid:
            return polygon
    faces = wound_faces([ring.points for ring in rings])
    return areas_of(shapely.union_all([face for face, turns in faces if (turns % 2 if even_odd else turns)]))


def _straightened(points: np.ndarray) -> np.ndarray:
    """The two ends of points in a row. A straight path that is closed goes there and back."""
    along = points[:, np.ptp(points, axis=0).argmax()]
    return points[[along.argmin(), along.argmax()]]


def _start(first: Any) -> np.ndarray:
    """A subpath that follows a Z has no move of its own."""
    known = not isinstance(first, svg.Move) and first.start is not None
    return np.array([[first.start.x, first.start.y]] if known else np.empty((0, 2)), dtype=float)


def _samples(segment: Any) -> int:
    if isinstance(segment, svg.Arc):
        return max(2, round(abs(segment.sweep) / (2 * math.pi) * _POINTS_IN_A_TURN))
    return _POINTS_ON_A_CURVE if isinstance(segment, svg.Curve) else 1


def _sampled(segment: Any) -> np.ndarray:
    """The points of a segment after its start."""
    end = np.array([[segment.end.x, segment.end.y]], dtype=float)
    if (count := _samples(segment)) == 1:
        return end
    return np.concatenate([np.asarray(segment.npoint(np.arange(1, count) / count), dtype=float), end])
