"""How the imbalance of an implicit stage changes with its unknowns.

The matrix steers the iterations and does not enter their result, so it may be rough where that saves time.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.stepping.implicit import solid_operators as operators
from eulerfsi.solver.stepping.implicit.free_stage import FreeStage
from eulerfsi.solver.stepping.implicit.matrices import Matrix, matrix, scaled, selection, stacked
from eulerfsi.solver.stepping.implicit.unknowns import Unknowns, WallFaces
from eulerfsi.solver.system import System
from eulerfsi_kernels import linearised
from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.occupancy import VISCOUS


def jacobian(
    system: System,
    unknowns: Unknowns,
    response: Floats,
    time: float,
    tau: float,
    free: FreeStage | None,
    columns: Flags,
) -> sparse.csc_array:
    """Minus the derivative of `Newton._residual` by the flagged unknowns. Every matrix here acts on the unknowns."""
    flow, space = system.flow, unknowns.space
    velocity = unknowns.flow_matrix(columns)
    rates = _fluid_rates(system, unknowns) @ velocity  # of the fluid, as if it filled every face
    solids = [
        _Linearised(solid, faces, unknowns.solid_matrix(number, velocity[faces.on_grid]), unknowns)
        for number, (solid, faces) in enumerate(zip(system.present, unknowns.solids, strict=True))
    ]
    rigid_rates, faces_of = unknowns.rate_matrix(), {faces.wall: faces for faces in unknowns.walls}
    carried = {
        faces_of[body.no_slip]: Matrix.dense(body.modes) @ rigid_rates[3 * number : 3 * number + 3]
        for number, body in enumerate(system.free_bodies)
    }
    for number, faces in enumerate(unknowns.walls):
        solid = solids[number] if number < len(solids) else None
        passing = velocity[faces.on_grid] - carried[faces] if faces in carried else velocity[faces.on_grid]
        rates += _to_grid(faces, rates.shape[0]) @ _wall_rates(faces, passing, solid, flow.fluid.density)
    contact = _add_contact(system, solids, rigid_rates, tau)

    viscous = flow.cover[VISCOUS].ravel()
    accelerations = [solid.acceleration(time, tau) for solid in solids]
    rate = scaled(viscous, rates)
    for faces, acceleration in zip(unknowns.solids, accelerations, strict=True):
        passed = faces.wall.passed_shares() * faces.wall.response.flow_to_body
        rate += _to_grid(faces, rate.shape[0]) @ scaled(passed, acceleration)
    for faces, own in carried.items():
        rate += _to_grid(faces, rate.shape[0]) @ scaled(faces.wall.response.flow_to_body / tau, own)
    lag = scaled(1 / response, velocity / tau - rate)
    rows = [Matrix.of(unknowns.test) @ scaled(space.volumes, lag)]
    if flow.outlets:
        fluxes = Matrix.of(flow.outlets.flux_matrix(velocity.shape[0]))
        pressures = scaled(flow.outlets.impedances / flow.fluid.density, fluxes @ velocity)
        rows[0] += (fluxes @ Matrix.of(unknowns.trial)).T @ pressures
    for solid in solids:
        if solid.tension is not None:
            rows[0] += solid.tension[: unknowns.ends[0]] / flow.fluid.density
    for faces, solid, acceleration in zip(unknowns.solids, solids, accelerations, strict=True):
        answer, at = faces.wall.response, faces.on_grid
        own_rate = scaled(answer.body_to_viscosity, rates[at]) + scaled(answer.body_to_body, acceleration)
        rows.append(
            scaled(faces.volumes, scaled(answer.body_to_pressure, lag[at]) - solid.velocity / tau + own_rate)[
                faces.slips
            ]
        )
    if free:
        loads = stacked(
            [
                _fluid_loads(body, faces, own, (velocity, rates, lag), tau)
                for body, (faces, own) in zip(system.free_bodies, carried.items(), strict=True)
            ]
        )
        loads -= contact / flow.fluid.density
        rows.append(Matrix.of(free.resistance()) @ rigid_rates[free.is_free] - loads[free.is_free])
    return stacked(rows).T.to_scipy().T


def _fluid_loads(body: FreeBody, faces: WallFaces, own: Matrix, flow: tuple[Matrix, ...], tau: float) -> Matrix:
    """The drag and the pressure on a free body, whose faces move with the velocity `own`."""
    velocity, rates, lag = (values[faces.on_grid] for values in flow)
    wall = faces.wall
    taken = scaled(
        (faces.aperture < 1) * (1 - wall.response.flow_to_viscosity), rates - scaled(faces.aperture / tau, own)
    )
    loads = scaled(wall.drag.on_extended, velocity - own) + taken + scaled(wall.response.flow_to_body, lag)
    return Matrix.dense(body.modes.T * body.volumes) @ loads


class _Linearised:
    """One solid's velocities, and the `load` on its cells."""

    def __init__(self, solid: Solid, faces: WallFaces, velocity: Matrix, unknowns: Unknowns) -> None:
        self._dilation_rates = Matrix.of(unknowns.dilation_rates[solid.compression]) if solid.compression else None
        self.tension: Matrix | None = None  # its work on each unknown, once the acceleration is found
        size, rows = solid.body.velocity.size, np.arange(len(faces.on_window))
        self.solid, self.faces, self.velocity = solid, faces, velocity
        self._to_cells = operators.cells_from_faces(solid.body) @ selection(faces.on_window, size).T
        self._extension, self._gathering = operators.extension(solid.body)
        self.to_faces = matrix(0.5, rows, faces.cells, (len(rows), size))
        self._cells = self._to_cells @ velocity
        self.extended = self._extension @ self._cells
        self.extended_on_faces = self.to_faces @ self.extended
        self.load = Matrix.zeros(self.extended.shape)

    def acceleration(self, time: float, tau: float) -> Matrix:
        """On its faces, where a velocity displaces the solid for a time `tau`."""
        solid, faces = self.solid, self.faces
        masses = (1 - faces.aperture) * faces.volumes / faces.wall.inverse_densities
        damping = solid.damping_rate() * (self.extended_on_faces - self.velocity)
        ghost = tau * operators.ghost_stiffness(solid) @ (self._cells - self.extended)
        resistance = self._elastic_resistance(time, tau)
        if solid.stress.excess_viscosity:
            resistance += operators.viscous_resistance(solid) @ self.extended
        load = self.load + ghost - resistance - self.to_faces.T @ scaled(masses, damping)
        force = self._gathering @ load - ghost
        if solid.pins:
            force -= operators.pin_resistance(solid, tau) @ self.extended
        return scaled(1 / (masses + 1e-300), self._to_cells.T @ force) + damping

    def _elastic_resistance(self, time: float, tau: float) -> Matrix:
        stiffness, compression = tau * operators.stiffness(self.solid, time), self.solid.compression
        if compression is None or self._dilation_rates is None:
            return stiffness @ self.extended
        means, cells = Matrix.of(self.solid.body.quadrature.node_means), compression.cells
        to_window = matrix(1.0, cells, np.arange(len(cells)), (means.shape[1], len(cells)))
        rates, size = to_window @ self._dilation_rates, self.extended.shape[0]
        both = stiffness @ stacked([self.extended, means @ rates])
        tension = means.T @ both[size:] + tau * Matrix.of(compression.checkerboard_stiffness()) @ rates
        self.tension = self._dilation_rates.T @ scaled(compression.own.astype(float), to_window.T @ tension)
        return both[:size]


