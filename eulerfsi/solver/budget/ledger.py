"""The work done on a run since its start, summed over its own steps so that the output cannot change it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.state import State

_SHORTEST_STRIDE, _LONGEST_STRIDE = 3, 16  # steps between samples
_FIRST_STEPS = 32  # which may all be sampled, since a start is sudden
_FEWEST_SAMPLES = 20  # in the steps so far, since in a short run one that is missed would count for much
_MOST_GROWTH = 2.2  # of the time between samples, from one to the next
_BEND = 0.04  # by which a power may leave the line through its last two samples, over the recent powers


class Powers(NamedTuple):
    """The rates at which energy is added; so the `loss` is negative."""

    loss: float
    sides: float
    forces: float
    drives: float


class Ledger:
    """It samples the powers as seldom as their smoothness allows, since each sample costs part of a step."""

    def __init__(self, time: float, energy: float) -> None:
        self._times = np.full(2, time)  # of the last sample, and the one before
        self._powers = np.full((2, len(Powers._fields)), math.nan)
        self._work = self._put_in = self._recent = 0.0
        self._stride = self._wait = 1
        self._first_energy = energy

    @property
    def last_time(self) -> float:
        return float(self._times[0])

    def is_due(self, step: int, time: float) -> bool:
        """Call it once after each step."""
        self._wait -= 1
        last, earlier = self._times.tolist()
        has_grown = time - last > _MOST_GROWTH * (last - earlier)  # as it does while the steps lengthen
        waited = self._stride - self._wait
        is_wanted = self._wait <= 0 or has_grown or waited >= max(step / _FEWEST_SAMPLES, _SHORTEST_STRIDE)
        return is_wanted and (step <= _FIRST_STEPS or waited >= _SHORTEST_STRIDE)

    def enter(self, time: float, powers: Powers) -> None:
        new, (last, older), (then, earlier) = np.array(powers), self._powers, self._times
        self._work, self._put_in = self._totals(time, new)
        self._recent = max(float(np.abs(new).sum()), 0.9 * self._recent)
        # A body that crosses cells shakes each power a little, which is no reason to look closer.
        bend = np.abs(new - last - (time - then) / (then - earlier or 1.0) * (last - older)).sum()
        if bend <= _BEND * self._recent:
            self._stride = min(2 * self._stride, _LONGEST_STRIDE)
        elif not bend <= 6 * _BEND * self._recent:
            self._stride = max(self._stride // 2, 1)
        self._times, self._powers, self._wait = np.array([time, then]), np.array([new, last]), self._stride

    def balance(self, time: float, powers: Powers, energy: float) -> tuple[float, float]:
        """The energy gained since the start that the powers do not explain; and all that was put in, or there."""
        work, put_in = self._totals(time, np.array(powers))
        return energy - self._first_energy - work, put_in + self._first_energy

    def state(self) -> State:
        sums = [self._first_energy, self._work, self._put_in, self._recent, self._stride, self._wait]
        return {"sums": np.array(sums), "times": self._times, "powers": self._powers}

    def restore(self, state: State) -> None:
        self._first_energy, self._work, self._put_in, self._recent = state["sums"][:4].tolist()
        self._stride, self._wait = map(int, state["sums"][4:])
        self._times, self._powers = state["times"], state["powers"]

    def _totals(self, time: float, powers: Floats) -> tuple[float, float]:
        # The powers of a sudden start are singular, so the first step takes none from there.
        (last, older), span, before = self._powers, time - self._times[0], self._times[0] - self._times[1]
        mean = powers if np.isnan(last[0]) else (powers + last) / 2
        if span > 0 and not np.isnan(older[0]):  # the parabola through three samples, in place of the trapezium
            mean = mean - span / (6 * (span + before)) * (powers - last - span / before * (last - older))
        return self._work + span * float(mean.sum()), self._put_in + span * float(np.maximum(mean, 0).sum())
