"""Elastic solids."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self, get_args

import numpy as np
import pydantic
from pydantic import BeforeValidator, PlainValidator, ValidationInfo, model_validator

from eulerfsi.case.schema.flow import Velocity
from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    EACH_DIRECTION,
    NAMED,
    Direction,
    NonNegative,
    Number,
    Positive,
    Table,
    Varying,
    field_of,
    reading,
    spelled,
)

LAWS = ("neo-hookean", "st-venant-kirchhoff", "gent")  # in the order of `law_energy` in kernels/laws.py
_MOST_FAMILIES = 32
_NEARLY_HALF = 0.5 - 1e-7  # a Poisson's ratio, above which rounding would decide the pressure in a closed domain
_OfMaterial = Annotated[Field, field_of("xy")]


class _Directed(Table):
    """It lies along `direction`, or else at `angle` degrees from x towards y."""

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if {"direction", "angle"} <= self.model_fields_set:
            raise Problem("excludes angle; remove one of the two", "direction")
        return self

    @model_validator(mode="before")
    @classmethod
    def _angle_in_the_plane(cls, data: Any, info: ValidationInfo) -> Any:
        is_plane = reading(info).dimensions == 2 and not reading(info).axisymmetric
        for key, value in data.items() if is_plane and isinstance(data, dict) else ():
            if spelled(key) == "direction" and value is not None:
                raise Problem("belongs to three dimensions; use angle, or add domain.z", key)
        return data

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        keys = super().stored_keys(dimensions)
        return [key for key in keys if key != "angle" or "direction" not in keys]


class Active(_Directed):
    """The stretch that the fibres strive for, by material position and time."""

    stretch: Varying
    angle: Number = 0.0
    direction: Direction | None = None

    @property
    def fibre(self) -> tuple[float, ...]:
        """A unit triple, in the plane too."""
        return self.direction or (math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle)), 0.0)


class Fibre(_Directed):
    """A family that bears tension only. Its `stiffness` and `hardening` are Holzapfel's k1 and k2."""

    stiffness: Positive
    hardening: NonNegative = 0.0
    angle: _OfMaterial = ZERO
    direction: Annotated[tuple[_OfMaterial, ...], EACH_DIRECTION] | None = None

    @property
    def fields(self) -> dict[str, Field]:
        """Those that give its direction, by key."""
        if self.direction is None:
            return {"angle": self.angle}
        return {f"direction.{index}": field for index, field in enumerate(self.direction)}

    def directions(self, points: Sequence[Floats]) -> Floats:
        """A unit triple at each of these material points; NaN where it has none."""
        if self.direction is None:
            angle = np.radians(self.angle.at(points))
            return np.column_stack([np.cos(angle), np.sin(angle), np.zeros(len(angle))])
        vectors = np.column_stack([field.at(points) for field in self.direction])
        with np.errstate(invalid="ignore"):
            return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


class Pin(Table):
    """A part of a solid whose displacement is given, by material position and time.

    A soft one is only drawn there, by a `stiffness` and a `damping` for each unit of volume.
    """

    shape: AnyShape
    dx: Varying = ZERO
    dy: Varying = ZERO
    dz: Varying = ZERO
    stiffness: NonNegative | None = None
    damping: NonNegative = 0.0

    later_keys = ("damping",)
    spatial_keys = ("dz",)

    @model_validator(mode="after")
    def _damps_only_if_soft(self) -> Self:
        if self.damping and self.stiffness is None:
            raise Problem("belongs to a soft pin; add its stiffness, which may be 0, or remove this", "damping")
        return self

    @property
    def displacement(self) -> tuple[Field, Field, Field]:
        return self.dx, self.dy, self.dz


def _property(kind: Any) -> PlainValidator:
    """A number of this `kind`, or a field of the material's position."""

    def make(value: Any, info: ValidationInfo) -> float | Field:
        field = field_of("xy").func(value, info)  # type: ignore[call-arg]
        return field if field.constant is None else _bounds(kind, field.constant)

    return PlainValidator(make)


def _bounds(kind: Any, value: float) -> float:
    for check in get_args(kind)[2:]:
        check.func(value)
    return value


def _law(value: Any) -> str:
    word = spelled(value).replace("_", "-").replace(".", "") if isinstance(value, str) else shown(value)
    if word not in LAWS:
        raise Problem(f"{shown(value)} is not a choice; {suggestion(word, LAWS)}")
    return word


def _families(value: Any) -> Any:
    families = [value] if isinstance(value, dict) else value
    if isinstance(families, list) and len(families) > _MOST_FAMILIES:
        raise Problem(f"has {len(families)} families and the limit is {_MOST_FAMILIES}; use fewer")
    return families


_PositiveProperty = Annotated[float | Field, _property(Positive)]


class Solid(Table):
    shape: AnyShape
    density: _PositiveProperty | None = None
    shear_modulus: _PositiveProperty | None = None
    youngs_modulus: _PositiveProperty | None = None
    poisson_ratio: Number = 0.5
    law: Annotated[str, PlainValidator(_law)] = "neo-hookean"
    limit: Positive | None = None
    viscosity: Annotated[float | Field, _property(NonNegative)] = 0.0
    friction: NonNegative | None = None
    initial: Velocity | None = None
    active: Active | None = None
    pins: Annotated[dict[str, Pin], NAMED] = pydantic.Field(default_factory=dict)
    fibres: Annotated[tuple[Fibre, ...], BeforeValidator(_families)] = ()

    later_keys = ("poisson_ratio", "law", "fibres")

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        if self.shear_modulus is not None and self.youngs_modulus is not None:
            raise Problem("excludes shear_modulus; remove one of the two", "youngs_modulus")
        if not -1 < self.poisson_ratio <= 0.5:
            raise Problem(f"must be above -1 and at most 0.5, not {self.poisson_ratio:g}", "poisson_ratio")
        if self.law == "gent" and self.limit is None:
            raise Problem("is missing; Gent's law needs its Jm, the greatest tr B - 3", "limit")
        if self.law != "gent" and self.limit is not None:
            raise Problem('belongs to law = "gent"; set that, or remove it', "limit")
        return self

    @property
    def is_compressible(self) -> bool:
        return self.poisson_ratio < _NEARLY_HALF

    @property
    def lame_ratio(self) -> float:
        """Lamé's λ over the shear modulus, if it is compressible."""
        return 2 * self.poisson_ratio / (1 - 2 * self.poisson_ratio) if self.is_compressible else 0.0

    @property
    def shear_stiffness(self) -> tuple[str, float | Field, float]:
        """The modulus that is given: its key, its value, and the factor that makes it the shear modulus."""
        if self.youngs_modulus is not None:
            return "youngs_modulus", self.youngs_modulus, 1 / (2 * (1 + self.poisson_ratio))
        return "shear_modulus", self.shear_modulus or 0.0, 1.0

    @property
    def law_constants(self) -> tuple[int, float]:
        """As `eulerfsi_kernels.elasticity` takes them."""
        return LAWS.index(self.law), self.limit or 0.0
