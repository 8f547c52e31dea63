"""Solves the momentum equation for a change of the velocity that is free of divergence.

Only the work of the forces on a stream function counts, so the pressure drops out. GMRES needs an approximate inverse:

- Where the fluid's inertia dominates, the vorticity is relaxed along the flow, and a projection finds its velocity.
- In the rest, the *patch*, which is mostly the solid, a simplified matrix is factorised.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.continuity import StreamNodes
from eulerfsi.solver.diffuse.equations import Momentum
from eulerfsi.solver.diffuse.iteration import gmres
from eulerfsi.solver.diffuse.mesh import vector_at_nodes
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.patch import Patch
from eulerfsi.solver.state import State
from eulerfsi_kernels.diffuse_lines import factorise_lines, relax, upwind_links
from eulerfsi_kernels.diffuse_stream import has_drifted
from eulerfsi_kernels.diffuse_stress import NODE
from eulerfsi_kernels.flow import INV_GAP

_STIFF = 4.0  # stress over the fluid's inertia at the scale of a cell, above which a node is in the patch
_STALE = 2.0  # the factor by which a coefficient may be off, before it needs the patch or a new factorisation
_REDUCTION = 0.15  # of the error in one solve, before the last and free iteration, which halves it again
_COEFFICIENTS = ("resistance", "viscosity", "flux")


class MomentumSolver:
    def __init__(self, model: Model, stream: StreamNodes) -> None:
        mesh, self._stream = model.whole, stream
        self._mesh, self._fluid = mesh, model.fluid
        # Times a viscosity and τ, its stress over the fluid's inertia.
        self._stiffness = (mesh.x[INV_GAP, :, None] ** 2 + mesh.y[INV_GAP] ** 2) / self._fluid.density
        self._stiffness *= mesh.nodes.is_own
        self._built_for: State = {}  # the coefficients of the patch's matrix

    def solve(self, equation: Momentum, velocity: Floats, tau: float, enough: float) -> Floats:
        """The change of the velocity, with its ghosts."""
        self._keep_patch_fresh(equation, tau)
        if not self._patch.is_whole:
            rate, diffusivity = np.full(self._mesh.shape, 1 / tau), self._fluid.viscosity / self._fluid.density
            lines = upwind_links(rate, vector_at_nodes(equation.carrier), diffusivity, *self._mesh.nodes.spacings)
            factorise_lines(lines, 0, len(rate))

        def inverse(forces: Floats) -> Floats:
            work = self._stream.work(forces)
            change = np.zeros_like(forces) if self._patch.is_whole else self._inertial_flow(work, lines, tau)
            self._patch.correct(work, change)
            self._stream.sides.fill_change(change)
            return change

        estimate = inverse(equation.residual(velocity))
        return -gmres(lambda change: inverse(equation.response(change)), estimate, _REDUCTION, enough)

    def state(self) -> State:
        return self._built_for

    def restore(self, state: State) -> None:
        self._built_for = state
        if state:
            resistance, viscosity, flux = (state[name] for name in _COEFFICIENTS)
            self._patch = Patch(self._stream, state["stiff"], (resistance, viscosity, flux))
            outside, shared = np.ones(self._mesh.shape, bool), self._stream.shared
            outside[*self._patch.nodes.T] = False
            self._walls = tuple(shared[outside[*shared.T]].T)
            self._areas, self._inverse_areas = (factor * outside for factor in self._stream.own_areas)

    def _inertial_flow(self, work: Floats, lines: np.ndarray, tau: float) -> Floats:
        """That which the work outside the patch would give, if all were fluid."""
        circulation = relax(lines, work * self._inverse_areas)
        circulation *= self._areas
        circulation[self._walls] = tau * work[self._walls]
        circulation *= 1 / self._fluid.density
        return self._stream.flow_with(circulation)

    def _keep_patch_fresh(self, equation: Momentum, tau: float) -> None:
        built, viscosity, density = self._built_for, equation.apparent_viscosity(), self._fluid.density
        new = equation.resistance, viscosity, equation.density * equation.carrier
        if built:
            old = built["resistance"], built["viscosity"], built["flux"]
            if not has_drifted(old, new, self._mesh.nodes.areas, self._patch.covered, _STALE):
                return
        stiff = viscosity[NODE] * self._stiffness > _STIFF / tau
        stiff |= (equation.density[0] > density * _STALE) | (equation.density[0] < density / _STALE)
        self.restore(dict(zip(_COEFFICIENTS, new, strict=True)) | {"stiff": stiff})
