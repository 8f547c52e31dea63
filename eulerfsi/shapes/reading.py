"""Every way to give a shape. Files, Shapely geometries and distance functions all become polygons."""

from __future__ import annotations

from typing import Annotated, Any

import shapely
from pydantic import PlainValidator, ValidationInfo
from shapely import affinity

from eulerfsi.expressions.fields import Field
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.primitives import Circle, Combination, Ellipse, Polygon, Rectangle, Shape
from eulerfsi.shapes.regions import Region, polygons_of
from eulerfsi.tables import Point, Positive, Reading, Span, Table, choice, chosen, field_of, reading, spelled


class _Imported(Table):
    """A shape from elsewhere. Its holes and moves pass unread to the polygon that takes its place."""

    type: str
    holes: tuple[Any, ...] = ()
    rotate: Any = None
    pivot: Any = None
    translate: Any = None

    def region(self, context: Reading) -> Region:
        raise NotImplementedError

    def as_table(self, context: Reading) -> dict[str, Any]:
        parts = [
            {"type": "polygon", "points": _points(part.exterior), "holes": [*map(_points, part.interiors)]}
            for part in polygons_of(self.region(context))
        ]
        table = parts[0] if len(parts) == 1 else {"type": "union", "shapes": parts, "holes": []}
        moves = {"rotate": self.rotate, "pivot": self.pivot, "translate": self.translate}
        return {**table, "holes": [*table["holes"], *self.holes], **moves}


class _File(_Imported):
    path: str
    id: str | None = None
    layer: str | None = None
    inside: Annotated[str, choice("black", "white")] | None = None
    scale: Positive | None = None
    width: Positive | None = None
    center: Point | None = None

    def region(self, context: Reading) -> Region:
        from eulerfsi.shapes.readers.files import Choice, read_outline

        if self.scale and self.width:
            raise Problem("give either scale or width, not both", "width")
        part = Choice(self.id, self.layer, self.inside)
        if (self.path, part) not in context.outlines:
            try:
                context.outlines[self.path, part] = read_outline(context.folder, self.path, part)
            except Problem as problem:
                raise Problem(str(problem), problem.key or "path") from None
        region = context.outlines[self.path, part]
        factor = self.width / (region.bounds[2] - region.bounds[0]) if self.width else self.scale or 1.0
        region = affinity.scale(region, factor, factor, origin=(0, 0))
        if self.center is None:
            return region
        left, bottom, right, top = region.bounds
        return affinity.translate(region, self.center[0] - (left + right) / 2, self.center[1] - (bottom + top) / 2)


class _Geometry(_Imported):
    geometry: Any

    def region(self, context: Reading) -> Region:
        if not isinstance(self.geometry, shapely.Geometry) or not polygons_of(self.geometry):
            raise Problem(f"{shown(self.geometry)} has no area; give a Shapely Polygon or MultiPolygon")
        return self.geometry


class _Distance(_Imported):
    function: Annotated[Field, field_of("xy")]
    x: Span | None = None
    y: Span | None = None

    def region(self, context: Reading) -> Region:
        from eulerfsi.shapes.readers.distance_functions import trace

        if context.domain is None:
            raise Problem("needs a valid [domain]")
        return trace(self.function, self.x or context.domain.x, self.y or context.domain.y)


_TYPES: dict[str, type[Shape | _Imported]] = {
    "circle": Circle,
    "ellipse": Ellipse,
    "rectangle": Rectangle,
    "polygon": Polygon,
    "union": Combination,
    "difference": Combination,
    "intersection": Combination,
    "file": _File,
    "distance": _Distance,
    "shapely": _Geometry,
}


def shape_table(value: Any) -> Any:
    """The table that a shorthand stands for."""
    if isinstance(value, shapely.Geometry):
        return {"type": "shapely", "geometry": value}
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
        raise Problem(f'must be a table such as {{ type = "circle", center = [0, 0], radius = 1 }}, not {shown(value)}')
    type_key = next((key for key in table if spelled(key) == "type"), None)
    if type_key is None:
        raise Problem(f"is missing; use one of {', '.join(_TYPES)}", "type")
    kind = chosen(table[type_key], tuple(_TYPES), "type")
    shape = _TYPES[kind].model_validate({**table, type_key: kind}, context=context)
    return read_shape(shape.as_table(context), info) if isinstance(shape, _Imported) else shape


def _points(ring: shapely.LinearRing) -> list[list[float]]:
    return list(shapely.get_coordinates(ring).tolist())


AnyShape = Annotated[Shape, PlainValidator(read_shape)]
