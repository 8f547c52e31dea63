"""All the sheets of a case as one `ImmersedBody`, and their part of an explicit step.

Their points stand at the middle of a step, and their velocities belong to its ends. The elastic force is Houbolt's
(1950): the mean of that in the last step and that of where the points will stand in the next,

    f(k) = [f(k - 1) + F(x(k) + τ V)] / 2

with F linearised in the new velocity V. That is of second order, and a wave that is too fast for the step dies at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.contact.efforts import Efforts
from eulerfsi.solver.contact.seals import Seals
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import Push, Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.coat import Coat
from eulerfsi.solver.sheets.contact import SheetContact
from eulerfsi.solver.sheets.coupling import Coupling
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.history import SheetHistory
from eulerfsi.solver.sheets.projection import SheetProjection
from eulerfsi.solver.sheets.rows import Inertia
from eulerfsi.solver.sheets.shell import Shell
from eulerfsi.solver.sheets.step_limit import accuracy_rate
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import Case

_SHRINKING = 0.7  # of τ in a step, at most. A far shorter one would remove the last step's error of length as a blow


class _Elastic(NamedTuple):
    """The stresses and forces of a step if the velocity were to stay, and how its change would alter them."""

    stresses: Floats
    forces: Floats
    stress_slopes: Floats  # by the rates of the measures
    stiff: Inertia
    taut: Inertia
    natural_rates: Floats


class Sheets:
    """`now` is all that they remember."""

    no_slip: NoSlip

    def __init__(self, case: Case, flow: Flow, solids: Sequence[Solid], obstacles: Sequence[Obstacle]) -> None:
        self._flow, self._gravity = flow, np.array(case.forces.gravity, float)
        self.chain = chain = Chain(case, flow.grid)
        clearances = np.min(
            [-item.distance([*chain.rest.T]) for item in obstacles] or [np.full(chain.count, np.inf)], 0
        )
        self.ends = Ends(case, chain, clearances / flow.grid.h)
        self.coat = Coat(flow, chain, self.ends.rooted, obstacles)
        self.coupling = Coupling(flow, chain, self.coat)
        self.beam = (Shell if chain.is_round else Beam)(chain, self.ends, self.coupling.line_masses)
        self.contact = SheetContact(case, flow, self.beam, self.ends, solids, obstacles)
        self.now, self._sweep = SheetHistory.at_rest(chain, self.beam), np.zeros(chain.rest.shape)
        self._drives = np.zeros(len(chain.names))  # the power of each sheet's ends and curvature, in the last step
        self._lay()

    @property
    def cfl_rate(self) -> float:
        return self.now.cfl_rate

    def accuracy_rate(self, flow_speed: float) -> float:
        return accuracy_rate(self.now, self.chain, self._flow.grid.h, flow_speed, self.beam.fastest_frequency)

    def mean_motion(self, name: str) -> tuple[Floats, Floats]:
        """A sheet's displacement on the grid, and its velocity."""
        chain, index = self.chain, self.chain.names.index(name)
        return chain.means(self.now.on_grid - chain.rest)[index], chain.means(self.now.velocity)[index]

    def pose_start(self, velocity: Floats) -> SheetProjection:
        """For the impulse that makes the first flow free of divergence. They set out with that flow, where they may."""
        start, drawn = self.coupling.set_out(velocity)
        self.now = replace(self.now, velocity=start)
        constraints = self.beam.constraints(self.beam.strains(self.now.positions))
        given, inertia = np.where(self.ends.is_held, -start, np.nan), [*drawn.inertia, constraints]
        impulse = -constraints.times(start)
        return SheetProjection(self.coat, drawn.shares, inertia, self.coupling.heavy, impulse, given, 1.0)

    def accept_start(self, projection: SheetProjection) -> None:
        velocity = self.now.velocity + projection.change
        self.now = replace(self.now, velocity=velocity, previous_velocity=velocity, cfl_rate=self._cfl_rate(velocity))

    def begin_trial(self, dt: float) -> SheetHistory:
        """For a step from where they stand, which finds their first forces. `end_trial` takes it back."""
        before, self.now, self._blend = self.now, replace(self.now, horizon=dt), 1.0
        return before

    def end_trial(self, before: SheetHistory) -> None:
        self.now, self._sweep = self.now.as_start_of(before), 0 * self._sweep

    def move(self, time: float, dt: float) -> None:
        """From the middle of the last step to that of one of `dt` from this `time`."""
        now, middle = self.now, time + dt / 2
        elapsed = middle - now.middle
        positions = now.positions + elapsed * now.velocity
        self.ends.place(positions, middle)
        horizon = max(elapsed, _SHRINKING * now.horizon)
        self.now = replace(now, positions=positions, offset=self._flow.frame.offset(middle), horizon=horizon)
        self._blend = elapsed / (elapsed + horizon)  # the new force's share: 1/2 in even steps
        self._lay()

    def seal(self, seals: Seals) -> None:
        self.contact.seal(seals, self.no_slip, self.now.grips)

    def add_wall_drag(self, stage: Stage, predicted: Floats) -> None:
        self._sweep = self.coupling.sweep(self.now.positions, self.now.velocity, stage.dt)
        self._velocity = self.coat.on_window(self.coat.modes.measure(self.now.velocity + self._sweep))
        self.no_slip.add_wall_drag(self._velocity, self._velocity, stage.dt, predicted, False)

    def solve_interface_drag(self, stage: Stage, predicted: Floats, pushes: Sequence[Push]) -> None:
        """As if they kept their velocity. The projection finds the change, with the drag implicit in that too."""
        rates = np.zeros((len(self.no_slip.faces), 2))
        self.no_slip.solve_interface_drag(rates, self._velocity, self._velocity, stage.dt, predicted)
        self._stage = stage

    def pose_step(self, diffused: Floats | None) -> SheetProjection:
        """`diffused` is the flow's predicted velocity, if its viscosity is implicit."""
        now, coupling, (time, dt) = self.now, self.coupling, self._stage[:2]
        start = time - dt / 2 * (self._blend < 1)  # a trial's stage is its start
        self._fluid_impulse, self._drawn = coupling.meet_fluid(now.positions, dt, diffused)
        self._elastic = elastic = self._linearised(start, dt)
        impulse = self._fluid_impulse + dt * (elastic.forces + np.outer(coupling.excess, self._gravity))
        given = np.where(self.ends.is_held, self.ends.velocities(start, start + dt) - now.velocity, np.nan)
        masses = coupling.heavy
        if (outside := np.isinf(self._cells.max(axis=1))).any():  # where there is no fluid, they keep their coat's mass
            masses = masses + outside * coupling.coat_masses
            self._coast(outside, given)
        inertia = [*self._drawn.inertia, elastic.stiff, elastic.taut]
        stops = self.contact.stops(now, dt)
        return SheetProjection(self.coat, self._drawn.shares, inertia, masses, impulse, given, dt, stops)

    def accept(self, projection: SheetProjection) -> None:
        now, chain, coupling, elastic, change = self.now, self.chain, self.coupling, self._elastic, projection.change
        (time, dt), velocity, mean = self._stage[:2], now.velocity + change, now.velocity + change / 2
        stresses = elastic.stresses + elastic.stress_slopes * elastic.stiff.rows.measure(change)
        forces = elastic.forces - (elastic.stiff.times(change) + elastic.taut.times(change)) / dt
        # The coat is fluid, but for the part that the sheet displaces.
        masses = (coupling.excess + coupling.displaced)[:, None]
        in_fluid = sum(part.times(change) for part in self._drawn.inertia) + (coupling.heavy[:, None] - masses) * change
        loads = (self._fluid_impulse + projection.pressed - in_fluid) / dt
        touches, grips, pushes = self.contact.accept(projection.stops, mean, dt)
        holding = masses * change / dt - np.outer(coupling.excess, self._gravity) - loads - forces - touches
        bending = self.beam.weights * stresses * elastic.natural_rates
        self._drives = chain.by_sheet((self.ends.is_held * holding * mean).sum(axis=1))
        self._drives -= np.bincount(self.beam.sheet_of_measure, bending, len(chain.names))
        for point, side in self.ends.feet:
            loads[point] += self.coat.foot_load(now.on_grid[point], side)
        torques = now.positions[:, 0] * loads[:, 1] - now.positions[:, 1] * loads[:, 0]
        self.now = now.after(
            time,
            dt,
            velocity,
            stresses,
            chain.by_sheet(np.column_stack([loads, torques])),
            forces=forces,
            reach=np.maximum(now.reach, np.sqrt(chain.means(((now.positions - chain.rest) ** 2).sum(axis=1)))),
            spacings=self._spacings(),
            cfl_rate=self._cfl_rate(velocity),
            grips=grips,
            reactions=pushes,
        )
        self.coat.bound_pressure()

    def fluid_load(self) -> Floats:
        return self.now.loads.sum(axis=0)

    def friction(self) -> float:
        return self.coupling.loss(self.now.velocity + self._sweep)

    def with_efforts(self, others: Efforts) -> Efforts:
        """Those of the other bodies' contacts, with the sheets' contacts and drives, and a row for each sheet."""
        own = self.contact.efforts
        forces = own.forces + np.pad(others.forces, ((0, len(self._drives)), (0, 0)))
        drives = own.drives + np.append(others.drives, self._drives)
        return Efforts(forces, drives, own.loss + others.loss, own.sliding + others.sliding)

    def state(self) -> State:
        return self.now.state()

    def restore(self, state: State) -> None:
        self.now = SheetHistory.restored(state)
        self._lay()

    def _lay(self) -> None:
        places = self.now.on_grid
        self.coat.lay(*self.contact.find_gaps(places))
        self.no_slip = self.coat.no_slip
        # The sizes of the cells in which the points lie, which are infinite beyond an open side.
        self._cells = np.empty(places.shape)
        for sizes, at, axis in zip(self._cells.T, places.T, self._flow.grid.axes, strict=True):
            beyond = None if axis.periodic else np.inf
            sizes[:] = np.interp(at, axis.faces, np.append(axis.widths, axis.widths[-1]), beyond, beyond)

    def _linearised(self, start: float, dt: float) -> _Elastic:
        now, beam, blend = self.now, self.beam, self._blend
        natural = beam.natural_strains(start + dt / 2)
        natural_rates = (beam.natural_strains(start + dt) - natural) / (dt / 2)
        strains, squared = beam.strains(now.positions + now.horizon * now.velocity), blend * now.horizon * dt
        moduli, taut = beam.moduli_for(squared), beam.geometric_stiffness(now.positions, now.stresses, strains.turns)
        ahead = beam.prestresses + moduli * (strains.values - natural - now.horizon * natural_rates)
        return _Elastic(
            (1 - blend) * now.stresses + blend * ahead,
            (1 - blend) * now.forces - blend * strains.rows.spread(beam.weights * ahead, self.chain.count),
            blend * now.horizon * moduli,
            Inertia(strains.rows, squared * beam.weights * moduli),
            Inertia(taut.rows, squared * taut.weights),
            natural_rates,
        )

    def _cfl_rate(self, velocity: Floats) -> float:
        is_inside = np.isfinite(self._cells).all(axis=1)
        return float((is_inside * (np.abs(velocity - self._flow.frame.velocity) / self._cells).sum(axis=1)).max())

    def _spacings(self) -> Floats:
        chain, (least, most) = self.chain, self.now.spacings
        cells = np.hypot(*chain.chords(self.now.positions).T) / self._cells.max(axis=1).take(chain.starts)
        cells[cells == 0] = 1.0  # outside
        firsts = [span.start for span in chain.spans]
        least, most = (
            np.minimum(least, np.minimum.reduceat(cells, firsts)),
            np.maximum(most, np.maximum.reduceat(cells, firsts)),
        )
        return np.array([least, most])

    def _coast(self, outside: np.ndarray, given: Floats) -> None:
        """A sheet that has left altogether keeps its shape and its mean velocity."""
        for numbers in self.chain.numbers:
            if outside[numbers].all() and not self.ends.is_held[numbers].any():
                given[numbers] = self.now.velocity[numbers].mean(axis=0) - self.now.velocity[numbers]
