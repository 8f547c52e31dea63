"""Shapes carried by a given flow, with no forces and no flow solve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.bodies import build_bodies
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.limits import COURANT
from eulerfsi.solver.stepping.scheme import Scheme, phase_field_after

if TYPE_CHECKING:
    from eulerfsi.case import Case

_FROM_REST = 1e-9  # the first step of a flow that is still; the next ones double


class PrescribedScheme(Scheme):
    name = "prescribed"

    def __init__(self, case: Case, grid: Grid) -> None:
        assert case.prescribed is not None
        super().__init__(DriveWatch(case, grid), case.time.step)
        self._fields = case.prescribed.velocity[: grid.dimensions]
        self.flow = Faces(grid)
        self.bodies = build_bodies(case, grid, [])
        self.flow.sample(self._fields, 0.0, self.flow.velocity)
        rate = self.flow.max_cfl_rate()
        if case.time.step and case.time.step * rate > 2 * COURANT:
            raise CaseError(
                f"time.step: {case.time.step:g} is beyond the stable step, about {COURANT / rate:.3g} here. "
                "Make it smaller, or leave it out to have it chosen."
            )
        for body, _ in self.bodies:
            body.is_carried = True
            self._give_velocity(body, 0.0)

    def stable_step(self) -> float:
        rate = self._sample(self.time)
        return self.fixed_step or min(COURANT / rate if rate else _FROM_REST + 2 * self.dt, 2 * self.dt or math.inf)

    def step(self) -> None:
        time, end = self.time, self._next_time(self.stable_step())
        while self._sample((time + end) / 2) * (end - time) > 1.5 * COURANT:
            if self.fixed_step and self._sample((time + end) / 2) * (end - time) <= 2 * COURANT:
                break
            if self.fixed_step:
                raise SimulationError(
                    f"At t = {time:.6g} the prescribed flow has become too fast for time.step. "
                    "Make it smaller, or leave it out."
                )
            end = (time + end) / 2
        for body, interface in self.bodies:
            if not body.gone:
                self._give_velocity(body, (time + end) / 2)
                body.displace(body.advected(body.cell_velocity, end - time))
                body.locate(interface.advance(body, self.flow.velocity, end - time))
        self._tick(end)

    def velocity(self, time: float) -> Floats:
        self._sample(time)
        return self.flow.velocity

    def instant(self, time: float) -> Instant:
        back, bodies = time - self.time, []
        for body, _ in self.bodies:
            if not body.gone:
                centres = body.at_centres(self._on_window(body, time - back / 2))[0]
                displacement = body.advected(centres, back)
                body = body.moved_to(displacement, self._on_window(body, time), phase_field_after(body, back))
            bodies.append(body)
        return Instant(time, self.velocity(time), bodies)

    def state(self) -> State:
        state = super().state()
        for index, (body, _) in enumerate(self.bodies):
            state |= nested(f"solids/{index}", body.state())
        return state

    def restore(self, state: State) -> None:
        super().restore(state)
        for index, (body, _) in enumerate(self.bodies):
            body.restore(part(state, f"solids/{index}"))

    def _give_velocity(self, body: Body, time: float) -> None:
        body.velocity = self._on_window(body, time)
        body.interpolate_velocity()

    def _on_window(self, body: Body, time: float) -> Floats:
        """The flow on the faces of a solid's window. Beyond the domain it need not be defined."""
        return body.window.read(self.velocity(time))

    def _sample(self, time: float) -> float:
        """Take the flow at `time`, and return the cells that it crosses in unit time."""
        if not all(field.steady for field in self._fields):
            self.flow.sample(self._fields, time, self.flow.velocity)
        rate = self.flow.max_cfl_rate()
        if not math.isfinite(rate):
            keys = " or ".join(f"prescribed.{name}" for name in "uvw"[: len(self._fields)])
            raise SimulationError(f"At t = {time:.6g} {keys} is not finite. Mend its expression.")
        return rate
