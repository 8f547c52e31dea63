"""The domain, the fluid, and what drives it."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from eulerfsi.expressions.fields import ZERO
from eulerfsi.reading.messages import Problem
from eulerfsi.tables import (
    PAIR,
    NonNegative,
    Point,
    Positive,
    Span,
    Table,
    Varying,
    choice,
)

SIDES = ("left", "right", "bottom", "top")


class FineBox(Table):
    x: Span | None = None
    y: Span | None = None


class Domain(Table):
    x: Span
    y: Span
    h: Positive
    fine: FineBox | None = None


class Fluid(Table):
    density: Positive
    viscosity: NonNegative
    convection: bool = True


class Boundary(Table):
    type: Annotated[
        Literal["wall", "slip", "inflow", "outflow", "periodic"],
        choice("wall", "slip", "inflow", "outflow", "periodic"),
    ] = "wall"
    u: Varying = ZERO
    v: Varying = ZERO

    @model_validator(mode="after")
    def _velocity_suits_type(self) -> Self:
        if self.type == "inflow" and not self.model_fields_set & {"u", "v"}:
            raise Problem('an inflow needs a velocity, as in { type = "inflow", u = 1 }')
        for key in ("u", "v"):
            if self.type not in ("wall", "inflow") and getattr(self, key).constant != 0:
                raise Problem(f"a side of type {self.type} takes no velocity; remove it, or the type", key)
        return self

    def stored_keys(self) -> list[str]:
        return ["type", "u", "v"] if self.type in ("wall", "inflow") else ["type"]


_Side = Annotated[Boundary, BeforeValidator(lambda side: {"type": side} if isinstance(side, str) else side)]
_WALL = Boundary.model_construct()


class Boundaries(Table):
    left: _Side = _WALL
    right: _Side = _WALL
    bottom: _Side = _WALL
    top: _Side = _WALL

    @model_validator(mode="after")
    def _periodic_in_pairs(self) -> Self:
        for side, opposite in zip(SIDES, ("right", "left", "top", "bottom"), strict=True):
            if getattr(self, side).type == "periodic" and getattr(self, opposite).type != "periodic":
                raise Problem(f'is periodic alone; set boundaries.{opposite} = "periodic" too', side)
        return self


class Velocity(Table):
    u: Varying = ZERO
    v: Varying = ZERO


class Forces(Table):
    gravity: Point = (0.0, 0.0)
    body: Annotated[tuple[Varying, Varying], PAIR] | None = None
