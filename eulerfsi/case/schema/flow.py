"""The domain, the fluid, and what drives it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self, get_args

import pydantic
from pydantic import BeforeValidator, model_validator

from eulerfsi.case.schema.follow import FollowOrName
from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.reading.messages import Problem
from eulerfsi.reading.stored_flow import StoredFlow
from eulerfsi.tables import (
    EACH_AXIS,
    ZEROS_IF_NONE,
    NonNegative,
    Number,
    Point,
    Positive,
    Span,
    Table,
    Varying,
    VaryingInTime,
    choice,
)

SIDES = ("left", "right", "bottom", "top")

_SideType = Literal["wall", "slip", "symmetry", "inflow", "outflow", "pressure", "windkessel", "periodic"]
_WINDKESSEL_KEYS = ("proximal", "compliance", "distal", "initial_pressure")


def side_names(dimensions: int) -> tuple[str, ...]:
    """The low and the high side of each axis in turn."""
    return (*SIDES, "back", "front")[: 2 * dimensions]


class FineBox(Table):
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None

    spatial_keys = ("z",)


class Domain(Table):
    x: Span
    y: Span
    z: Span | None = None
    h: Positive
    fine: FineBox | None = None
    axisymmetric: bool = False
    follow: FollowOrName | None = None

    later_keys = ("axisymmetric",)

    @property
    def spans(self) -> tuple[tuple[float, float], ...]:
        return (self.x, self.y) if self.z is None else (self.x, self.y, self.z)


class Boundary(Table):
    type: Annotated[_SideType, choice(*get_args(_SideType))] = "wall"
    u: Varying = ZERO
    v: Varying = ZERO
    w: Varying = ZERO
    p: Varying = ZERO
    flow_rate: VaryingInTime | None = None
    profile: Annotated[Literal["developed", "plug"], choice("developed", "plug")] = "developed"
    proximal: NonNegative = 0.0
    compliance: NonNegative = 0.0
    distal: NonNegative = 0.0
    initial_pressure: Number | None = None
    friction: NonNegative | None = None

    spatial_keys: ClassVar[tuple[str, ...]] = ("w",)

    @property
    def velocity(self) -> tuple[Field, Field, Field]:
        return self.u, self.v, self.w

    @property
    def fields(self) -> dict[str, Field]:
        """All that may be given on it, by key."""
        given = {key: getattr(self, key) for key in ("u", "v", "w", "p", "flow_rate")}
        return {key: field for key, field in given.items() if field is not None}

    @property
    def is_open(self) -> bool:
        return self.type == "outflow" or self.has_pressure

    @property
    def has_pressure(self) -> bool:
        """Whether `p` is given on it. A Windkessel adds its own to that."""
        return self.type in ("pressure", "windkessel")

    @model_validator(mode="after")
    def _values_suit_type(self) -> Self:
        if self.type == "pressure" and "p" not in self.model_fields_set:
            raise Problem('is missing; give the pressure, as in { type = "pressure", p = 100 }', "p")
        if not self.has_pressure and "p" in self.model_fields_set:
            raise Problem(f'a side of type {self.type} takes no pressure; remove it, or set type = "pressure"', "p")
        if self.type == "inflow" and not self.model_fields_set & {"u", "v", "w", "flow_rate"}:
            raise Problem('an inflow needs a velocity, as in { type = "inflow", u = 1 }, or a flow_rate')
        if self.type != "inflow" and self.flow_rate is not None:
            raise Problem(f'a side of type {self.type} takes none; remove it, or set type = "inflow"', "flow_rate")
        if self.flow_rate is None and "profile" in self.model_fields_set:
            raise Problem("spreads a flow_rate over the side; add that, or remove this", "profile")
        if self.friction is not None and self.type not in ("wall", "slip"):
            raise Problem(f"a side of type {self.type} takes none; remove it, or the type", "friction")
        for key in ("u", "v", "w"):
            if self.flow_rate is not None and getattr(self, key).constant != 0:
                raise Problem("cannot go with flow_rate, which sets the velocity; remove one of them", key)
            if self.type not in ("wall", "inflow") and getattr(self, key).constant != 0:
                raise Problem(f"a side of type {self.type} takes no velocity; remove it, or the type", key)
        return self

    @model_validator(mode="after")
    def _windkessel_is_whole(self) -> Self:
        given = [key for key in _WINDKESSEL_KEYS if key in self.model_fields_set]
        if self.type != "windkessel" and given:
            raise Problem(f'a side of type {self.type} takes none; remove it, or set type = "windkessel"', given[0])
        if self.type == "windkessel" and not given:
            raise Problem('is missing; give a resistance, as in { type = "windkessel", proximal = 2 }', "proximal")
        if self.compliance and "distal" not in given:
            raise Problem("is missing; give the resistance through which the compliance drains", "distal")
        if self.initial_pressure is not None and "compliance" not in given:
            raise Problem("is that in the compliance, and there is none; add one, or remove this", "initial_pressure")
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        if self.flow_rate is not None:
            return ["type", "flow_rate", "profile"]
        taken = {"wall": "uvw", "inflow": "uvw", "pressure": "p", "windkessel": ("p", *_WINDKESSEL_KEYS)}
        return [
            key for key in super().stored_keys(dimensions) if key in ("type", "friction", *taken.get(self.type, ""))
        ]


_Side = Annotated[Boundary, BeforeValidator(lambda side: {"type": side} if isinstance(side, str) else side)]
_WALL = Boundary.model_construct()


class Boundaries(Table):
    left: _Side = _WALL
    right: _Side = _WALL
    bottom: _Side = _WALL
    top: _Side = _WALL
    back: _Side = _WALL
    front: _Side = _WALL

    spatial_keys = ("back", "front")

    @model_validator(mode="after")
    def _periodic_in_pairs(self) -> Self:
        for side, opposite in zip(side_names(3), ("right", "left", "top", "bottom", "front", "back"), strict=True):
            if getattr(self, side).type == "periodic" and getattr(self, opposite).type != "periodic":
                raise Problem(f'is periodic alone; set boundaries.{opposite} = "periodic" too', side)
        return self


class Velocity(Table):
    u: Varying = ZERO
    v: Varying = ZERO
    w: Varying = ZERO

    spatial_keys = ("w",)

    @property
    def velocity(self) -> tuple[Field, Field, Field]:
        return self.u, self.v, self.w


class Initial(Velocity):
    """The `fingerprint` of the frame makes the stored case differ whenever the flow that it starts from does."""

    result: str | None = None
    time: NonNegative | None = None
    fingerprint: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.result is None and self.time is not None:
            raise Problem("picks a frame of initial.result; add that, or remove this", "time")
        for key in ("u", "v", "w"):
            if self.result is not None and getattr(self, key).constant != 0:
                raise Problem("cannot go with initial.result, which gives the velocity; remove one of them", key)
        return self

    def resolved(self, folder: Path, domain: Domain) -> Initial:
        """With the result's whole path, and the time and fingerprint of its frame."""
        if self.result is None:
            return self.model_copy(update={"fingerprint": None})
        path = Path(os.path.abspath(folder / os.path.expanduser(self.result)))
        flow = StoredFlow.read(path, self.time)
        if len(flow.faces) != len(domain.spans):
            raise Problem(
                f"is a flow in {len(flow.faces)} dimensions and the case has {len(domain.spans)}; "
                "give a result that has as many",
                "result",
            )
        for name, edges, (low, high) in zip("xyz", flow.faces, domain.spans, strict=False):
            if edges[0] >= high or edges[-1] <= low:
                raise Problem(f"spans [{edges[0]:g}, {edges[-1]:g}] in {name}, which misses domain.{name}", "result")
        return self.model_copy(update={"result": str(path), "time": flow.time, "fingerprint": flow.fingerprint})


class Forces(Table):
    gravity: Annotated[Point, ZEROS_IF_NONE] = pydantic.Field(None, validate_default=True)  # type: ignore[assignment]
    body: Annotated[tuple[Varying, ...], EACH_AXIS] | None = None
