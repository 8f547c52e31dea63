"""The projection scheme: leapfrog for the solids, Adams-Bashforth for convection, and one pressure solve.

The reference map runs half a step ahead of the velocity, and falls back in line at each output time.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from eulerfsi_kernels.flow import extrapolate_in_time

from eulerfsi.solver import limits
from eulerfsi.solver.failures import unstable
from eulerfsi.solver.no_slip import DAMPED_DRAG
from eulerfsi.solver.scheme import next_time
from eulerfsi.solver.states import State, nested, part
from eulerfsi.solver.system import System
from eulerfsi.solver.viscosity import ImplicitViscosity

_GROWTH = 1.5  # of the step, from one to the next
_IMPLICIT_COST = 1.5  # of a step with implicit viscosity, over one without
_SURVEY_EVERY = 8  # steps, while the flow is far too slow to limit them
_COLLAPSE = 1e-5  # of the longest step: a flow that needs less has blown up
_ADVICE = "Check the boundary velocities and forces there, or try a smaller time.step or domain.h."
_SCALARS = (
    "dt",
    "previous_dt",
    "_lag",
    "_longest",
    "first_step",
    "_peak",
    "_speed",
    "_wait",
    "implicit_viscosity",
    "_fresh",
)


class ExplicitScheme:
    name = "explicit"

    def __init__(self, system: System) -> None:
        self.system, self.flow = system, system.flow
        self._fixed = system.case.time.step
        self._drives = limits.DriveWatch(system)
        self._midstep = (
            np.empty_like(self.flow.velocity) if self.flow.density_ratio != 1 else self.flow.velocity
        )
        self.dt = self.previous_dt = 0.0
        self._lag = 0.0  # of the reference maps behind the velocity
        self._speed = 0.0  # the greatest so far, which scales the pressure solver's tolerance
        self._wait = 0  # steps until the next survey
        self.implicit_viscosity = False
        self._fresh = True  # there is no history to extrapolate from
        # With nothing yet moving there may be no limit at all; the steps then grow from a short one.
        rate = limits.explicit_rates(system, self._crossing_rate(0.0))[0]
        self.first_step = min(1 / rate if rate else math.inf, system.case.output.series_every / 4)
        self._longest = self._peak = self.first_step

    def stable_step(self) -> float:
        return self._fixed or self._longest

    def step(self, time: float, until: float) -> float:
        system, flow = self.system, self.flow
        if self._wait <= 0:
            self._survey(time)
        self._wait -= 1
        end = next_time(time, until, self.stable_step())
        dt, middle = end - time, (time + end) / 2
        ratio = 0.0 if self._fresh else dt / self.dt

        resumed = not self._lag
        self._move_solids(time, self._lag + dt / 2)
        if system.needs_relocation(resumed, until - time):
            system.relocate(time, system.look_ahead(dt, until - time))
            self._wait = 0
        if flow.density_ratio != 1:
            extrapolate_in_time(flow.velocity, flow.other, ratio / 2, self._midstep)
        flow.predict(middle, dt, 1 + ratio / 2, -ratio / 2, 0.0 if self.implicit_viscosity else 1.0)
        system.push_solids(middle, dt, self._midstep, flow.other, DAMPED_DRAG * self.implicit_viscosity)
        flow.boundaries.set_time(end)
        system.place_obstacles(end)
        system.hold_obstacles(dt, flow.other)
        if self.implicit_viscosity:
            self._viscosity.apply(dt)
        flow.project(dt, system.case.solver.tolerance * self._speed, self.implicit_viscosity)

        self.previous_dt, self.dt, self._lag, self._fresh = self.dt, dt, dt / 2, False
        if end == until:
            self._crossing_rate(end)
            self._move_solids(end, self._lag)
            self._lag = 0.0
        return end

    @property
    def pressure_lead(self) -> float:
        """The pressure is that of mid-step; this much of its last increment brings it to the step's end.

        Beside a solid the increments are mostly cells changing phase, and the steps are short anyway.
        """
        return self.dt / (self.dt + self.previous_dt) if self.dt and not self.system.solids else 0.0

    def state(self) -> State:
        state = {name.lstrip("_"): np.array(float(getattr(self, name))) for name in _SCALARS}
        state |= nested("drives", self._drives.state()) | nested("solver", self.flow.solver.state())
        return state | {"history": self.flow.history}

    def restore(self, state: State, time: float) -> None:
        for name in _SCALARS:
            setattr(self, name, type(getattr(self, name))(state[name.lstrip("_")]))
        self.flow.history[:] = state["history"]
        self._drives.restore(part(state, "drives"))
        self.flow.solver.restore(part(state, "solver"))
        if self.flow.force_varies:
            self.flow.sample_force(time - self.dt / 2)

    def _move_solids(self, time: float, dt: float) -> None:
        system, faces = self.system, self.flow.velocity
        for body, interface in system.bodies:
            if body.gone:
                continue
            body.follow(faces, dt)
            if not body.travel < 2:
                raise unstable(
                    time,
                    system.fastest_place(),
                    f"solid '{body.name}' jumped whole cells in one step",
                    _ADVICE,
                )
            if body.clamp.slides:
                body.clamp.slide(time, dt)
            body.advect(dt)
            interface.gather(body, faces, dt)
        if system.contact:
            system.contact.follow(dt, system.contact.slack)

    @cached_property
    def _viscosity(self) -> ImplicitViscosity:
        return ImplicitViscosity(self.system)

    def _crossing_rate(self, time: float) -> float:
        rate = self.flow.crossing_rate()
        if not math.isfinite(rate):
            self.flow.boundaries.require_finite(time)
            raise unstable(time, self.system.fastest_place(), "the velocity is no longer finite", _ADVICE)
        return max(rate, self.flow.boundaries.crossing_rate())

    def _survey(self, time: float) -> None:
        """Choose the step, and whether viscosity must be implicit."""
        system = self.system
        crossing = self._crossing_rate(time)
        self._speed = max(self._speed, crossing)
        if not self.flow.fluid.convection:
            crossing = max((solid.body.sense(self.flow.velocity) for solid in system.present), default=0.0)
        explicit, implicit = limits.explicit_rates(system, crossing)
        drive = min(self._drives.rate(time), 1 / self.first_step)
        if self._fixed:
            switch = explicit * self._fixed > 1
            if crossing * self._fixed > 1.1:
                advice = f"Set time.step below {limits.COURANT / crossing:.3g}, or leave it out."
                raise unstable(
                    time, system.fastest_place(), "the flow has become too fast for the fixed step", advice
                )
        else:
            wanted = max(implicit, drive, 1 / system.case.output.series_every)
            switch = explicit > _IMPLICIT_COST * wanted and self._longest * explicit > 0.99
        if switch and not self.implicit_viscosity and self.flow.fluid.viscosity:
            self.implicit_viscosity = self._fresh = True
        rate = max(implicit if self.implicit_viscosity else explicit, drive)
        # Steps cut short by an output time must not let the longest grow unchecked.
        grown = _GROWTH * min(self._longest, 2 * max(self.dt, self.first_step))
        self._longest = min(1 / rate, grown) if rate else grown
        self._peak = max(self._peak, self._longest)
        if self._longest < _COLLAPSE * self._peak and not self._fixed:
            raise unstable(time, system.fastest_place(), "the velocity grows without bound", _ADVICE)
        calm = system.present and crossing * self.stable_step() < limits.COURANT / 4 and self._longest < grown
        self._wait = _SURVEY_EVERY if calm else 1
