"""The tables of a case file, with their defaults."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, model_validator

from eulerfsi.expressions.fields import ZERO
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    NAMED,
    PAIR,
    Count,
    Fraction,
    NonNegative,
    Number,
    Point,
    Positive,
    Span,
    Table,
    Tolerance,
    Varying,
    VaryingInTime,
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


class Motion(Table):
    """A rigid turn by `angle` degrees about `pivot` (the centroid if None), and then a shift."""

    dx: VaryingInTime = ZERO
    dy: VaryingInTime = ZERO
    angle: VaryingInTime = ZERO
    pivot: Point | None = None


class Obstacle(Table):
    shape: AnyShape
    motion: Motion | None = None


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


class Time(Table):
    end: Positive
    step: Positive | None = None
    scheme: Annotated[Literal["auto", "explicit", "implicit"], choice("auto", "explicit", "implicit")] = "auto"
    spectral_radius: Fraction = 0.0
    tolerance: Tolerance = 5e-4
    max_iterations: Count = 12
    steady: Positive | None = None


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Output(Table):
    # Zero stands for "not given" until the case, which knows time.end, fills these two in.
    every: Positive = 0.0
    series_every: Positive = 0.0
    extra: Annotated[
        tuple[Annotated[Literal["gmv", "stress", "faces"], choice("gmv", "stress", "faces")], ...],
        BeforeValidator(_as_list),
        AfterValidator(lambda names: tuple(dict.fromkeys(names))),
    ] = ()
    checkpoint_every: NonNegative = 60.0
    precision: Annotated[Literal["double", "single"], choice("double", "single")] = "double"

    def stored_keys(self) -> list[str]:
        # A sweep names its members by their stored cases, so a key that came later is left out at its default.
        return [key for key in super().stored_keys() if (key, self.precision) != ("precision", "double")]

    def resolved(self, end: float) -> Output:
        every = self.every or _tidy(end / 20)
        return self.model_copy(update={"every": every, "series_every": self.series_every or _tidy(every / 10)})


def _tidy(interval: float) -> float:
    """Drop the division's rounding error, so that 0.7 / 20 is stored as 0.035."""
    return float(f"{interval:.15g}")


class Interface(Table):
    method: Annotated[Literal["anchored", "igp", "ip"], choice("anchored", "igp", "ip")] = "anchored"
    epsilon: Positive | None = None
    eta: Positive = 0.1


class Solver(Table):
    pressure: Annotated[Literal["auto", "pyamg", "direct"], choice("auto", "pyamg", "direct")] = "auto"
    threads: Count | None = None
    tolerance: Tolerance = 1e-8


class Forces(Table):
    gravity: Point = (0.0, 0.0)
    body: Annotated[tuple[Varying, Varying], PAIR] | None = None


def _unit(name: str) -> str:
    if not (name.strip().isalpha() and len(name) <= 20):
        raise Problem('must be the name of a unit, such as "m", "s" or "kg"')
    return name.strip()


class Units(Table):
    length: Annotated[str, AfterValidator(_unit)]
    time: Annotated[str, AfterValidator(_unit)]
    mass: Annotated[str, AfterValidator(_unit)]
