"""The shapes of a three-dimensional case. Each gives a `Volume`."""

from __future__ import annotations

import itertools
import math
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo

from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.primitives import Shape, unit_circle
from eulerfsi.shapes.regions import polygons_of
from eulerfsi.shapes.volumes import Indices, Volume, halved
from eulerfsi.tables import EACH_AXIS, Point, Positive, Span, reading

_QUARTER_EDGES = 48  # from a sphere's pole to its equator


class Sphere(Shape):
    type: Literal["sphere"]
    center: Point
    radius: Positive

    def _outline(self) -> Volume:
        return _unit_sphere().with_vertices(_unit_sphere().vertices * self.radius + self.center)


class Ellipsoid(Shape):
    type: Literal["ellipsoid"]
    center: Point
    radii: Annotated[tuple[Positive, ...], EACH_AXIS]

    def _outline(self) -> Volume:
        return _unit_sphere().with_vertices(_unit_sphere().vertices * self.radii + self.center)


class Box(Shape):
    type: Literal["box"]
    x: Span
    y: Span
    z: Span

    def _outline(self) -> Volume:
        return Volume.box((self.x, self.y, self.z))


def _two_points(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 2 and all(isinstance(end, list) for end in value)):
        raise Problem(f"must be two points, as in [[0, 0, 0], [0, 0, 1]], not {shown(value)}")
    return value


def _apart(ends: tuple[Point, Point]) -> tuple[Point, Point]:
    if ends[0] == ends[1]:
        raise Problem("are the same point; give the centres of the two flat faces")
    return ends


class Cylinder(Shape):
    type: Literal["cylinder"]
    ends: Annotated[tuple[Point, Point], BeforeValidator(_two_points), AfterValidator(_apart)]
    radius: Positive

    def _outline(self) -> Volume:
        start, end = np.array(self.ends)
        along = (end - start) / math.dist(start, end)
        first = np.cross(along, np.eye(3)[np.abs(along).argmin()])
        first /= np.linalg.norm(first)
        rim = self.radius * unit_circle() @ np.array([first, np.cross(along, first)])
        edges = _ring_edges(len(rim))
        fan = np.column_stack([edges, np.full(len(rim), len(rim))])
        section = np.vstack([rim, np.zeros(3)])
        return _prism(start + section, end + section, fan, edges)


def _plane_shape(value: Any, info: ValidationInfo) -> Shape:
    context = reading(info)
    context.dimensions = 2
    try:
        return context.read_shape(value, info)
    finally:
        context.dimensions = 3


class Extrusion(Shape):
    type: Literal["extrusion"]
    shape: Annotated[Any, PlainValidator(_plane_shape)]
    z: Span

    def _outline(self) -> Volume:
        import manifold3d

        polygons = [shapely.geometry.polygon.orient(polygon) for polygon in polygons_of(self.shape.geometry())]
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygons)]
        starts = itertools.accumulate(map(len, rings), initial=0)
        edges = np.concatenate([start + _ring_edges(len(ring)) for start, ring in zip(starts, rings, strict=False)])
        low, high = (np.insert(np.concatenate(rings), 2, z, axis=1) for z in self.z)
        return _prism(low, high, np.array(manifold3d.triangulate(rings), np.int64), edges)


def _ring_edges(count: int) -> Indices:
    return np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def _prism(low: Floats, high: Floats, cap: Indices, edges: Indices) -> Volume:
    """Between two copies of a section, whose triangles and outer edges run anticlockwise as seen from `high`."""
    walls = halved(np.hstack([edges, edges[:, ::-1] + len(low)]))
    return Volume(np.vstack([low, high]), np.vstack([cap[:, ::-1], cap + len(low), walls]))


@cache
def _unit_sphere() -> Volume:
    """A divided octahedron, which mirroring and swaps of axes map exactly onto itself."""
    n = _QUARTER_EDGES
    nodes = np.array([(i, j, n - 1 - i - j) for i in range(n) for j in range(n - i)])
    steps = np.eye(3, dtype=np.int64)
    octant = np.vstack([nodes[:, None] + steps, nodes[nodes[:, 2] > 0, None] + (1, 1, 0) - steps])
    faces = np.vstack([(octant * signs)[:, :: math.prod(signs)] for signs in itertools.product((1, -1), repeat=3)])
    size = (2 * n + 1,) * 3
    keys, triangles = np.unique(np.ravel_multi_index(tuple(faces.reshape(-1, 3).T + n), size), return_inverse=True)
    labels = np.column_stack(np.unravel_index(keys, size)) - n
    vertices = np.sign(labels) * np.sin(np.pi / 2 * np.abs(labels) / n)
    vertices /= np.sqrt(np.sort(vertices**2, axis=1).sum(axis=1, keepdims=True))
    # Flat faces cut inside, so the vertices make up for them: all but the poles, which keep the extent exact.
    swell = (4 / 3 * np.pi / Volume(vertices, triangles).volume) ** (1 / 3)
    return Volume(np.clip(vertices * swell, -1, 1), triangles)
