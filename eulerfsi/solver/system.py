"""The fluid, the solids and the obstacles together: the state that a time scheme advances."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody, Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.enclosure import require_way_out
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.free_step import FreeStep
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.rigid.projection import BodyProjection
from eulerfsi.solver.sheets.projection import SheetProjection
from eulerfsi.solver.sheets.sheets import Sheets
from eulerfsi.solver.solids.bodies import build_bodies
from eulerfsi.solver.solids.compression import Compression
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.failures import advice_at, require_exit, require_whole, unstable
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stiff_projection import StiffProjection
from eulerfsi.solver.solids.stiff_response import StiffResponse
from eulerfsi.solver.state import State, nested, part
from eulerfsi_kernels.occupancy import VISCOUS

if TYPE_CHECKING:
    from eulerfsi.case import Case

_CHECK_EVERY = 0.2  # cells that a body travels between checks for folds and for fluid that is shut in


class System:
    def __init__(self, case: Case, grid: Grid) -> None:
        self.case, self.grid = case, grid
        self.flow = Flow(case, grid)
        self.obstacles = [
            FreeBody(name, given, self.flow, case.forces.gravity) if given.free else Obstacle(name, given, self.flow)
            for name, given in case.obstacles.items()
        ]
        self.moving_obstacles = [obstacle for obstacle in self.obstacles if obstacle.moves]
        self.free_bodies = [obstacle for obstacle in self.obstacles if isinstance(obstacle, FreeBody)]
        self.driven_obstacles = [obstacle for obstacle in self.moving_obstacles if obstacle not in self.free_bodies]
        self.bodies = build_bodies(case, grid, self.obstacles)
        self.solids = [
            Solid(body, interface, case.solids[body.name], self.flow, case.forces.gravity)
            for body, interface in self.bodies
        ]
        self.present = list(self.solids)
        self.sheets = Sheets(case, self.flow, self.solids, self.obstacles) if case.sheets else None
        self.contact = Contact(case, self.flow, self.solids, self.obstacles)
        # The fluid's force and torque on each body, in the last step and the one before.
        count = len(self.solids) + len(self.obstacles)
        self.loads, self.previous_loads = np.zeros((2, count, poses.FREEDOMS[grid.dimensions]))
        self.walls: list[NoSlip] = []
        self._unchecked = _CHECK_EVERY
        self.occupy()
        self.free_step = FreeStep(self.contact.rigid) if self.free_bodies else None

    @property
    def compressions(self) -> list[Compression]:
        return [solid.compression for solid in self.present if solid.compression]

    @property
    def immersed(self) -> list[ImmersedBody]:
        """The bodies in the domain. Where two overlap, the later one prevails."""
        return [*([self.sheets] if self.sheets else []), *self.present, *self.obstacles]

    @property
    def several_move(self) -> bool:
        return len(self.present) + len(self.moving_obstacles) + len(self.case.sheets) > 1

    def locate_bodies(self, time: float, elapsed: float, dt: float) -> None:
        """Find the solids' surfaces, `elapsed` after they were last found, and couple all bodies for a step of `dt`."""
        for solid in self.present:
            solid.locate(self.flow.velocity, elapsed, dt)
            if solid.body.gone:
                require_exit(solid.body, self.flow.boundaries.open, time)
        if self.sheets:
            self.sheets.move(time, dt)
        if self.present or self.moving_obstacles or self.sheets:
            self.occupy()
            self._check(time, elapsed)

    def aim_frame(self, dt: float) -> None:
        """Give the grid the velocity of the body that it follows, for steps of up to `dt`."""
        assert self.case.domain.follow
        for solid in self.present:
            if solid.body.name == self.case.domain.follow.body:
                self.flow.frame.aim(*solid.body.mean_motion(), dt)
        for obstacle in self.moving_obstacles:
            if obstacle.name == self.case.domain.follow.body:
                moved = obstacle.placed - obstacle.motion.given_pose(0.0)
                self.flow.frame.aim(moved[: self.grid.dimensions], obstacle.rate[: self.grid.dimensions], dt)
        if self.sheets and self.case.domain.follow.body in self.case.sheets:
            self.flow.frame.aim(*self.sheets.mean_motion(self.case.domain.follow.body), dt)

    def move_obstacles(self, time: float, end: float) -> None:
        """Put them where they are in the middle of an explicit step."""
        dt = end - time
        for obstacle in self.driven_obstacles:
            obstacle.move(time + dt / 2, end, dt, obstacle.rate, obstacle.motion.pose(time))
        if self.free_step:
            self.free_step.forecast(time, end)

    def cfl_rate(self) -> float:
        """The most cells that any body crosses in unit time."""
        bodies: list[ImmersedBody] = [*self.present, *self.moving_obstacles]
        return max((body.cfl_rate for body in bodies), default=0.0)

    def obstacle_rate(self) -> float:
        """The cells that any obstacle crosses in unit time, as they limit an explicit step."""
        rates = [obstacle.cfl_rate for obstacle in self.moving_obstacles]
        rates += [self.sheets.cfl_rate] if self.sheets else []
        if not self.case.time.step:  # springs and weight limit the accuracy only; a step crosses half a cell
            rates += [body.own_rate() / 2 for body in self.free_bodies]
        return max(rates, default=0.0)

    def occupy(self) -> None:
        """Give the flow the bodies as they stand, and lay the contacts between them."""
        flow = self.flow
        self.present = [solid for solid in self.solids if not solid.body.gone]
        self.contact.make_room()
        for wall in self.walls:
            wall.vacate()
        self.walls = [body.no_slip for body in self.immersed]
        for wall in self.walls:
            wall.occupy()
        flow.boundaries.shut(flow.inverse_density, flow.cover[VISCOUS])
        flow.wrap(flow.inverse_density)
        self._lay_viscosity()
        self.contact.lay_springs(self.sheets.seal if self.sheets else None)

    def follow_shear(self, time: float, starts_step: bool) -> None:
        """Find the viscosity anew, if it depends on the shear rate."""
        if rheology := self.flow.rheology:
            (rheology.survey if starts_step else rheology.follow)(time)
            self._lay_viscosity()

    def apply_no_slip(
        self,
        stage: Stage,
        predicted: Floats,
        opened: Sequence[Floats] | None = None,
        stiff: StiffResponse | None = None,
    ) -> None:
        """Let the bodies act on the fluid's `predicted` velocity. Their gaps may have `opened` since they were laid."""
        for body in self.immersed:
            body.add_wall_drag(stage, predicted)
        pushes = self.contact.pushes(stage.time, opened)
        if self.sheets:
            self.sheets.contact.push_back(self.sheets.now.reactions, pushes, self.contact.body_loads)
        for body in self.immersed:
            body.solve_interface_drag(stage, predicted, pushes.get(body, ()))
            if stiff and body is self.present[-1]:  # before any obstacle feels the solids' unrestrained forces
                stiff.restrain_prediction(stage, predicted)
        for solid in () if stage.implicit else self.present:
            if solid not in stage.long_for:
                solid.no_slip.follow_obstacles(predicted, solid.new_velocity)

    def diffuse(self, predicted: Floats, solve: Callable[[], None]) -> None:
        """Let `solve` add a viscous force to `predicted`, and give the solids their part of it."""
        before = [solid.no_slip.read(predicted) for solid in self.present]
        solve()
        for solid, values in zip(self.present, before, strict=True):
            solid.no_slip.follow_viscosity(values, predicted, solid.new_velocity)

    def project(
        self,
        predicted: Floats,
        dt: float,
        tolerance: float,
        implicit_viscosity: bool = False,
        stiff: StiffProjection | None = None,
    ) -> None:
        """Make `predicted` free of divergence, but for compressible solids. Its pressure acts on all free bodies."""
        self.flow.clear_divergence_source()
        for solid in self.present:
            if solid.compression:
                solid.compression.open_projection(solid.stress.dilation_modulus(), dt)
        free, contact = self.free_step, self.contact
        posed = free.pose_step(dt, contact.body_loads, contact.body_stiffness()) if free else None
        thin = self.sheets.pose_step(predicted if implicit_viscosity else None) if self.sheets else None
        self._project(predicted, dt, tolerance, implicit_viscosity, posed, stiff, thin)
        if self.sheets and thin:
            self.sheets.accept(thin)
        if free and posed:
            free.accept(posed)

    def project_start(self, velocity: Floats) -> None:
        """The same by an impulse, which takes no time and compresses nothing."""
        self.flow.clear_divergence_source()
        thin = self.sheets.pose_start(velocity) if self.sheets else None
        self._project(velocity, 1.0, 0.0, False, self.free_step.pose_start() if self.free_step else None, None, thin)
        if self.sheets and thin:
            self.sheets.accept_start(thin)

    def fill(self, velocity: Floats) -> None:
        """Set the velocity on the sides of the domain."""
        self.flow.boundaries.fill(velocity)
        for obstacle in self.driven_obstacles:
            obstacle.cross_sides(velocity)
        if self.flow.outlets and self.driven_obstacles:
            self.flow.outlets.leave_out(obstacle.filled_velocity() for obstacle in self.driven_obstacles)

    def measure_loads(self) -> None:
        self.previous_loads = self.loads
        with self.sheets.coat.lifted() if self.sheets else nullcontext():
            self.loads = self.contact.fluid_loads()

    def fastest_place(self) -> list[float]:
        """Where the flow is fastest, or was so when it was last finite."""
        faces = self.flow.velocity if np.isfinite(self.flow.velocity).all() else self.flow.previous
        speed = sum(np.abs(component[self.flow.inner]) for component in faces)
        cell = np.unravel_index(np.argmax(speed), self.grid.shape)
        return [axis.centres[i] for axis, i in zip(self.grid.axes, cell, strict=True)]

    def blown_up(self, time: float, what: str) -> SimulationError:
        where = self.fastest_place()
        return unstable(time, where, what, advice_at(where, (solid.body for solid in self.present)))

    def state(self) -> State:
        flow = self.flow
        state = {
            "velocity": flow.velocity,
            "previous_velocity": flow.previous,
            "oldest_velocity": flow.oldest,
            "pressure": flow.pressure,
            "pressure_increment": flow.increment,
            "loads": self.loads,
            "previous_loads": self.previous_loads,
            "obstacle_rates": np.array([obstacle.rate for obstacle in self.obstacles]),
        }
        if self.moving_obstacles:
            state["obstacle_poses"] = np.array([obstacle.standing for obstacle in self.moving_obstacles])
        for index, free in enumerate(self.free_bodies):
            state |= nested(f"free_bodies/{index}", free.motion.state())
        if flow.frame:
            state |= nested("frame", flow.frame.state())
        if flow.rheology:
            state |= nested("rheology", flow.rheology.state())
        if flow.boundaries.pressures:
            state["side_pressures_time"] = np.array(flow.boundaries.pressures.held_at)
        if flow.outlets:
            state |= nested("outlets", flow.outlets.state())
        for index, (body, _) in enumerate(self.bodies):
            state |= nested(f"solids/{index}", body.state())
        state |= nested("sheets", self.sheets.state() if self.sheets else {})
        return state | nested("contact", self.contact.state())

    def restore(self, state: State, time: float) -> None:
        flow = self.flow
        flow.velocity, flow.previous, flow.oldest = (
            state["velocity"],
            state["previous_velocity"],
            state["oldest_velocity"],
        )
        flow.pressure, flow.increment = state["pressure"], state["pressure_increment"]
        if flow.frame:
            flow.frame.restore(part(state, "frame"))
        flow.boundaries.set_time(time)
        if flow.boundaries.pressures:
            flow.boundaries.pressures.hold(float(state["side_pressures_time"]))
        if flow.rheology:
            flow.rheology.restore(part(state, "rheology"))
        if flow.outlets:
            flow.outlets.restore(part(state, "outlets"))
        self.loads, self.previous_loads = state["loads"], state["previous_loads"]
        for obstacle, rate in zip(self.obstacles, state["obstacle_rates"], strict=True):
            obstacle.rate = rate
        for obstacle, pose in zip(self.moving_obstacles, state.get("obstacle_poses", ()), strict=False):
            obstacle.stand(pose)
        for index, free in enumerate(self.free_bodies):
            free.motion.restore(part(state, f"free_bodies/{index}"))
        for index, solid in enumerate(self.solids):
            solid.body.restore(part(state, f"solids/{index}"))
            solid.couple()
        if self.sheets:
            self.sheets.restore(part(state, "sheets"))
        self.contact.restore(part(state, "contact"))
        self.occupy()

    def _lay_viscosity(self) -> None:
        flow = self.flow
        if flow.rheology:
            flow.viscosity[:] = flow.rheology.viscosity
            flow.fluid = flow.fluid.model_copy(update={"viscosity": flow.rheology.typical})
        for wall in self.walls:
            wall.blend_viscosity()
        flow.wrap(flow.viscosity)

    def _project(
        self,
        predicted: Floats,
        dt: float,
        tolerance: float,
        implicit_viscosity: bool,
        posed: BodyProjection | None,
        stiff: StiffProjection | None,
        thin: SheetProjection | None,
    ) -> None:
        self.fill(predicted)
        plain = [solid for solid in self.present if not (stiff and solid in stiff.response.solids)]
        before = [solid.no_slip.read(predicted) for solid in plain]
        windows = [wall.surface.window for wall in self.walls]
        if thin:
            thin.others = posed
        self.flow.project(
            predicted,
            dt,
            tolerance,
            windows,
            implicit_viscosity,
            thin or posed,
            stiff,
            stiff.response if stiff else None,
        )
        if stiff:
            stiff.response.follow_pressure(dt, predicted)
        for solid, values in zip(plain, before, strict=True):
            solid.no_slip.follow_pressure(values, predicted, solid.new_velocity)
        if self.free_step and posed:
            self.free_step.follow_projection(posed, predicted)
        if thin:
            thin.carry(predicted)
        for obstacle in self.moving_obstacles:
            obstacle.continue_pressure()

    def _check(self, time: float, dt: float) -> None:
        self._unchecked += dt * self.cfl_rate()
        if not self._unchecked < _CHECK_EVERY:
            self._unchecked = 0.0
            for solid in self.present:
                require_whole(solid.body, time)
            if self.driven_obstacles:
                require_way_out(self.flow, self.obstacles, time)
