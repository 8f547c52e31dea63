"""Rigid bodies."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from pydantic import BeforeValidator, PlainValidator, ValidationInfo, field_validator, model_validator

from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    Direction,
    NonNegative,
    Number,
    Point,
    Positive,
    Table,
    VaryingInTime,
    chosen,
    reading,
    spelled,
)

FREEDOMS = ("x", "y", "angle")
_ANGLES = ("angle_x", "angle_y", "angle_z")
_SPATIAL = ("z", *_ANGLES)


def freedoms(dimensions: int) -> tuple[str, ...]:
    """The ways in which a rigid body can move: the shifts, and then the turns."""
    return FREEDOMS if dimensions == 2 else ("x", "y", *_SPATIAL)


def slides(freedom: str, direction: int) -> bool:
    """Whether a body that moves in this way keeps its distance from a plane across `direction`."""
    across = "xyz"[direction]
    return freedom in {*"xyz", f"angle_{across}"} - {across}


class Motion(Table):
    """A rigid turn by `angle` degrees about `axis` through `pivot` (the centroid if None), and then a shift."""

    dx: VaryingInTime = ZERO
    dy: VaryingInTime = ZERO
    dz: VaryingInTime = ZERO
    angle: VaryingInTime = ZERO
    axis: Direction = (0.0, 0.0, 1.0)
    pivot: Point | None = None

    spatial_keys = ("dz", "axis")

    @property
    def displacement(self) -> tuple[Field, Field, Field]:
        return self.dx, self.dy, self.dz

    def freedoms(self, dimensions: int, typed: bool = False) -> list[str]:
        """Those that it drives, and those for which it is `typed` as zero. A given turn takes all three in space."""
        ways = zip(freedoms(dimensions), [*("dx", "dy", "dz")[:dimensions], "angle", "angle", "angle"], strict=False)
        return [
            way for way, key in ways if getattr(self, key).constant != 0 or (typed and key in self.model_fields_set)
        ]


def _freedoms(value: Any, info: ValidationInfo) -> tuple[str, ...]:
    known = freedoms(reading(info).dimensions)
    if value is None:
        return known[:1] if reading(info).axisymmetric else known
    names = [value] if isinstance(value, str) else value
    options = tuple(dict.fromkeys([*known, "angle"]))
    if not isinstance(names, list) or not names:
        listed = ", ".join(f'"{name}"' for name in options[:-1])
        raise Problem(f'must list some of {listed} and "angle", as in ["y"], not {shown(value)}')
    for name in names:
        if isinstance(name, str) and spelled(name) in set(_SPATIAL) - set(known):
            raise Problem(f"{shown(name)} is not a choice in the plane; use x, y or angle, or add domain.z")
    picked = {chosen(name, options) for name in names}
    return tuple(name for name in known if name in picked or (name in _ANGLES and "angle" in picked))


def _moments(value: Any, info: ValidationInfo) -> Any:
    """One moment of inertia, or in space one about each axis."""
    moments, is_plane = value if isinstance(value, list) else [value], reading(info).dimensions == 2
    if len(moments) not in ((1,) if is_plane else (1, 3)):
        raise Problem(f"must be one number{', or three for x, y and z' * (not is_plane)}, not {shown(value)}")
    return moments


class Coefficients(Table):
    """Those for the angles are torques, for each radian."""

    x: NonNegative = 0.0
    y: NonNegative = 0.0
    z: NonNegative = 0.0
    angle: NonNegative = 0.0
    angle_x: NonNegative = 0.0
    angle_y: NonNegative = 0.0
    angle_z: NonNegative = 0.0

    plane_keys = ("angle",)
    spatial_keys = _SPATIAL


class Launch(Table):
    """Those for the angles are degrees in unit time."""

    x: Number | None = None
    y: Number | None = None
    z: Number | None = None
    angle: Number | None = None
    angle_x: Number | None = None
    angle_y: Number | None = None
    angle_z: Number | None = None

    plane_keys = ("angle",)
    spatial_keys = _SPATIAL

    def in_radians(self, dimensions: int = 2) -> Floats:
        """In the order of `freedoms`, with NaN for those that are not given."""
        rates = np.array([getattr(self, name) for name in freedoms(dimensions)], float)
        rates[dimensions:] *= math.pi / 180
        return rates


class Free(Table):
    """A rigid body that the flow moves. Its springs, dampers and hinge are at `pivot`: the centroid if None."""

    density: Positive
    moves: Annotated[tuple[str, ...], PlainValidator(_freedoms)] = pydantic.Field(None, validate_default=True)  # type: ignore[assignment]
    stiffness: Coefficients = Coefficients.model_construct()
    damping: Coefficients = Coefficients.model_construct()
    velocity: Launch = Launch.model_construct()
    pivot: Point | None = None
    centre_of_mass: Point | None = None
    inertia: Annotated[tuple[Positive, ...], BeforeValidator(_moments)] | None = None

    def inertia_matrix(self, dimensions: int) -> Floats:
        """About its centre of mass, as it is drawn."""
        assert self.inertia
        return np.array(self.inertia[0]) if dimensions == 2 else np.eye(3) * self.inertia

    @model_validator(mode="after")
    def _acts_on_what_moves(self) -> Self:
        for table in ("stiffness", "damping", "velocity"):
            for name in Launch.model_fields:
                if name not in self.moves and getattr(getattr(self, table), name):
                    raise Problem(
                        f'cannot act, as `moves` lacks "{name}"; add it there, or remove this', f"{table}.{name}"
                    )
        return self


class Obstacle(Table):
    shape: AnyShape
    motion: Motion | None = None
    free: Free | None = None
    friction: NonNegative | None = None

    @property
    def moves(self) -> bool:
        return self.motion is not None or self.free is not None

    @property
    def path_is_given(self) -> bool:
        """Whether the case alone says where it is at any time."""
        paths = (*self.motion.displacement, self.motion.angle) if self.motion else ()
        return self.free is None and not any(path.control_names for path in paths)

    @property
    def pivot(self) -> tuple[float, ...] | None:
        """None for the centroid."""
        return next((mover.pivot for mover in (self.motion, self.free) if mover and mover.pivot), None)

    @field_validator("free", mode="before")
    @classmethod
    def _free_where_not_driven(cls, free: Any, info: ValidationInfo) -> Any:
        motion = info.data.get("motion")
        if motion is None or not isinstance(free, dict) or "moves" in map(spelled, free):
            return free
        driven = motion.freedoms(reading(info).dimensions, typed=True)
        if not (left := [way for way in _freedoms(None, info) if way not in driven]):
            raise Problem("has nothing left to move, since `motion` gives the whole path; remove one of them")
        return free | {"moves": left}

    @model_validator(mode="after")
    def _each_freedom_has_one_mover(self, info: ValidationInfo) -> Self:
        if self.motion is None or self.free is None:
            return self
        for way in self.motion.freedoms(reading(info).dimensions):
            if way in self.free.moves:
                raise Problem(f'has "{way}", which `motion` prescribes; remove it from one of them', "free.moves")
        if self.motion.pivot and self.free.pivot and self.motion.pivot != self.free.pivot:
            raise Problem("differs from motion.pivot, and a body has one pivot; remove one of them", "free.pivot")
        return self
