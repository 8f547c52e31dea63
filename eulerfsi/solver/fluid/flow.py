"""The velocity and pressure that all phases share, and the stages of a projection step."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from eulerfsi.case.following import followed_axes
from eulerfsi.case.properties import density_ratio
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.pressure import PressureSolver, pressure_solver
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.pressure.response import LinearResponse
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.moving_frame import MovingFrame
from eulerfsi.solver.fluid.outlets import Restrained
from eulerfsi.solver.fluid.rheology import Rheology
from eulerfsi.solver.fluid.side_pressures import hydrostatic
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels import flow as flow_2d
from eulerfsi_kernels import flow_3d
from eulerfsi_kernels.flow import GHOSTS, INV_WIDTH

if TYPE_CHECKING:
    from eulerfsi.case import Case, Field

INNER = (slice(GHOSTS, -GHOSTS), slice(GHOSTS, -GHOSTS))  # for code that serves the plane only


class Faces:
    """A velocity on the faces of the grid, in the layout of `eulerfsi_kernels.flow`."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.spacings = tuple(_spacings(axis) for axis in grid.axes)
        self.x, self.y = self.spacings[:2]
        self.shape = tuple(size + 2 * GHOSTS for size in grid.shape)
        self.inner = (slice(GHOSTS, -GHOSTS),) * grid.dimensions
        self.velocity = np.zeros((grid.dimensions, *self.shape))
        self.frame = MovingFrame((), grid.dimensions)
        self._kernels: Any = flow_2d if grid.dimensions == 2 else flow_3d
        # The last arguments of the kernels that have terms of revolution. Their twins in three dimensions have none.
        self.revolution = (_curvature(grid.y) if grid.axisymmetric else None,) * (grid.dimensions == 2)
        self._faces: list[tuple[int | slice, ...]] = [
            (d, *self.inner[:d], slice(GHOSTS, 1 - GHOSTS), *self.inner[d + 1 :]) for d in range(grid.dimensions)
        ]

    def components(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Views without ghosts, each on the faces across its direction, which are one more than the cells."""
        return tuple(values[faces] for faces in self._faces)

    def sample(self, fields: Sequence[Field], time: float, out: Floats) -> None:
        """Evaluate a vector field on the faces. The plane has no use for a third component."""
        for direction, (field, component) in enumerate(zip(fields, self.components(out), strict=False)):
            lines = (axis.faces if d == direction else axis.centres for d, axis in enumerate(self.grid.axes))
            component[:] = field.at(np.ix_(*lines), time)

    def max_cfl_rate(self) -> float:
        return self._kernels.max_cfl_rate(self.frame.relative(self.velocity), *self.spacings)

    def divergence(self, velocity: Floats, scale: float, out: Floats) -> None:
        """Set `out`, which has no ghost cells, to scale * div(velocity)."""
        self._kernels.divergence(velocity, *self.spacings, scale, out, *self.revolution)

    def energy_and_momentum(self, velocity: Floats) -> tuple[float, Floats]:
        """∫ |v|²/2 and ∫ v."""
        if self.grid.dimensions == 2:
            totals = np.array(flow_2d.energy_and_momentum(velocity, self.x, self.y))
        else:
            sheets = np.empty((self.grid.x.size, 4))
            flow_3d.sheet_totals(velocity, self.y, 1 / self.spacings[2][INV_WIDTH], sheets)
            totals = (self.grid.x.widths[:, None] * sheets).sum(axis=0)
        return float(totals[0]), totals[1:]


class Yielding(Protocol):
    """What sets the flow's `response`, and solves for its own rates along with the pressure."""

    def solve(
        self, response: LinearResponse, solver: PressureSolver, rhs: Floats, out: Floats, tolerance: float
    ) -> None: ...


class Flow(Faces):
    """`pressure` leaves out the `ambient` pressure and the fluid's weight, which move no body as dense as the fluid."""

    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(grid)
        assert case.fluid is not None
        self.periodic = tuple(axis.periodic for axis in grid.axes)
        gravity = np.array(case.forces.gravity, float)
        # No pressure can carry the fluid's weight along a periodic direction.
        self.carried_gravity = np.where(self.periodic, 0.0, gravity)
        self.frame = MovingFrame(followed_axes(case), grid.dimensions)
        self._case = case = self.frame.seen_from(case, case.fluid.density * self.carried_gravity)
        assert case.fluid is not None
        length = min(axis.length for axis in grid.axes)
        self.nominal_viscosity = case.fluid.nominal_viscosity(length)
        # If its viscosity depends on the shear rate, this has the typical value.
        self.fluid = case.fluid.model_copy(update={"viscosity": self.nominal_viscosity})
        self.boundaries = Boundaries(case, grid)
        self.outlets = self.boundaries.outlets

        # The velocities of the last two steps serve to interpolate in time.
        self.previous, self.oldest = np.zeros(self.velocity.shape), np.zeros(self.velocity.shape)
        self.pressure = np.zeros(self.shape)
        self.increment = np.zeros(grid.shape)  # of the pressure, in the last step
        self.history = np.zeros(self.velocity.shape)
        # At the centres, and in the plane also at the nodes.
        self.viscosity = np.full((2 if grid.dimensions == 2 else 1, *self.shape), self.fluid.viscosity, float)
        law = case.fluid.law
        self.rheology = Rheology(self, law, law.creeping_rate(self.fluid.density, length)) if law else None
        # See `eulerfsi_kernels.no_slip`. In three dimensions memory matters more than the last digits of these shares.
        self.cover: np.ndarray = np.ones((3, *self.velocity.shape), float if grid.dimensions == 2 else np.float32)
        self.inverse_density = np.full(self.velocity.shape, 1 / case.fluid.density)
        self._density_ratio = density_ratio(case)
        self.has_sheets = bool(case.sheets)
        self._obstacles_move = self.has_sheets or any(obstacle.moves for obstacle in case.obstacles.values())
        # Compressible solids give the divergence `divergence_source` - dt `helmholtz` times the pressure's increment.
        compressible = any(solid.is_compressible for solid in case.solids.values())
        self.divergence_source = np.zeros(grid.shape) if compressible else None
        self.helmholtz = np.zeros(grid.shape) if compressible else None
        yields = case.sheets or any(item.free for item in case.obstacles.values())
        self.response = LinearResponse() if yields else None
        self._divergence = np.zeros(grid.shape)
        self._convected_density = case.fluid.density * case.fluid.convection
        self._stage_time = 0.0  # of the last prediction, and so of the pressure that projects it

        self._weight = case.fluid.density * (gravity - self.carried_gravity)
        self._body = case.forces.body
        self.force: Floats | None = None  # per unit volume
        if self._body or self._weight.any():
            self.force = np.zeros(self.velocity.shape)
            self.sample_force(0.0)
        self.force_varies = bool(self._body) and not all(field.steady for field in self._body or ())

    @cached_property
    def solver(self) -> PressureSolver:
        """Made on first use, when the fixed obstacles are in `inverse_density`."""
        case, sides = self._case, self.boundaries.open
        is_blocked = case.obstacles or (self.boundaries.shut_faces.size and not self.openings_solver)
        blocked = self.components(self.inverse_density) if is_blocked else None
        return pressure_solver(
            self.grid,
            sides,
            case.solver.pressure,
            self.fluid.density,
            self._density_ratio,
            blocked,
            self._obstacles_move,
            self.helmholtz,
            self.response,
            self.outlets.response if self.outlets else None,
            self.openings_solver,
        )

    @cached_property
    def openings_solver(self) -> OpeningsSolver | None:
        """The plain fluid's, if sides are partly shut and it is not too large."""
        if not self.boundaries.shut_faces.size:
            return None
        self.boundaries.shut(plain := np.full(self.velocity.shape, 1 / self.fluid.density))
        solver = OpeningsSolver(self.grid, self.boundaries.open, self.fluid.density, self.components(plain))
        return solver if solver.is_affordable else None

    @property
    def varies_density(self) -> bool:
        """Whether the projection's operator changes as the bodies move."""
        return self._density_ratio != 1 or self._obstacles_move or self.helmholtz is not None

    def predict(self, time: float, dt: float, new: float, old: float, lagged: float, out: Floats) -> Floats:
        """The velocity after convection, viscosity, body force and the old pressure, as if all were fluid.

        The body force is taken at `time`. See `eulerfsi_kernels.flow.momentum` for the weights.
        """
        if self.boundaries.pressures:
            self.boundaries.pressures.set_ghosts(self.pressure)
        self._stage_time = time
        self._kernels.momentum(
            self.frame.relative(self.velocity),
            self.pressure,
            self.viscosity,
            self.fluid.density,
            *self.spacings,
            self._convected_density,
            (dt, new, old, lagged),
            self.history,
            out,
            *self.revolution,
        )
        for axis in self.frame.axes:
            out[axis] += self.frame.velocity[axis]
        self.resist_backflow(dt, out)
        if self.force is not None:
            if self.force_varies:
                self.sample_force(time)
            self._kernels.accelerate(self.force, dt / self.fluid.density, out)
        return out

    def resist_backflow(self, dt: float, out: Floats) -> None:
        """Add to `out` what the open sides do in `dt` to the flow that enters by them."""
        if self._convected_density:
            self.boundaries.resist_backflow(self.velocity, self.spacings, dt, out)

    def project(
        self,
        predicted: Floats,
        dt: float,
        tolerance: float,
        bodies: Sequence[Window],
        implicit_viscosity: bool,
        yielding: Yielding | None = None,
        stiff_solver: PressureSolver | None = None,
        stiff: Restrained | None = None,
    ) -> None:
        """Make `predicted`, whose sides are filled, free of divergence, and update the pressure."""
        solver = stiff_solver or self.solver
        # The direct solver of three dimensions can work in place, and an array that is never written takes no memory.
        in_place = self.grid.dimensions == 3 and isinstance(solver, DirectSolver)
        source = self.increment if in_place else self._divergence
        self._excess_divergence(predicted, dt, source)
        if implicit_viscosity:
            # The rotational correction, without which the pressure would lag in slow flows. A compressible solid
            # takes up the divergence itself, and its law sets its pressure.
            removed = source if self.helmholtz is None else np.where(self.helmholtz, 0.0, source)
            if self.rheology and self.fluid.viscosity:
                removed = removed * self.rheology.viscosity[0][self.inner] / self.fluid.viscosity
            self._kernels.add_inner(removed, -0.5 * self.fluid.viscosity * dt, self.pressure)
        if (sides := self.boundaries.pressures) and not sides.steady:
            sides.advance(self._stage_time, dt, self.inverse_density, predicted)
            self._excess_divergence(predicted, dt, source)
        if stiff_solver or self.varies_density:
            differs_at_sides = self.outlets or self.boundaries.shut_faces.size  # and so beyond any patch
            solver.confine([] if differs_at_sides else [window.limits for window in bodies])
            solver.set_density(*self.components(self.inverse_density))
        if self.outlets:
            self.outlets.open_projection(dt, self.inverse_density, predicted, source, stiff)
        solve = partial(yielding.solve, self.response, solver) if yielding and self.response else solver.solve
        solve(source, self.increment, tolerance / dt)
        if self.outlets:
            self.outlets.close_projection(dt, self.increment, predicted, stiff)
        self._kernels.correct(
            self.increment, self.inverse_density, *self.spacings, self.periodic, dt, predicted, self.pressure
        )

    def greatest_viscosity(self, at_surfaces: bool = False) -> float:
        """The steepest slope of the fluid's stress by its shear rate: anywhere, or on the bodies."""
        if not (rheology := self.rheology):
            return float(self.fluid.viscosity)
        return rheology.steepness * (rheology.at_surfaces if at_surfaces else rheology.greatest)

    def hydrostatic(self, *points: Floats) -> Floats:
        return hydrostatic(self._case, self.grid, *points)

    def ambient(self, time: float) -> float:
        """With the weight of the fluid that a moving grid has sunk through."""
        sunk = self.fluid.density * float(self.carried_gravity @ self.frame.offset(time)) if self.frame else 0.0
        return sunk + (self.boundaries.pressures.ambient(time) if self.boundaries.pressures else 0.0)

    def clear_divergence_source(self) -> None:
        for field in (self.divergence_source, self.helmholtz):
            if field is not None:
                field.fill(0.0)

    def _excess_divergence(self, predicted: Floats, dt: float, out: Floats) -> None:
        self.divergence(predicted, 1 / dt, out)
        if self.divergence_source is not None:
            out -= self.divergence_source / dt

    def accept(self, velocity: Floats) -> None:
        """End a step with this velocity."""
        self.velocity, self.previous, self.oldest = velocity, self.velocity, self.previous
        self.fill()

    def fill(self) -> None:
        self.boundaries.fill(self.velocity)
        self.boundaries.fill_pressure(self.pressure)

    def wrap(self, values: np.ndarray) -> None:
        """Copy the last cells of `values` [..., i, j(, k)] to the ghosts across each periodic side."""
        for direction, cells in enumerate(self.grid.shape):
            if self.periodic[direction]:
                lines = np.moveaxis(values, direction - self.grid.dimensions, 0)
                if cells >= GHOSTS:
                    lines[:GHOSTS], lines[-GHOSTS:] = lines[-2 * GHOSTS : -GHOSTS], lines[GHOSTS : 2 * GHOSTS]
                else:  # a thin slab repeats within its ghosts
                    lines[:] = lines[GHOSTS + np.arange(-GHOSTS, cells + GHOSTS) % cells]

    def require_finite(self, time: float) -> None:
        """Blame a given velocity or force that is not finite."""
        self.boundaries.require_finite(time)
        if self.force is not None and not np.isfinite(self.force).all():
            raise SimulationError(f"At t = {time:.6g} forces.body is not finite. Mend its expression.")

    def sample_force(self, time: float) -> None:
        assert self.force is not None
        self._sample_force(time, self.force)

    def force_at(self, time: float) -> Floats | None:
        """As `force`, which it leaves alone."""
        if not self.force_varies:
            return self.force
        return self._sample_force(time, np.zeros(self.velocity.shape))

    def _sample_force(self, time: float, out: Floats) -> Floats:
        if self._body:
            self.sample(self._body, time, out)
        for component, weight in zip(self.components(out), self._weight, strict=True):
            component += weight
        return out


def _spacings(axis: Axis) -> Floats:
    """The rows of `eulerfsi_kernels.flow`, from INV_WIDTH to FACE_GIRTH."""
    padded = axis.padded(GHOSTS)
    widths = padded.widths
    gaps = (widths + np.concatenate([widths[:1], widths[:-1]])) / 2
    return np.array([1 / widths, 1 / gaps, widths / (2 * gaps), padded.girths, padded.face_girths[:-1]])


def _curvature(axis: Axis) -> Floats:
    faces = (padded := axis.padded(GHOSTS)).faces[:-1]
    return np.array([padded.curvatures, np.divide(1, faces, out=np.zeros(len(faces)), where=faces > 0)])
