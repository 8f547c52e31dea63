"""The paper's time scheme: generalized-α, with everything implicit, so that no modulus limits the step."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.efforts import measure_efforts
from eulerfsi.solver.fluid.flow import INNER
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.kinematics.history import kept, kept_or
from eulerfsi.solver.solids.mass import mean_on_faces
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.implicit.compressibility import match_divergence
from eulerfsi.solver.stepping.implicit.free_stage import FreeStage
from eulerfsi.solver.stepping.implicit.generalized_alpha import GeneralizedAlpha
from eulerfsi.solver.stepping.implicit.newton import Newton, Stage, rms
from eulerfsi.solver.stepping.scheme import FlowScheme, negligible_speed, phase_field_after
from eulerfsi.solver.stepping.tally import ACCURACY, BODIES, FLOW
from eulerfsi.solver.system import System
from eulerfsi_kernels.cut_cells import CLOSED

_FLOW_COURANT = 16.0  # cells a step; more could damp away an instability that is still too faint to measure
_SOLID_COURANT = 0.6, 0.4  # for one moving body, and for several. Contact is first seen at 0.75 cells
# How far the velocity and a solid's displacement may depart in a step from their forecasts, relative to their peaks.
_VELOCITY_ERROR, _DISPLACEMENT_ERROR = 2e-3, 3e-4
_LEAST_DISPLACEMENT = 0.05  # cells; a solid that moves less need not be followed on its own scale
_CONTACT_TRAVEL = 0.1  # cells of flow in a step, below which no error counts while a solid is in contact
_REJECTED = 8.0  # times the error allowed: a step with more is taken again
_HALVINGS = 8
_COLLAPSE = 1e-6  # of the longest step
_STILL = np.zeros((5, 2))


class ImplicitScheme(FlowScheme):
    """Each solid remembers its displacement and velocity at the step's start, and their rates."""

    name = "implicit"

    def __init__(self, system: System, drives: DriveWatch, first_step: float, expected_speed: float) -> None:
        super().__init__(system, drives, system.case.time.step)
        self.stage = GeneralizedAlpha.of(system.case.time.spectral_radius, True).alpha
        self._newton = Newton(system)
        self._rate = np.zeros_like(self.flow.velocity)
        self._longest, self._peak_step = self.fixed_step or first_step, 0.0
        # A flow that is only starting need not be followed closely on its own small scale.
        self._peak_speed = max(rms(self.flow.velocity), expected_speed / 100)
        shapes = [solid.body.shape for solid in system.solids] + [body.shape for body in system.free_bodies]
        self._peak_displacements = np.array([_LEAST_DISPLACEMENT * shape.h for shape in shapes])
        # The mean velocity of each heavy free solid and its rate, stepped as the forces on it say; see `solids.mass`.
        self._means = np.full((len(system.solids), 2, 2), math.nan)
        self._trouble = [math.nan, math.nan]  # where the last attempt failed
        # At the last attempt's stage, and at those of the last two steps.
        self._tried = self._efforts = self._previous_efforts = measure_efforts(system, 0.0, 0.0)

    def stable_step(self) -> float:
        return self._longest

    def step(self) -> None:
        time, failures = self.time, 0
        if self._longest < _COLLAPSE * min(self._peak_step, time) / 100:
            raise self.system.blown_up(time, "the velocity grows without bound")
        self.system.follow_shear(time, starts_step=True)
        for _ in range(2 * _HALVINGS):
            means = self._means.copy()
            end, before = (
                self._next_time(self._longest),
                {key: values.copy() for key, values in self.system.state().items()},
            )
            rate, error = self._attempt(end)
            if error < _REJECTED or (math.isfinite(error) and (self.fixed_step or end - time < 4 * _COLLAPSE * time)):
                self._rate, self._efforts, self._previous_efforts = rate, self._tried, self._efforts
                self._tick(end)
                self._plan(error)
                return
            self.flow.require_finite(end)
            self._trouble = self.system.fastest_place()
            self.system.restore(before, time)
            self._means = means
            self._newton.forget()
            self._longest = (end - time) / (max(math.sqrt(error), 2) if math.isfinite(error) else 2)
            failures += not math.isfinite(error)
            if failures > _HALVINGS:
                break
        x, y = self._trouble
        raise SimulationError(
            f"At t = {time:.6g} the implicit iterations do not converge near ({x:.4g}, {y:.4g}), even with a step of "
            f"{end - time:.3g}. Check the boundary velocities and forces, or try a larger time.max_iterations or "
            'time.tolerance, or time.scheme = "explicit".'
        )

    def efforts(self, lead: float) -> State:
        return {name: last + lead * (last - self._previous_efforts[name]) for name, last in self._efforts.items()}

    def state(self) -> State:
        control = np.array([self._longest, self._peak_step, self._peak_speed, *self._peak_displacements])
        return (
            super().state()
            | {"rate": self._rate, "control": control, "means": self._means}
            | nested("newton", self._newton.state())
            | nested("efforts", self._efforts)
            | nested("previous_efforts", self._previous_efforts)
        )

    def restore(self, state: State) -> None:
        super().restore(state)
        self._longest, self._peak_step, self._peak_speed = state["control"][:3].tolist()
        self._rate, self._peak_displacements = state["rate"], state["control"][3:]
        self._means = state["means"]
        self._efforts = part(state, "efforts") or self._efforts
        self._previous_efforts = part(state, "previous_efforts") or self._efforts
        self._newton.restore(part(state, "newton"))

    def _attempt(self, end: float) -> tuple[Floats, float]:
        """Take the step. Returns the flow's new rate, and the error over that allowed, or infinity on failure."""
        system, flow, dt = self.system, self.flow, end - self.time
        method = GeneralizedAlpha.of(system.case.time.spectral_radius, not self.dt, self.dt / dt)
        velocity, pressure = flow.velocity, flow.pressure.copy()
        frame, offset = flow.frame, flow.frame.offset(self.time)
        if frame:  # it moves by the same rule as the reference maps
            system.aim_frame(max(self.dt, dt, self._longest))
            staged = method.start(offset, frame.rate, dt) + method.tau(dt) * frame.velocity
            frame.pass_through(self.time + method.alpha * dt, staged, (staged - offset) / (method.alpha * dt))
        free = FreeStage(system, method, dt) if system.free_bodies else None
        stage = Stage(self.time + method.alpha * dt, method.tau(dt), method.start(velocity, self._rate, dt), free)
        self._slide(stage.time, method.alpha * dt)
        flow.boundaries.set_time(end)
        if flow.boundaries.pressures:
            flow.boundaries.pressures.hold(stage.time)
        if flow.outlets:
            flow.outlets.plan_stage(dt, method.alpha)
        for obstacle in system.driven_obstacles:
            obstacle.move_implicitly(stage.time, stage.tau)
        guess = self._forecast(method, dt)
        if not self._newton.carry_maps(stage):
            return self._rate, math.inf
        self._locate(dt)
        self._correct_momentum(method, dt)
        if not (self._newton.carry_maps(stage) and self._newton.solve(stage, self._peak_speed / 100)):
            return self._rate, math.inf

        system.measure_loads()
        if free:
            free.settle()
        self._tried = measure_efforts(system, stage.time, dt)
        flow.increment = (flow.pressure - pressure)[INNER].copy()
        self._slide(end, end - stage.time)
        frame.rate = method.finish(offset, frame.rate, frame.offset(stage.time), dt)[1]
        new, rate = method.finish(velocity, self._rate, flow.velocity, dt)
        speed = max(self._peak_speed, rms(new), negligible_speed(system.grid.h, end))
        # After a sudden start no step is short enough for the flow's forecast, but the bodies' paths must be right.
        error = rms(new - guess) / (_VELOCITY_ERROR * speed) if self.dt else 0.0
        if flow.outlets:
            flow.outlets.accept(end, flow.velocity)
        flow.velocity = velocity
        flow.accept(new)
        for index, solid in enumerate(system.solids):
            if not solid.body.gone:
                error = max(error, self._finish_solid(index, method, dt))
        if free:
            for index, (body, missed) in enumerate(zip(system.free_bodies, free.finish(end), strict=True)):
                error = max(error, self._straying(len(system.solids) + index, missed, body.greatest(body.standing)))
            error = min(error, 1.0) if free.is_struck and math.isfinite(error) else error
        if system.contact.is_seen and math.isfinite(error):
            # The forces in a film jump a little as it crosses cells. A shorter step would only follow their ringing.
            travel = dt * max(flow.max_cfl_rate(), speed / system.grid.h)
            error = min(error, (travel / _CONTACT_TRAVEL) ** 2)
        return rate, error

    def _forecast(self, method: GeneralizedAlpha, dt: float) -> Floats:
        """The flow at the step's end by a straight line in time, bent to meet the sides. It sets the first iterate."""
        system, flow, lead = self.system, self.flow, dt / self.dt if self.dt else 0.0
        line = flow.velocity + lead * (flow.velocity - flow.previous)
        guess = line.copy()
        system.fill(guess)
        if flow.divergence_source is not None:
            flow.divergence(line, 1.0, flow.divergence_source)
        self._newton.space.remove_gradient(guess, flow.divergence_source)
        system.fill(guess)
        flow.velocity = flow.velocity + method.alpha * (guess - flow.velocity)
        for solid in system.present:
            body, past, still = solid.body, solid.body.history, np.zeros_like(solid.body.velocity)
            forecast = body.velocity + lead * (body.velocity - kept_or(past.previous_velocity, still))
            forecast[*solid.no_slip.faces.T] += solid.no_slip.read(guess - line)
            past.previous_displacement, past.previous_velocity = body.own_displacement, body.velocity
            past.forecast_velocity = forecast
            body.velocity = body.window.with_images(body.velocity + method.alpha * (forecast - body.velocity))
            _remember_starts(body, method, dt)
        return guess

    def _locate(self, dt: float) -> None:
        """Put the surfaces where the first iterate has them."""
        system = self.system
        elapsed = self.stage * dt + (1 - self.stage) * self.dt
        system.locate_bodies(self.time, elapsed, dt)
        if self.flow.divergence_source is not None:
            match_divergence(self.flow, self._newton.space, system.compressions)
        for solid in system.present:
            body, faces = solid.body, tuple(solid.no_slip.faces.T)
            closed = body.surface.aperture[faces] <= CLOSED
            body.velocity[faces] = np.where(closed, solid.no_slip.read(self.flow.velocity), body.velocity[faces])
            body.velocity = solid.completed(body.velocity)

    def _correct_momentum(self, method: GeneralizedAlpha, dt: float) -> None:
        """A new surface changes the mean of the velocity that the stage starts from; have the stage undo that."""
        for solid, history in zip(self.system.solids, self._means, strict=True):
            if not solid.conserves:
                history[:] = math.nan
                continue
            past = solid.body.history
            if np.isnan(history).any():
                history[:] = [
                    mean_on_faces(solid.no_slip, kept(old)) for old in (past.previous_velocity, past.velocity_rate)
                ]
            start = method.start(history[0], history[1], dt)
            solid.momentum_correction = (start - mean_on_faces(solid.no_slip, kept(past.start_velocity))) / method.tau(
                dt
            )

    def _finish_solid(self, index: int, method: GeneralizedAlpha, dt: float) -> float:
        """Go from the stage to the step's end. Returns the error of the displacement, over that allowed."""
        solid = self.system.solids[index]
        body, past = solid.body, solid.body.history
        filled = body.surface.aperture < 1
        staged = solid.completed(np.where(filled, body.velocity, solid.new_velocity))
        velocity, rate = method.finish(kept(past.previous_velocity), kept(past.velocity_rate), staged, dt)
        body.velocity, past.velocity_rate = np.where(filled, velocity, staged), rate * filled
        if solid.conserves:
            (before, mean_rate), wall = self._means[index].copy(), solid.no_slip
            self._means[index] = method.finish(before, mean_rate, mean_on_faces(wall, staged), dt)
            ends = [mean_on_faces(wall, values) for values in (kept(past.previous_velocity), body.velocity)]
            body.mean_velocity_drift = np.array(ends) - (before, self._means[index, 0])
        own, rate = method.finish(
            kept(past.previous_displacement), kept(past.displacement_rate), body.own_displacement, dt
        )
        for history in (rate, kept(past.previous_displacement)):
            body.extended(history, _STILL)  # for the cells that the solid reaches next
        past.displacement_rate = body.window.with_images(rate)
        body.displace(own)
        if body.dilation is not None:
            first, slope = kept(past.previous_dilation), kept(past.dilation_slope)
            body.dilation, past.dilation_slope = method.finish(first, slope, body.dilation, dt)
        body.interpolate_velocity()
        solid.correct_map(dt)
        share = body.quadrature.volume_fraction[..., None]
        missed = dt * np.abs(body.at_centres(body.velocity - kept(past.forecast_velocity))[0] * share).max()
        past.end_stage()
        return self._straying(index, missed, np.abs((body.displacement + body.frame.offset(self.time)) * share).max())

    def _straying(self, index: int, missed: float, displacement: float) -> float:
        """How far a solid or a free body has `missed` its forecast, over what is allowed."""
        peak = max(self._peak_displacements[index], displacement)
        if missed < _REJECTED * _DISPLACEMENT_ERROR * peak:
            self._peak_displacements[index] = peak
        return missed / (_DISPLACEMENT_ERROR * peak)

    def _body_at(self, body: Body, back: float) -> Body:
        own = body.own_displacement + back / self.dt * (
            body.own_displacement - kept(body.history.previous_displacement)
        )
        psi = phase_field_after(body, back + (1 - self.stage) * self.dt)
        slid, dilation = body.clamp.slid + back * body.clamp.velocity, body.dilation
        if dilation is not None:
            dilation = dilation + back / self.dt * (dilation - kept(body.history.previous_dilation))
        return body.moved_to(own, self._solid_velocity(body, back), psi, slid, dilation)

    def _slide(self, time: float, dt: float) -> None:
        for solid in self.system.present:
            if solid.body.clamp.slides:
                solid.body.clamp.slide(time, dt)

    def _own_limit(self) -> str:
        carried, moved = (rate * self.dt for rate in self._travel_rates())
        return ACCURACY if max(carried, moved) < 0.6 else FLOW if carried > moved else BODIES

    def _travel_rates(self) -> tuple[float, float]:
        """One over the longest steps that the speeds of the flow and of the bodies allow."""
        cfl_rate = self.flow.max_cfl_rate() * self.flow.fluid.convection
        return cfl_rate / _FLOW_COURANT, self.system.cfl_rate() / _SOLID_COURANT[self.system.several_move]

    def _plan(self, error: float) -> None:
        """Choose the next step. It changes seldom, since each change needs new factors."""
        dt = self.dt
        self._peak_speed, self._peak_step = max(self._peak_speed, rms(self.flow.velocity)), max(self._peak_step, dt)
        wanted = self.fixed_step
        if not wanted:
            wanted = 1 / max(math.sqrt(error) / dt, *self._travel_rates(), 1e-3 / dt)
            wanted = dt if 0.8 * dt < wanted < 1.5 * dt else max(0.9 * wanted, dt / 2)
        self._longest = min(wanted, 2 * dt)


def _remember_starts(body: Body, method: GeneralizedAlpha, dt: float) -> None:
    past, still = body.history, np.zeros_like(body.velocity)
    past.displacement_rate, past.velocity_rate = (
        kept_or(past.displacement_rate, still),
        kept_or(past.velocity_rate, still),
    )
    past.start_displacement = method.start(body.own_displacement, past.displacement_rate, dt)
    past.start_velocity = method.start(kept(past.previous_velocity), past.velocity_rate, dt)
    if body.dilation is not None:
        past.previous_dilation, past.dilation_slope = body.dilation, kept_or(past.dilation_slope, 0 * body.dilation)
        past.start_dilation = method.start(body.dilation, past.dilation_slope, dt)
