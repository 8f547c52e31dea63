"""The projection with free bodies inside it, which finds the pressure, their rates and their contacts at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.iterative import ConjugateGradients, EqualDensities, Preconditioner
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.patch import PatchSolver, PlainInverse, patch_round
from eulerfsi.solver.rigid.stops import ROUNDS, Stops
from eulerfsi.solver.rigid.yielding import Fluxes, YieldingStencil
from eulerfsi_kernels.jit import Flags


class BodyProjection:
    """A `PressureSolver`. `pose` sets the bodies' side of the problem, and a solve leaves their rates' `change`."""

    change: Floats

    def __init__(self, flow: Flow, bodies: Sequence[FreeBody]) -> None:
        self._flow, self._bodies, self.name = flow, bodies, flow.solver.name
        self._stencil = YieldingStencil(flow.grid, flow.boundaries.open, flow.fluid.density, flow.absorption)
        preconditioner: Preconditioner
        if self.name == "pyamg":
            from eulerfsi.pressure.multigrid import Multigrid

            preconditioner = Multigrid(self._stencil)
        else:
            preconditioner = EqualDensities(self._stencil, flow.fluid.density * flow.grid.h**2)
        self._everywhere = ConjugateGradients(self._stencil, preconditioner)
        self.state, self.restore = self._everywhere.state, self._everywhere.restore
        self._patch: PatchSolver | None = None
        self._source = np.empty(flow.grid.shape)

    def set_density(self, *inverse_densities: Floats) -> None:
        self._densities = inverse_densities

    def locate(self, windows: Sequence[Window]) -> None:
        """Take up the free bodies as they stand. All bodies, of any kind, lie in these `windows`."""
        self._stencil.fluxes = Fluxes.of(self._bodies)
        box = None if self.name == "pyamg" else patch_round(windows, self._flow.grid)
        if box != (self._patch and self._patch.box):
            self._patch = PatchSolver(self._flow, self._inverse, box) if box else None

    def pose(self, inertia: Floats, impulse: Floats, is_free: Flags, stops: Stops, dt: float) -> None:
        """inertia × change = impulse + those of the pressure and the stops in `dt`, for the rates that are free."""
        self._problem = inertia, impulse, np.ix_(is_free, is_free), stops, dt

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        stencil, (inertia, impulse, free, stops, dt) = self._stencil, self._problem
        rates = np.concatenate([body.rate for body in self._bodies])
        for _ in range(ROUNDS):
            stencil.mobility = np.zeros(inertia.shape)
            stencil.mobility[free] = np.linalg.inv((inertia + stops.inertia())[free])
            kick = stencil.mobility @ (impulse + stops.impulse(rates))
            np.copyto(self._source, rhs)
            stencil.add_divergence(kick / dt, self._source)
            self._find_pressure(out, tolerance)
            self.change = kick + dt * stencil.mobility @ stencil.loads(out)
            if not (np.isfinite(self.change).all() and stops.revise(rates + self.change)):
                return

    def _find_pressure(self, out: Floats, tolerance: float) -> None:
        if self._patch:
            self._patch.set_bodies(self._densities, self._stencil)
            if self._patch.solve(self._source, out, tolerance):
                return
        self._everywhere.set_density(*self._densities)
        self._everywhere.solve(self._source, out, tolerance)

    @cached_property
    def _inverse(self) -> PlainInverse:
        return PlainInverse(self._flow)
