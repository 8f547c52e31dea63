"""The step that follows the sheets' motion. They are stable at any, so only accuracy sets it."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.history import SheetHistory

_ERROR = 4e-3  # Δt² × acceleration over displacement: 100 steps a period, and a frequency 0.2% low
_FARTHEST = 5.0  # cells: a greater displacement is travel, and no amplitude
_FAINTEST = 1e-4  # cells: a smaller one is not followed
_FAINT_CHANGE = 1e-2  # of the flow's speed: a sheet whose velocity changes by less in a step is followed well enough
_ROUNDING = 1e5  # radians of the fastest wave in a step, beyond which the mass would be lost in rounding


def accuracy_rate(now: SheetHistory, chain: Chain, h: float, flow_speed: float, frequency: float) -> float:
    """One over that step. `frequency` is that of the sheets' fastest wave."""
    accelerations = np.sqrt(chain.means((now.acceleration**2).sum(axis=1)))
    lengths, change = _ERROR * np.clip(now.reach, _FAINTEST * h, _FARTHEST * h), _FAINT_CHANGE * flow_speed
    # a Δt² = length + change Δt
    rates = 2 * accelerations / (change + np.sqrt(change**2 + 4 * accelerations * lengths) + 1e-300)
    return max(float(rates.max()), frequency / _ROUNDING) if math.isfinite(rates.sum()) else math.inf
