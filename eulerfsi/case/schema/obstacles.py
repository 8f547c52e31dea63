"""Rigid bodies."""

from __future__ import annotations

from eulerfsi.expressions.fields import ZERO
from eulerfsi.shapes.reading import AnyShape
from eulerfsi.tables import (
    Point,
    Table,
    VaryingInTime,
)


class Motion(Table):
    """A rigid turn by `angle` degrees about `pivot` (the centroid if None), and then a shift."""

    dx: VaryingInTime = ZERO
    dy: VaryingInTime = ZERO
    angle: VaryingInTime = ZERO
    pivot: Point | None = None


class Obstacle(Table):
    shape: AnyShape
    motion: Motion | None = None
