"""Solves the momentum equation for a change of the velocity that is free of divergence.

The unknown is a stream function, so the pressure drops out. A Krylov iteration needs an approximate inverse:

- Where the fluid's inertia dominates, the vorticity is relaxed along the flow, and PyAMG finds its stream function.
- In the rest, the *patch*, which is mostly the solid, a simplified matrix is factorised.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.equations import Model, Momentum
from eulerfsi.solver.diffuse.iteration import Multigrid, krylov
from eulerfsi.solver.diffuse.mesh import Mesh, vector_at_faces, vector_at_nodes
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.stream_function import StreamFunction
from eulerfsi.solver.state import State
from eulerfsi.solver.stepping.implicit.sparse_indices import with_short_indices
from eulerfsi_kernels.diffuse_stress import CENTRE, NODE, XX, YY
from eulerfsi_kernels.diffuse_transport import relax
from eulerfsi_kernels.flow import INV_GAP

_STIFF = 4.0  # stress over the fluid's inertia at the scale of a cell, above which a node is in the patch
_OVERLAP = 4  # cells by which the patch reaches further
_WHOLE = 0.5  # of the unknowns: a larger patch takes them all
_STALE = 2.0  # the factor by which a coefficient may be off, before it needs the patch or a new factorisation
_REDUCTION = 0.05  # of the error, in one solve


class MomentumSolver:
    def __init__(self, model: Model, sides: Boundaries, free: np.ndarray) -> None:
        self._mesh, self._fluid = model.mesh, model.fluid
        stream = StreamFunction(model.mesh, sides, free)
        self._nodes = stream.nodes
        self._curl = with_short_indices(stream.with_ghosts @ stream.curl)  # from the unknowns to a velocity
        # From forces to their work on each unknown.
        self._work = with_short_indices(stream.curl.T @ sparse.diags_array(model.mesh.face_areas.ravel()))
        self._poisson = Multigrid(self._work @ self._curl)
        self._terms = _simplified_terms(model.mesh, self._curl, self._work)
        self._built_for: State = {}  # the coefficients of the patch's matrix

    def solve(self, equation: Momentum, velocity: Floats, tau: float, enough: float) -> Floats:
        """The change of the velocity, with its ghosts."""
        carrier = np.array([equation.carriers[c][c] for c in range(2)])
        self._keep_patch_fresh(equation, carrier, tau)
        rate, carrier = np.full(self._mesh.shape, 1 / tau), vector_at_nodes(carrier)

        def inverse(forces: Floats) -> Floats:
            work = self._work @ forces.ravel()
            stream = self._inertial_stream(work, rate, carrier) if len(self._patch) < len(work) else 0 * work
            if self._patch.size:
                stream[self._patch] += self._factors.solve(work[self._patch] - self._rows @ stream)
            return (self._curl @ stream).reshape(forces.shape)

        estimate = -inverse(equation.residual(velocity))
        return krylov(lambda change: inverse(equation.response(change)), estimate, _REDUCTION, enough)

    def state(self) -> State:
        return self._built_for

    def restore(self, state: State) -> None:
        self._built_for = state
        if state:
            self._factorise(**state)

    def _inertial_stream(self, work: Floats, rate: Floats, carrier: Floats) -> Floats:
        """The stream function that the work outside the patch would give, if all were fluid."""
        nodes, fluid, (unknowns, at, areas) = self._mesh.nodes, self._fluid, self._outside
        source = np.zeros(self._mesh.shape)
        source.ravel()[at] = work[unknowns] / areas
        vorticity = relax(source, rate, carrier, fluid.viscosity / fluid.density, *nodes.spacings)
        circulation = work / rate[0, 0]
        circulation[self._patch] = 0
        circulation[unknowns] = vorticity.ravel()[at] * areas
        return self._poisson.cycle(circulation / fluid.density)

    def _keep_patch_fresh(self, equation: Momentum, carrier: Floats, tau: float) -> None:
        mesh, built, B = self._mesh, self._built_for, equation.B
        viscosity = equation.viscosity + equation.modulus * (B[:, XX] + B[:, YY]) / 2
        flux, areas = equation.density * carrier, mesh.nodes.areas
        if built:
            old, new = built["resistance"] * areas + 4 * built["viscosity"], equation.resistance * areas + 4 * viscosity
            drift = np.abs(flux - built["flux"]) * np.sqrt(areas) * self._covered
            if ((np.maximum(old, new) + drift < _STALE * np.minimum(old, new)) | (areas == 0)).all():
                return
        weight = equation.density[0] / self._fluid.density
        stress = viscosity[NODE] * (mesh.x[INV_GAP, :, None] ** 2 + mesh.y[INV_GAP] ** 2) * tau / self._fluid.density
        stiff = ((stress > _STIFF) | (weight > _STALE) | (weight < 1 / _STALE)) & (areas > 0)
        self.restore({"resistance": equation.resistance, "viscosity": viscosity, "flux": flux, "stiff": stiff})

    def _choose_patch(self, stiff: np.ndarray) -> None:
        nodes, work = self._nodes, self._work
        self._covered, single = ndimage.binary_dilation(stiff, iterations=_OVERLAP), nodes >= 0
        chosen = self._covered.ravel()[nodes] & single
        chosen[~single] = abs(work[np.flatnonzero(~single)]) @ np.tile(stiff.ravel(), 2) > 0
        if chosen.mean() > _WHOLE:
            chosen[:], self._covered[:] = True, True
        self._patch, outside = np.flatnonzero(chosen), np.flatnonzero(~chosen & single)
        self._outside = outside, nodes[outside], self._mesh.nodes.areas.ravel()[nodes[outside]]

    def _factorise(self, resistance: Floats, viscosity: Floats, flux: Floats, stiff: np.ndarray) -> None:
        self._choose_patch(stiff)
        if not self._patch.size:
            return
        fluxes = np.swapaxes(vector_at_faces(flux), 0, 1)
        factors = [
            resistance,
            2 * viscosity[[CENTRE, CENTRE]] * self._mesh.centres.areas,
            viscosity[NODE] * self._mesh.nodes.areas,
            *(limit(along, 0) for along in fluxes for limit in (np.maximum, np.minimum)),
        ]
        terms = []
        for (test, trial), factor in zip(self._terms, factors, strict=True):
            rows = test[self._patch]
            rows.data *= factor.ravel()[rows.indices]
            terms.append(rows @ trial)
        self._rows = sum(terms[1:], terms[0])
        matrix = sparse.csc_array(with_short_indices(self._rows[:, self._patch]))
        self._factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _simplified_terms(
    mesh: Mesh, curl: sparse.csr_array, work: sparse.csr_array
) -> list[tuple[sparse.csr_array, sparse.csr_array]]:
    """Pairs (test, trial) of inertia, normal stress, shear stress, and first-order upwind convection."""
    size = mesh.centres.areas.size

    def slope(component: int, axis: int, ahead: int) -> sparse.csr_array:
        """Of one component of the velocity, from point i - 1 + ahead to the next."""
        count, others = mesh.shape[axis], sparse.eye_array(mesh.shape[1 - axis])
        steps = sparse.eye_array(count, k=ahead) - sparse.eye_array(count, k=ahead - 1)
        line = sparse.diags_array(np.roll(mesh.ghost_spacings[component][axis][INV_GAP], -ahead)) @ steps
        across = sparse.kron(others, line, "csr") if axis else sparse.kron(line, others, "csr")
        return across @ curl[component * size : (component + 1) * size]

    normal, shear = sparse.vstack([slope(0, 0, 1), slope(1, 1, 1)]), slope(0, 1, 0) + slope(1, 0, 0)
    upwind = [sparse.vstack([slope(c, axis, ahead) for c in range(2)]) for axis in range(2) for ahead in range(2)]
    terms = [(work, curl), (normal.T, normal), (shear.T, shear), *((work, u) for u in upwind)]
    return [(with_short_indices(test), with_short_indices(trial)) for test, trial in terms]
