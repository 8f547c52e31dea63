"""The test for steady state, behind `time.steady`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from eulerfsi.simulation import Simulation

_LOOKS = 3  # in a row, so that the turning point of an oscillation does not pass for rest


class Steadiness:
    """Watches  max|∂u/∂t| T / U,  the share by which the velocity would change over a time T.

    U is the highest speed so far. T is the flow's own time, the shorter of L/U and L²/ν for the domain's
    second longest side L, or the time run so far if that is longer. A ramp from rest thus scores 1 or more,
    however slow it is, and a fluid that has never moved is not called steady.
    """

    def __init__(self, sim: Simulation) -> None:
        self._sim = sim
        self._tolerance = sim.case.time.steady
        self._velocity: NDArray | None = None
        self._time = 0.0
        self._top_speed = 0.0
        self._changes = [math.inf] * _LOOKS

    @property
    def reached(self) -> bool:
        return self._tolerance is not None and max(self._changes) < self._tolerance

    def observe(self) -> None:
        if self._tolerance is None:
            return
        components = self._sim.velocity()
        is_first = self._velocity is None
        if self._velocity is None:
            self._velocity = np.zeros(sum(component.size for component in components))
        change, start = 0.0, 0
        for component in components:  # in place, to spare a large grid's memory
            held = self._velocity[start : start + component.size].reshape(component.shape)
            held -= component
            change, start = max(change, _largest(held)), start + component.size
            held[...] = component
        self._top_speed = max(self._top_speed, _largest(self._velocity))
        if not is_first and self._top_speed > 0:
            rate = change / (self._sim.time - self._time)
            self._changes = [*self._changes[1:], rate * self._time_scale() / self._top_speed]
        self._time = self._sim.time

    def state(self) -> dict[str, NDArray]:
        if self._velocity is None:
            return {}
        return {
            "velocity": self._velocity,
            "history": np.array([self._time, self._top_speed, *self._changes]),
        }

    def restore(self, state: Mapping[str, NDArray]) -> None:
        if state and self._tolerance is not None:
            self._velocity = state["velocity"]
            self._time, self._top_speed, *self._changes = state["history"].tolist()

    def _time_scale(self) -> float:
        length = sorted(axis.length for axis in self._sim.grid.axes)[-2]
        fluid = self._sim.case.fluid
        diffusion_speed = fluid.nominal_viscosity(length) / (fluid.density * length) if fluid else 0.0
        return max(self._sim.time, length / max(self._top_speed, diffusion_speed))


def _largest(values: NDArray) -> float:
    return float(max(values.max(), -values.min()))
