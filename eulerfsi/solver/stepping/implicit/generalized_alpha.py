"""The generalized-α method: from a step's start to its stage, and from there to its end."""

from __future__ import annotations

from dataclasses import dataclass

from eulerfsi.grid import Floats


@dataclass(frozen=True)
class GeneralizedAlpha:
    """Jansen, Whiting and Hulbert's form for first-order systems; the paper writes ς for `gamma`."""

    alpha: float
    alpha_m: float
    gamma: float

    @classmethod
    def of(cls, spectral_radius: float, first: bool, last_step: float = 1.0) -> GeneralizedAlpha:
        """The `first` step has no earlier rate, so it takes the parameters that need none.

        The rate lags by a share of the `last_step`, here over this one. Allowing for that keeps the second order.
        """
        alpha = 1 / (1 + spectral_radius)
        if first:
            return cls(alpha, 1.0, 1.0)
        lag = (alpha - 0.5) * last_step
        return cls(alpha, alpha * (alpha + lag) / (0.5 + lag), alpha)

    def tau(self, dt: float) -> float:
        """The value at n + α is `start` plus tau times the rate at n + αm."""
        return self.alpha * self.gamma * dt / self.alpha_m

    def start(self, value: Floats, rate: Floats, dt: float) -> Floats:
        return value + (self.alpha * dt - self.tau(dt)) * rate

    def finish(self, value: Floats, rate: Floats, stage: Floats, dt: float) -> tuple[Floats, Floats]:
        """The value and rate at n + 1, from those at n and the value at n + α."""
        change = (stage - value) / self.alpha
        return value + change, rate + (change / dt - rate) / self.gamma
