"""The fluid, the solids and the obstacles together: the state that a time scheme advances."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.bodies import build_bodies, has_moved
from eulerfsi.solver.contact import Contact
from eulerfsi.solver.flow import INNER, Flow
from eulerfsi.solver.obstacles import Obstacle
from eulerfsi.solver.solid import DAMPED_DRAG, Solid
from eulerfsi.solver.states import nested, part
from eulerfsi_kernels import band, rigid

if TYPE_CHECKING:
    from eulerfsi.case import Case

_FOLD_STRETCH = 6.0  # no solid is squeezed this much: material so far apart has come round to meet itself
_WORST_DRIFT = 2.0  # of |ln det ∇ξ|


class System:
    def __init__(self, case: Case, grid: Grid) -> None:
        self.case, self.grid = case, grid
        self.flow = Flow(case, grid)
        self.obstacles = [Obstacle(name, given, grid, case.output.series_every) for name, given in case.obstacles.items()]
        self.bodies = build_bodies(case, grid, self.obstacles)
        self.solids = [Solid(body, interface, case.solids[body.name], self.flow, case.forces.gravity) for body, interface in self.bodies]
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

    def push_solids(self, time: float, dt: float, moving: Floats, faces: Floats, damped: bool = False) -> None:
        """Let the solids' forces at `time` act on `faces` for `dt`. `moving` is the flow at that time."""
        for solid in self.present:
            solid.rub(dt, damped, faces)
            solid.add_elastic_force(solid.body.displacement, time)
            if solid.excess_density:
                solid.add_excess_force(moving)
        if self.contact:
            self.contact.add_forces(self.contact.slack)
        for solid in self.present:
            solid.push(dt, faces)

    def damping_viscosity(self) -> Floats:
        """A viscosity whose Laplacian, taken implicitly, steadies all the viscous forces of an explicit step.

        It acts only on the change in a step, so it leaves a steady flow as it is.
        """
        if self._damping is None:
            fluid = self.flow.fluid.viscosity
            # Viscosity in excess of the fluid's counts twice, to cover its transposed gradient.
            self._damping = np.maximum(2 * self.flow.viscosity - fluid, fluid)
            for solid in self.present:
                now, x, y = solid.body.band, solid.body.window.x, solid.body.window.y
                band.raise_near_surface(now.psi, now.known_cells, x.to_grid, y.to_grid, x.centres, y.centres, (1 + 4 * DAMPED_DRAG) * fluid, self._damping)
            self.flow.wrap(self._damping)
        return self._damping

    def needs_relocation(self, after_output: bool) -> bool:
        present = [(body, interface) for body, interface in self.bodies if not body.gone]
        return any(self.moving_obstacles or has_moved(body, interface, after_output) for body, interface in present)

    def relocate(self, time: float) -> None:
        """Move the interfaces to where the solids now are, and blend the materials anew."""
        for solid, (body, interface) in zip(self.solids, self.bodies, strict=True):
            if body.gone:
                continue
            self._require_whole(solid, body.restore_volume(), time)
            before, window = body.band, body.window
            velocity = solid.extended_velocity(self.flow.velocity).copy() if solid.excess_density > 0 else None
            body.relocate(interface.distance(body))
            interface.reset()
            if body.gone:
                self._require_exit(solid, time)
            elif velocity is not None:
                joined = band.listed(window.adopt(body.band.inside, body.window) & ~before.inside & window.own)
                share = solid.excess_density / solid.density
                for faces in (self.flow.velocity, self.flow.other):
                    band.adopt_faces(velocity, joined, before.inside, before.known, window.x.to_grid, window.y.to_grid, share, faces)
        if self.flow.density_ratio != 1:
            self.flow.fill()
        self._blend()
        self.contact.lay_springs()

    def fastest_place(self) -> tuple[float, float]:
        """Where the flow is fastest, or first stops being finite."""
        for faces in (self.flow.other, self.flow.velocity):
            speed = np.abs(faces[0][INNER]) + np.abs(faces[1][INNER])
            if np.isfinite(speed).any() and speed[np.isfinite(speed)].any() | ~np.isfinite(speed).all():
                break
        i, j = np.unravel_index(np.argmax(speed), speed.shape)
        return self.grid.x.centres[i], self.grid.y.centres[j]

    def state(self) -> dict[str, np.ndarray]:
        flow = self.flow
        state = {name: getattr(flow, name).copy() for name in ("velocity", "other", "pressure", "increment")}
        for index, (body, interface) in enumerate(self.bodies):
            state |= nested(f"solids/{index}", body.state()) | nested(f"interfaces/{index}", interface.state())
            state |= nested(f"surfaces/{index}", self.solids[index].state())
        return state | nested("contact", self.contact.state())

    def restore(self, state: dict[str, np.ndarray], time: float) -> None:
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
        self._damping: Floats | None = None
        if not self.solids:
            return
        flow.viscosity.fill(flow.fluid.viscosity)
        if flow.density_ratio != 1:
            flow.inverse_density.fill(1 / flow.fluid.density)
        for solid in self.present:
            solid.settle()
            now, x, y = solid.body.band, solid.body.window.x.to_grid, solid.body.window.y.to_grid
            firm = now.firm | ~now.window.in_domain
            band.blend_viscosity(now.cells, firm, x, y, solid.viscosity, flow.viscosity)
            if solid.excess_density:
                # A light solid's cells could not give up the fluid of the cut cells too, so that stays where it is.
                cells, areas = (now.cells, now.lumped_areas) if solid.excess_density > 0 else (now.known_cells, now.areas)
                band.blend_density(solid.excess_density * areas, cells, x, y, flow.x, flow.y, flow.inverse_density)
        flow.wrap(flow.viscosity)
        if flow.density_ratio != 1:
            flow.wrap(flow.inverse_density)
            flow.density_changed = True

    def _require_whole(self, solid: Solid, drift: float, time: float) -> None:
        body = solid.body
        fold = body.band.find_fold(body.displacement, _FOLD_STRETCH)
        if fold and drift < _WORST_DRIFT:
            raise SimulationError(
                f"At t = {time:.6g} solid '{body.name}' folds onto itself, or is squeezed more than the grid can "
                f"follow, near ({fold[0]:.4g}, {fold[1]:.4g}). A solid cannot touch itself. Try a larger "
                f"solids.{body.name}.shear_modulus or a smaller domain.h."
            )
        if not drift < _WORST_DRIFT:
            gradient = body.gradient()
            i, j = body.band.known_cells[np.argmax(np.abs(np.linalg.det(gradient) - 1) * body.band.inside[tuple(body.band.known_cells.T)])]
            raise SimulationError(
                f"At t = {time:.6g} the run went unstable: solid '{body.name}' is torn near "
                f"({body.window.x.centres[i]:.4g}, {body.window.y.centres[j]:.4g}). Try a smaller domain.h or "
                f"time.step, or a larger solids.{body.name}.shear_modulus."
            )

    def _require_exit(self, solid: Solid, time: float) -> None:
        """A solid may vanish only through a side that lets it out."""
        body = solid.body
        window = body.window
        edges = [window.x.start < 0, window.x.stop > self.grid.x.size, window.y.start < 0, window.y.stop > self.grid.y.size]
        if not any(edge and kind in ("outflow", "inflow") for edge, kind in zip(edges, self.flow.boundaries.types, strict=True)):
            raise SimulationError(
                f"At t = {time:.6g} solid '{body.name}' has become thinner than two cells, near "
                f"({window.x.centres.mean():.4g}, {window.y.centres.mean():.4g}). Try a smaller domain.h."
            )
