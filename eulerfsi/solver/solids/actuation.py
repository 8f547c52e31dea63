"""What drives a solid from within: an active stretch, and pinned regions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.kinematics.body import Body

if TYPE_CHECKING:
    from eulerfsi.case import schema

PIN_STIFFNESS = 4.0  # in units of μs / h², that of a cell in tension


class ActiveStretch:
    """The stress-free shape is the initial one, stretched along the fibres and thinned across them."""

    def __init__(self, given: schema.Active) -> None:
        self._stretch = given.stretch
        cos, sin = math.cos(math.radians(given.angle)), math.sin(math.radians(given.angle))
        self._along = np.array([cos * cos, cos * sin, sin * sin])
        self._across = np.array([sin * sin, -cos * sin, cos * cos])

    def at(self, body: Body, labels: Floats, time: float) -> Floats:
        """The stretch tensor (xx, xy, yy) at these material points."""
        stretch = self._stretch(labels[0], labels[1], time)[:, None]
        if not (stretch > 0).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.active.stretch is not positive everywhere in the solid "
                "and a cell around it. Mend its expression: 1 means no stretch."
            )
        return stretch * self._along + self._across / stretch


class Pin:
    """A bed of springs, as stiff as the solid's own cells, that ties a region to a given displacement."""

    def __init__(self, name: str, given: schema.Pin, modulus: float, grid: Grid) -> None:
        self._shape = DistanceTable(given.shape.geometry(), grid, cut=False)
        self._name = name
        self._path = (given.dx, given.dy)
        self._modulus = modulus

    def springs(self, body: Body, displacement: Floats, time: float) -> tuple[np.ndarray, Floats, Floats]:
        """The pinned ones among the solid's cells, their stiffness, and how far each is from where it should be."""
        i, j = body.filling.cells.T
        d, (x, y) = displacement[i, j], at_cells(body.window, displacement, body.filling.cells)
        fraction = np.clip(0.5 + self._shape.distance(x, y) / self._shape.h, 0, 1) * body.filling.share[i, j]
        pinned = np.flatnonzero(fraction)
        goal = np.stack([path(x[pinned], y[pinned], time) for path in self._path], axis=1)
        if not np.isfinite(goal).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.pins.{self._name} is not finite. Mend its dx and dy."
            )
        return pinned, PIN_STIFFNESS * self._modulus * fraction[pinned], goal - d[pinned]
