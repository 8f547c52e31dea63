"""The viscosity of a fluid that thins or thickens with its shear rate."""

from __future__ import annotations

import itertools
import math
from typing import Protocol

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.expressions.shear_laws import ShearLaw
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.state import State
from eulerfsi_kernels import shear_rate
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.occupancy import APERTURE

_LEAST_RATE = 1e-3  # of the flow's greatest mean so far: that at which a law with no value at rest is cut off
_TRIED = np.logspace(-3, 0.1, 32)  # times the greatest rate: where the law is sampled for its steepness


class Sheared(Protocol):
    """What is read of the flow."""

    grid: Grid
    shape: tuple[int, ...]
    inner: tuple[slice, ...]
    periodic: tuple[bool, ...]
    spacings: tuple[Floats, ...]
    velocity: Floats
    viscosity: Floats
    cover: np.ndarray

    def wrap(self, values: np.ndarray) -> None: ...


class Rheology:
    """`viscosity` is the fluid's own, laid out as the flow's is."""

    def __init__(self, flow: Sheared, law: ShearLaw, first_rate: float) -> None:
        """The `first_rate` stands in for the flow's until that moves."""
        self._flow, self._law, self._first_rate, self._is_singular = flow, law, first_rate, law.is_singular
        self._curvature = flow.grid.y.padded(GHOSTS).curvatures
        self._measures = np.ix_(*(axis.measures for axis in flow.grid.axes))
        self._means, self._shares, self._rates = np.zeros((3, *flow.shape))
        self.typical = self.greatest = self.at_surfaces = float(law.of(first_rate))
        self.steepness = 1.0  # how many times faster than in proportion to the rate the stress grows, at most
        self.viscosity = np.full(flow.viscosity.shape, self.typical)
        self._peak_rate = 0.0

    def follow(self, time: float) -> None:
        """Find the `viscosity` for the flow as it is."""
        self._fill(self._cell_rates(), time)

    def survey(self, time: float) -> None:
        """The same, and the values that set a step. The `typical` one would dissipate as much, if it were uniform."""
        rates, shares = self._cell_rates(), self._shares[self._flow.inner]
        weights = self._integrand(np.square(rates) * shares)
        if total := weights.sum():
            self._peak_rate = max(self._peak_rate, math.sqrt(total / self._integrand(shares).sum()))
        if not time and self._peak_rate < _LEAST_RATE * self._first_rate:
            self._peak_rate = 0.0  # so faint a start is rest, and must not set the scheme or refuse a step
        values = self._fill(rates, time)
        self.greatest = float(values.max())
        self.typical = float(np.vdot(weights, values) / total) if total else self.greatest
        self.at_surfaces = float(values.max(initial=0.0, where=(shares > 0.01) & (shares < 1)))
        tried = (rates.max() or self._first_rate) * _TRIED
        with np.errstate(all="ignore"):
            slopes = np.diff(np.log(self._law.of(tried))) / math.log(_TRIED[1] / _TRIED[0])
        self.steepness = 1 + float(slopes.max(initial=0.0, where=np.isfinite(slopes)))

    def state(self) -> State:
        scales = self.typical, self.greatest, self.at_surfaces, self.steepness, self._peak_rate
        return {"viscosity": self.viscosity, "scales": np.array(scales)}

    def restore(self, state: State) -> None:
        self.viscosity = state["viscosity"]
        self.typical, self.greatest, self.at_surfaces, self.steepness, self._peak_rate = state["scales"].tolist()

    def _cell_rates(self) -> Floats:
        flow = self._flow
        flow.wrap(apertures := flow.cover[APERTURE].copy() if any(flow.periodic) else flow.cover[APERTURE])
        shear_rate.mean_rates(flow.velocity, apertures, flow.spacings, self._curvature, self._means, self._shares)
        for values in (self._means, self._shares):
            self._continue(values)
        shear_rate.fluid_rates(self._means, self._shares, self._rates)
        rates = self._rates[flow.inner]
        return np.where(np.isfinite(rates), rates, self._peak_rate)

    def _continue(self, values: Floats) -> None:
        """Into the ghost cells."""
        for direction in range(values.ndim):
            lines = values.swapaxes(0, direction)
            lines[:GHOSTS], lines[-GHOSTS:] = lines[GHOSTS], lines[-GHOSTS - 1]
        self._flow.wrap(values)

    def _integrand(self, values: Floats) -> Floats:
        for measures in self._measures:
            values = values * measures
        return values

    def _fill(self, rates: Floats, time: float) -> Floats:
        """Returns the values at the cells."""
        flow = self._flow
        if self._is_singular:
            rates = np.maximum(rates, _LEAST_RATE * self._peak_rate or self._first_rate)
        values = self._law.of(rates)
        if not 0 <= values.min() <= values.max() < math.inf:
            at = np.argmin((values >= 0) & (values < math.inf))
            raise SimulationError(
                f"At t = {time:.6g} fluid.viscosity is {values.flat[at]:g} for a shear rate of {rates.flat[at]:g}. "
                "It must be finite and not negative at every rate that the flow has; min() and max() can bound one."
            )
        cells = self.viscosity[0]
        cells[flow.inner] = values
        self._continue(cells)
        if len(self.viscosity) > 1:
            self.viscosity[1, 1:, 1:] = sum(cells[x, y] for x, y in itertools.product(np.s_[1:, :-1], repeat=2)) / 4
        return values
