"""An SVG shape as points, and the region that they fill."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.shapes.readers.edges import Edge, named_polygon
from eulerfsi.shapes.readers.svg.document import too_many_points
from eulerfsi.shapes.regions import Region, areas_of, polygons_of

_POINTS_ON_A_CURVE = 32
_POINTS_IN_A_TURN = 512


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
    return len(points) > 2 and shapely.multipoints(points).convex_hull.area > 1e-9 * np.ptp(points, axis=0).max() ** 2


def filled(edges: list[Edge], even_odd: bool) -> Region:
    """What the subpaths of one figure enclose, by SVG's two rules. Filling closes an open one."""
    rings = [edge for edge in edges if has_area(edge.points)]
    polygons = [named_polygon(ring.name, ring.points) for ring in rings]
    if len(polygons) < 2:
        return areas_of(shapely.GeometryCollection(polygons))
    turns = np.array([1 if shapely.LinearRing(ring.points).is_ccw else -1 for ring in rings])
    lines = shapely.get_parts(shapely.union_all([polygon.exterior for polygon in polygons]))
    tree = shapely.STRtree(polygons)
    faces = []
    for face in polygons_of(shapely.polygonize(lines)):
        around = turns[tree.query(face.representative_point(), predicate="within")]
        if len(around) % 2 if even_odd else around.sum():
            faces.append(face)
    return areas_of(shapely.union_all(faces))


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
