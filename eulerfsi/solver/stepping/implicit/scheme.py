"""The paper's time scheme: generalized-α, with everything implicit, so that no modulus limits the step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.solids.failures import ADVICE, unstable
from eulerfsi.solver.state import State, load_scalars, nested, part, save_scalars
from eulerfsi.solver.stepping.implicit.newton import Newton, Stage, rms
from eulerfsi.solver.stepping.scheme import next_time
from eulerfsi.solver.system import System

_FLOW_COURANT = 16.0  # cells a step; more could damp away an instability that is still too faint to measure
_SOLID_COURANT = 0.5
_BEND = 2e-3  # how far the velocity may depart in a step from a straight line in time, relative to its peak
_HALVINGS = 8
_COLLAPSE = 1e-6  # of the longest step
_SCALARS = ("dt", "_longest", "_peak_speed", "_peak_step", "_landed", "_jolted")


@dataclass(frozen=True)
class GeneralizedAlpha:
    """Jansen, Whiting and Hulbert's form for first-order systems; the paper writes ς for `gamma`."""

    alpha: float
    alpha_m: float
    gamma: float

    @classmethod
    def of(cls, spectral_radius: float, first: bool) -> GeneralizedAlpha:
        """The `first` step has no earlier rate, so it takes the parameters that need none."""
        alpha = 1 / (1 + spectral_radius)
        alpha_m = 1.0 if first else (3 - spectral_radius) / (2 * (1 + spectral_radius))
        return cls(alpha, alpha_m, 1.0 if first else 0.5 + alpha_m - alpha)

    def tau(self, dt: float) -> float:
        """The value at n + α is `start` plus tau times the rate at n + αm."""
        return self.alpha * self.gamma * dt / self.alpha_m

    def start(self, value: Floats, rate: Floats, dt: float) -> Floats:
        return value + (self.alpha * dt - self.tau(dt)) * rate

    def finish(self, value: Floats, rate: Floats, stage: Floats, dt: float) -> tuple[Floats, Floats]:
        """The value and rate at n + 1, from those at n and the value at n + α."""
        change = (stage - value) / self.alpha
        return value + change, rate + (change / dt - rate) / self.gamma


