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
    """Arrays have an entry for each outlet. `fluxes` and `excesses` are those at `time`, the end of the last step."""

    def __init__(self, outlets: Sequence[Boundary], charges: Sequence[float]) -> None:
        """`charges` are the first values of π."""
        proximal, distal, compliance = np.array([(it.proximal, it.distal, it.compliance) for it in outlets]).T
        # One that cannot hold a charge is two resistances in a row.
        holds = distal * compliance > 0
        self._proximal, self._distal = proximal + distal * ~holds, distal * holds
        self._rates = 1 / np.where(holds, distal * compliance, np.inf)
        self.time, self._charges = 0.0, np.array(charges) * holds
        self.fluxes, self._slopes = np.zeros((2, len(outlets)))  # the latter of the excesses, in the last step

    @property
    def excesses(self) -> Floats:
        return self._charges + self._proximal * self.fluxes

    def at_middle(self, dt: float) -> tuple[Floats, Floats]:
        """The offset and the impedance of the excess in the middle of a step, for the flux at its end."""
        if not self.time:  # the first step has no earlier one to damp it with
            return self.at_share(dt, 1.0)
        offsets, impedances = self.at_share(dt, 0.5 + _DAMPING)
        return offsets - _DAMPING * dt * self._slopes, impedances

    def at_share(self, dt: float, share: float) -> tuple[Floats, Floats]:
        """The same on the straight line between the step's ends."""
        kept, gain = self._charging(dt)
        return (1 - share) * self.excesses + share * kept, share * (gain + self._proximal)

    def accept(self, end: float, fluxes: Floats) -> None:
        """End a step with these."""
        dt, before = end - self.time, self.excesses
        kept, gain = self._charging(dt)
        self.time, self._charges, self.fluxes = end, kept + gain * fluxes, fluxes
        self._slopes = (self.excesses - before) / dt

    def state(self) -> State:
        return {"time": np.array(self.time), "charges": self._charges, "fluxes": self.fluxes, "slopes": self._slopes}

    def restore(self, state: State) -> None:
        self.time, self._charges = float(state["time"]), state["charges"]
        self.fluxes, self._slopes = state["fluxes"], state["slopes"]

    def _charging(self, dt: float) -> tuple[Floats, Floats]:
        """π at the end of a step is the first, plus the second times the flux there."""
        x = dt * self._rates
        # 1 - (1 - e⁻ˣ)/x, whose digits would cancel behind a large distal resistance.
        late = np.where(x < 1e-5, x / 2 * (1 - x / 3), 1 - exprel(-x))
        early = -np.expm1(-x) - late
        return np.exp(-x) * self._charges + self._distal * early * self.fluxes, self._distal * late
