"""What the time schemes share: their clock, and the interpolation of the solution within a step."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.kinematics.history import kept
from eulerfsi.solver.state import State
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.tally import DRIVES, FIXED, FLOW
from eulerfsi.solver.system import System

_NEGLIGIBLE_TRAVEL = 1e-9  # cells


class Scheme:
    """`dt` is the last step, which led to `time`, and `previous_dt` the one before."""

    name: str

    def __init__(self, drives: DriveWatch, fixed_step: float | None) -> None:
        self.drives, self.fixed_step = drives, fixed_step
        self.time = self.dt = self.previous_dt = 0.0

    @property
    def is_cheap(self) -> bool:
        """Whether its steps are so short that the energy budget should skip some."""
        return False

    def stable_step(self) -> float:
        """The longest step that it would take now."""
        raise NotImplementedError

    def step(self) -> None:
        raise NotImplementedError

    def limit(self) -> str:
        """What set the last step, in words."""
        return FIXED if self.fixed_step else DRIVES if self.drives.binds else self._own_limit()

    def velocity(self, time: float) -> Floats:
        """On the grid's faces, at a time within the last step."""
        raise NotImplementedError

    def instant(self, time: float) -> Instant:
        raise NotImplementedError

    def state(self) -> State:
        return {"clock": np.array([self.time, self.dt, self.previous_dt]), "drives": self.drives.state()}

    def restore(self, state: State) -> None:
        self.time, self.dt, self.previous_dt = state["clock"].tolist()
        self.drives.restore(state["drives"])

    def start_afresh(self, time: float) -> None:
        """Go on from a solution at `time` whose history is not known."""
        self.time = time

    def _own_limit(self) -> str:
        return FLOW

    def _next_time(self, longest: float) -> float:
        if longest == self.fixed_step:
            # Count the steps, so that rounding does not pile up.
            count = round(self.time / longest)
            end = (count + 1) * longest if abs(self.time - count * longest) < 1e-9 * longest else self.time + longest
        else:
            end = self.time + (longest if self.fixed_step else self.drives.allowed_step(self.time, longest))
        return self.drives.defined_until(self.time, end)

    def _tick(self, end: float) -> None:
        self.time, self.dt, self.previous_dt = end, end - self.time, self.dt


class FlowScheme(Scheme):
    """One that solves for the flow. Its pressure and loads belong to the share `stage` of each step."""

    stage: float

    def __init__(self, system: System, drives: DriveWatch, fixed_step: float | None) -> None:
        super().__init__(drives, fixed_step)
        self.system, self.flow = system, system.flow
        self._stage_velocity = np.empty_like(self.flow.velocity)

    def efforts(self, lead: float) -> State:
        """Those of the last step's stage, or so many times the way from the stage before further on."""
        raise NotImplementedError

    def at_stage(self) -> Instant:
        """The last step where its forces acted, until the next call. The solids are left as they stand."""
        system, flow = self.system, self.flow
        velocity = np.subtract(flow.velocity, flow.previous, out=self._stage_velocity)
        velocity *= self.stage
        velocity += flow.previous
        time, bodies = self.time - (1 - self.stage) * self.dt, [body for body, _ in system.bodies]
        return Instant(time, velocity, bodies, flow.pressure, system.loads, self.efforts(0.0), self.dt)

    def velocity(self, time: float) -> Floats:
        """The parabola through the last three."""
        flow, back = self.flow, time - self.time
        if not back:
            return flow.velocity
        bend = back * (back + self.dt) / (self.dt + self.previous_dt) if self.previous_dt else 0.0
        late, early = (back + bend) / self.dt, bend / (self.previous_dt or 1.0)
        velocity = flow.velocity - flow.previous
        velocity *= late
        velocity += flow.velocity
        for out, before, oldest in zip(velocity, flow.previous, flow.oldest, strict=True):
            out -= early * (before - oldest)  # by components, to spare memory
        return velocity

    def instant(self, time: float) -> Instant:
        system, flow, back = self.system, self.flow, time - self.time
        between = self.stage * self.dt + (1 - self.stage) * self.previous_dt
        lead = (back + (1 - self.stage) * self.dt) / between if self.dt else 0.0
        pressure = flow.pressure.copy()
        pressure[flow.inner] += lead * flow.increment
        flow.boundaries.fill_pressure(pressure)
        loads = system.loads + lead * (system.loads - system.previous_loads)
        bodies = [body if body.gone or not self.dt else self._body_at(body, back) for body, _ in system.bodies]
        for body in bodies if self.dt else ():
            start, end = body.mean_velocity_drift
            body.mean_velocity_drift = (
                body.mean_velocity_drift if body.gone else np.array([start, end + back / self.dt * (end - start)])
            )
        return Instant(time, self.velocity(time), bodies, pressure, loads, self.efforts(lead), self.dt)

    def _body_at(self, body: Body, back: float) -> Body:
        """The solid at `back` from the end of the last step, which is not positive."""
        raise NotImplementedError

    def _solid_velocity(self, body: Body, back: float) -> Floats:
        return body.velocity + back / self.dt * (body.velocity - kept(body.history.previous_velocity))


def negligible_speed(h: float, time: float) -> float:
    """A slower flow is not followed on its own scale, or the faint foot of a pulse would take thousands of steps."""
    return _NEGLIGIBLE_TRAVEL * h / time


def phase_field_after(body: Body, time: float) -> Floats | None:
    """A phase field's distance, so long after it was last found."""
    rate = body.history.psi_rate
    return body.phase_field if rate is None else body.psi + time * rate
