"""Richardson extrapolation, with an error bar after Roache's grid convergence index."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from eulerfsi.grid import Floats

_METHOD_ORDER = 2.0
_CREDIBLE_ORDERS = (0.5, 2.5)
_SAFETY = 1.25  # where a credible order was observed
_SAFETY_WITHOUT_ORDER = 3.0
_NEGLIGIBLE = 1e-3  # of the value: the error that the step control allows, which no finer grid reduces or shows


@dataclass(frozen=True)
class Estimate:
    order: float
    limit: float
    error: float
    converged: bool
    verdict: str


def extrapolate(h: Floats, values: Floats, scatter: Floats) -> Estimate:
    """From each level's mean h and value, and half the range of its placements. The three finest levels count."""
    estimate = _from_grids(h[-3:], values[-3:], scatter[-3:])
    return replace(estimate, error=max(estimate.error, _NEGLIGIBLE * abs(estimate.limit)))


def _from_grids(h: Floats, values: Floats, scatter: Floats) -> Estimate:
    finest, changes = float(values[-1]), np.diff(values)
    last, before = float(changes[-1]), float(changes[0])
    # Few placements underrate the scatter, so it is taken to fall no faster than h.
    noise = float(max(scatter[-1], scatter[-2] / 2))

    def rest(order: float) -> float:
        """The changes still to come, over the last one."""
        return float(1 / ((h[-2] / h[-1]) ** order - 1))

    if len(values) == 2:
        step = last * rest(_METHOD_ORDER)
        verdict = "Two levels show no order, so the method's order of 2 is assumed."
        return Estimate(math.nan, finest + step, _SAFETY_WITHOUT_ORDER * abs(step) + noise, True, verdict)

    order = _observed_order(h, before, last)
    if order >= _CREDIBLE_ORDERS[0]:
        step = last * rest(min(order, _METHOD_ORDER))
        if order <= _CREDIBLE_ORDERS[1]:
            return Estimate(order, finest + step, _SAFETY * abs(step) + noise, True, "The values converge.")
        verdict = "The values converge faster than the method's order of 2, which may be chance; the bar allows for it."
        return Estimate(order, finest + step, abs(before) / 2**_METHOD_ORDER + noise, True, verdict)
    if abs(last) <= max(noise + scatter[-2], _NEGLIGIBLE * abs(finest)):
        verdict = "The last change is within the scatter between shifted grids, or negligible, so it shows no order."
        return Estimate(math.nan, finest, 2 * abs(last) + noise, True, verdict)
    if last * before < 0 and abs(last) < abs(before) / 2 ** _CREDIBLE_ORDERS[0]:
        verdict = "The values close in from both sides, so they show no order."
        return Estimate(math.nan, finest, max(abs(last), abs(before) / 2) + noise, True, verdict)
    verdict = "The values do not converge: their changes hardly shrink. Start from a smaller h, or add a level."
    return Estimate(order, finest, _SAFETY_WITHOUT_ORDER * float(np.ptp(values)) + noise, False, verdict)


def _observed_order(h: Floats, before: float, last: float) -> float:
    """The p of value = limit + C hᵖ through three levels. NaN unless both changes have one sign."""
    if np.sign(before) * np.sign(last) <= 0:
        return math.nan
    coarse, fine = h[0] / h[1], h[2] / h[1]

    def misfit(p: float) -> float:
        ratio = (coarse**p - 1) / (1 - fine**p) if p else -math.log(coarse) / math.log(fine)
        return math.log(ratio) - math.log(before / last)

    return float(brentq(misfit, -20, 21)) if misfit(-20) < 0 < misfit(21) else math.nan
