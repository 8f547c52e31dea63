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
    def of(cls, spectral_radius: float, first: bool) -> GeneralizedAlpha:
        """The `first` step has no earlier rate, so it takes the parameters that need none."""
        alpha = 1 / (1 + spectral_radius)
        alpha_m = 1.0 if first else (3 - spectral_radius) / (2 * (1 + spectral_radius))
        return cls(alpha, alpha_m, 1.0 if first else 0.5 + alpha_m - alpha)

    def tau(self, dt: float) -> float:
        """The value at n + α is `start` plus tau times the rate at n + αm."""
        return self.alpha * self.gamma * dt / self.alpha_m

    def start(self, value: Floats, rate: Floats, dt: float) -> Floats:
        return value + (self.alpha * dt - self.tau(dt)) * rate

    def finish(self, value: Floats, rate: Floats, stage: Floats, dt: float) -> tuple[Floats, Floats]:
        """The value and rate at n + 1, from those at n and the value at n + α."""
        change = (stage - value) / self.alpha
        return value + change, rate + (change / dt - rate) / self.gamma
