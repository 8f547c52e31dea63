"""Thin sheets: flags, leaflets, filaments and membranes."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, ValidationInfo, model_validator

from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.primitives import Shape
from eulerfsi.shapes.reading import read_shape
from eulerfsi.tables import NonNegative, Number, Table, VaryingInTime, choice, counted_points, field_of, number, reading

Points = tuple[tuple[float, ...], ...]

_OF_THE_LINE = ("mass", "bending", "stretching")
_OF_A_MATERIAL = ("thickness", "density", "youngs_modulus", "shear_modulus", "poisson_ratio")


def _line(value: Any, info: ValidationInfo) -> Points | Shape:
    if not isinstance(value, list):
        return read_shape(value, info)
    if len(value) < 2 or not all(isinstance(point, list) and len(point) == 2 for point in value):
        raise Problem(f"must be two or more points, as in [[0, 0], [1, 0]], or a shape, not {shown(value)}")
    return tuple(tuple(number(part, info) for part in point) for point in counted_points(value, info))


def _with_type(value: Any) -> Any:
    return {"type": value} if isinstance(value, str) else value


class End(Table):
    """One that is held moves by `dx` and `dy`, and a clamp turns by `angle` degrees."""

    type: Annotated[str, choice("free", "hinged", "clamped", "periodic")]
    dx: VaryingInTime = ZERO
    dy: VaryingInTime = ZERO
    angle: VaryingInTime = ZERO

    @property
    def is_held(self) -> bool:
        return self.type in ("hinged", "clamped")

    @property
    def motion(self) -> dict[str, Field]:
        return {"dx": self.dx, "dy": self.dy, "angle": self.angle}

    @model_validator(mode="after")
    def _drives_what_it_holds(self) -> Self:
        for key, field in self.motion.items():
            if field.constant != 0 and not (self.type == "clamped" or (self.is_held and key != "angle")):
                holders = '"clamped"' if key == "angle" else '"hinged" or "clamped"'
                raise Problem(f"cannot drive a {self.type} end; set type = {holders}, or remove this", key)
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        return ["type", *(key for key, field in self.motion.items() if field.constant != 0)]


_AlongIt = Annotated[Field, field_of("s")]
_End = Annotated[End, BeforeValidator(_with_type)]
_FREE = End.model_construct(type="free")


class Sheet(Table):
    """Its properties are fields of the arc length s at rest. Without `stretching` or a material it does not stretch."""

    line: Annotated[Points | Shape, PlainValidator(_line)]
    mass: _AlongIt | None = None
    bending: _AlongIt | None = None
    stretching: _AlongIt | None = None
    tension: _AlongIt = ZERO
    thickness: _AlongIt | None = None
    density: _AlongIt | None = None
    youngs_modulus: _AlongIt | None = None
    shear_modulus: _AlongIt | None = None
    poisson_ratio: Number | None = None
    start: _End = _FREE
    end: _End = _FREE
    curvature: Annotated[Field, field_of("st")] = ZERO
    friction: NonNegative | None = None

    @property
    def ends(self) -> dict[str, End]:
        return {"start": self.start, "end": self.end}

    @property
    def is_periodic(self) -> bool:
        return "periodic" in (self.start.type, self.end.type)

    @property
    def properties(self) -> dict[str, Field]:
        """Those that are given."""
        keys = (*_OF_THE_LINE, "tension", *_OF_A_MATERIAL)
        return {key: value for key in keys if isinstance(value := getattr(self, key), Field)}

    @property
    def drives(self) -> list[Field]:
        return [self.curvature, *self.start.motion.values(), *self.end.motion.values()]

    @model_validator(mode="before")
    @classmethod
    def _in_the_plane(cls, data: Any, info: ValidationInfo) -> Any:
        if reading(info).dimensions == 3:
            raise Problem("sheets are for plane and axisymmetric cases only; make it a solid, or remove domain.z")
        return data

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        own, material = ([k for k in keys if getattr(self, k) is not None] for keys in (_OF_THE_LINE, _OF_A_MATERIAL))
        if own and material:
            raise Problem(f"excludes {material[0]}; give mass, bending and stretching, or else a material", own[0])
        for key in ("thickness", "density") if material else ():
            if key not in material:
                raise Problem(f"is missing; a sheet with {material[0]} needs it", key)
        if material and self.youngs_modulus is None and self.shear_modulus is None:
            raise Problem("is missing; add it, or shear_modulus", "youngs_modulus")
        if self.youngs_modulus is not None and self.shear_modulus is not None:
            raise Problem("excludes shear_modulus; remove one of the two", "youngs_modulus")
        if self.poisson_ratio is not None and not -1 < self.poisson_ratio <= 0.5:
            raise Problem(f"must be above -1 and at most 0.5, not {self.poisson_ratio:g}", "poisson_ratio")
        if self.curvature.constant != 0 and not material and (self.bending or ZERO).constant == 0:
            raise Problem("cannot act on a sheet that does not resist bending; add `bending`", "curvature")
        for key, end in self.ends.items():
            if self.is_periodic and end.is_held:
                raise Problem('cannot be held, as the other end is "periodic"; remove it', key)
        return self
