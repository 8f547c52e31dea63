"""∇·v = 0: the changes of the velocity that keep it, and the pressure that enforces it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure import pressure_solver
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
