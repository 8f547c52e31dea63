"""What a change of a control means for the steps that follow it."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case.steering import displacing_controls, with_controls
from eulerfsi.errors import CaseError
from eulerfsi.expressions.controls import Controls
from eulerfsi.reading import limits
from eulerfsi.reading.messages import shown, suggestion
from eulerfsi.solver.state import State
from eulerfsi.solver.stepping.limits import COURANT
from eulerfsi.solver.stepping.scheme import Scheme
from eulerfsi.solver.system import System

if TYPE_CHECKING:
    from eulerfsi.case import Case

_SLACK = 0.25  # of its size: by so much a control may pass its extremes before the drives are looked at again
_SAMPLES_AT_A_JUMP = 6  # of the powers: in the step before it, and until its spike has passed
_LONGEST_MOVE = 1.0  # cells that an obstacle may be moved in one step


class Steering:
    """`case` is the one for the solver. The other methods wait for `attach`."""

    def __init__(self, case: Case) -> None:
        self.controls = Controls(case.controls)
        self.case = with_controls(case, self.controls)
        displacing = displacing_controls(case)
        self._gradual = [index for index, name in enumerate(case.controls) if name in displacing]
        self._extremes = [self.controls.targets, self.controls.targets]
        self._brief = [math.nan, math.inf]  # the start of a step that must be short, and its length
        self._samples_due = self._changes_in_a_row = 0

    def attach(self, scheme: Scheme, system: System | None) -> None:
        self._scheme, self._obstacles = scheme, system.moving_obstacles if system else []
        if self.controls.names:
            scheme.drives.pilot = self

    def set(self, name: str, value: Any, over: Any) -> None:
        controls, scheme = self.controls, self._scheme
        if name not in controls.names:
            mend = suggestion(str(name), controls.names) if controls.names else "define it first under [controls]"
            raise CaseError(f"controls: there is no {shown(name)}; {mend}")
        index, value, over = controls.names.index(name), _number(f"controls.{name}", value), _number("over", over)
        if over < 0:
            raise CaseError(f"over: must be zero or positive, not {over:g}")
        if index in self._gradual:
            self._pace_obstacles(index, value, over)
        controls.change(index, value, scheme.time, over, scheme.time - 2 * (scheme.dt + scheme.previous_dt))
        lows, highs = self._extremes
        slack = _SLACK * max(abs(lows[index]), abs(highs[index]))
        if not lows[index] - slack <= value <= highs[index] + slack:
            lows[index], highs[index] = min(lows[index], value), max(highs[index], value)
            scheme.drives.look_again()

    def wants_sample(self) -> bool:
        """Whether the energy budget must not skip the last step. Call it once before each step.

        The powers jump at both ends of a change. But changes at every step are a smooth drive, or noise.
        """
        if not self.controls.names:
            return False
        time = self._scheme.time
        start, end = self.controls.latest_span()
        is_new = start == time
        self._changes_in_a_row = self._changes_in_a_row + 1 if is_new else 0
        self._samples_due = _SAMPLES_AT_A_JUMP if time <= end else max(self._samples_due - 1, 0)
        return self._samples_due > 0 and self._changes_in_a_row < 2

    def settings(self) -> list[list[float]]:
        """Steps that suit the extremes so far need not be checked again at each change."""
        return [self.controls.targets, *self._extremes]

    def longest_step(self, time: float) -> float:
        """A fluid at rest would allow steps so long that the next change came far too late."""
        return min(self.case.output.series_every, self._brief[1] if time == self._brief[0] else math.inf)

    def begin_step(self, time: float, end: float) -> None:
        self.controls.spread(self._gradual, time, end)

    def state(self) -> State:
        pace = np.array([*self._brief, self._samples_due, self._changes_in_a_row])
        return {"changes": self.controls.state(), "extremes": np.array(self._extremes), "pace": pace}

    def restore(self, state: State) -> None:
        self.controls.restore(state["changes"])
        self._extremes, self._brief = state["extremes"].tolist(), state["pace"][:2].tolist()
        self._samples_due, self._changes_in_a_row = map(int, state["pace"][2:])

    def _pace_obstacles(self, index: int, value: float, over: float) -> None:
        """The step control learns of an obstacle's speed only after a step."""
        controls, time = self.controls, self._scheme.time
        values = [controls.value(other, time) for other in range(len(controls.names))]
        values[index] = value
        for obstacle in self._obstacles:
            pose = obstacle.motion.given_pose(time)
            with controls.held_at(values):
                cells = obstacle.greatest(obstacle.motion.given_pose(time) - pose) / obstacle.shape.h
            if cells > _LONGEST_MOVE and over <= cells / _LONGEST_MOVE * (self._scheme.fixed_step or 0.0):
                raise CaseError(
                    f"controls.{controls.names[index]}: {value:g} would move obstacles.{obstacle.name} by "
                    f"{cells:.3g} cells, and so by more than one in a step; give it more time with over="
                )
            if over and cells > COURANT:
                self._brief = [time, min(over * COURANT / cells, self.longest_step(time))]


def _number(key: str, value: Any) -> float:
    if type(value) is not float:
        if getattr(value, "size", None) == 1:  # from NumPy or xarray
            value = value.item()
        if not isinstance(value, Real):
            raise CaseError(f"{key}: must be one number, not {shown(value)}")
    if not abs(value) <= limits.MAGNITUDE:
        raise CaseError(f"{key}: must be finite and within ±{limits.MAGNITUDE:g}, not {shown(value)}")
    return float(value)
