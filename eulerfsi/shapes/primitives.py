"""What all shapes share, and the plane ones, each of which gives a Shapely geometry."""

from __future__ import annotations

import operator
from functools import cached_property, reduce
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
import shapely
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo, model_validator

from eulerfsi.reading.messages import Problem
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.regions import areas_of, simple_ring
from eulerfsi.shapes.volumes import Volume
from eulerfsi.tables import (
    PAIR,
    ZEROS_IF_NONE,
    Direction,
    Number,
    Pair,
    Point,
    Positive,
    Span,
    Table,
    counted_points,
    reading,
)

_CIRCLE_VERTICES = 512


def _inner_shape(value: Any, info: ValidationInfo) -> Shape:
    return reading(info).read_shape(value, info)


_Shapes = tuple[Annotated[Any, PlainValidator(_inner_shape)], ...]


class Shape(Table):
    """An outline, less its holes, turned by `rotate` degrees about `axis` through `pivot`, and moved by `translate`."""

    type: str
    holes: _Shapes = ()
    rotate: Number = 0.0
    axis: Direction = (0.0, 0.0, 1.0)
    pivot: Point | None = None
    translate: Annotated[Point, ZEROS_IF_NONE] = pydantic.Field(None, validate_default=True)  # type: ignore[assignment]

    spatial_keys = ("axis",)

    def geometry(self) -> Any:
        """A Shapely polygon or multipolygon, or in three dimensions a `Volume`."""
        return self._geometry

    def _outline(self) -> Any:
        raise NotImplementedError

    @cached_property
    def _geometry(self) -> Any:
        region = self._outline()
        for index, hole in enumerate(self.holes):
            if not measures.within(region, hole.geometry(), 0.0):
                raise Problem("lies outside the shape; holes are placed before it is moved", f"holes.{index}")
            region = region - hole.geometry()
        region = algebra.bulk(region)
        if not measures.volume(region) > 0:
            size = "volume" if isinstance(region, Volume) else "area"
            mend = " left; check the sizes and places of its parts" if region.is_empty else "; make it larger"
            raise Problem(f"has no {size}{mend}")
        if self.rotate:
            region = algebra.turned(region, self.rotate, self.pivot or measures.centroid(region), self.axis)
        region = algebra.shifted(region, self.translate)
        # Rounding in the move can make edges cross that only touched.
        return region if isinstance(region, Volume) or region.is_valid else areas_of(shapely.make_valid(region))

    @model_validator(mode="after")
    def _has_size(self) -> Self:
        if not measures.volume(self.geometry()) > 0:  # rounding in the move took it
            raise Problem(f"has no {'volume' if len(self.translate) == 3 else 'area'}; make it larger")
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        own = [key for key in type(self).model_fields if key not in Shape.model_fields]
        shared = [key for key in ("holes", "rotate", "axis", "pivot") if getattr(self, key) != _default(key)]
        return ["type", *own, *shared, *["translate"] * any(self.translate)]


def _default(key: str) -> Any:
    return Shape.model_fields[key].default


class Circle(Shape):
    type: Literal["circle"]
    center: Point
    radius: Positive

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(unit_circle() * self.radius + self.center)


class Ellipse(Shape):
    type: Literal["ellipse"]
    center: Point
    radii: Annotated[tuple[Positive, Positive], PAIR]

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(unit_circle() * self.radii + self.center)


class Rectangle(Shape):
    type: Literal["rectangle"]
    x: Span
    y: Span

    def _outline(self) -> shapely.Geometry:
        return shapely.box(self.x[0], self.y[0], self.x[1], self.y[1])


class Polygon(Shape):
    type: Literal["polygon"]
    points: Annotated[tuple[Pair, ...], BeforeValidator(counted_points), AfterValidator(simple_ring)]

    def _outline(self) -> shapely.Geometry:
        return shapely.Polygon(self.points)


class Combination(Shape):
    """The union or the intersection of shapes, or the first less all the others."""

    type: Literal["union", "difference", "intersection"]
    shapes: _Shapes

    def _outline(self) -> Any:
        parts = [shape.geometry() for shape in self.shapes]
        if not parts:
            raise Problem("is empty; list the shapes to combine", "shapes")
        dimensions = len(self.translate)
        if self.type == "difference":
            return parts[0] - algebra.union(parts[1:], dimensions)
        if self.type == "union":
            return algebra.union(parts, dimensions)
        return reduce(operator.and_, parts) if dimensions == 3 else shapely.intersection_all(parts)


def unit_circle() -> NDArray[np.float64]:
    """Built from one table of sines, so that mirroring and quarter turns map it exactly onto itself."""
    sines = np.sin(np.linspace(0, np.pi / 2, _CIRCLE_VERTICES // 4 + 1))
    x, y = sines[:0:-1], sines[:-1]
    return np.column_stack([np.concatenate([x, -y, -x, y]), np.concatenate([y, x, -y, -x])])
