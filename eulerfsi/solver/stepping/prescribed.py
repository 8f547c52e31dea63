"""Shapes carried by a given flow, with no forces and no flow solve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.grid import Grid
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi.solver.solids.bodies import build_bodies, has_moved
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.limits import COURANT
from eulerfsi.solver.stepping.scheme import next_time

if TYPE_CHECKING:
    from eulerfsi.case import Case


class PrescribedScheme:
    name = "prescribed"
    pressure_lead = 0.0

    def __init__(self, case: Case, grid: Grid) -> None:
        assert case.prescribed is not None
        self.case, self.grid = case, grid
        self._fields = (case.prescribed.u, case.prescribed.v)
        self.flow = Faces(grid)
        self.bodies = build_bodies(case, grid, [])
        self.dt = 0.0
        self.flow.sample(self._fields, 0.0, self.flow.velocity)
        rate = self.flow.crossing_rate()
        if case.time.step and case.time.step * rate > 2 * COURANT:
            raise CaseError(
                f"time.step: {case.time.step:g} is beyond the stable step, about {COURANT / rate:.3g} here. "
                "Make it smaller, or leave it out to have it chosen."
            )

    def stable_step(self) -> float:
        rate = self.flow.crossing_rate()
        return self.case.time.step or min(COURANT / rate if rate else math.inf, self.case.output.series_every)

    def step(self, time: float, until: float) -> float:
        end = next_time(time, until, self.stable_step())
        while self._sample((time + end) / 2) * (end - time) > 2 * COURANT:
            if self.case.time.step:
                raise SimulationError(
                    f"At t = {time:.6g} the prescribed flow has become too fast for time.step. "
                    "Make it smaller, or leave it out."
                )
            end = next_time(time, until, (end - time) / 2)
        self.dt = end - time
        for body, interface in self.bodies:
            if body.gone:
                continue
            body.follow(self.flow.velocity, self.dt)
            body.advect(self.dt)
            interface.gather(body, self.flow.velocity, self.dt)
            if has_moved(body, interface, False, until - end) or end == until:
                body.relocate(interface.distance(body))
                interface.reset()
        self._sample(end)
        return end

    def state(self) -> State:
        state = {"dt": np.array(self.dt)}
        for index, (body, interface) in enumerate(self.bodies):
            state |= nested(f"solids/{index}", body.state()) | nested(f"interfaces/{index}", interface.state())
        return state

    def restore(self, state: State, time: float) -> None:
        self.dt = float(state["dt"])
        for index, (body, interface) in enumerate(self.bodies):
            body.restore(part(state, f"solids/{index}"))
            interface.restore(part(state, f"interfaces/{index}"))
        self._sample(time)

    def _sample(self, time: float) -> float:
        """Take the flow at `time`, and return the cells that it crosses in unit time."""
        if not all(field.steady for field in self._fields):
            self.flow.sample(self._fields, time, self.flow.velocity)
        rate = self.flow.crossing_rate()
        if not math.isfinite(rate):
            raise SimulationError(f"At t = {time:.6g} prescribed.u or prescribed.v is not finite. Mend its expression.")
        return rate
