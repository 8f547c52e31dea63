"""An active stretch, which drives a solid from within."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.traits import upper_triangle
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.fibres import mirrors_of

if TYPE_CHECKING:
    from eulerfsi.case import schema


class ActiveStretch:
    """The stress-free shape is the initial one, stretched along the fibres and thinned across them."""

    def __init__(self, given: schema.Active, dimensions: int) -> None:
        self._stretch, self._thinning, pairs = given.stretch, 1 / (dimensions - 1), upper_triangle(dimensions)
        self._pairs = pairs
        self._along = np.array([given.fibre[a] * given.fibre[b] for a, b in pairs])
        self._across = np.array([a == b for a, b in pairs]) - self._along

    def at(self, body: Body, labels: Floats, time: float) -> Floats:
        """The upper triangle of the stretch tensor at these material points."""
        stretch = self._stretch.at(tuple(labels), time)[:, None]
        if not (stretch > 0).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.active.stretch is not positive everywhere in the solid "
                "and a cell around it. Mend its expression: 1 means no stretch."
            )
        tensors = stretch * self._along + self._across / stretch**self._thinning
        for mirror in mirrors_of(body.shape.mirrors, body.grid):  # on one, the image's shear cancels its own
            shears = np.array([(a == mirror.axis) != (b == mirror.axis) for a, b in self._pairs])
            if self._along[shears].any():
                tensors[np.ix_(mirror.holds(labels), shears)] = 0.0
        return tensors
