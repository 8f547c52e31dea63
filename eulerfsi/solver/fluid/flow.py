"""The velocity and pressure that all phases share, and the stages of a projection step."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.properties import density_ratio
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.pressure import PressureSolver, pressure_solver
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi_kernels import boundary
from eulerfsi_kernels import flow as kernels
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.no_slip import INVERSE_DENSITY

if TYPE_CHECKING:
    from eulerfsi.case import Case, Field

INNER = (slice(GHOSTS, -GHOSTS), slice(GHOSTS, -GHOSTS))


class Faces:
    """A velocity on the faces of the grid, in the layout of `eulerfsi_kernels.flow`."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.x, self.y = _spacings(grid.x), _spacings(grid.y)
        self.shape = (grid.x.size + 2 * GHOSTS, grid.y.size + 2 * GHOSTS)
        self.velocity = np.zeros((2, *self.shape))

    def components(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views without ghosts: (nx + 1, ny) on the faces across x, and (nx, ny + 1) on those across y."""
        return values[0, GHOSTS : 1 - GHOSTS, INNER[1]], values[1, INNER[0], GHOSTS : 1 - GHOSTS]

    def sample(self, fields: tuple[Field, Field], time: float, out: Floats) -> None:
        """Evaluate a vector field on the faces."""
        x, y = self.grid.axes
        along_x, along_y = self.components(out)
        along_x[:] = fields[0](x.faces[:, None], y.centres[None, :], time)
        along_y[:] = fields[1](x.centres[:, None], y.faces[None, :], time)

    def crossing_rate(self) -> float:
        return kernels.crossing_rate(self.velocity, self.x, self.y)


class Flow(Faces):
    """`pressure` leaves out the weight of the fluid, so that a body as dense as the fluid feels nothing."""

    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(grid)
        assert case.fluid is not None
        self._case = case
        self.fluid = case.fluid
        self.boundaries = Boundaries(case, grid)
        self.periodic = (grid.x.periodic, grid.y.periodic)

        # The velocities of the last two steps serve to interpolate in time.
        self.previous, self.oldest = np.zeros_like(self.velocity), np.zeros_like(self.velocity)
        self.pressure = np.zeros(self.shape)
        self.increment = np.zeros(grid.shape)  # of the pressure, in the last step
        self.history = np.zeros_like(self.velocity)
        self.viscosity = np.full_like(self.velocity, case.fluid.viscosity)
        self.cover = np.ones((4, *self.velocity.shape))  # see `eulerfsi_kernels.no_slip`
        self.inverse_density = self.cover[INVERSE_DENSITY]
        self.inverse_density /= case.fluid.density
        self._density_ratio = density_ratio(case)
        self._obstacles_move = any(obstacle.moves for obstacle in case.obstacles.values())
        self._divergence = np.zeros(grid.shape)
        self._convected_density = case.fluid.density * case.fluid.convection
        self._has_open_side = any(self.boundaries.open)
        self._stage_time = 0.0  # of the last prediction, and so of the pressure that projects it
        self._inlets = np.array(self.boundaries.types) == "pressure"

        gravity = np.array(case.forces.gravity, float)
        # No pressure can carry the fluid's weight along a periodic direction.
        self.carried_gravity = np.where(self.periodic, 0.0, gravity)
        self._weight = case.fluid.density * (gravity - self.carried_gravity)
        self._body = case.forces.body
        self.force: Floats | None = None  # per unit volume
        if self._body or self._weight.any():
            self.force = np.zeros_like(self.velocity)
            self.sample_force(0.0)
        self.force_varies = bool(self._body) and not all(field.steady for field in self._body or ())

    @cached_property
    def solver(self) -> PressureSolver:
        """Made on first use, when the fixed obstacles are in `inverse_density`."""
        case, sides = self._case, self.boundaries.open
        blocked = self.components(self.inverse_density) if case.obstacles else None
        return pressure_solver(
            self.grid,
            sides,
            case.solver.pressure,
            self.fluid.density,
            self._density_ratio,
            blocked,
            self._obstacles_move,
        )

    def predict(self, time: float, dt: float, new: float, old: float, lagged: float, out: Floats) -> Floats:
        """The velocity after convection, viscosity, body force and the old pressure, as if all were fluid.

        The body force is taken at `time`. See `eulerfsi_kernels.flow.momentum` for the weights.
        """
        if self.boundaries.pressures:
            self.boundaries.pressures.set_ghosts(self.pressure)
        self._stage_time = time
        kernels.momentum(
            self.velocity,
            self.pressure,
            self.viscosity,
            self.fluid.density,
            self.x,
            self.y,
            self._convected_density,
            (dt, new, old, lagged),
            self.history,
            out,
        )
        self.resist_backflow(dt, out)
        if self.force is not None:
            if self.force_varies:
                self.sample_force(time)
            kernels.accelerate(self.force, dt / self.fluid.density, out)
        return out

    def resist_backflow(self, dt: float, out: Floats) -> None:
        """Add to `out` what the open sides do in `dt` to the flow that enters by them."""
        if self._has_open_side and self._convected_density:
            boundary.resist_backflow(self.velocity, self.boundaries.kinds, self._inlets, self.x, self.y, dt, out)

    def project(self, predicted: Floats, dt: float, tolerance: float, implicit_viscosity: bool = False) -> None:
        """Make `predicted`, whose sides are filled, free of divergence, and update the pressure."""
        kernels.divergence(predicted, self.x, self.y, 1 / dt, self._divergence)
        if implicit_viscosity:
            # The rotational correction, without which the pressure would lag in slow flows.
            kernels.add_inner(self._divergence, -0.5 * self.fluid.viscosity * dt, self.pressure)
        if (sides := self.boundaries.pressures) and not sides.steady:
            sides.advance(self._stage_time, dt, self.inverse_density, predicted)
            kernels.divergence(predicted, self.x, self.y, 1 / dt, self._divergence)
        if self._density_ratio != 1 or self._obstacles_move:
            self.solver.set_density(*self.components(self.inverse_density))
        self.solver.solve(self._divergence, self.increment, tolerance / dt)
        kernels.correct(
            self.increment, self.inverse_density, self.x, self.y, self.periodic, dt, predicted, self.pressure
        )

    def accept(self, velocity: Floats) -> None:
        """End a step with this velocity."""
        self.velocity, self.previous, self.oldest = velocity, self.velocity, self.previous
        self.fill()

    def fill(self) -> None:
        self.boundaries.fill(self.velocity)
        boundary.fill_pressure(self.pressure, self.boundaries.kinds)

    def wrap(self, values: np.ndarray) -> None:
        """Copy the last cells of `values` [..., i, j] to the ghosts across each periodic side."""
        for direction, periodic in enumerate(self.periodic):
            if periodic:
                lines = np.moveaxis(values, direction - 2, 0)
                lines[:GHOSTS], lines[-GHOSTS:] = lines[-2 * GHOSTS : -GHOSTS], lines[GHOSTS : 2 * GHOSTS]

    def require_finite(self, time: float) -> None:
        """Blame a given velocity or force that is not finite."""
        self.boundaries.require_finite(time)
        if self.force is not None and not np.isfinite(self.force).all():
            raise SimulationError(f"At t = {time:.6g} forces.body is not finite. Mend its expression.")

    def sample_force(self, time: float) -> None:
        assert self.force is not None
        if self._body:
            self.sample(self._body, time, self.force)
        for component, weight in zip(self.components(self.force), self._weight, strict=True):
            component += weight


def _spacings(axis: Axis) -> Floats:
    """The rows WIDTH, GAP and SHARE of `eulerfsi_kernels.flow`."""
    widths = axis.padded(GHOSTS).widths
    gaps = (widths + np.concatenate([widths[:1], widths[:-1]])) / 2
    return np.array([1 / widths, 1 / gaps, widths / (2 * gaps)])
