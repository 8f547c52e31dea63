"""∇·v = 0: the changes of the velocity that keep it, and the pressure that enforces it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eulerfsi.grid import Floats
from eulerfsi.pressure import pressure_solver
from eulerfsi.solver.diffuse.iteration import with_short_indices
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi_kernels import boundary, flow

if TYPE_CHECKING:
    from eulerfsi.case import Case


class Projection:
    """The faces that are not `free` have given velocities. `density` weighs the others, if it is not uniform."""

    def __init__(self, case: Case, mesh: Mesh, sides: Boundaries, free: np.ndarray, density: Floats | None) -> None:
        self._mesh, self._sides, self._tolerance = mesh, sides, case.solver.tolerance
        ratio = 1.0 if density is None else float(density.max() / density.min())
        self._weights = free * (1.0 if density is None else density.max() / density)
        blocked = mesh.components(self._weights) if case.obstacles or ratio > 1 else None
        self.solver = pressure_solver(mesh.grid, sides.open, case.solver.pressure, 1.0, ratio, blocked)

    def remove_gradient(self, faces: Floats) -> Floats:
        """Make `faces` free of divergence, and return the potential whose gradient that took."""
        mesh = self._mesh
        divergence, potential = np.zeros((2, *mesh.grid.shape))
        padded = np.zeros(mesh.shape)
        flow.divergence(faces, mesh.x, mesh.y, 1.0, divergence)
        if scale := flow.max_cfl_rate(faces, mesh.x, mesh.y):
            self.solver.solve(divergence, potential, self._tolerance * scale)
        flow.correct(potential, self._weights, mesh.x, mesh.y, (False, False), 1.0, faces, padded)
        boundary.fill_pressure(padded, self._sides.kinds)
        return padded

    def pressure(self, residual: Floats) -> Floats:
        """The p whose gradient best cancels the momentum equation's residual."""
        return self.remove_gradient(-residual * self._weights)


def free_faces(mesh: Mesh, sides: Boundaries, closed: np.ndarray) -> np.ndarray:
    free = (mesh.face_areas > 0) & ~closed
    for direction, component in enumerate(mesh.components(free)):
        for end in range(2):
            np.moveaxis(component, direction, 0)[-end] &= sides.open[2 * direction + end]
    return free


class StreamFunction:
    """The changes of the velocity that are free of divergence, and zero on the faces that are not `free`.

    The two nodes of such a face share an unknown, so a whole wall or obstacle has one.
    """

    def __init__(self, mesh: Mesh, sides: Boundaries, free: np.ndarray) -> None:
        size = mesh.centres.areas.size
        faces = np.flatnonzero(mesh.face_areas)
        across_x, is_free, first = faces < size, free.ravel()[faces], faces % size
        second = first + np.where(across_x, 1, mesh.shape[1])
        held = sparse.coo_array((np.ones((~is_free).sum()), (first[~is_free], second[~is_free])), shape=(size, size))
        group = connected_components(held, directed=False)[1]
        members = np.bincount(group)

        i, j = np.unravel_index(first, mesh.shape)
        weight = np.where(across_x, mesh.y[flow.INV_WIDTH, j], -mesh.x[flow.INV_WIDTH, i])[is_free]
        entries = np.tile(faces[is_free], 2), np.r_[group[second[is_free]], group[first[is_free]]]
        curl = sparse.csc_array((np.r_[weight, -weight], entries), shape=(2 * size, len(members)))
        # Adding a constant changes nothing, so in each separate pool of fluid the largest group is held at zero.
        pool = connected_components(abs(curl).T @ abs(curl), directed=False)[1]
        by_size = np.argsort(-members, kind="stable")
        unknowns = np.delete(np.arange(len(members)), by_size[np.unique(pool[by_size], return_index=True)[1]])
        curl = curl[:, unknowns]

        self.nodes = np.where(members == 1, np.unique(group, return_index=True)[1], -1)[unknowns]  # -1 for many
        self.curl = with_short_indices(_ghosts(sides, free) @ curl)  # from the unknowns to a velocity
        self.work = with_short_indices(curl.T @ sparse.diags_array(mesh.face_areas.ravel()))  # from forces to them


def _ghosts(sides: Boundaries, free: np.ndarray) -> sparse.csr_array:
    """The matrix that fills the ghosts of a change, found by filling them with the numbers of the faces."""
    numbers = np.where(free, np.arange(1.0, free.size + 1).reshape(free.shape), 0.0)
    boundary.fill_velocity(numbers, sides.kinds, *(np.zeros_like(given) for given in sides.given))
    filled = np.flatnonzero(numbers)
    source = numbers.ravel()[filled]
    return sparse.csr_array((np.sign(source), (filled, np.abs(source).astype(int) - 1)), shape=(free.size,) * 2)
