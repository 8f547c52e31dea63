"""The stress of the diffuse coupling, and the fluid's force and torque on each body that follow from it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.bodies import Obstacles
from eulerfsi.solver.diffuse.mesh import Lattice, from_nodes, to_faces
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.moment import Moment
from eulerfsi.solver.diffuse.submesh import whole_box
from eulerfsi_kernels.diffuse_stress import XX, XY, YY, divergence
from eulerfsi_kernels.diffuse_transport import slope_and_laplacian
from eulerfsi_kernels.flow import INV_GAP

if TYPE_CHECKING:
    from eulerfsi.case import Case

_MARGIN = 3  # cells round the closed faces, for the stencils that reach them


class Loads:
    """Each load is summed on a mesh that has the grid's cells only round its body."""

    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._model = case, model
        closed = model.whole_obstacles.closed.any(axis=0)
        self._round_obstacles = None
        if closed[model.whole.inner].any():
            everywhere = model.within(whole_box(model.whole))
            self._round_obstacles = model.within(everywhere.mesh.box_round(closed, model.whole, _MARGIN))

    def cauchy_stress(self, now: Moment) -> Floats:
        """σ(φ) at the centres, continued into the obstacles. The fluid's weight counts from the top of the domain."""
        model, mesh = self._model, self._model.whole
        if not self._case.fluid:
            return np.zeros((3, *mesh.shape))
        stress = _at_centres(_with_pressure(now["stress"], now["pressure"]), model.whole_obstacles)
        for g, at, axis in zip(model.gravity, mesh.centres.points, mesh.grid.axes, strict=True):
            if g:
                stress[[XX, YY]] -= model.fluid.density * g * (at - axis.faces[0 if g > 0 else -1])
        return stress

    def on_solid(self, now: Moment, alpha: Floats, shape: Floats) -> Floats:
        """The fluid's traction round the solid, less what accelerates the fluid between, and the buoyancy.

        Within the interface the traction would count the solid's own stress, which does not cancel at a clamp.
        """
        model, mesh, fluid = now.model, now.model.mesh, now.model.fluid.density
        staggered = _with_pressure(mesh.cut_out(now["stress"]), mesh.cut_out(now["pressure"]))
        stress, enclosed = _at_centres(staggered, model.obstacles), model.enclosure(now["psi"])
        nx, ny = -slope_and_laplacian(enclosed, *mesh.centres.spacings)[0] * model.obstacles.wet_areas
        traction = np.array([stress[XX] * nx + stress[XY] * ny, stress[XY] * nx + stress[YY] * ny])
        is_free = ~model.obstacles.closed & (mesh.inward == 0)
        excess = model.solid_density - fluid
        density = fluid + (excess * model.alpha(to_faces(now["psi"])) if excess else 0.0)
        acceleration = (
            divergence(staggered, *mesh.stress_spacings) + (density - fluid) * model.gravity[:, None, None]
        ) / density
        inertia = -fluid * acceleration * to_faces(enclosed - alpha) * mesh.face_areas * is_free
        shape = np.nan_to_num(shape)
        weightless = np.append(shape[:2], 0)
        return self._load(traction, (mesh.centres, mesh.centres), shape) + self._load(inertia, mesh.faces, weightless)

    def on_obstacles(self, now: Moment) -> list[Floats]:
        """What holds the closed faces and the fluid beside them still, but for the part that the solid brings."""
        model = self._round_obstacles or now.model
        mesh, obstacles = model.mesh, model.obstacles
        if not obstacles.geometries:
            return []
        pressure, stress, velocity = (mesh.cut_out(now[name]) for name in ("pressure", "stress", "velocity"))
        gradient = 2 * (pressure - to_faces(pressure)) * np.broadcast_arrays(mesh.x[INV_GAP, :, None], mesh.y[INV_GAP])
        held = np.where(obstacles.closed, -gradient, model.fluid.viscosity * obstacles.drag * velocity)
        residual = np.zeros_like(now["velocity"])
        residual[model.whole_obstacles.closed] = now["closed_residual"]
        held -= mesh.cut_out(residual)
        # The stress between closed faces cancels only under an even weight.
        held -= divergence(_with_pressure(stress, pressure) * obstacles.buried, *mesh.stress_spacings)
        psi = mesh.centres.take(now["psi"], now.model.mesh.centres)
        held *= mesh.face_areas * (1 - to_faces(model.enclosure(psi)))
        loads = []
        for index, geometry in enumerate(obstacles.geometries):
            own = held * (obstacles.nearest == index)
            loads.append(self._load(own, mesh.faces, np.array([*geometry.centroid.coords[0], geometry.area])))
        return loads

    def _load(self, force: Floats, at: tuple[Lattice, Lattice], shape: Floats) -> Floats:
        """The sum of a force, with the buoyancy of a body of this centroid and area, and its torque."""
        total = force.sum(axis=(1, 2))
        torque = force[1].sum(axis=1) @ (at[1].x.positions - shape[0])
        torque -= force[0].sum(axis=0) @ (at[0].y.positions - shape[1])
        return np.append(total - self._model.fluid.density * shape[2] * self._model.gravity, torque)


def _with_pressure(stress: Floats, pressure: Floats) -> Floats:
    return np.array([stress[XX] - pressure, stress[YY] - pressure, stress[XY]])


def _at_centres(stress: Floats, obstacles: Obstacles) -> Floats:
    centred = np.array([stress[XX], stress[YY], from_nodes(stress[XY])])
    for component in centred:
        obstacles.extend(component)
    return centred
