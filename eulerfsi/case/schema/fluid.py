"""The fluid."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainValidator, ValidationInfo

from eulerfsi.expressions.parser import SHEAR_RATE
from eulerfsi.expressions.shear_laws import ShearLaw
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem
from eulerfsi.tables import Positive, Table, number, reading


def _viscosity(value: Any, info: ValidationInfo) -> float | ShearLaw:
    value = value.source if isinstance(value, ShearLaw) else value
    if isinstance(value, str) and (expression := reading(info).compile(value, SHEAR_RATE)).variables:
        if np.isnan((law := ShearLaw(expression)).creeping_rate(1.0, 1.0)):
            raise Problem("is not positive and finite at any shear rate; mend the expression")
        return law
    if (value := number(value, info)) < 0:
        raise Problem(f"must be zero or positive, not the negative {value:g}")
    return value


class Fluid(Table):
    density: Positive
    viscosity: Annotated[Any, PlainValidator(_viscosity)]  # a number, or a `ShearLaw`
    convection: bool = True

    @property
    def law(self) -> ShearLaw | None:
        return self.viscosity if isinstance(self.viscosity, ShearLaw) else None

    def viscosity_at(self, shear_rates: ArrayLike) -> Floats:
        """For the stress at these rates, which is none at rest even where a law has no value."""
        if self.law is None:
            return np.full(np.shape(shear_rates), self.viscosity)
        return np.where(np.equal(shear_rates, 0) & self.law.is_singular, 0.0, self.law.of(shear_rates))

    def nominal_viscosity(self, length: float) -> float:
        """One value, for a rough estimate of a flow of this size."""
        return float(self.viscosity_at(self.law.creeping_rate(self.density, length) if self.law else 0.0))
