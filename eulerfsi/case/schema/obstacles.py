"""Rigid bodies."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from eulerfsi.expressions.fields import ZERO
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    NonNegative,
    Number,
    Point,
    Positive,
    Table,
    VaryingInTime,
    chosen,
)

FREEDOMS = ("x", "y", "angle")


class Motion(Table):
    """A rigid turn by `angle` degrees about `pivot` (the centroid if None), and then a shift."""

    dx: VaryingInTime = ZERO
    dy: VaryingInTime = ZERO
    angle: VaryingInTime = ZERO
    pivot: Point | None = None


def _freedoms(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not names:
        raise Problem(f'must list some of "x", "y" and "angle", as in ["y"], not {shown(value)}')
    picked = {chosen(name, FREEDOMS) for name in names}
    return tuple(name for name in FREEDOMS if name in picked)


class Coefficients(Table):
    """Those for the angle are torques, for each radian."""

    x: NonNegative = 0.0
    y: NonNegative = 0.0
    angle: NonNegative = 0.0


class Launch(Table):
    x: Number | None = None
    y: Number | None = None
    angle: Number | None = None  # degrees in unit time

    def in_radians(self) -> Floats:
        """NaN for those that are not given."""
        return np.array([self.x, self.y, self.angle], float) * (1, 1, math.pi / 180)


class Free(Table):
    """A rigid body that the flow moves. Its springs, dampers and hinge are at `pivot`: the centroid if None."""

    density: Positive
    moves: Annotated[tuple[str, ...], PlainValidator(_freedoms)] = FREEDOMS
    stiffness: Coefficients = Coefficients.model_construct()
    damping: Coefficients = Coefficients.model_construct()
    velocity: Launch = Launch.model_construct()
    pivot: Point | None = None

    @model_validator(mode="after")
    def _acts_on_what_moves(self) -> Self:
        for table in ("stiffness", "damping", "velocity"):
            for name in FREEDOMS:
                if name not in self.moves and getattr(getattr(self, table), name):
                    raise Problem(
                        f'cannot act, as `moves` lacks "{name}"; add it there, or remove this', f"{table}.{name}"
                    )
        return self


class Obstacle(Table):
    shape: AnyShape
    motion: Motion | None = None
    free: Free | None = None

    @property
    def moves(self) -> bool:
        return self.motion is not None or self.free is not None

    @model_validator(mode="after")
    def _one_mover(self) -> Self:
        if self.motion is not None and self.free is not None:
            raise Problem("cannot go with `motion`, which prescribes the path; remove one of them", "free")
        return self