def _fluid_rates(system: System, unknowns: Unknowns) -> Matrix:
    flow, space = system.flow, unknowns.space
    density = flow.fluid.density * flow.fluid.convection
    values, columns = linearised.momentum_stencils(
        flow.frame.relative(flow.velocity),
        flow.viscosity,
        flow.x,
        flow.y,
        density,
        space.weights,
        flow.grid.axisymmetric,
    )
    values /= -flow.fluid.density * space.volumes[..., None]
    size, width = space.index.size, values.shape[-1]
    starts = np.arange(0, size * width + 1, width, dtype=np.int32)
    return Matrix((values.ravel(), columns.astype(np.int32, copy=False).ravel(), starts), size)


def _wall_rates(faces: WallFaces, flow: Matrix, solid: _Linearised | None, density: float) -> Matrix:
    """`no_slip.wall_drag`, on one body's faces."""
    drag, shape = faces.wall.drag, faces.wall.surface.aperture.shape
    outer = slip = flow
    if solid is not None:
        outer = flow - solid.extended_on_faces
        slip = outer - scaled(np.minimum(2 * (1 - faces.aperture), 1) ** 2, solid.velocity - solid.extended_on_faces)
        solid.load += solid.to_faces.T @ scaled(density * faces.volumes * drag.on_extended, outer)
    rows, row = np.arange(len(faces.own)), 2 * faces.wall.surface.window.shape[1]
    stencil = matrix(
        drag.stress_weights,
        rows[:, None],
        faces.on_window[:, None] + [0, -row, row, -2, 2],
        (len(rows), math.prod(shape)),
    )
    to_window = selection(faces.on_window, math.prod(shape), 1.0 * (faces.aperture > CLOSED)).T
    return stencil @ to_window @ slip - scaled(drag.on_extended, outer)


def _add_contact(system: System, solids: list[_Linearised], rigid_rates: Matrix, tau: float) -> Matrix:
    """Add to each solid's load. Returns minus the loads on the free bodies."""
    resisted = Matrix.zeros(rigid_rates.shape)
    linearised_of = {item.solid: item for item in solids}
    for springs, directions, stiffness in system.contact.beds():
        ends, rows = [], np.arange(len(stiffness))[:, None]
        for anchor in springs.anchors:
            solid = linearised_of[system.solids[anchor.solid]]
            shape = (len(rows), solid.extended.shape[0])
            ends.append((solid, matrix(anchor.along(directions), rows, 2 * anchor.cells[:, None] + [0, 1], shape)))
        opening = [along @ solid.extended for solid, along in ends]
        if springs.free is not None:
            shape = (len(rows), rigid_rates.shape[0])
            rigid = matrix(springs.rigid_rows(directions), rows, 3 * springs.free + np.arange(3), shape)
            opening.append(rigid @ rigid_rates)
        push = scaled(tau * stiffness, sum(opening[1:], opening[0]))
        for solid, along in ends:
            solid.load -= along.T @ push
        if springs.free is not None:
            resisted += rigid.T @ push
    return resisted


def _to_grid(faces: WallFaces, size: int) -> Matrix:
    return matrix(1.0 * faces.own, faces.on_grid, np.arange(len(faces.own)), (size, len(faces.own)))
