"""Elastic solids."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self, get_args

import pydantic
from pydantic import PlainValidator, ValidationInfo, model_validator

from eulerfsi.case.schema.flow import Velocity
from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    NAMED,
    Direction,
    NonNegative,
    Number,
    Positive,
    Table,
    Varying,
    field_of,
    spelled,
)

LAWS = ("neo-hookean", "st-venant-kirchhoff", "gent")  # in the order of `law_energy` in kernels/laws.py
_NEARLY_HALF = 0.5 - 1e-7  # a Poisson's ratio, above which rounding would decide the pressure in a closed domain


class Active(Table):
    """The stretch that the fibres strive for, by material position and time.

    They lie along `direction`, or else at `angle` degrees from x towards y.
    """

    stretch: Varying
    angle: Number = 0.0
    direction: Direction | None = None

    spatial_keys = ("direction",)

    @property
    def fibre(self) -> tuple[float, ...]:
        """A unit triple, in the plane too."""
        return self.direction or (math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle)), 0.0)

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if self.direction and "angle" in self.model_fields_set:
            raise Problem("excludes angle; remove one of the two", "direction")
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        return ["stretch", "direction" if self.direction else "angle"]


class Pin(Table):
    """A part of a solid whose displacement is given, by material position and time."""

    shape: AnyShape
    dx: Varying = ZERO
    dy: Varying = ZERO
    dz: Varying = ZERO

    spatial_keys = ("dz",)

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

    later_keys = ("poisson_ratio", "law")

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