class ImplicitScheme:
    name = "implicit"
    pressure_lead = 0.0

    def __init__(self, system: System, first_step: float, expected_speed: float) -> None:
        self.system, self.flow = system, system.flow
        self._newton = Newton(system)
        self._rate = np.zeros_like(self.flow.velocity)
        self._map_rates = {solid: np.zeros_like(solid.body.displacement) for solid in system.solids}
        self.dt = 0.0
        self._longest = self._peak_step = system.case.time.step or first_step
        # A flow that is only starting need not be followed closely on its own small scale.
        self._peak_speed = max(rms(self.flow.velocity), expected_speed / 100)
        self._landed = False  # on an output time
        self._trouble = (math.nan, math.nan)  # where the last attempt failed
        self._jolted = 0  # steps for which a change of cells will still show in the velocity

    def stable_step(self) -> float:
        return self._longest

    def step(self, time: float, until: float) -> float:
        resumed = self._landed
        if self._longest < _COLLAPSE * self._peak_step:
            raise unstable(time, self.system.fastest_place(), "the velocity grows without bound", ADVICE)
        for _ in range(_HALVINGS + 1):
            end = next_time(time, until, self._longest)
            self._relocate(time, end - time, until, resumed)
            if self._attempt(time, end, end == until):
                self._landed = end == until
                return end
            self.flow.boundaries.require_finite(end)
            self._newton.forget()
            self._longest = (end - time) / 2
            if self._longest < _COLLAPSE * self._peak_step:
                break
        x, y = self._trouble
        raise SimulationError(
            f"At t = {time:.6g} the implicit iterations do not converge near ({x:.4g}, {y:.4g}), even with a step of "
            f"{end - time:.3g}. Check the boundary velocities and forces, or try a larger time.max_iterations or "
            'time.tolerance, or time.scheme = "explicit".'
        )

    def state(self) -> State:
        state = save_scalars(self, _SCALARS)
        state |= {f"map_rates/{index}": self._map_rates[solid] for index, solid in enumerate(self.system.solids)}
        return state | {"rate": self._rate} | nested("newton", self._newton.state())

    def restore(self, state: State, time: float) -> None:
        load_scalars(self, _SCALARS, state)
        self._rate = state["rate"]
        self._map_rates = {solid: state[f"map_rates/{index}"] for index, solid in enumerate(self.system.solids)}
        self._newton.restore(part(state, "newton"))

    def _relocate(self, time: float, dt: float, until: float, after_output: bool) -> None:
        """Find the solids' cells for the step ahead, if they have moved."""
        system = self.system
        if not system.needs_relocation(after_output, until - time):
            return
        before = {solid: solid.body.band for solid in system.present}
        alpha = GeneralizedAlpha.of(system.case.time.spectral_radius, not self.dt).alpha
        crossing = max(solid.body.sense(self.flow.velocity) for solid in system.present)
        system.relocate(time, alpha * dt + system.look_ahead(crossing, dt, until - time), self._rate)
        self._newton.check_drags()
        for solid, old in before.items():
            body = solid.body
            rate = self._map_rates[solid] = body.window.adopt(self._map_rates[solid], old.window)
            body.extend(rate, body.clamp.velocity)
            if body.gone or not np.array_equal(body.window.adopt(old.inside, old.window), body.band.inside):
                self._newton.forget()
                self._jolted = 2

    def _attempt(self, time: float, end: float, landing: bool) -> bool:
        """Take the step, or leave everything as it was."""
        system, flow, dt = self.system, self.flow, end - time
        method = GeneralizedAlpha.of(system.case.time.spectral_radius, not self.dt)
        velocity, earlier, slack = flow.velocity.copy(), flow.other.copy(), system.contact.slack
        maps = [
            (solid.body, solid.body.displacement.copy(), self._map_rates[solid], solid.body.clamp.slid.copy())
            for solid in system.present
        ]
        stage = Stage(
            time + method.alpha * dt,
            method.tau(dt),
            method.start(velocity, self._rate, dt),
            [method.start(displacement, rate, dt) for _, displacement, rate, _ in maps],
            slack,
            method.alpha * dt,
        )
        guess = self._extrapolate(velocity, earlier, end, dt)
        flow.velocity[:] = velocity + method.alpha * (guess - velocity)
        if system.moving_obstacles:
            system.place_obstacles(stage.time)
            self._newton.forget()
        self._slide(stage.time, stage.elapsed)

        if not self._newton.solve(stage, self._peak_speed / 100):
            self._trouble = system.fastest_place()
            flow.velocity[:], flow.other[:], system.contact.slack = velocity, earlier, slack
            for body, displacement, _, slid in maps:
                body.displacement[:], body.clamp.slid[:] = displacement, slid
            return False

        if landing or not self.dt:
            self._newton.find_pressure(stage)
        system.contact.follow(dt - stage.elapsed, system.contact.slack)
        self._slide(end, dt - stage.elapsed)
        system.place_obstacles(end)
        flow.velocity[:], self._rate = method.finish(velocity, self._rate, flow.velocity, dt)
        flow.other[:] = velocity
        mean = (velocity + flow.velocity) / 2
        for solid, (body, displacement, rate, _) in zip(system.present, maps, strict=True):
            body.displacement[:], self._map_rates[solid] = method.finish(displacement, rate, body.displacement, dt)
            body.follow(flow.velocity, dt)
            solid.interface.gather(body, mean, dt)
        self._plan(dt, rms(flow.velocity - guess))
        return True

    def _extrapolate(self, velocity: Floats, earlier: Floats, end: float, dt: float) -> Floats:
        """A straight line in time, bent to meet the boundary velocities at `end`."""
        boundaries = self.flow.boundaries
        guess = velocity + (dt / self.dt if self.dt else 0.0) * (velocity - earlier)
        boundaries.set_time(end)
        boundaries.fill(guess)
        self._newton.space.remove_gradient(guess)
        boundaries.fill(guess)
        return guess

    def _slide(self, time: float, dt: float) -> None:
        for solid in self.system.present:
            if solid.body.clamp.slides:
                solid.body.clamp.slide(time, dt)

    def _plan(self, dt: float, bend: float) -> None:
        """Choose the next step. It changes seldom, since each change needs new factors."""
        self._peak_speed = max(self._peak_speed, rms(self.flow.velocity))
        wanted = self.system.case.time.step
        if not wanted:
            crossing = self.flow.crossing_rate() * self.flow.fluid.convection
            moving = [solid.body.crossing for solid in self.system.present]
            moving += [obstacle.speed / self.system.grid.h for obstacle in self.system.moving_obstacles]
            solid_crossing = max(moving, default=0.0)
            accuracy = math.sqrt(bend / (_BEND * self._peak_speed)) / dt if self._peak_speed and self.dt else 0.0
            if self._jolted > 0:
                accuracy = min(accuracy, 1 / self._longest)
            wanted = 1 / max(accuracy, crossing / _FLOW_COURANT, solid_crossing / _SOLID_COURANT, 1e-3 / dt)
            wanted = self._longest if 0.8 * dt < wanted < 1.5 * self._longest else max(0.9 * wanted, dt / 2)
        self._longest = min(wanted, max(2 * dt, self._longest))
        self._jolted = max(self._jolted - 1, 0)
        self._peak_step, self.dt = max(self._peak_step, dt), dt
