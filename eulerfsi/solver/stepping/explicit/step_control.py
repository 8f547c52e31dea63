"""The explicit scheme's choice of step, and of whether viscosity must be implicit."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.solids.failures import unstable
from eulerfsi.solver.stepping import limits, tally
from eulerfsi.solver.stepping.explicit import long_steps
from eulerfsi.solver.stepping.explicit.short_waves import possible_gain
from eulerfsi.solver.stepping.explicit.time_error import TimeError
from eulerfsi.solver.system import System

_GROWTH = 1.5  # of the step, from one to the next
_IMPLICIT_COST = 1.5  # of a step with implicit viscosity, over one without
_SLOWING_COST = 1.8  # of a step that slows the short waves, at least
_LEAST_GAIN = 1.6  # in the step, for which a long one could pay
_KEPT = 1.3  # a long step is kept while it could be up to so many times longer, since a change needs new matrices
_COARSE = 2.5  # a long step is coarse if accuracy would allow none that is so many times longer
_SURVEY_EVERY = 8  # steps, while the flow is far too slow to limit them
_COLLAPSE = 1e-5  # of the longest step: a flow that needs less has blown up
_UNSTABLE_COURANT = 1.1
_WITHOUT_SCALE = 1e-9  # the first step where nothing sets one: an inviscid fluid at rest, with no force yet


def first_step(system: System) -> float:
    flow = system.flow
    cfl_rate = max(flow.max_cfl_rate(), flow.boundaries.max_cfl_rate())
    rate = max(limits.explicit_rates(system, cfl_rate)[0], cfl_rate / limits.COURANT, 10 * limits.falling_rate(system))
    return 1 / rate if 0 < rate < math.inf else _WITHOUT_SCALE


class StepControl:
    def __init__(self, system: System, fixed_step: float | None, expected_speed: float) -> None:
        self._system, self._flow = system, system.flow
        self._fixed = fixed_step
        self.implicit_viscosity = False
        # The two ways to a step that is too long for some solid's waves; see `short_waves` and `long_steps`.
        self.slows_waves = self.long_steps = False
        self.is_coarse = False  # whether the forces change much within a long step
        self.peak_cfl_rate = 0.0  # the greatest so far, which scales the pressure solver's tolerance
        self._wait = 0  # steps until the next survey
        self._longest = first_step(system)
        self.peak_step = 0.0  # the longest step taken
        self.time_error = TimeError(system.solids, self._longest, self._flow.fluid.density * expected_speed**2)

    @property
    def longest(self) -> float:
        return self._fixed or self._longest

    @property
    def explicit_viscous_rate(self) -> float:
        return 0.0 if self.implicit_viscosity else limits.viscous_rate(self._system)

    def update(self, time: float, last_step: float) -> None:
        if self._wait <= 0 or last_step < 0.99 * self.longest:
            self._survey(time, last_step)
        self._wait -= 1

    def max_cfl_rate(self, time: float) -> float:
        """The most cells that the flow crosses in unit time. Stops the run if that is not finite."""
        rate = self._flow.max_cfl_rate()
        if not math.isfinite(rate):
            self._flow.require_finite(time)
            raise self._system.blown_up(time, "the velocity is no longer finite")
        return max(rate, self._flow.boundaries.max_cfl_rate())

    def limit(self) -> str:
        system = self._system
        if self.long_steps and self.time_error.step < _KEPT * self._longest:
            return tally.ACCURACY
        gains = limits.unlimited(long_steps.possible_for(system)) if self.long_steps else {}
        gains = self._slowing_gains() if self.slows_waves else gains
        cfl_rate = max(self._flow.max_cfl_rate(), self._flow.boundaries.max_cfl_rate())
        return limits.explicit_limit(system, cfl_rate, self.implicit_viscosity, gains)

    def state(self) -> Floats:
        flags = self.implicit_viscosity, self.slows_waves, self.long_steps, self.is_coarse
        return np.array([self._longest, self.peak_step, self.peak_cfl_rate, self._wait, *flags], float)

    def restore(self, state: Floats) -> None:
        self._longest, self.peak_step, self.peak_cfl_rate = state[:3].tolist()
        self._wait, self.implicit_viscosity, self.slows_waves = int(state[3]), bool(state[4]), bool(state[5])
        self.long_steps, self.is_coarse = bool(state[6:7].any()), bool(state[7:].any())  # format 2 ends before these

    def _survey(self, time: float, last_step: float) -> None:
        system, viscous = self._system, bool(self._flow.greatest_viscosity())
        cfl_rate = self.max_cfl_rate(time)
        self.peak_cfl_rate, self.peak_step = max(self.peak_cfl_rate, cfl_rate), max(self.peak_step, last_step)
        carried = limits.carrying_rate(system, cfl_rate)
        explicit, implicit = limits.explicit_rates(system, cfl_rate)
        was_long, plain = self.long_steps, min(explicit, _IMPLICIT_COST * implicit)
        self.slows_waves = self.long_steps = False
        if not self._fixed:
            gains, slowed = self._slowing_gains(), math.inf
            if any(gain > 1 for gain in gains.values()):
                slowed = limits.explicit_rates(system, cfl_rate, gains)[0]
            if longer := self._long_rates(time, cfl_rate, plain, slowed, last_step * was_long):
                self.long_steps, (explicit, implicit) = True, longer
            elif _SLOWING_COST * slowed < plain:
                # The viscous solve would spread the stiffest waves' force over slow motions, which nothing then slows.
                self.slows_waves, self.implicit_viscosity, explicit, implicit = True, False, slowed, math.inf
            is_held = last_step * explicit > (1 / _KEPT if longer else 0.99)
            if viscous and explicit > _IMPLICIT_COST * implicit and is_held:
                self.implicit_viscosity = True
            elif longer and explicit < _IMPLICIT_COST / _KEPT * implicit:
                self.implicit_viscosity = False
        elif carried * self._fixed < _UNSTABLE_COURANT:
            if min(explicit, implicit) * self._fixed > 1 / limits.SAFETY and (
                stiff := long_steps.affordable_for(system)
            ):
                self.long_steps, (explicit, implicit) = (
                    True,
                    limits.explicit_rates(system, cfl_rate, limits.unlimited(stiff)),
                )
            self.implicit_viscosity |= viscous and explicit * self._fixed > 1
        else:
            advice = f"Set time.step below {limits.COURANT / carried:.3g}, or leave it out."
            raise unstable(time, system.fastest_place(), "the flow has become too fast for the fixed step", advice)

        rate = implicit if self.implicit_viscosity else explicit
        if rate * _COLLAPSE * min(self.peak_step, time) > 1 and not self._fixed:
            raise system.blown_up(time, "the velocity grows without bound")
        grown = _GROWTH * last_step or self._longest
        if not self.long_steps:
            self._longest = min(1 / rate, grown) if rate else grown
        elif not (was_long and 1 / _KEPT < self._longest * rate <= 1):
            self._longest = min(1 / (rate * _KEPT**0.5), max(grown, _GROWTH / plain))
        self.is_coarse = self.long_steps and self.time_error.step < _COARSE * self.longest
        calm = (
            system.present
            and not (self.long_steps or self.slows_waves)
            and carried * self.longest < limits.COURANT / 4
            and self._longest < grown
        )
        self._wait = _SURVEY_EVERY if calm and not system.contact.is_near else 1

    def _slowing_gains(self) -> limits.Gains:
        return {solid: possible_gain(solid, self._system) for solid in self._system.present}

    def _long_rates(
        self, time: float, cfl_rate: float, plain: float, slowed: float, last: float
    ) -> tuple[float, float] | None:
        """As `limits.explicit_rates`, for long steps, if they cost less than those at the `plain` or `slowed` rate.

        The `last` step, if it was long, left strains that a far shorter one would set ringing. So it shrinks by halves.
        """
        system, other = self._system, min(plain, slowed)
        if not system.present or _LEAST_GAIN * limits.carrying_rate(system, cfl_rate) > limits.COURANT * other:
            return None
        stiff = long_steps.possible_for(system)
        explicit, implicit = limits.explicit_rates(system, cfl_rate, limits.unlimited(stiff))
        if not stiff or _LEAST_GAIN * (rate := min(explicit, implicit)) > other:
            return None
        is_new = self.time_error.update(time, 1 / (rate + 1e-300), stiff)
        if not (is_new or last):
            return None
        accurate = min(1 / max(self.time_error.step, 1 / other), 2 / last if last else math.inf)
        accurate = min(max(accurate, system.contact.closing_rate(last / 2)), plain)
        rate, affordable = max(rate, accurate), min(plain, _KEPT * _SLOWING_COST * slowed) * (_KEPT if last else 1)
        if (is_new or rate > 1 / last) and rate * long_steps.cost(system, stiff, 1 / rate) > affordable:
            if last * other < 2:
                return None
            accurate = max(accurate, 2 / last)
        return max(explicit, accurate), max(implicit, accurate)
