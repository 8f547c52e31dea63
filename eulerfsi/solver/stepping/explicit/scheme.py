"""The projection scheme: leapfrog for the solids, Adams-Bashforth for convection, and one pressure solve.

The reference maps, the surfaces and the pressure belong to the middle of a step, and the velocities to its ends.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.efforts import AT_THE_END, measure_efforts
from eulerfsi.solver.fluid.immersed import Stage
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.stiff_response import StiffResponse
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.explicit.long_steps import SURFACE_TRAVEL, LongSteps
from eulerfsi.solver.stepping.explicit.short_waves import ShortWaves
from eulerfsi.solver.stepping.explicit.step_control import StepControl
from eulerfsi.solver.stepping.explicit.viscosity import ImplicitViscosity
from eulerfsi.solver.stepping.scheme import FlowScheme, phase_field_after
from eulerfsi.solver.system import System

_SURFACE_STEPS = 16
_LONG_TOLERANCE = 1e3  # times solver.tolerance
_TIGHTEST = 1e-2  # of the flow's own. A solid as stiff as steel strains by little more than that would let through
_TIME = 1


class ExplicitScheme(FlowScheme):
    name = "explicit"
    stage = 0.5

    def __init__(self, system: System, drives: DriveWatch, fixed_step: float | None, expected_speed: float) -> None:
        super().__init__(system, drives, fixed_step)
        self._control = StepControl(system, fixed_step, expected_speed)
        self._short_waves, self._long_steps = ShortWaves(system), LongSteps(system)
        self._stiff: StiffResponse | None = None  # in the last step
        self._waited = np.zeros(3)  # steps, time and cells of travel since the surfaces were found
        self._efforts: State = {}  # measured when first asked for
        self._previous_efforts: State = {}  # if that step was coarse

    @property
    def is_cheap(self) -> bool:
        may_strike = self.system.sheets and self.system.sheets.contact.is_close
        return not (self._control.is_coarse or self.system.contact.rigid.is_colliding or may_strike)

    @property
    def takes_long_steps(self) -> bool:
        return self._control.long_steps

    @property
    def slows_waves(self) -> bool:
        return self._control.slows_waves

    def stable_step(self) -> float:
        return self._control.longest

    def step(self) -> None:
        system, flow, control = self.system, self.flow, self._control
        self._previous_efforts = self._last_efforts() if control.is_coarse else {}
        end, lead = self._plan()
        dt, middle, implicit = end - self.time, (self.time + end) / 2, control.implicit_viscosity

        self._move_bodies(end)
        projection = None
        if control.long_steps:
            projection = self._long_steps.prepare(middle, dt, control.peak_step, control.explicit_viscous_rate)
        stiff = self._stiff = projection.response if projection else None
        if stiff and flow.boundaries.pressures:  # or their change would strike the solids as free masses
            flow.boundaries.pressures.hold(middle)
        predicted = flow.predict(middle, dt, 1 + lead, -lead, lagged=0.0 if implicit else 1.0, out=flow.oldest)
        stage = Stage(middle, dt, lead=lead, long_for=stiff.solids if stiff else ())
        system.apply_no_slip(stage, predicted, stiff=stiff)
        flow.boundaries.set_time(end)
        if implicit:
            diffuse = partial(system.diffuse, predicted, partial(self._viscosity.apply, predicted, dt))
            if stiff:
                stiff.restrain(diffuse, predicted)
            else:
                diffuse()
        if flow.outlets:
            flow.outlets.plan_projection(dt)
        system.project(predicted, dt, self._tolerance(), implicit, projection)
        if control.slows_waves:
            self._short_waves.slow(dt, predicted)
        system.measure_loads()
        self._accept(predicted, end)
        self._efforts = {}

    def efforts(self, lead: float) -> State:
        """Unless the steps are coarse, those of the stage serve throughout."""
        last, before = self._last_efforts(), self._previous_efforts
        if not before:
            return last
        from_end = (lead * (self.dt + self.previous_dt) / self.dt - 1) / 2
        leads = {name: from_end if name in AT_THE_END else lead for name in last}
        return {name: values + leads[name] * (values - before[name]) for name, values in last.items()}

    def at_stage(self) -> Instant:
        now = super().at_stage()
        if self.is_cheap:
            return now
        bodies = [copy.copy(body) for body in now.bodies]
        for body in bodies:
            body.velocity = body.velocity if body.gone else self._solid_velocity(body, -self.dt / 2)
        return replace(now, bodies=bodies)

    def instant(self, time: float) -> Instant:
        self._control.max_cfl_rate(self.time)  # what is about to be saved must be finite
        return super().instant(time)

    def state(self) -> State:
        state = {"convection": self.flow.history, "control": self._control.state(), "surfaces": self._waited}
        state |= nested("efforts", self._last_efforts()) | nested("previous_efforts", self._previous_efforts)
        state |= {"time_error": self._control.time_error.state()} | nested("stiff_solver", self._long_steps.state())
        return super().state() | state | nested("pressure_solver", self.flow.solver.state())

    def restore(self, state: State) -> None:
        super().restore(state)
        self.flow.history, self._waited = state["convection"], state["surfaces"]
        self._control.restore(state["control"])
        if "time_error" in state:
            self._control.time_error.restore(state["time_error"])
        self._long_steps.restore(part(state, "stiff_solver"))
        self._efforts, self._previous_efforts = part(state, "efforts"), part(state, "previous_efforts")
        self._stiff = None
        self.flow.solver.restore(part(state, "pressure_solver"))

    def _own_limit(self) -> str:
        return self._control.limit()

    def _last_efforts(self) -> State:
        if not self._efforts:
            self._efforts = measure_efforts(self.system, self.time - self.dt / 2, self.dt, self._stiff)
        return self._efforts

    def _tolerance(self) -> float:
        """For the divergence. A long step's iterations are dear, and go only as far as its solids' motion needs."""
        rate = self._control.peak_cfl_rate
        if self._stiff:
            rate = max(_TIGHTEST * rate, _LONG_TOLERANCE * min(solid.cfl_rate for solid in self._stiff.solids))
        return self.system.case.solver.tolerance * rate

    def _plan(self) -> tuple[float, float]:
        """The step's end, and how far to extrapolate from the last two steps to its middle."""
        control, middle = self._control, self.time - self.dt / 2
        if frame := self.flow.frame:  # it moves as the reference maps do, from the middle of one step to the next
            self.system.aim_frame(max(self.dt, control.longest))
            frame.pass_through(middle, frame.offset(middle), frame.velocity)
        for solid in self.system.present:
            solid.body.interpolate_velocity()
        self.system.follow_shear(self.time, starts_step=True)
        was_implicit = control.implicit_viscosity
        control.update(self.time, self.dt)
        end = self._next_time(control.longest)
        for solid in self.system.present if control.long_steps else ():
            solid.renew_outer_faces()
        has_history = self.dt and was_implicit == control.implicit_viscosity
        return end, (end - self.time) / (2 * self.dt) if has_history else 0.0

    def _move_bodies(self, end: float) -> None:
        """From the middle of the last step to that of this one."""
        system, time, dt = self.system, self.time, end - self.time
        elapsed = (self.dt + dt) / 2
        if frame := self.flow.frame:
            frame.pass_through(time + dt / 2, frame.offset(time + dt / 2), frame.velocity)
        for solid in system.present:
            body = solid.body
            if not body.cfl_rate * elapsed < 1.5:
                raise system.blown_up(time, f"solid '{body.name}' jumped whole cells in one step")
            if body.clamp.slides:
                body.clamp.slide(time, elapsed)
            body.displace(body.advected(body.cell_velocity, elapsed))
            body.dilate(body.dilation_after(body.cell_velocity, elapsed))
        system.move_obstacles(time, end)
        self._waited += (1, elapsed, elapsed * max((solid.body.cfl_rate for solid in system.present), default=0.0))
        if self._surfaces_are_due():
            for solid in system.present:
                solid.correct_map(self._waited[_TIME])
            system.locate_bodies(time, self._waited[_TIME], dt)
            self._waited = np.zeros(3)

    def _surfaces_are_due(self) -> bool:
        """A stiff solid's waves take many steps while it hardly moves, so its surface need not be found in each."""
        system, (steps, _, cells) = self.system, self._waited
        if system.sheets:
            return True
        if system.moving_obstacles or system.case.interface.method == "ip" or system.contact.is_near:
            return True
        is_old = steps >= _SURFACE_STEPS and not self._control.long_steps  # which would need new matrices
        return bool(is_old or cells * (steps + 1) / steps > SURFACE_TRAVEL)

    def _accept(self, velocity: Floats, end: float) -> None:
        if self.flow.outlets:
            self.flow.outlets.accept(end, velocity)
        self.flow.accept(velocity)
        for solid in self.system.present:
            solid.accept()
        self._tick(end)

    def _body_at(self, body: Body, back: float) -> Body:
        since = back + self.dt / 2
        centres = body.at_centres(self._solid_velocity(body, back - since / 2))[0]
        slid = body.clamp.slid + since * body.clamp.velocity
        psi = phase_field_after(body, since + self._waited[_TIME])
        own, dilation = body.advected(centres, since), body.dilation_after(centres, since)
        return body.moved_to(own, self._solid_velocity(body, back), psi, slid, dilation)

    @cached_property
    def _viscosity(self) -> ImplicitViscosity:
        return ImplicitViscosity(self.system)
