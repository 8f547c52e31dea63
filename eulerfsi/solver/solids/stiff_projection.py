"""The pressure solver for long steps, with stiff solids inside the projection."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.iterative import ConjugateGradients, Preconditioner
from eulerfsi.pressure.laplacian_1d import rows
from eulerfsi.pressure.response import together
from eulerfsi.pressure.stencil import Stencil
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.solids.stiff_response import StiffResponse
from eulerfsi_kernels.krylov import add_jacobi


class StiffProjection(ConjugateGradients):
    """Set its `response` before each solve."""

    response: StiffResponse

    def __init__(self, flow: Flow) -> None:
        outlets = flow.outlets.response if flow.outlets else None
        self._others = together(*(part.apply for part in (flow.response, outlets) if part))
        stencil = Stencil(flow.grid, flow.boundaries.open, flow.fluid.density, flow.helmholtz, self._respond)
        self._cahouet_chabard = CahouetChabard(flow, stencil)
        super().__init__(stencil, self._cahouet_chabard)

    def set_density(self, *inverse_densities: Floats) -> None:
        super().set_density(*inverse_densities)
        self.response.open_projection(self._cahouet_chabard.diagonal)

    def _respond(self, q: Floats, out: Floats) -> float:
        work = self.response.apply(q, out)
        return work + self._others(q, out) if self._others else work


class CahouetChabard(Preconditioner):
    """The plain fluid's inverse, and a multiple of the identity where stiffness rules (Cahouet and Chabard 1988)."""

    name = "direct-cg"

    def __init__(self, flow: Flow, stencil: Stencil) -> None:
        self._stencil = stencil
        self._direct = flow.openings_solver or DirectSolver(flow.grid, flow.boundaries.open, flow.fluid.density)
        self._plain, self.diagonal, self._source = np.empty((3, *stencil.shape))
        stencil.diagonal(self._plain)
        self._is_closed = not any(flow.boundaries.open)

    def update(self) -> None:
        stencil = self._stencil
        stencil.diagonal(self.diagonal)
        self._absorption = 0.0
        if len(stencil.helmholtz):
            self.diagonal += (helmholtz := stencil.helmholtz.reshape(stencil.shape))
            self._absorption = self._is_closed * stencil.inner_product(helmholtz, np.ones(stencil.shape))

    def apply(self, residual: Floats, out: Floats) -> None:
        self._direct.solve(np.negative(residual, out=self._source), out, 0.0)
        add_jacobi(rows(residual), rows(self.diagonal), rows(self._plain), rows(out))
        if self._absorption:  # only compressible solids fix the pressure's level
            out += self._stencil.inner_product(residual, np.ones(out.shape)) / self._absorption
