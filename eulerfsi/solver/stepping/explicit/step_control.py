"""The explicit scheme's choice of step, and of whether viscosity must be implicit."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.solver.solids.failures import ADVICE, unstable
from eulerfsi.solver.state import State, load_scalars, nested, part, save_scalars
from eulerfsi.solver.stepping import limits
from eulerfsi.solver.system import System

_GROWTH = 1.5  # of the step, from one to the next
_IMPLICIT_COST = 1.5  # of a step with implicit viscosity, over one without
_SURVEY_EVERY = 8  # steps, while the flow is far too slow to limit them
_COLLAPSE = 1e-5  # of the longest step: a flow that needs less has blown up
_UNSTABLE_COURANT = 1.1
_DRIVE_CHANGE = 0.05  # of its peak, in one step
_SCALARS = ("first_step", "implicit_viscosity", "peak_crossing", "_longest", "_peak", "_wait")


class StepControl:
    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self._fixed = system.case.time.step
        self._drives = _DriveWatch(system)
        self.implicit_viscosity = False
        self.peak_crossing = 0.0  # the greatest so far, which scales the pressure solver's tolerance
        self._wait = 0  # steps until the next survey
        # With nothing yet moving there may be no limit at all; the steps then grow from a short one.
        rate = limits.explicit_rates(system, self.crossing_rate(0.0))[0]
        self.first_step = min(1 / rate if rate else math.inf, system.case.output.series_every / 4)
        self._longest = self._peak = self.first_step

    @property
    def longest(self) -> float:
        return self._fixed or self._longest

    def update(self, time: float, last_step: float) -> None:
        if self._wait <= 0:
            self._survey(time, last_step)
        self._wait -= 1

    def survey_soon(self) -> None:
        self._wait = 0

    def crossing_rate(self, time: float) -> float:
        """The most cells that the flow crosses in unit time. Stops the run if that is not finite."""
        rate = self._flow.crossing_rate()
        if not math.isfinite(rate):
            self._flow.boundaries.require_finite(time)
            raise unstable(time, self._system.fastest_place(), "the velocity is no longer finite", ADVICE)
        return max(rate, self._flow.boundaries.crossing_rate())

    def state(self) -> State:
        return save_scalars(self, _SCALARS) | nested("drives", self._drives.state())

    def restore(self, state: State) -> None:
        load_scalars(self, _SCALARS, state)
        self._drives.restore(part(state, "drives"))

    def _survey(self, time: float, last_step: float) -> None:
        system, interval = self._system, self._system.case.output.series_every
        crossing = self.crossing_rate(time)
        self.peak_crossing = max(self.peak_crossing, crossing)
        if not self._flow.fluid.convection:
            crossing = max((solid.body.sense(self._flow.velocity) for solid in system.present), default=0.0)
        explicit, implicit = limits.explicit_rates(system, crossing)
        # A drive that has been still may start at any time.
        drive = min(max(self._drives.rate(time), self._drives.varies / interval), 1 / self.first_step)
        if not self._fixed:
            pays = explicit > _IMPLICIT_COST * max(implicit, drive, 1 / interval)
            self.implicit_viscosity |= bool(pays and self._longest * explicit > 0.99 and self._flow.fluid.viscosity)
        elif crossing * self._fixed < _UNSTABLE_COURANT:
            self.implicit_viscosity |= bool(explicit * self._fixed > 1 and self._flow.fluid.viscosity)
        else:
            advice = f"Set time.step below {limits.COURANT / crossing:.3g}, or leave it out."
            raise unstable(time, system.fastest_place(), "the flow has become too fast for the fixed step", advice)

        rate = max(implicit if self.implicit_viscosity else explicit, drive)
        # Steps cut short by an output time must not let the longest grow unchecked.
        grown = _GROWTH * min(self._longest, 2 * max(last_step, self.first_step))
        self._longest = min(1 / rate, grown) if rate else grown
        self._peak = max(self._peak, self._longest)
        if self._longest < _COLLAPSE * self._peak and not self._fixed:
            raise unstable(time, system.fastest_place(), "the velocity grows without bound", ADVICE)
        calm = system.present and crossing * self.longest < limits.COURANT / 4 and self._longest < grown
        self._wait = _SURVEY_EVERY if calm else 1


class _DriveWatch:
    """Keeps steps short enough to follow boundary velocities and body forces that vary in time."""

    def __init__(self, system: System) -> None:
        self._flow = system.flow
        self.varies = not self._flow.boundaries.steady or self._flow.force_varies
        self._last = self._drives()
        self._peaks = np.array([np.abs(values).max(initial=0.0) for values in self._last])
        self._time = 0.0

    def rate(self, time: float) -> float:
        if not self.varies or time == self._time:
            return 0.0
        now, rate = self._drives(), 0.0
        for index, (values, last) in enumerate(zip(now, self._last, strict=True)):
            change = np.abs(values - last).max(initial=0.0)
            if change:
                self._peaks[index] = max(self._peaks[index], np.abs(values).max())
                rate = max(rate, change / (_DRIVE_CHANGE * self._peaks[index] * (time - self._time)))
        self._last, self._time = now, time
        return rate

    def state(self) -> State:
        return {"sides": self._last[0], "force": self._last[1], "peaks": self._peaks, "time": np.array(self._time)}

    def restore(self, state: State) -> None:
        self._last = (state["sides"], state["force"])
        self._peaks, self._time = state["peaks"], float(state["time"])

    def _drives(self) -> tuple[np.ndarray, np.ndarray]:
        flow = self._flow
        force = flow.force.flatten() if flow.force is not None and flow.force_varies else np.empty(0)
        return flow.boundaries.varying_values(), force
