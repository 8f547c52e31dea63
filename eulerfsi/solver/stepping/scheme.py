"""What a simulation asks of a time scheme, and the step sizes that land on an output time."""

from __future__ import annotations

import math
from typing import Protocol

from eulerfsi.solver.state import State


class Scheme(Protocol):
    name: str
    dt: float  # the last step

    @property
    def pressure_lead(self) -> float:
        """How much of the pressure's last increment brings it to the present."""

    def stable_step(self) -> float:
        """The longest step that it would take now."""

    def step(self, time: float, until: float) -> float:
        """Take one step from `time` towards `until`, and return the new time."""

    def state(self) -> State: ...

    def restore(self, state: State, time: float) -> None: ...


def next_time(time: float, until: float, longest: float) -> float:
    """The end of the first of the equal steps, none over `longest`, that lead to `until`."""
    steps = math.ceil((until - time) / longest * (1 - 1e-9))
    return until if steps <= 1 else time + (until - time) / steps
