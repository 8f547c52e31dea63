"""Rigid bodies."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from pydantic import PlainValidator, ValidationInfo, model_validator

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

    @model_validator(mode="after")
    def _one_mover(self) -> Self:
        if self.motion is not None and self.free is not None:
            raise Problem("cannot go with `motion`, which prescribes the path; remove one of them", "free")
        return self
