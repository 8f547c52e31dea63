"""A viscosity that depends on the shear rate."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eulerfsi.expressions.fields import ExpressionField, Floats

_RATES = np.logspace(-15, 15, 601)


class ShearLaw(ExpressionField):
    """An expression of `shear_rate`."""

    def of(self, rates: ArrayLike) -> Floats:
        """NaN where it is not defined."""
        rates = np.asarray(rates, float)
        return np.array(np.broadcast_to(self._evaluate([rates, rates], 0.0), rates.shape), float)

    @property
    def is_singular(self) -> bool:
        """Whether it has no value at rest, as a power law has none."""
        return not 0 <= float(self.of(0.0)) < math.inf

    def creeping_rate(self, density: float, length: float) -> float:
        """The shear rate at which a flow of this size has a Reynolds number nearest to 1; NaN if it has none."""
        if (density, length) not in self._creeping_rates:
            with np.errstate(all="ignore"):
                misses = np.abs(np.log(density * _RATES * length**2 / self.of(_RATES)))
            rate = float(_RATES[np.nanargmin(misses)]) if np.isfinite(misses).any() else math.nan
            self._creeping_rates[density, length] = rate
        return self._creeping_rates[density, length]

    @cached_property
    def _creeping_rates(self) -> dict[tuple[float, float], float]:
        """Sides at a pressure ask in every step."""
        return {}
