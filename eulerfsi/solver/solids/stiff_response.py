"""How solids answer a force in a step that is too long for their waves.

Leapfrog takes the stress at the middle of a step. Here it is taken a little further along the curve that the solid
follows, and its viscosity at the middle too. For the change Δ of its velocity in this step, and Δ' in the last,

    m Δ = Δt f - B (Δ + λ Δ'),        B = β Δt² K + θ Δt C

where f is the force that a short step would use, and K and C are its stiffness and its viscous resistance. A steady
state has no Δ, and a slow motion hardly feels B. But no wave is faster than a few steps a period, and those decay.
K need not be exact: the step holds a solid that is up to 4 β (1 - λ) times stiffer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.kinematics.history import kept
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.long_step_weights import ELASTIC_WEIGHT, LAG, VISCOUS_WEIGHT
from eulerfsi.solver.solids.numbering import Numbering
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.tangent import Weights, tangent
from eulerfsi_kernels import banded
from eulerfsi_kernels.faces import VOLUME


class StiffResponse:
    """It serves for one length of step, while the surfaces stand still. Its arrays are in the order of `Numbering`."""

    def __init__(
        self, solids: Sequence[Solid], contact: Contact, flow: Flow, time: float, dt: float, was_longer: bool
    ) -> None:
        self.solids, self._flow, self.dt = solids, flow, dt
        self._in_turn = [solid for solid in contact.solids if not solid.body.gone]  # stiff or not
        self._may_share_faces = len(self._in_turn) > 1 and any(solid.no_slip.exposure is not None for solid in solids)
        self._numbering = numbering = Numbering(solids, contact)
        on_faces = numbering.on_faces
        self._may_be_jolted = was_longer or contact.is_seen  # a jolt shortens the step
        self._on_grid = on_faces(lambda solid: solid.no_slip.in_flow)
        self._own_masses = on_faces(lambda solid: solid.no_slip.filled_volumes() / solid.no_slip.inverse_densities)
        beside = {solid: solid.no_slip.cells_beside() for solid in solids}
        self._cells = on_faces(lambda solid: beside[solid].cells)
        self._areas = on_faces(lambda solid: beside[solid].areas)
        self._cell_volumes = on_faces(lambda solid: beside[solid].volumes)
        self._left_open = on_faces(lambda solid: _exposure(solid.no_slip))
        # The matrix has only the viscous drag, since the rest changes with every step.
        self._factored_masses = self._own_masses + on_faces(lambda solid: solid.no_slip.dragged_masses(dt))
        weights = Weights(ELASTIC_WEIGHT * dt**2, VISCOUS_WEIGHT * dt, dt)
        for convex in (False, True):
            matrix = tangent(numbering, contact, time, weights, convex)
            matrix.diagonal += self._factored_masses
            self._diagonal = matrix.diagonal.copy()
            if matrix.factorise():
                break
        else:
            matrix.entries[:] = math.nan  # the run has blown up, and will say so
        self._solve = matrix.solve

    def restrain_prediction(self, stage: Stage, predicted: Floats) -> None:
        """Turn the solids' new velocities, and the flow's, from those of a short step into those of a long one."""
        on_faces, on_windows = self._numbering.on_faces, self._numbering.on_windows
        yielding = on_faces(lambda solid: solid.no_slip.response.body_to_body)
        self._masses = self._own_masses / yielding  # with the fluid that the drag takes along
        self._carried = on_faces(lambda solid: solid.no_slip.response.flow_to_body) / yielding
        self._lagged = LAG * on_windows(lambda solid: solid.last_change(stage))
        # B makes the short waves of a jolt heavier as the step grows. They must keep their momentum, or they would
        # gain energy. Elsewhere a solid's roughness is part of its smooth motion, which a cut would hold back.
        if self._may_be_jolted and (growth := 2 * stage.lead) > 1.01:
            self._lagged += (1 - growth**-2) * on_windows(Solid.roughness)
        free = self._new_velocities() - on_windows(lambda solid: solid.body.velocity)
        change = self._solve(self._masses * free + self._factored_masses * self._lagged) - self._lagged
        carried = self._carried
        if len(self.solids) > 1:  # a later one may hold some of the same faces
            carried = carried * on_faces(lambda solid: solid.no_slip.passed_shares())
        self._withheld = np.zeros(len(free))  # B (Δ + λ Δ')
        self._apply_restraint(change - free, carried, predicted)

    def restrain(self, force: Callable[[], None], predicted: Floats) -> None:
        """The same for what a further `force` adds to them."""
        before = self._new_velocities()
        force()
        free = self._new_velocities() - before
        passed = self._numbering.on_faces(lambda solid: solid.no_slip.passed_shares())
        self._apply_restraint(self._solve(self._masses * free) - free, passed * self._carried, predicted)

    def open_projection(self, diagonal: Floats) -> None:
        """Prepare `apply`, and add roughly its part to the `diagonal` of minus the pressure's operator."""
        self._pressed = self._carried * self._left_open
        if self._flow.has_sheets or (self._may_share_faces and len(self.solids) > 1):
            self._pressed *= self._shares_of_mobility()
        self._fluxes = self._areas * self._pressed[:, None]
        self._divergences = self._fluxes / self._cell_volumes
        self._outer_loads: Floats | float = 0.0
        mobility = 1 / self._diagonal - 1 / self._masses
        banded.add_to_cells(self._cells, self._fluxes * self._divergences, mobility, diagonal)

    def apply(self, q: Floats, out: Floats) -> float:
        """As a `LinearResponse`. The flow's operator lets these faces yield as free masses, so that is taken back."""
        loads = banded.face_loads(self._cells, self._fluxes, q)
        return float(loads @ self.withhold(loads, out))

    def withhold(self, loads: Floats, out: Floats) -> Floats:
        """This and the next two serve outlets; see `Restrained`."""
        rates = loads / self._masses - self._solve(loads)
        banded.add_to_cells(self._cells, self._divergences, rates, out)
        return rates

    def outer_loads(self, faces: np.ndarray) -> Floats:
        return -self._fluxes.sum(axis=1) * np.isin(self._on_grid, faces, kind="table")

    def press(self, loads: Floats) -> None:
        self._outer_loads = loads

    def follow_pressure(self, dt: float, velocity: Floats) -> None:
        """Let the pressure's increment move the solids, and the flow's `velocity` with them."""
        impulse = dt * (banded.face_loads(self._cells, self._fluxes, self._flow.increment) + self._outer_loads)
        change = self._solve(impulse)
        self._numbering.add_on_windows(change, lambda solid: solid.new_velocity)
        self._withheld += impulse - self._masses * change
        np.add.at(velocity.ravel(), self._on_grid, self._pressed * (change - impulse / self._masses))

    def further_motions(self) -> dict[Solid, Floats]:
        """How much further than their displacement their cells stood, for the forces of the step just accepted."""
        change = self._numbering.on_windows(
            lambda solid: solid.body.velocity - kept(solid.body.history.previous_velocity)
        )
        motions = {solid: solid.body.window.vectors() for solid in self.solids}
        self._numbering.add_on_windows(ELASTIC_WEIGHT * self.dt * (change + self._lagged), motions.__getitem__)
        return {
            solid: solid.body.at_centres(solid.body.window.with_images(motion))[0] for solid, motion in motions.items()
        }

    def restraint(self, solid: Solid) -> float:
        """The power with which B has held a solid back in that step."""
        places, body = self._numbering.places[solid], solid.body
        velocity = (body.velocity + kept(body.history.previous_velocity)).take(places.on_window) / 2
        return float(self._withheld[places.numbers] @ velocity) / self.dt

    def _shares_of_mobility(self) -> Floats:
        """Two solids, or one and a sheet, may each drag a face's fluid along. Together they must not withhold more
        mobility than the face has, or the pressure's operator would not be definite."""
        volumes = self._numbering.on_faces(lambda solid: solid.no_slip.sizes[:, VOLUME])
        face = np.unique(self._on_grid, return_inverse=True)[1]
        withheld = np.bincount(face, self._pressed**2 * volumes / self._masses)[face]
        return np.sqrt(np.minimum(self._flow.inverse_density.take(self._on_grid) / (withheld + 1e-300), 1))

    def _new_velocities(self) -> Floats:
        return self._numbering.on_windows(lambda solid: solid.new_velocity)

    def _hold_back(self, excess: Floats, carried: Floats, predicted: Floats) -> None:
        np.add.at(predicted.ravel(), self._on_grid, carried * excess)
        self._numbering.add_on_windows(excess, lambda solid: solid.new_velocity)
        self._withheld -= self._masses * excess
        drag = (self._own_masses - self._masses) * excess / (self._flow.fluid.density * self.dt)
        self._numbering.add_on_faces(drag, lambda solid: solid.no_slip.response.drag_force)

    def _apply_restraint(self, excess: Floats, carried: Floats, predicted: Floats) -> None:
        """Hold the solids back. Through the fluid on a shared face, a later one has felt an earlier one's unrestrained
        motion, so it must feel the restraint too, and be restrained in turn."""
        self._hold_back(excess, carried, predicted)
        if not self._may_share_faces:
            return
        through = self._numbering.on_faces(lambda solid: solid.no_slip.response.flow_to_viscosity)
        pushes, before = self._carried * excess / (through + 1e-300), self._new_velocities()
        pushed = np.zeros(predicted.shape)
        for solid in self._in_turn:
            solid.no_slip.follow_push(pushed, self.dt, solid.new_velocity)
            if places := self._numbering.places.get(solid):
                pushed.ravel()[self._on_grid[places.numbers]] += pushes[places.numbers]
        free = self._new_velocities() - before
        self._hold_back(self._solve(self._masses * free) - free, carried, predicted)


def _exposure(wall: NoSlip) -> Floats:
    return np.ones(len(wall.faces)) if wall.exposure is None else wall.exposure
