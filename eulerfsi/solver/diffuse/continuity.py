"""∇·v = 0: the changes of the velocity that keep it, and the pressure that enforces it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure import pressure_solver
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.stream_function import StreamFunction
from eulerfsi_kernels import boundary, diffuse_stream, flow
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH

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


class StreamNodes:
    """A stream function at the nodes, in the form of `eulerfsi_kernels.diffuse_stream`.

    `unknowns` numbers the nodes. Those of one wall or obstacle, which `shared` lists, have one number. It is -1 on the
    wall where the function is held at zero.
    """

    def __init__(self, mesh: Mesh, sides: Boundaries, free: np.ndarray, projection: Projection) -> None:
        self.mesh, self.sides, self._projection = mesh, sides, projection
        stream = StreamFunction(mesh, sides, free)
        entries = stream.curl.tocoo()
        c, i, j = np.unravel_index(entries.row, free.shape)
        at_end = (entries.data > 0) == (c == 0)  # the face's later node
        self.unknowns = np.full(mesh.shape, -1)
        self.unknowns[i + at_end * c, j + at_end * (1 - c)] = entries.col
        is_shared = np.append(stream.nodes < 0, False)[self.unknowns]
        self.shared = np.argwhere(is_shared)
        areas = mesh.nodes.areas * ((self.unknowns >= 0) & ~is_shared)
        self.own_areas = areas, _reciprocal(areas)  # of the nodes that have an unknown to themselves

        self.curl = np.zeros(free.shape)
        self.curl[c, i, j] = np.where(c == 0, mesh.y[INV_WIDTH, j], -mesh.x[INV_WIDTH, i])
        self._lengths = self.curl * mesh.face_areas
        self._inverse_lengths = _reciprocal(self._lengths)
        on_free_face = (
            (self.curl != 0).any(axis=0) | np.roll(self.curl[0] != 0, 1, 1) | np.roll(self.curl[1] != 0, 1, 0)
        )
        self._held_node = np.argmax(on_free_face & (self.unknowns < 0))

        # A side's ghosts double the shear across it, or leave none.
        ghosts = np.ones(free.shape)
        sides.fill_change(ghosts)
        self.shear_gaps = mesh.x[INV_GAP].copy(), mesh.y[INV_GAP].copy()
        for gaps, along in zip(self.shear_gaps, (ghosts[1, :, GHOSTS + 1], ghosts[0, GHOSTS + 1]), strict=True):
            gaps[[GHOSTS, -GHOSTS]] *= 1 - along[[GHOSTS - 1, -GHOSTS]]

    def work(self, forces: Floats) -> Floats:
        """That of forces on the faces, on the stream function at each node."""
        return diffuse_stream.circulation(forces, self._lengths)

    def flow_with(self, circulation: Floats) -> Floats:
        """The velocity, free of divergence, that has this circulation round each unknown. It spoils its argument."""
        circulation.flat[self._held_node] -= circulation.sum()
        velocity = diffuse_stream.field_with_circulation(circulation, self._inverse_lengths)
        self._projection.remove_gradient(velocity)
        return velocity


def _reciprocal(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0)


def free_faces(mesh: Mesh, sides: Boundaries, closed: np.ndarray) -> np.ndarray:
    free = (mesh.face_areas > 0) & ~closed
    for direction, component in enumerate(mesh.components(free)):
        for end in range(2):
            np.moveaxis(component, direction, 0)[-end] &= sides.open[2 * direction + end]
    return free
