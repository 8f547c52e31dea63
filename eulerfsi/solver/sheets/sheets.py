"""All the sheets of a case as one `ImmersedBody`, and their part of an explicit step.

Their points stand at the middle of a step, and their velocities belong to its ends. The elastic force is Houbolt's
(1950): the mean of that in the last step and that of where the points will stand in the next,

    f(k) = [f(k - 1) + F(x(k) + τ V)] / 2

with F linearised in the new velocity V. That is of second order, and a wave that is too fast for the step dies at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import Push, Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.coat import Coat
from eulerfsi.solver.sheets.contact import SheetContact
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.history import SheetHistory
from eulerfsi.solver.sheets.projection import SheetProjection
from eulerfsi.solver.sheets.rows import Inertia, Mobility, Rows
from eulerfsi.solver.sheets.step_limit import accuracy_rate
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.state import State
from eulerfsi_kernels.faces import ACROSS, COMPONENT, GRID_BEHIND, ON_GRID, OWN, VOLUME
from eulerfsi_kernels.occupancy import APERTURE

if TYPE_CHECKING:
    from eulerfsi.case import Case

_SHRINKING = 0.7  # of τ in a step, at most. A far shorter one would remove the last step's error of length as a blow
_MEMORY = 0.25  # the last step's share in the mean acceleration, in which a ringing of a few steps hardly shows


class Sheets:
    """`now` is all that they remember. `excess` is each point's mass, less that of the fluid which it displaces."""

    no_slip: NoSlip

    def __init__(self, case: Case, flow: Flow, solids: Sequence[Solid], obstacles: Sequence[Obstacle]) -> None:
        self._flow, self._gravity, density = flow, np.array(case.forces.gravity, float), flow.fluid.density
        self.chain = chain = Chain(case, flow.grid)
        clearances = np.min([-item.distance(chain.rest.T) for item in obstacles] or [np.full(chain.count, np.inf)], 0)
        self.ends = Ends(case, chain, clearances / flow.grid.h)
        self.coat = Coat(flow, chain, self.ends.rooted, obstacles)
        excess, coat = chain.section.mass - density * chain.section.thickness, density * self.coat.thickness
        self.beam = Beam(chain, self.ends, np.maximum(excess, 0) + coat)
        self.contact = SheetContact(flow, chain, self.ends, self.beam, solids, obstacles)
        self.excess = chain.to_points(excess * chain.lengths)
        self.displaced = chain.to_points(density * chain.section.thickness * chain.lengths)
        # What a light sheet lacks is taken off its coat face by face, since masses at the points could be negative.
        self._heavy, self._lightness = (
            chain.to_points(np.maximum(excess, 0) * chain.lengths),
            np.maximum(-excess, 0) / coat,
        )
        self._coat_masses = chain.to_points(coat * chain.lengths)
        # The coat's rotary inertia, which is all that a zigzag of the points may have.
        sides = np.tile([[[-1.0, 0.0], [1.0, 0.0]], [[0.0, -1.0], [0.0, 1.0]]], (len(chain.lengths), 1, 1))
        self._rotary = Inertia(Rows.of(chain.pairs.repeat(2, 0), sides), (coat * flow.grid.h / 12).repeat(2))
        self._bounds = np.array([(-np.inf, np.inf) if a.periodic else a.faces[[0, -1]] for a in flow.grid.axes]).T
        self.now, self._sweep = SheetHistory.at_rest(chain, self.beam), np.zeros(chain.rest.shape)
        self._lay()

    @property
    def cfl_rate(self) -> float:
        return self.now.cfl_rate

    @property
    def is_outside(self) -> np.ndarray:
        """For each point, whether it has left by an open side."""
        return ((self.now.positions < self._bounds[0]) | (self.now.positions > self._bounds[1])).any(axis=1)

    def accuracy_rate(self, flow_speed: float) -> float:
        return accuracy_rate(self.now, self.chain, self._flow.grid.h, flow_speed, self.beam.fastest_frequency)

    def move(self, time: float, dt: float) -> None:
        """From the middle of the last step to that of one of `dt` from this `time`."""
        now = self.now
        elapsed = time + dt / 2 - now.middle
        positions = now.positions + elapsed * now.velocity
        self.ends.place(positions, time + dt / 2)
        horizon = max(elapsed, _SHRINKING * now.horizon)
        self.now = replace(now, positions=positions, horizon=horizon)
        self._blend = elapsed / (elapsed + horizon)
        self._lay()

    def begin_trial(self, dt: float) -> SheetHistory:
        """For a step from where they stand, which finds their first forces. `end_trial` takes it back."""
        before, self.now, self._blend = self.now, replace(self.now, horizon=dt), 1.0
        return before

    def end_trial(self, before: SheetHistory) -> None:
        self.now, self._sweep = self.now.as_start_of(before), 0 * self._sweep

    def add_wall_drag(self, stage: Stage, predicted: Floats) -> None:
        self._sweep = self._sweeping(stage.dt)
        self._velocity = self.coat.on_window(self.coat.modes.measure(self.now.velocity + self._sweep))
        self.no_slip.add_wall_drag(self._velocity, self._velocity, stage.dt, predicted, False)

    def solve_interface_drag(self, stage: Stage, predicted: Floats, pushes: Sequence[Push]) -> None:
        """As if they kept their velocity. The projection finds the change, with the drag implicit in that too."""
        rates = np.zeros((len(self.no_slip.faces), 2))
        self.no_slip.solve_interface_drag(rates, self._velocity, self._velocity, stage.dt, predicted)
        self._stage = stage

    def fluid_load(self) -> Floats:
        return self.now.loads.sum(axis=0)

    def friction(self) -> float:
        speeds = self.coat.modes.measure(self.now.velocity + self._sweep)
        return self.no_slip.friction(speeds, speeds) + float(self.now.contact_loss)

    def pose_start(self, velocity: Floats) -> SheetProjection:
        """For the impulse that makes the first flow free of divergence. They set out with that flow, where they may."""
        wall, coat, open_shares = self.no_slip, self.coat, self._open_shares()
        shares = open_shares * (1 - wall.apertures)
        filled, slip = shares * wall.sizes[:, VOLUME] * self._flow.fluid.density, wall.read(velocity)
        fitted = [Inertia(coat.modes, filled), self._rotary]
        start = Mobility(fitted, np.outer(self._coat_masses, [1e-9, 1e-9])).times(
            coat.modes.spread(filled * slip, self.chain.count)
        )
        np.add.at(velocity, wall.on_grid(), shares * (coat.modes.measure(start) - slip))
        self.now = replace(self.now, velocity=start)
        constraints = self.beam.constraints(self.beam.strains(self.now.positions))
        inertia = [self._coat_inertia(shares, open_shares), self._rotary, constraints]
        given = np.where(self.ends.is_held, -start, np.nan)
        return SheetProjection(coat, shares, inertia, self._heavy, -constraints.times(start), given, 1.0)

    def accept_start(self, projection: SheetProjection) -> None:
        velocity = self.now.velocity + projection.change
        self.now = replace(self.now, velocity=velocity, previous_velocity=velocity, cfl_rate=self._cfl_rate(velocity))

    def pose_step(self) -> SheetProjection:
        now, beam, count, (time, dt) = self.now, self.beam, self.chain.count, self._stage[:2]
        shares, self._coat_mass, self._fluid_impulse = self._meet_fluid(dt)
        start = time - dt / 2 * (self._blend < 1)
        first, last = beam.natural_strains((2 * start + dt) / 2), beam.natural_strains(start + dt)
        self._natural_rates = (last - first) / (dt / 2)
        squared = self._blend * now.horizon * dt
        self._strains = strains = beam.strains(now.positions + now.horizon * now.velocity)
        self._moduli = beam.moduli_for(squared)
        self._stresses = beam.prestresses + self._moduli * (strains.values - first - now.horizon * self._natural_rates)
        self._taut = Inertia(strains.turns, squared * beam.geometric_stiffness(strains, now.stresses))
        stiff = Inertia(strains.rows, squared * beam.weights * self._moduli)
        forces = (1 - self._blend) * now.forces - self._blend * strains.rows.spread(
            beam.weights * self._stresses, count
        )
        impulse = self._fluid_impulse + dt * (forces + np.outer(self.excess, self._gravity))
        given = np.where(self.ends.is_held, self.ends.velocities(start, start + dt) - now.velocity, np.nan)
        masses = self._heavy
        if (outside := self.is_outside).any():  # where there is no fluid, a point keeps the mass of its coat
            masses = masses + outside * self._coat_masses
            self._coast(outside, given)
        inertia = [self._coat_mass, self._rotary, stiff, self._taut]
        stops = self.contact.stops(now.velocity, dt)
        return SheetProjection(self.coat, shares, inertia, masses, impulse, given, dt, stops)

    def accept(self, projection: SheetProjection) -> None:
        now, beam, chain, change, blend = self.now, self.beam, self.chain, projection.change, self._blend
        (time, dt), rows, velocity = self._stage[:2], self._strains.rows, now.velocity + change
        ahead = self._stresses + self._moduli * now.horizon * rows.measure(change)
        forces = (1 - blend) * now.forces - blend * rows.spread(beam.weights * ahead, chain.count)
        forces -= self._taut.times(change) / dt
        stresses, mean = now.stresses + blend * (ahead - now.stresses), now.velocity + change / 2
        # The coat is fluid, but for the part that the sheet displaces.
        inertial = self._coat_mass.times(change) + self._rotary.times(change)
        inertial += (self._heavy - self.excess - self.displaced)[:, None] * change
        loads = (self._fluid_impulse + projection.pressed - inertial) / dt
        touches = self.contact.outcome(projection.stops, mean, dt)
        reactions = (self.excess + self.displaced)[:, None] * change / dt - np.outer(self.excess, self._gravity)
        reactions -= loads + forces + touches.forces
        drives = chain.by_sheet((self.ends.is_held * reactions * mean).sum(axis=1))
        drives -= np.bincount(beam.sheet_of_measure, beam.weights * stresses * self._natural_rates, len(drives))
        torques = now.positions[:, 0] * loads[:, 1] - now.positions[:, 1] * loads[:, 0]
        self.now = now.after(
            time,
            dt,
            velocity,
            stresses,
            chain.by_sheet(np.column_stack([loads, torques])),
            forces=forces,
            drives=drives,
            acceleration=now.acceleration + (1.0 if blend == 1 else _MEMORY) * (change / dt - now.acceleration),
            reach=np.maximum(now.reach, np.sqrt(chain.means(((now.positions - chain.rest) ** 2).sum(axis=1)))),
            cfl_rate=self._cfl_rate(velocity),
            contact_loss=touches.loss,
            obstacle_powers=touches.obstacle_powers,
            reactions=touches.reactions,
        )

    def state(self) -> State:
        return self.now.state()

    def restore(self, state: State) -> None:
        self.now = SheetHistory.restored(state)
        self._lay()

    def _lay(self) -> None:
        self.contact.find_gaps(self.now.positions)
        self.coat.lay(self.now.positions, *self.contact.seals())
        self.no_slip = self.coat.no_slip

    def _cfl_rate(self, velocity: Floats) -> float:
        """Points outside the domain cross no cells."""
        points, axes = self.now.positions.T, self._flow.grid.axes
        widths = [np.interp(at, axis.centres, axis.widths) for at, axis in zip(points, axes, strict=True)]
        return float(
            (np.abs(velocity[:, 0]) / widths[0] + np.abs(velocity[:, 1]) / widths[1])[~self.is_outside].max(initial=0.0)
        )

    def _sweeping(self, dt: float) -> Floats:
        """The coat stands half a step behind its velocity. With this added, it sweeps what the line then will."""
        chain, velocity = self.chain, self.now.velocity
        first, last = velocity.take(chain.starts, 0), velocity.take(chain.stops, 0)
        swept = dt / 2 * (first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0])
        chords = chain.chords(self.now.positions)
        rates = swept / (chords**2).sum(axis=1)
        return np.column_stack([chain.to_points(rates * chords[:, 1]), chain.to_points(-rates * chords[:, 0])])

    def _open_shares(self) -> Floats:
        """How far the other bodies leave each face to the coat."""
        wall = self.no_slip
        return np.minimum(wall.read(self._flow.cover[APERTURE]) / wall.apertures, 1) * wall.links[:, OWN]

    def _coat_inertia(self, shares: Floats, open_shares: Floats) -> Inertia:
        wall = self.no_slip
        lacking = open_shares * (1 - wall.apertures) * self._lightness.take(self.coat.owners)
        return Inertia(self.coat.modes, self._flow.fluid.density * wall.sizes[:, VOLUME] * (shares - lacking))

    def _meet_fluid(self, dt: float) -> tuple[Floats, Inertia, Floats]:
        """The share of each face that moves with the points, its mass, and the fluid's impulse on them.

        Besides the coat, that share is the fluid which the implicit drag takes along. The pressure cannot move it alone.
        """
        flow, wall, open_shares = self._flow, self.no_slip, self._open_shares()
        links, sizes, density = wall.links, wall.sizes, flow.fluid.density
        shares, filled = open_shares * wall.response.flow_to_body, open_shares * (1 - wall.apertures)
        faces, inverse_density = wall.on_grid(), flow.inverse_density
        np.subtract.at(inverse_density, faces, (shares - filled) / density)
        inverse_density[faces] = np.maximum(inverse_density[faces], 0)
        flow.wrap(inverse_density)
        push = flow.pressure.take(links[:, GRID_BEHIND]) - flow.pressure.take(links[:, ON_GRID])
        push *= np.where(links[:, COMPONENT], sizes[:, ACROSS + 1], sizes[:, ACROSS])
        if flow.force is not None:
            push += wall.read(flow.force)
        forces = filled * sizes[:, VOLUME] * push + open_shares * density * wall.response.drag_force
        return shares, self._coat_inertia(shares, open_shares), self.coat.modes.spread(dt * forces, self.chain.count)

    def _coast(self, outside: np.ndarray, given: Floats) -> None:
        """A sheet that has left altogether keeps its shape and its mean velocity."""
        for numbers in self.chain.numbers:
            if outside[numbers].all() and not self.ends.is_held[numbers].any():
                given[numbers] = self.now.velocity[numbers].mean(axis=0) - self.now.velocity[numbers]
