"""The sides, the forces and the pressure of a flow that is solved for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.continuity import Projection, StreamNodes, free_faces
from eulerfsi.solver.diffuse.equations import Momentum, as_stress, left_cauchy_green, momentum
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.momentum_solver import MomentumSolver
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import Case, Field


class SolvedFlow:
    """All that the momentum equation needs beside the fields."""

    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._model = case, model
        self.sides = Boundaries(case, model.whole.grid)
        self._free = free_faces(model.whole, self.sides, model.whole_obstacles.closed)
        self.projection = Projection(case, model.whole, self.sides, self._free, None)
        self.solver = MomentumSolver(model, StreamNodes(model.whole, self.sides, self._free, self.projection))
        self._closed = np.flatnonzero(model.whole_obstacles.closed)

    def admissible(self, velocity: Floats, time: float, projection: Projection | None = None) -> Floats:
        """The nearest velocity that meets the boundary conditions at `time`, and is free of divergence."""
        self.sides.set_time(time)
        self.sides.require_finite(time)
        velocity = velocity.copy()
        self.sides.fill(velocity)
        velocity.put(self._closed, 0)
        (projection or self.projection).remove_gradient(velocity)
        self.sides.fill(velocity)
        velocity.put(self._closed, 0)
        return velocity

    def body_force(self, time: float) -> Floats | None:
        body = self._case.forces.body
        return sampled(self._model, body, time, "forces.body") if body else None

    def loads(self, equation: Momentum, velocity: Floats, projection: Projection | None = None) -> State:
        """The pressure, the rest of the stress, and the residual on the obstacles' faces."""
        residual = equation.residual(velocity)
        return {
            "pressure": (projection or self.projection).pressure(residual),
            "stress": equation.stress(velocity),
            "closed_residual": residual.take(self._closed),
        }

    def start(self, model: Model, psi: Floats) -> State:
        """The velocity and the loads at t = 0."""
        case, projection = self._case, None
        if model.solid_density != model.fluid.density:
            projection = Projection(case, model.whole, self.sides, self._free, model.density(psi))
        velocity = self.admissible(sampled(model, (case.initial.u, case.initial.v), 0.0, "initial"), 0.0, projection)
        B = left_cauchy_green(model, np.zeros_like(model.mesh.velocity))
        # With no rate of B and none of v, only the forces are left.
        equation = momentum(model, velocity, psi, 0 * B, (velocity, as_stress(B)), 1.0, self.body_force(0.0))
        return {"velocity": velocity} | self.loads(equation, velocity, projection)


def sampled(model: Model, fields: tuple[Field, ...], time: float, key: str) -> Floats:
    """A vector field at the points of the faces."""
    shape, lattices = model.whole.shape, model.whole.faces
    values = [np.broadcast_to(field(*at.points, time), shape) for field, at in zip(fields, lattices, strict=True)]
    if not np.isfinite(values).all():
        raise SimulationError(f"At t = {time:.6g} {key} is not finite. Mend its expression.")
    return np.array(values, float)
