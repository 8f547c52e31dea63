"""The stress of the diffuse coupling, and the fluid's force and torque on each body that follow from it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.equations import Model
from eulerfsi.solver.diffuse.mesh import from_nodes, to_faces
from eulerfsi.solver.diffuse.scheme import Moment
from eulerfsi_kernels.diffuse_stress import XX, XY, YY, imbalance
from eulerfsi_kernels.diffuse_transport import slope_and_laplacian
from eulerfsi_kernels.flow import INV_GAP

if TYPE_CHECKING:
    from eulerfsi.case import Case


class Loads:
    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._model, self._mesh = case, model, model.mesh
        self._centres = np.array(np.broadcast_arrays(*model.mesh.centres.points))
        self._face_arms = np.array(
            [np.broadcast_to(model.mesh.faces[1 - c].points[c], model.mesh.shape) for c in (0, 1)]
        )

    def cauchy_stress(self, now: Moment, with_weight: bool = True) -> Floats:
        """σ(φ) at the centres, continued into the obstacles. The fluid's weight counts from the top of the domain."""
        if not self._case.fluid:
            return np.zeros((3, *self._mesh.shape))
        model, stress, pressure = self._model, now.fields["stress"], now.fields["pressure"]
        stress = np.array([stress[XX] - pressure, stress[YY] - pressure, from_nodes(stress[XY])])
        for component in stress:
            model.obstacles.extend(component)
        for g, at, axis in zip(model.gravity * with_weight, self._centres, self._mesh.grid.axes, strict=True):
            if g:
                stress[[XX, YY]] -= model.fluid.density * g * (at - axis.faces[0 if g > 0 else -1])
        return stress

    def on_solid(self, now: Moment, alpha: Floats, shape: Floats) -> Floats:
        """The fluid's traction round the solid, less what accelerates the fluid between, and the buoyancy.

        Within the interface the traction would count the solid's own stress, which does not cancel at a clamp.
        """
        model, mesh, stress = self._model, self._mesh, self.cauchy_stress(now, with_weight=False)
        enclosed, shape = self._enclosed(now.fields["psi"]), np.nan_to_num(shape)
        nx, ny = -slope_and_laplacian(enclosed, *mesh.centres.spacings)[0] * model.obstacles.wet_areas
        traction = np.array([stress[XX] * nx + stress[XY] * ny, stress[XY] * nx + stress[YY] * ny])
        is_free = ~model.obstacles.closed & (mesh.inward == 0)
        density, fluid = model.density(now.fields["psi"]), model.fluid.density
        acceleration = (self._divergence(now, 1.0) + (density - fluid) * model.gravity[:, None, None]) / density
        inertia = -fluid * acceleration * to_faces(enclosed - alpha) * mesh.face_areas * is_free
        weightless = np.append(shape[:2], 0)
        return self._load(traction, self._centres, shape) + self._load(inertia, self._face_arms, weightless)

    def on_obstacles(self, now: Moment) -> list[Floats]:
        """What holds the closed faces and the fluid beside them still, but for the part that the solid brings."""
        if not self._case.obstacles:
            return []
        model, mesh, pressure = self._model, self._mesh, now.fields["pressure"]
        closed, velocity = model.obstacles.closed, now.fields["velocity"]
        gradient = 2 * (pressure - to_faces(pressure)) * np.broadcast_arrays(mesh.x[INV_GAP, :, None], mesh.y[INV_GAP])
        held = np.where(closed, -gradient, model.fluid.viscosity * model.obstacles.drag * velocity)
        held[closed] -= now.fields["closed_residual"]
        held -= self._divergence(now, model.obstacles.buried)  # which cancels only under an even weight
        held *= mesh.face_areas * (1 - to_faces(self._enclosed(now.fields["psi"])))
        loads = []
        for index, geometry in enumerate(model.obstacles.geometries):
            own = held * (model.obstacles.nearest == index)
            loads.append(self._load(own, self._face_arms, np.array([*geometry.centroid.coords[0], geometry.area])))
        return loads

    def _enclosed(self, psi: Floats) -> Floats:
        """1 wherever the solid's stress acts and for two cells more; then it falls to 0 over two cells."""
        sizes = np.maximum.outer(self._mesh.centres.x.widths, self._mesh.centres.y.widths).clip(self._mesh.grid.h)
        return np.clip(2 + (psi + equations.STRESS_REACH * self._model.epsilon) / (2 * sizes), 0, 1)

    def _divergence(self, now: Moment, where: Floats | float) -> Floats:
        """On the faces, of the whole stress times `where`."""
        stress, still = now.fields["stress"].copy(), np.zeros_like(self._mesh.velocity)
        stress[[XX, YY]] -= now.fields["pressure"]
        return -imbalance(still, (still[0], still[1]), still, still, stress * where, *self._mesh.stress_spacings)

    def _load(self, force: Floats, at: Floats, shape: Floats) -> Floats:
        """The sum of a force, with the buoyancy of a body of this centroid and area, and its torque."""
        total = force.sum(axis=(1, 2))
        torque = np.vdot(at[0], force[1]) - np.vdot(at[1], force[0]) - shape[0] * total[1] + shape[1] * total[0]
        return np.append(total - self._model.fluid.density * shape[2] * self._model.gravity, torque)
