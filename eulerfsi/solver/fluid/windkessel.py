"""The lumped models behind Windkessel outlets. With the flux Q out of one, and its given pressure p,

    P = p + y,      y = π + Rp Q,      C dπ/dt = Q - π/Rd

π is integrated exactly for a Q that is linear within a step. So the excess y at the step's end is linear in the flux
there, and so is the one that acts at its stage: a scheme sees an offset and an impedance.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import exprel

from eulerfsi.grid import Floats
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case.schema import Boundary

# The mean of a step's two ends would leave a large resistance ringing. This much of the second difference keeps the
# second order, and damps that most: by 1/3 a step (Ascher, Ruuth and Wetton 1995).
_DAMPING = 1 / 16


class Windkessels:
    """Arrays have an entry for each outlet."""

    def __init__(self, outlets: Sequence[Boundary], charges: Sequence[float]) -> None:
        """`charges` are the first values of π."""
        self._proximal, self._distal = np.array([(given.proximal, given.distal) for given in outlets]).T
        self._rates = np.array([1 / (given.distal * given.compliance or 1e-200) for given in outlets])
        self._is_instant = np.array([not given.distal * given.compliance for given in outlets])
        self._charges, self.fluxes = np.array(charges, float), np.zeros(len(outlets))
        self._excesses = np.zeros((3, len(outlets)))  # at the ends of the last steps, the latest first
        self._clock = np.zeros(3)  # the end of the last step, that step, and the one before
        self.start(self.fluxes)

    def start(self, fluxes: Floats) -> None:
        self.fluxes, self._charges = fluxes, np.where(self._is_instant, self._distal * fluxes, self._charges)
        self._excesses = np.tile(self._charges + self._proximal * fluxes, (3, 1))

    def at_middle(self, dt: float) -> tuple[Floats, Floats]:
        """The offset and the impedance of the excess in the middle of a step, for the flux at its end."""
        if not (last_step := self._clock[1]):
            return self.at_share(dt, 1.0)
        offsets, impedances = self.at_share(dt, 0.5 + _DAMPING)
        return offsets - _DAMPING * dt / last_step * (self._excesses[0] - self._excesses[1]), impedances

    def at_share(self, dt: float, share: float) -> tuple[Floats, Floats]:
        """The same on the straight line between the step's ends."""
        kept, gain = self._charging(dt)
        return (1 - share) * self._excesses[0] + share * kept, share * (gain + self._proximal)

    def accept(self, end: float, fluxes: Floats) -> None:
        """End a step with these."""
        dt = end - self._clock[0]
        kept, gain = self._charging(dt)
        self._charges, self.fluxes = kept + gain * fluxes, fluxes
        self._excesses = np.array([self._charges + self._proximal * fluxes, *self._excesses[:2]])
        self._clock = np.array([end, dt, self._clock[1]])

    @property
    def excesses(self) -> Floats:
        """At the end of the last step."""
        return self._excesses[0]

    def excesses_at(self, time: float) -> Floats:
        """Within the last step, on the parabola that output takes for the velocity too."""
        (end, dt, earlier), (last, before, oldest) = self._clock, self._excesses
        if not dt:
            return last
        slope, back = (last - before) / dt, time - end
        bend = (slope - (before - oldest) / earlier) / (dt + earlier) if earlier else 0.0
        return last + back * (slope + (back + dt) * bend)

    def state(self) -> State:
        return {"clock": self._clock, "charges": self._charges, "fluxes": self.fluxes, "excesses": self._excesses}

    def restore(self, state: State) -> None:
        self._clock, self._charges = state["clock"], state["charges"]
        self.fluxes, self._excesses = state["fluxes"], state["excesses"]

    def _charging(self, dt: float) -> tuple[Floats, Floats]:
        """π at the end of a step is the first, plus the second times the flux there."""
        x = dt * self._rates
        # 1 - (1 - e⁻ˣ)/x, whose digits would cancel behind a nearly closed end.
        late = np.where(x < 1e-5, x / 2 * (1 - np.minimum(x, 1) / 3), 1 - exprel(-x))
        early = -np.expm1(-x) - late
        return np.exp(-x) * self._charges + self._distal * early * self.fluxes, self._distal * late
