"""The projection with free bodies inside it, after Batty, Bertails and Bridson (2007).

A pressure q loads the bodies by Sᵀq, where S is their flux out of each cell for unit rates. They yield, so the
pressure's operator gains the term S M⁻¹ Sᵀ. Its rank is low, and it holds the added mass exactly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.iterative import ConjugateGradients, EqualDensities, Preconditioner
from eulerfsi.pressure.stencil import Stencil
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.stops import ROUNDS, Stops
from eulerfsi_kernels import rigid as kernels
from eulerfsi_kernels.jit import Flags


class _YieldingStencil(Stencil):
    mobility: Floats  # M⁻¹

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow.grid, flow.boundaries.open, flow.fluid.density)
        self._spacings, self._cell = (flow.x, flow.y), flow.grid.h**2

    def set_bodies(self, bodies: Sequence[FreeBody]) -> None:
        cells, fluxes = zip(*(body.displaced_fluxes() for body in bodies), strict=True)
        self._fluxes = np.concatenate(cells), np.concatenate(fluxes), np.cumsum([0, *map(len, cells)], dtype=np.int32)

    def loads(self, q: Floats) -> Floats:
        return kernels.pressure_loads(*self._fluxes, q)

    def add_divergence(self, rates: Floats, out: Floats) -> None:
        kernels.add_divergence(*self._fluxes, rates, *self._spacings, out)

    def apply(self, q: Floats, out: Floats) -> float:
        product, loads = super().apply(q, out), self.loads(q)
        rates = self.mobility @ loads
        self.add_divergence(-rates, out)
        return product - float(loads @ rates) / self._cell


class BodyProjection:
    """A `PressureSolver`. `pose` sets the bodies' side of the problem, and a solve leaves their rates' `change`."""

    change: Floats

    def __init__(self, flow: Flow, bodies: Sequence[FreeBody]) -> None:
        self._bodies, self._stencil = bodies, _YieldingStencil(flow)
        preconditioner: Preconditioner
        if flow.solver.name == "pyamg":
            from eulerfsi.pressure.multigrid import Multigrid

            preconditioner = Multigrid(self._stencil)
        else:
            preconditioner = EqualDensities(self._stencil, flow.fluid.density * flow.grid.h**2)
        self._solver = ConjugateGradients(self._stencil, preconditioner)
        self.name, self._source = self._solver.name, np.empty(flow.grid.shape)
        self.set_density, self.state, self.restore = self._solver.set_density, self._solver.state, self._solver.restore

    def pose(self, inertia: Floats, impulse: Floats, is_free: Flags, stops: Stops, dt: float) -> None:
        """inertia × change = impulse + those of the pressure and the stops in `dt`, for the rates that are free."""
        self._problem = inertia, impulse, np.ix_(is_free, is_free), stops, dt
        self._stencil.set_bodies(self._bodies)

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        stencil, (inertia, impulse, free, stops, dt) = self._stencil, self._problem
        rates = np.concatenate([body.rate for body in self._bodies])
        for _ in range(ROUNDS):
            stencil.mobility = np.zeros(inertia.shape)
            stencil.mobility[free] = np.linalg.inv((inertia + stops.inertia())[free])
            kick = stencil.mobility @ (impulse + stops.impulse(rates))
            np.copyto(self._source, rhs)
            stencil.add_divergence(kick / dt, self._source)
            self._solver.solve(self._source, out, tolerance)
            self.change = kick + dt * stencil.mobility @ stencil.loads(out)
            if not (np.isfinite(self.change).all() and stops.revise(rates + self.change)):
                return
