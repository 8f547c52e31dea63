"""The force and torque of the fluid on each body, from the stress on the faces that the body holds."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.system import System
from eulerfsi_kernels import band, rigid
from eulerfsi_kernels.flow import GAP, GHOSTS, WIDTH
from eulerfsi_kernels.jit import Flags, Ints


class Loads:
    """Buoyancy counts in full, as on a body that is wet all round."""

    def __init__(self, system: System, pressure: Floats, dt: float) -> None:
        self._system, self._flow, self._pressure, self._dt = system, system.flow, pressure, dt
        self._blocked, self.dry = self._rigid_parts()
        held = np.zeros_like(self._blocked)
        for solid in system.present:
            window = solid.body.window
            band.mark(solid.body.band.cells, window.x.to_grid, window.y.to_grid, self.dry, held)
        for mask in (held, self.dry, self._blocked):
            self._flow.wrap(mask)
        self._fluid = ~(held | self._blocked)

    def on_solid(self, solid: Solid, centre: Floats, area: float) -> Floats:
        """(force x, force y, torque about `centre`)."""
        body, flow = solid.body, self._flow
        x, y = body.window.x, body.window.y
        faces, points = rigid.outer_faces(
            body.band.cells, body.band.inside, self._blocked, x.to_grid, y.to_grid, x.faces, y.faces
        )
        load = self._sum(faces, points - centre, self._traction(faces))
        component, i, j = solid.no_slip.faces.T
        points = np.stack(
            [np.where(component, x.centres[i], x.faces[i]), np.where(component, y.faces[j], y.centres[j])], axis=1
        )
        load += self._sum(solid.no_slip.faces, points - centre, np.outer(solid.no_slip.forces, [1, 0]))
        if self._dt:
            # The faces enclose a little fluid too, and the force that accelerates it is not the solid's.
            i, j = body.band.cells.T
            body.sense(flow.velocity - flow.other, body.spare)
            acceleration = body.spare[i, j] / self._dt
            if flow.fluid.convection:
                acceleration += body.convective_acceleration(flow.velocity)
            wet = ~body.band.enclosed
            rim = np.stack([1.0 * wet[i - 1, j] + wet[i + 1, j], 1.0 * wet[i, j - 1] + wet[i, j + 1]], axis=1)
            extra = body.band.cell_volumes[:, None] * (1 + rim / 2) - body.band.lumped_areas[:, None]
            force = flow.fluid.density * extra * acceleration
            torque = (x.centres[i] - centre[0]) @ force[:, 1] - (y.centres[j] - centre[1]) @ force[:, 0]
            load -= (*force.sum(axis=0), torque)
        return self._buoyed(load, area)

    def on_obstacle(self, obstacle: Obstacle) -> Floats:
        flow, held = self._flow, obstacle.footprint
        at = tuple(held.faces.T)
        component, i, j = at
        blocked, beside = np.isinf(held.drag), self._fluid[at]
        traction = np.zeros((len(held.faces), 2))
        traction[blocked] = self._traction(held.faces[blocked])
        volumes = 1 / np.where(component, flow.x[WIDTH, i] * flow.y[GAP, j], flow.x[GAP, i] * flow.y[WIDTH, j])
        slip = flow.velocity[at] - held.velocity
        traction[beside, 0] = flow.fluid.viscosity * held.drag[beside] * (slip * volumes)[beside]
        load = self._sum(held.faces, held.points - obstacle.centre, traction)
        return self._buoyed(load, obstacle.shape.material.area)

    def _rigid_parts(self) -> tuple[Flags, Flags]:
        """The faces that cannot move freely, and the cells that hold no fluid."""
        flow = self._flow
        blocked, dry = np.zeros(flow.velocity.shape, bool), np.zeros(flow.shape, bool)
        for side, kind in enumerate(flow.boundaries.types):
            if kind != "periodic":
                direction, end = divmod(side, 2)
                beyond = slice(-GHOSTS, None) if end else slice(GHOSTS)
                np.moveaxis(blocked, direction + 1, 0)[beyond] = np.moveaxis(dry, direction, 0)[beyond] = True
                np.moveaxis(blocked[direction], direction, 0)[-GHOSTS if end else GHOSTS] = kind != "outflow"
        for obstacle in self._system.obstacles:
            held = obstacle.footprint
            blocked[tuple(held.faces[np.isinf(held.drag)].T)] = dry[held.cells] = True
        return blocked, dry

    def _traction(self, faces: Ints) -> Floats:
        flow = self._flow
        return rigid.traction(
            faces, flow.velocity, self._pressure, flow.viscosity, self._fluid, self.dry, flow.x, flow.y
        )

    @staticmethod
    def _sum(faces: Ints, arms: Floats, traction: Floats) -> Floats:
        along_y = traction[:, 0] * faces[:, 0]
        along_x = traction[:, 0] - along_y
        return np.array(
            [along_x.sum(), along_y.sum(), arms[:, 0] @ along_y - arms[:, 1] @ along_x + traction[:, 1].sum()]
        )

    def _buoyed(self, load: Floats, area: float) -> Floats:
        load[:2] -= self._flow.fluid.density * area * self._flow.carried_gravity
        return load
