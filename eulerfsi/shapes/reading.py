"""Every way to give a shape. Files, Shapely geometries and distance functions become polygons or meshes."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

import numpy as np
import shapely
from pydantic import PlainValidator, ValidationInfo

from eulerfsi.expressions.fields import Field
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.meshes import Mesh, mesh_table
from eulerfsi.shapes.primitives import Circle, Combination, Ellipse, Polygon, Rectangle, Shape
from eulerfsi.shapes.regions import polygons_of
from eulerfsi.shapes.spatial import Box, Cylinder, Ellipsoid, Extrusion, Sphere
from eulerfsi.shapes.volumes import Volume
from eulerfsi.tables import (
    Point,
    Positive,
    Reading,
    Span,
    Table,
    choice,
    chosen,
    field_of,
    reading,
    spatial_mend,
    spelled,
)


class _Imported(Table):
    """A shape from elsewhere. Its holes and moves pass unread to the polygon or mesh that takes its place."""

    type: str
    holes: tuple[Any, ...] = ()
    rotate: Any = None
    axis: Any = None
    pivot: Any = None
    translate: Any = None

    spatial_keys: ClassVar[tuple[str, ...]] = ("axis",)

    def region(self, context: Reading) -> AnyRegion:
        raise NotImplementedError

    def as_table(self, context: Reading) -> dict[str, Any]:
        region = self.region(context)
        moves = {"rotate": self.rotate, "axis": self.axis, "pivot": self.pivot, "translate": self.translate}
        if isinstance(region, Volume):
            return {**mesh_table(region), "holes": list(self.holes), **moves}
        parts = [
            {"type": "polygon", "points": _points(part.exterior), "holes": [*map(_points, part.interiors)]}
            for part in polygons_of(region)
        ]
        table = parts[0] if len(parts) == 1 else {"type": "union", "shapes": parts, "holes": []}
        return {**table, "holes": [*table["holes"], *self.holes], **moves}


class _File(_Imported):
    path: str
    id: str | None = None
    layer: str | None = None
    inside: Annotated[str, choice("black", "white")] | None = None
    scale: Positive | None = None
    width: Positive | None = None
    center: Point | None = None

    plane_keys = ("id", "layer", "inside")

    def region(self, context: Reading) -> AnyRegion:
        if self.scale and self.width:
            raise Problem("give either scale or width, not both", "width")
        key = self.path, (self.id, self.layer, self.inside, context.dimensions)
        if key not in context.outlines:
            try:
                context.outlines[key] = self._read(context)
            except Problem as problem:
                raise Problem(str(problem), problem.key or "path") from None
        region = context.outlines[key]
        low, high = measures.extent(region)[0]
        region = algebra.scaled(region, self.width / (high - low) if self.width else self.scale or 1.0)
        if self.center is None:
            return region
        return algebra.shifted(region, np.array(self.center) - measures.extent(region).sum(axis=1) / 2)

    def _read(self, context: Reading) -> AnyRegion:
        if context.dimensions == 3:
            from eulerfsi.shapes.readers.surfaces import read_surface

            return read_surface(context.folder, self.path)
        from eulerfsi.shapes.readers.files import Choice, read_outline

        return read_outline(context.folder, self.path, Choice(self.id, self.layer, self.inside))


class _Geometry(_Imported):
    geometry: Any

    def region(self, context: Reading) -> AnyRegion:
        if not isinstance(self.geometry, shapely.Geometry) or not polygons_of(self.geometry):
            raise Problem(f"{shown(self.geometry)} has no area; give a Shapely Polygon or MultiPolygon")
        return self.geometry


class _Distance(_Imported):
    function: Annotated[Field, field_of("xy")]
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None

    spatial_keys = ("axis", "z")

    def region(self, context: Reading) -> AnyRegion:
        from eulerfsi.shapes.readers.distance_functions import trace
        from eulerfsi.shapes.readers.level_sets import trace_volume

        if context.domain is None:
            raise Problem("needs a valid [domain]")
        x, y = self.x or context.domain.x, self.y or context.domain.y
        if context.dimensions == 3:
            return trace_volume(self.function, (x, y, self.z or context.domain.z))
        return trace(self.function, x, y)


_Types = dict[str, type[Shape | _Imported]]
_SHARED: _Types = {
    "union": Combination,
    "difference": Combination,
    "intersection": Combination,
    "file": _File,
    "distance": _Distance,
}
_PLANE: _Types = {"circle": Circle, "ellipse": Ellipse, "rectangle": Rectangle, "polygon": Polygon}
_SPATIAL: _Types = {"sphere": Sphere, "ellipsoid": Ellipsoid, "box": Box, "cylinder": Cylinder, "extrusion": Extrusion}
_TYPES: dict[int, _Types] = {2: {**_PLANE, **_SHARED, "shapely": _Geometry}, 3: {**_SPATIAL, **_SHARED, "mesh": Mesh}}
_EXAMPLES = {
    2: '{ type = "circle", center = [0, 0], radius = 1 }',
    3: '{ type = "sphere", center = [0, 0, 0], radius = 1 }',
}


def shape_table(value: Any) -> Any:
    """The table that a shorthand stands for."""
    if isinstance(value, shapely.Geometry):
        return {"type": "shapely", "geometry": value}
    if isinstance(value, Volume):
        return mesh_table(value)
    if isinstance(value, list):
        return {"type": "polygon", "points": value}
    if isinstance(value, str) and "." in value:
        return {"type": "file", "path": value}
    return {"type": "distance", "function": value} if callable(value) else value


def read_shape(value: Any, info: ValidationInfo) -> Shape:
    context = reading(info)
    context.read_shape = read_shape
    context.shapes += 1
    if context.shapes > limits.SHAPES:
        raise Problem(f"takes the case past the limit of {limits.SHAPES:,} shapes; use fewer")
    table = shape_table(value)
    if not isinstance(table, dict):
        raise Problem(f"must be a table such as {_EXAMPLES[context.dimensions]}, not {shown(value)}")
    types = _TYPES[context.dimensions]
    type_key = next((key for key in table if spelled(key) == "type"), None)
    if type_key is None:
        raise Problem(f"is missing; use one of {', '.join(types)}", "type")
    _check_dimensions(spelled(str(table[type_key])), info)
    kind = chosen(table[type_key], tuple(types), "type")
    shape = types[kind].model_validate({**table, type_key: kind}, context=context)
    return read_shape(shape.as_table(context), info) if isinstance(shape, _Imported) else shape


def _check_dimensions(kind: str, info: ValidationInfo) -> None:
    if kind in _TYPES[reading(info).dimensions]:
        return
    if kind in _TYPES[2]:
        raise Problem(
            f"'{kind}' is a plane shape, and the case has domain.z; use one of {', '.join(_SPATIAL)}, "
            'as in { type = "extrusion", shape = { ... }, z = [0, 1] }',
            "type",
        )
    if kind in _TYPES[3]:
        raise Problem(f"'{kind}' has three dimensions; use one of {', '.join(_PLANE)}{spatial_mend(info)}", "type")


def _points(ring: shapely.LinearRing) -> list[list[float]]:
    return list(shapely.get_coordinates(ring).tolist())


AnyShape = Annotated[Shape, PlainValidator(read_shape)]
