"""A grid that follows a body, by the arbitrary Lagrangian-Eulerian equations for a mesh that only translates.

Places are counted on the grid, and velocities in the laboratory. So nothing feels the frame's acceleration, and the
one change is that all fields are carried by their velocity less the grid's:

    ∂/∂t + (v - U)·∇
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats, along
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import Case, schema

_RETURN = 10  # steps in which the body is brought back to its place on the grid


class MovingFrame:
    """It is false, and stays at rest, if it has no `axes`.

    `velocity` is U in the step at hand, and `at_stage` is the `offset` at which the bodies stand in it.
    """

    def __init__(self, axes: Sequence[int], dimensions: int) -> None:
        self.axes, self._is_free = list(axes), np.isin(np.arange(dimensions), axes)
        self.velocity, self.at_stage, self._slope = np.zeros((3, dimensions))
        self.rate = np.zeros(dimensions)  # of the offset, as the implicit scheme keeps it
        self._time = 0.0

    def __bool__(self) -> bool:
        return bool(self.axes)

    def offset(self, time: float) -> Floats:
        """How far the grid has moved, at a time within the last step."""
        return self.at_stage + (time - self._time) * self._slope

    def aim(self, displacement: Floats, velocity: Floats, dt: float) -> None:
        """Go on with a body that has this `displacement` on the grid, in steps of up to `dt`."""
        self.velocity = self._is_free * (velocity + displacement / (_RETURN * dt))

    def pass_through(self, time: float, offset: Floats, slope: Floats) -> None:
        self._time, self.at_stage, self._slope = time, offset, slope

    def relative(self, faces: Floats) -> Floats:
        """A velocity of the flow as the grid sees it."""
        return faces - along(self.velocity, 0, faces.ndim) if self.axes else faces

    def seen_from(self, case: Case, weight: Floats) -> Case:
        """The case with its sides and body force at places on the grid. The fluid's `weight` is for a unit volume."""
        if not self.axes:
            return case

        def moved(field: Field, gradient: Floats = 0 * weight) -> Field:
            changes = any(field.varies_along(axis) or gradient[axis] for axis in self.axes)
            return _MovedField(field, self, gradient) if changes else field

        def moved_part(part: schema.Boundary) -> schema.Boundary:
            pressure = {"p": moved(part.p, weight)} if part.type in ("pressure", "windkessel") else {}
            return part.model_copy(update={key: moved(getattr(part, key)) for key in "uvw"} | pressure)

        sides = case.boundaries.model_copy(update={name: moved_part(side) for name, side in case.sides.items()})
        openings = {name: moved_part(opening) for name, opening in case.openings.items()}
        forces = case.forces.model_copy(update={"body": case.forces.body and tuple(map(moved, case.forces.body))})
        return case.model_copy(update={"boundaries": sides, "openings": openings, "forces": forces})

    def state(self) -> State:
        return {"time": np.array(self._time), "path": np.array([self.at_stage, self._slope, self.velocity, self.rate])}

    def restore(self, state: State) -> None:
        self._time = float(state["time"])
        self.at_stage, self._slope, self.velocity, self.rate = state["path"].copy()


class _MovedField(Field):
    """A pressure leaves out the weight of the fluid that the grid has sunk through, whose `gradient` is given."""

    steady = False

    def __init__(self, field: Field, frame: MovingFrame, gradient: Floats) -> None:
        self._field, self._frame, self._gradient = field, frame, gradient
        self.source, self.stored = field.source, field.stored

    def phase(self, t: float) -> object:
        return self._field.phase(t), self._frame.offset(t).tolist()

    def _evaluate(self, points: list[Floats], t: float) -> Any:
        offset = self._frame.offset(t)
        return self._field.at(list(map(np.add, points, offset)), t) - self._gradient @ offset
