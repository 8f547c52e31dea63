"""A run's energy budget, and what it says of the run."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from eulerfsi.solver.budget.ledger import Ledger, Powers
from eulerfsi.solver.state import State, nested, part

TOLERATED = 0.05  # of the energy put in


class Gauge(Protocol):
    """What a coupling can say of one of its instants."""

    noise: float  # an energy too small to matter

    def powers(self, now: Any) -> Powers: ...

    def energy(self, now: Any) -> float: ...

    def departed_energy(self, time: float) -> float: ...


class Account:
    def __init__(self, gauge: Gauge, now: Any) -> None:
        self._gauge, self._ledger = gauge, Ledger(now.time, gauge.energy(now))
        self._extremes = np.zeros((2, 2))  # the greatest gain and the greatest loss, each with its time
        self._put_in = 0.0

    @property
    def messages(self) -> list[str]:
        (gain, gained_at), (loss, lost_at) = self._extremes.tolist()
        scale, found = self._put_in + self._gauge.noise, []
        if gain > TOLERATED * scale > 0:
            size = f"{gain / scale:.0%} of" if gain < 10 * scale else "far more than"
            found.append(
                f"By t = {gained_at:.4g} energy had come from nowhere, {size} all that was put in, so the result may "
                "be off by as much. Compare a run with a smaller time.step, and one with a smaller domain.h."
            )
        if -loss > TOLERATED * scale > 0:
            found.append(
                f"By t = {lost_at:.4g} numerical loss had taken {-loss / scale:.0%} of the energy put in, so damping, "
                "drag and dissipation may be off by as much. Make domain.h smaller."
            )
        return found

    def record(self, scheme: Any, step: int) -> None:
        """Call it after each step."""
        if self._ledger.is_due(step, scheme.time) or not scheme.is_cheap:
            now = scheme.at_stage()
            self._ledger.enter(now.time, self._gauge.powers(now))

    def sample(self, scheme: Any) -> None:
        """Enter the last step, if `record` passed over it."""
        if self._ledger.last_time < scheme.time - scheme.dt * (1 - 1e-9):
            now = scheme.at_stage()
            self._ledger.enter(now.time, self._gauge.powers(now))

    def imbalance(self, time: float, powers: Powers, energy: float) -> float:
        gained, self._put_in = self._ledger.balance(time, powers, energy + self._gauge.departed_energy(time))
        for extreme, sign in zip(self._extremes, (1, -1), strict=True):
            if sign * gained > sign * extreme[0]:
                extreme[:] = gained, time
        return gained

    def state(self) -> State:
        return nested("ledger", self._ledger.state()) | {"extremes": self._extremes, "put_in": np.array(self._put_in)}

    def restore(self, state: State) -> None:
        self._ledger.restore(part(state, "ledger"))
        self._extremes, self._put_in = state["extremes"], float(state["put_in"])
