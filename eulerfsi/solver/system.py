"""The fluid, the solids and the obstacles together: the state that a time scheme advances."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.flow import INNER, Flow
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.bodies import build_bodies, has_moved, serving_time
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.failures import require_exit, require_whole
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.state import State, nested, part
from eulerfsi_kernels import rigid

if TYPE_CHECKING:
    from eulerfsi.case import Case


class System:
    def __init__(self, case: Case, grid: Grid) -> None:
        self.case, self.grid = case, grid
        self.flow = Flow(case, grid)
        self.obstacles = [
            Obstacle(name, given, grid, case.output.series_every) for name, given in case.obstacles.items()
        ]
        self.bodies = build_bodies(case, grid, self.obstacles)
        self.solids = [
            Solid(body, interface, case.solids[body.name], self.flow, case.forces.gravity)
            for body, interface in self.bodies
        ]
        self.contact = Contact(self.solids, self.obstacles, self.flow.boundaries.types, grid)
        self.moving_obstacles = [obstacle for obstacle in self.obstacles if obstacle.motion]
        self._blend()
        self.contact.lay_springs()

    def place_obstacles(self, time: float) -> None:
        for obstacle in self.moving_obstacles:
            obstacle.place(time)

    def hold_obstacles(self, dt: float, faces: Floats) -> None:
        """Let the obstacles act on `faces` for `dt`."""
        flow = self.flow
        for obstacle in self.obstacles:
            held = obstacle.footprint
            rigid.hold(held.faces, held.drag, held.velocity, dt * flow.fluid.viscosity, flow.inverse_density, faces)

    def push_solids(self, time: float, dt: float, moving: Floats, faces: Floats, bearable_drag: float = 0.0) -> None:
        """Let the solids' forces at `time` act on `faces` for `dt`. `moving` is the flow at that time.

        See `NoSlip.rub` for `bearable_drag`.
        """
        for solid in self.present:
            solid.no_slip.rub(dt, bearable_drag, solid.force, faces)
            solid.add_elastic_force(solid.body.displacement, time)
            if solid.mass:
                solid.mass.add_force(moving, solid.force)
        if self.contact:
            self.contact.add_forces(self.contact.slack)
        for solid in self.present:
            solid.push(dt, faces)

    def needs_relocation(self, after_output: bool, until_output: float) -> bool:
        return any(
            self.moving_obstacles or has_moved(solid.body, solid.interface, after_output, until_output)
            for solid in self.present
        )

    def relocate(self, time: float, ahead: float, *rates: Floats) -> None:
        """Move the interfaces to where the solids will be after `ahead`, and blend the materials anew.

        They then stand still for a while. Aiming at the middle of that while keeps them from lagging.
        `rates` are accelerations on the faces that a time scheme remembers; they follow as the velocity does.
        The bodies must have sensed the flow as it is now.
        """
        flow = self.flow
        ahead *= self.present[0].interface.follows_solid  # the fluid may cross many cells in that time
        carried = (flow.velocity, *rates)
        gains = {solid: [-solid.mass.momentum(faces) for faces in carried] for solid in self.present if solid.mass}
        leads = {}
        for solid in self.present:
            body = solid.body
            require_whole(body, body.restore_volume(), time)
            before, lead = body.band, body.lead(ahead)
            extended = [body.extended_velocity(faces).copy() for faces in carried] if solid.mass else []
            body.displacement += lead
            solid.interface.gather(body, flow.velocity, ahead)
            body.relocate(solid.interface.distance(body))
            solid.interface.reset()
            leads[solid] = body.window.adopt(lead, before.window)
            if body.gone:
                require_exit(body, flow.boundaries.open, time)
            elif solid.mass:
                solid.mass.adopt(before, extended[0], flow.other)
                for gain, values, faces in zip(gains[solid], extended, carried, strict=True):
                    gain += solid.mass.adopt(before, values, faces)
        self._blend()
        if gains:
            for index, faces in enumerate(carried):
                self._repay({solid: gain[index] for solid, gain in gains.items()}, faces)
        self.contact.lay_springs()
        for solid in self.present:
            solid.body.displacement -= leads[solid]
            solid.body.extend(solid.body.displacement)
            solid.interface.gather(solid.body, flow.velocity, -ahead)
            solid.body.sense(flow.velocity)
        if self.contact:
            self.contact.follow(-ahead, self.contact.slack)

    def look_ahead(self, crossing: float, dt: float, until_output: float) -> float:
        """Half of the time for which cells that are found now will serve, beyond the step `dt` at hand.

        The fastest solid crosses `crossing` cells in unit time.
        """
        steps = math.floor(min(serving_time(crossing, until_output), until_output - dt / 2) / dt)
        return 0.0 if self.moving_obstacles else steps * dt / 2

    def fastest_place(self) -> tuple[float, float]:
        """Where the flow is fastest, or was so when it was last finite."""
        faces = self.flow.velocity if np.isfinite(self.flow.velocity).all() else self.flow.other
        speed = np.abs(faces[0][INNER]) + np.abs(faces[1][INNER])
        i, j = np.unravel_index(np.argmax(speed), speed.shape)
        return self.grid.x.centres[i], self.grid.y.centres[j]

    def state(self) -> State:
        flow = self.flow
        state = {name: getattr(flow, name) for name in ("velocity", "other", "pressure", "increment")}
        for index, (body, interface) in enumerate(self.bodies):
            state |= nested(f"solids/{index}", body.state()) | nested(f"interfaces/{index}", interface.state())
            state |= nested(f"surfaces/{index}", self.solids[index].state())
        return state | nested("contact", self.contact.state())

    def restore(self, state: State, time: float) -> None:
        for name in ("velocity", "other", "pressure", "increment"):
            getattr(self.flow, name)[:] = state[name]
        self.flow.boundaries.set_time(time)
        self.place_obstacles(time)
        for index, (body, interface) in enumerate(self.bodies):
            body.restore(part(state, f"solids/{index}"))
            interface.restore(part(state, f"interfaces/{index}"))
        self._blend()
        for index, solid in enumerate(self.solids):
            solid.restore(part(state, f"surfaces/{index}"))
        self.contact.restore(part(state, "contact"))

    def _blend(self) -> None:
        """Give each cell and face the viscosity and density of the phases in it."""
        flow = self.flow
        self.present = [solid for solid in self.solids if not solid.body.gone]
        if not self.solids:
            return
        flow.viscosity.fill(flow.fluid.viscosity)
        if flow.density_ratio != 1:
            flow.inverse_density.fill(1 / flow.fluid.density)
        for solid in self.present:
            solid.settle()
        flow.wrap(flow.viscosity)
        if flow.density_ratio != 1:
            flow.wrap(flow.inverse_density)
            flow.density_changed = True

    def _repay(self, gains: dict[Solid, Floats], faces: Floats) -> None:
        """Take from `faces` the momentum that the solids gained by changing cells, counted so far in `gains`."""
        self.flow.wrap(faces)
        for solid in self.present:
            if solid.mass:
                solid.mass.add_repayment(gains[solid] + solid.mass.momentum(faces), solid.force)
        for solid in self.present:
            if solid.mass:
                solid.push(1.0, faces)
        self.flow.wrap(faces)
        self.flow.fill()
