"""The shapes of solids, obstacles and pins. Each gives a Shapely geometry."""

from __future__ import annotations

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo, model_validator
from shapely import affinity

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.regions import Region, areas_of, simple_ring
from eulerfsi.tables import PAIR, Number, Pair, Point, Positive, Span, Table, reading

_CIRCLE_VERTICES = 512


def _inner_shape(value: Any, info: ValidationInfo) -> Shape:
    return reading(info).read_shape(value, info)


_Shapes = tuple[Annotated[Any, PlainValidator(_inner_shape)], ...]


class Shape(Table):
    """An outline, less its holes, turned by `rotate` degrees about `pivot`, then moved by `translate`."""

    type: str
    holes: _Shapes = ()
    rotate: Number = 0.0
    pivot: Point | None = None
    translate: Point = (0.0, 0.0)

    def geometry(self) -> Region:
        return self._geometry

    def _outline(self) -> shapely.Geometry:
        raise NotImplementedError

    @cached_property
    def _geometry(self) -> Region:
        region = self._outline()
        for index, hole in enumerate(self.holes):
            if not region.intersects(hole.geometry()):
                raise Problem("lies outside the shape; holes are placed before it is moved", f"holes.{index}")
            region = region.difference(hole.geometry())
        region = areas_of(region)
        if region.is_empty:
            raise Problem("has no area left; check the sizes and places of its parts")
        if self.rotate:
            region = affinity.rotate(region, self.rotate, origin=self.pivot or "centroid")
        region = affinity.translate(region, *self.translate)
        # Rounding in the move can make edges cross that only touched.
        return region if region.is_valid else areas_of(shapely.make_valid(region))

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if not self.geometry().area > 0:
            raise Problem("has no area; make it larger")
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        own = [key for key in type(self).model_fields if key not in Shape.model_fields]
        shared = [key for key, field in Shape.model_fields.items() if getattr(self, key) != field.default]
        return [shared[0], *own, *shared[1:]]


class Circle(Shape):
    type: Literal["circle"]
    center: Point
    radius: Positive

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(_unit_circle() * self.radius + self.center)


class Ellipse(Shape):
    type: Literal["ellipse"]
    center: Point
    radii: Annotated[tuple[Positive, Positive], PAIR]

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(_unit_circle() * self.radii + self.center)


class Rectangle(Shape):
    type: Literal["rectangle"]
    x: Span
    y: Span

    def _outline(self) -> shapely.Geometry:
        return shapely.box(self.x[0], self.y[0], self.x[1], self.y[1])


def _counted(points: Any, info: ValidationInfo) -> Any:
    reading(info).points += len(points) if isinstance(points, list) else 0
    if reading(info).points > limits.POINTS:
        raise Problem(f"takes the case past the limit of {limits.POINTS:,} points; use fewer")
    return points


class Polygon(Shape):
    type: Literal["polygon"]
    points: Annotated[tuple[Pair, ...], BeforeValidator(_counted), AfterValidator(simple_ring)]

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(self.points)


class Combination(Shape):
    """The union or the intersection of shapes, or the first less all the others."""

    type: Literal["union", "difference", "intersection"]
    shapes: _Shapes

    def _outline(self) -> shapely.Geometry:
        parts = [shape.geometry() for shape in self.shapes]
        if not parts:
            raise Problem("is empty; list the shapes to combine", "shapes")
        if self.type == "difference":
            return parts[0].difference(shapely.union_all(parts[1:]))
        return shapely.union_all(parts) if self.type == "union" else shapely.intersection_all(parts)


def _unit_circle() -> NDArray[np.float64]:
    """Built from one table of sines, so that mirroring and quarter turns map it exactly onto itself."""
    sines = np.sin(np.linspace(0, np.pi / 2, _CIRCLE_VERTICES // 4 + 1))
    x, y = sines[:0:-1], sines[:-1]
    return np.column_stack([np.concatenate([x, -y, -x, y]), np.concatenate([y, x, -y, -x])])
