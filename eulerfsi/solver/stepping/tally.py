"""What has set the steps of a run."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

FIXED = "time.step"
DRIVES = "how fast the given velocities, forces or motions change"
FLOW = "the flow's speed"
BODIES = "the motion of bodies"
VISCOSITY = "viscosity"
ACCURACY = "accuracy in time"
_STRIDE = 32


def waves_in(solid: str) -> str:
    return f"elastic waves in solid '{solid}'"


def viscosity_of(solid: str) -> str:
    return f"the viscosity of solid '{solid}'"


class Tally:
    def __init__(self, solids: Iterable[str]) -> None:
        own = [limit(name) for name in solids for limit in (waves_in, viscosity_of)]
        self._limits = [FLOW, FIXED, DRIVES, BODIES, VISCOSITY, ACCURACY, *own]
        self.counts = np.zeros(len(self._limits))

    @property
    def commonest(self) -> str:
        return self._limits[int(self.counts.argmax())] if self.counts.any() else ""

    def record(self, step: int, limit: Callable[[], str]) -> None:
        """After the first few steps, one stands for many."""
        if step <= _STRIDE or step % _STRIDE == 0:
            self.counts[self._limits.index(limit())] += 1 if step <= _STRIDE else _STRIDE
