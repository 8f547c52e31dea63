"""The projection scheme: leapfrog for the solids, Adams-Bashforth for convection, and one pressure solve.

The reference map runs half a step ahead of the velocity, and falls back in line at each output time.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from eulerfsi.solver.solids.failures import ADVICE, unstable
from eulerfsi.solver.solids.no_slip import DAMPED_DRAG
from eulerfsi.solver.state import State, load_scalars, nested, part, save_scalars
from eulerfsi.solver.stepping.explicit.step_control import StepControl
from eulerfsi.solver.stepping.explicit.viscosity import ImplicitViscosity
from eulerfsi.solver.stepping.scheme import next_time
from eulerfsi.solver.system import System
from eulerfsi_kernels.flow import extrapolate_in_time

_SCALARS = ("dt", "_previous_dt", "_lag", "_implicit_viscosity")


class ExplicitScheme:
    name = "explicit"

    def __init__(self, system: System, control: StepControl) -> None:
        self.system, self.flow, self.control = system, system.flow, control
        self._midstep = np.empty_like(self.flow.velocity) if self.flow.density_ratio != 1 else self.flow.velocity
        self.dt = self._previous_dt = 0.0
        self._lag = 0.0  # of the reference maps behind the velocity
        self._implicit_viscosity = False  # in the last step

    def stable_step(self) -> float:
        return self.control.longest

    def step(self, time: float, until: float) -> float:
        system, flow, control = self.system, self.flow, self.control
        control.update(time, self.dt)
        end = next_time(time, until, control.longest)
        dt, middle, implicit = end - time, (time + end) / 2, control.implicit_viscosity
        # How far to extrapolate from the last two steps to the middle of this one; not at all without a history.
        lead = dt / (2 * self.dt) if self.dt and implicit == self._implicit_viscosity else 0.0

        self._move_solids(time, self._lag + dt / 2)
        if system.needs_relocation(not self._lag, until - time):
            crossing = max(solid.body.crossing for solid in system.present)
            system.relocate(time, system.look_ahead(crossing, dt, until - time))
            control.survey_soon()
        if flow.density_ratio != 1:
            extrapolate_in_time(flow.velocity, flow.other, lead, self._midstep)
        flow.predict(middle, dt, 1 + lead, -lead, 0.0 if implicit else 1.0)
        system.push_solids(middle, dt, self._midstep, flow.other, DAMPED_DRAG * implicit)
        flow.boundaries.set_time(end)
        system.place_obstacles(end)
        system.hold_obstacles(dt, flow.other)
        if implicit:
            self._viscosity.apply(dt)
        flow.project(dt, system.case.solver.tolerance * control.peak_crossing, implicit)

        self._previous_dt, self.dt, self._lag, self._implicit_viscosity = self.dt, dt, dt / 2, implicit
        if end == until:
            control.crossing_rate(end)  # what is about to be saved must be finite
            self._move_solids(end, self._lag)
            self._lag = 0.0
        return end

    @property
    def pressure_lead(self) -> float:
        """The pressure is that of mid-step; this much of its last increment brings it to the step's end.

        Beside a solid the increments are mostly cells changing phase, and the steps are short anyway.
        """
        return self.dt / (self.dt + self._previous_dt) if self.dt and not self.system.solids else 0.0

    def state(self) -> State:
        state = save_scalars(self, _SCALARS) | {"history": self.flow.history}
        return state | nested("pacing", self.control.state()) | nested("solver", self.flow.solver.state())

    def restore(self, state: State, time: float) -> None:
        load_scalars(self, _SCALARS, state)
        self.flow.history[:] = state["history"]
        self.control.restore(part(state, "pacing"))
        self.flow.solver.restore(part(state, "solver"))
        if self.flow.force_varies:
            self.flow.sample_force(time - self.dt / 2)

    def _move_solids(self, time: float, dt: float) -> None:
        system, faces = self.system, self.flow.velocity
        for solid in system.present:
            body = solid.body
            body.follow(faces, dt)
            if not body.travel < 2:
                raise unstable(
                    time, system.fastest_place(), f"solid '{body.name}' jumped whole cells in one step", ADVICE
                )
            if body.clamp.slides:
                body.clamp.slide(time, dt)
            body.advect(dt)
            solid.interface.gather(body, faces, dt)
        if system.contact:
            system.contact.follow(dt, system.contact.slack)

    @cached_property
    def _viscosity(self) -> ImplicitViscosity:
        return ImplicitViscosity(self.system)
