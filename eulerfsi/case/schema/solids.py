"""Elastic solids."""

from __future__ import annotations

from typing import Annotated

import pydantic

from eulerfsi.case.schema.flow import Velocity
from eulerfsi.expressions.fields import ZERO
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    NAMED,
    NonNegative,
    Number,
    Positive,
    Table,
    Varying,
)


class Active(Table):
    """The stretch that the fibres at `angle` degrees strive for, by material position and time."""

    stretch: Varying
    angle: Number = 0.0


class Pin(Table):
    """A part of a solid whose displacement is given, by material position and time."""

    shape: AnyShape
    dx: Varying = ZERO
    dy: Varying = ZERO


class Solid(Table):
    shape: AnyShape
    density: Positive | None = None
    shear_modulus: Positive | None = None
    viscosity: NonNegative = 0.0
    initial: Velocity | None = None
    active: Active | None = None
    pins: Annotated[dict[str, Pin], NAMED] = pydantic.Field(default_factory=dict)
