"""How many steps the rest of a run will take, and at what cost, from its first few."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from eulerfsi.solver.stepping import limits, tally
from eulerfsi.solver.stepping.choice import expected_speed, has_loose_solids, settles
from eulerfsi.solver.stepping.explicit import long_steps
from eulerfsi.solver.stepping.explicit.scheme import ExplicitScheme
from eulerfsi.solver.stepping.scheme import FlowScheme

_ROUND_BODIES = 1.5  # times the imposed speed, at which the flow passes them
_FEWEST = 200  # steps in which a control of the error follows a start from rest
_SOLID_TRAVEL = 0.35  # cells in an implicit step, on average


class Forecast(NamedTuple):
    step: float
    cost: float = 1.0  # of such a step, over that of the last


def forecast(scheme: FlowScheme, is_growing: bool) -> Forecast:
    """`is_growing` says whether the steps still are. It leaves the sides as at the start, so no step may follow."""
    system, now = scheme.system, scheme.stable_step()
    if scheme.fixed_step:
        return Forecast(now)
    end, has_bodies = system.case.time.end, bool(system.immersed)
    speeds = [expected_speed(system, time) for time in np.linspace(0, end, 50)[:, None]]
    speed = max(float(np.mean(speeds)), max(speeds) / 2)  # a flow outlasts the pulse that drives it
    cfl_rate = speed / system.grid.h * (_ROUND_BODIES if has_bodies else 1.0)
    if not isinstance(scheme, ExplicitScheme) and system.present and not system.free_bodies:
        is_growing = is_growing or settles(system)  # if only once the start is over
    followed = max(now, end / _FEWEST) if is_growing or scheme.limit() != tally.ACCURACY else now
    if not isinstance(scheme, ExplicitScheme):
        travels = system.free_bodies or has_loose_solids(system)
        return Forecast(min(followed, _SOLID_TRAVEL * system.grid.h / speed if travels and speed else math.inf))
    plain = 1 / (min(limits.explicit_rates(system, cfl_rate)) + 1 / end)
    if not (stiff := long_steps.affordable_for(system)):
        return Forecast(min(plain, now) if scheme.limit() == tally.DRIVES else plain)
    step = min(1 / (min(limits.explicit_rates(system, cfl_rate, limits.unlimited(stiff))) + 1 / end), followed)
    cost = long_steps.cost(system, stiff, step)
    taken = cost if scheme.takes_long_steps else cost / 2 if scheme.slows_waves else 1.0
    if scheme.slows_waves and step < 2 * now:
        return Forecast(min(step, now))
    return Forecast(step, cost / taken) if step > cost * plain else Forecast(plain, 1 / taken)
