"""The projection with free bodies inside it, which finds the pressure, their rates and their contacts at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.iterative import ConjugateGradients
from eulerfsi.pressure.patch import PatchedGradients
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid.constraints import ROUNDS, ContactConstraints
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.yielding import Fluxes, YieldingStencil
from eulerfsi_kernels.jit import Flags


class BodyProjection:
    """A `PressureSolver`. `pose` sets the bodies' side of the problem, and a solve leaves their rates' `change`."""

    change: Floats

    def __init__(self, flow: Flow, bodies: Sequence[FreeBody]) -> None:
        self._bodies, self.name = bodies, flow.solver.name
        self._stencil = YieldingStencil(flow.grid, flow.boundaries.open, flow.fluid.density, flow.helmholtz)
        self._gradients: ConjugateGradients
        if self.name == "pyamg":
            from eulerfsi.pressure.multigrid import Multigrid

            self._gradients = ConjugateGradients(self._stencil, Multigrid(self._stencil))
        else:
            self._gradients = PatchedGradients(self._stencil, flow.grid, flow.boundaries.open, flow.fluid.density)
        self.state, self.restore, self.confine = self._gradients.state, self._gradients.restore, self._gradients.confine
        self._source = np.empty(flow.grid.shape)

    def set_density(self, *inverse_densities: Floats) -> None:
        """It also takes up the free bodies as they stand."""
        self._gradients.set_density(*inverse_densities)
        self._stencil.fluxes = Fluxes.of(self._bodies)

    def pose(
        self, inertia: Floats, impulse: Floats, is_free: Flags, constraints: ContactConstraints, dt: float
    ) -> None:
        """inertia × change = impulse + those of the pressure and the contacts in `dt`, for the rates that are free."""
        self._problem = inertia, impulse, np.ix_(is_free, is_free), constraints, dt

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        stencil, (inertia, impulse, free, constraints, dt) = self._stencil, self._problem
        rates = np.concatenate([body.rate for body in self._bodies])
        for _ in range(ROUNDS):
            stencil.mobility = np.zeros(inertia.shape)
            stencil.mobility[free] = np.linalg.inv((inertia + constraints.inertia())[free])
            kick = stencil.mobility @ (impulse + constraints.impulse(rates))
            np.copyto(self._source, rhs)
            stencil.add_divergence(kick / dt, self._source)
            self._find_pressure(out, tolerance)
            self.change = kick + dt * stencil.mobility @ stencil.loads(out)
            if not (np.isfinite(self.change).all() and constraints.revise(rates + self.change)):
                return

    def _find_pressure(self, out: Floats, tolerance: float) -> None:
        if isinstance(self._gradients, PatchedGradients) and (patch := self._gradients.patch):
            assert isinstance(patch.stencil, YieldingStencil)
            patch.stencil.fluxes = self._stencil.fluxes.shifted(*(span.start for span in patch.box))
            patch.stencil.mobility = self._stencil.mobility
        self._gradients.solve(self._source, out, tolerance)
