"""Solve one implicit stage, u = start + τ a(u), for the velocity, the solids and the pressure together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid import immersed
from eulerfsi.solver.kinematics.history import kept
from eulerfsi.solver.rigid.constraints import ROUNDS
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.implicit.channels import Channels
from eulerfsi.solver.stepping.implicit.compressibility import level_pressure
from eulerfsi.solver.stepping.implicit.factors import Factors
from eulerfsi.solver.stepping.implicit.free_stage import FreeStage
from eulerfsi.solver.stepping.implicit.jacobian import jacobian
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal
from eulerfsi.solver.stepping.implicit.unknowns import Unknowns
from eulerfsi.solver.system import System
from eulerfsi_kernels.occupancy import PRESSURE

_BLOCKED = 1e7  # times a face's own resistance: the most with which an obstacle holds it
_ROUNDING = 1e-11
_SLOW = 0.6  # iterations that shrink the change by less than this need a fresh matrix
_RESPONSE_CHANGE = 1.4  # so does a face whose response to pressure has changed by this factor
_FACTORING_COST = 30  # in iterations
_MAP_ITERATIONS = 40
_MAP_ERROR = 1e-8  # cells: the change of a map at which its rounds end


@dataclass(frozen=True)
class Stage:
    """Each solid has its own starts, in its `History`."""

    time: float
    tau: float
    start: Floats  # of the flow's velocity
    free: FreeStage | None


class Newton:
    """Newton's method on the stream function, with Anderson's acceleration so that old factors serve long."""

    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self.space = Solenoidal(system.flow)
        self._channels = None if system.flow.divergence_source is None else Channels(system.flow, self.space)
        self._predicted = np.zeros_like(self._flow.velocity)
        self._factors = Factors(self.space.test.shape[0])
        self._layout, self._response, self._tau = np.zeros(0, int), np.zeros(0), 0.0  # what they were made for
        # The iterations that a stage took with wholly fresh factors, and those that later ones have taken beyond that.
        self._fewest = self._waste = 0

    def forget(self) -> None:
        """The factors no longer fit."""
        self._factors.forget()

    def solve(self, stage: Stage, speed: float) -> bool:
        """Improve the velocities until they solve the stage. `speed` is the least scale for their changes.

        The surfaces stay where the first guess put them.
        """
        unknowns, self._openings = Unknowns(self._system, self.space, self._channels), self._system.contact.openings()
        if stage.free is None:
            return self._iterate(stage, unknowns, speed)
        stage.free.lay_constraints()
        for left in reversed(range(ROUNDS)):
            if not self._iterate(stage, unknowns, speed):
                return False
            if not (left and stage.free.constraints.revise(stage.free.rates)):
                break
        return True

    def _iterate(self, stage: Stage, unknowns: Unknowns, speed: float) -> bool:
        system, limits = self._system, self._system.case.time
        fits = 0.8 * self._tau < stage.tau < 1.25 * self._tau and self._hold(stage.tau) == self._hold(self._tau)
        if self._waste > _FACTORING_COST or not fits:
            self.forget()
        # A free body holds its faces so hard that factors for even a slightly different place fail.
        have_moved = stage.free is not None or not np.array_equal(unknowns.layout, self._layout)
        tried: list[tuple[Floats, Floats]] = []
        values, last = np.zeros(unknowns.size), math.inf
        for iteration in range(limits.max_iterations):
            residual, response = self._residual(stage, unknowns)
            if self._factors.are_missing or (not iteration and (have_moved or self._has_changed(response))):
                try:
                    self._factorise(stage, unknowns, response)
                except RuntimeError:  # singular to rounding: the step outlasts a solid's waves some 1e8 times
                    return False
                tried.clear()
            step = self._factors.solve(residual)
            change, own_changes = unknowns.changes(step)
            size = self._size(change, own_changes, stage.tau, speed) / limits.tolerance
            if not math.isfinite(size):
                return False
            weighted = (
                own * (1 - solid.body.surface.aperture) for solid, own in zip(system.present, own_changes, strict=True)
            )
            tried.append((values + step, np.concatenate([part.ravel() for part in (change, *weighted)])))
            mixed = _anderson(tried)
            self._move(*unknowns.changes(mixed - values))
            for compression, rates in unknowns.dilation_rates.items():
                compression.rate = compression.rate + rates @ (mixed - values)
            if stage.free:
                stage.free.move((mixed - values)[unknowns.ends[-1] :])
            values = mixed
            if not self.carry_maps(stage):
                return False
            if size <= 1:
                self._fewest = self._fewest or max(len(tried), 2)
                self._waste += max(iteration + 1 - self._fewest, 0)
                self._find_pressure(stage, unknowns)
                return True
            if size > _SLOW * last and len(tried) > 3:
                self.forget()
            last = size
        return False

    def carry_maps(self, stage: Stage) -> bool:
        """Solve d = start + τ (v - v·∇d) in each solid, and so for its dilation. False if one moves too far for it."""
        for solid in self._system.present:
            body = solid.body
            body.interpolate_velocity()
            travel, start = stage.tau * body.cfl_rate, kept(body.history.start_displacement)
            if not travel < 0.7:
                return False
            own, dilation = body.own_displacement, body.dilation
            # Each round shrinks the error by at most 1.4 times the cells travelled.
            for _ in range(_MAP_ITERATIONS):
                before, own = own, body.stepped(start, own, body.cell_velocity, stage.tau)
                if dilation is not None:
                    first = kept(body.history.start_dilation)
                    dilation = body.dilation_stepped(first, dilation, body.cell_velocity, stage.tau)
                if np.abs(own - before).max() <= _MAP_ERROR * body.shape.h:
                    break
            body.displace(own)
            body.dilate(dilation)
        return True

    def state(self) -> State:
        progress = np.array([self._tau, self._waste, self._fewest])
        state = {"progress": progress, "layout": self._layout, "response": self._response}
        return state | nested("factors", self._factors.state())

    def restore(self, state: State) -> None:
        self._tau, self._waste, self._fewest = float(state["progress"][0]), *map(int, state["progress"][1:])
        self._layout, self._response = state["layout"], state["response"]
        self._factors.restore(part(state, "factors"))

    def _predict(self, stage: Stage) -> Floats:
        """The velocity that the explicit scheme's forces would give in a time τ from the stage's start."""
        system, flow = self._system, self._flow
        if flow.outlets:
            flow.outlets.follow(flow.velocity)
        predicted = flow.predict(stage.time, stage.tau, 1.0, 0.0, 1.0, self._predicted)
        predicted += (stage.start - flow.velocity) * (self.space.weights > 0)
        opened = [
            stage.tau * (now - first) for now, first in zip(system.contact.openings(), self._openings, strict=True)
        ]
        system.apply_no_slip(immersed.Stage(stage.time, stage.tau, implicit=True), predicted, opened)
        return predicted

    def _residual(self, stage: Stage, unknowns: Unknowns) -> tuple[Floats, Floats]:
        """The imbalance of each unknown, and the flow's response to a pressure gradient."""
        flow = self._flow
        flow.pressure[:] = 0
        self._system.follow_shear(stage.time, starts_step=False)
        excess = self._predict(stage) - flow.velocity
        response = np.maximum(flow.cover[PRESSURE], 1 / (stage.tau * self._hold(stage.tau)))
        # What a pressure would have to balance. A stream function does no work against one.
        self._gradient = excess * (self.space.weights > 0) / (stage.tau * response)
        parts = [unknowns.test @ (self._gradient * self.space.volumes).ravel()]
        for item, rates in unknowns.dilation_rates.items():
            parts[0] += ((item.own * item.volumes * item.pressure) @ rates)[: unknowns.ends[0]] / flow.fluid.density
        for solid, faces in zip(self._system.present, unknowns.solids, strict=True):
            own = (solid.new_velocity - solid.body.velocity).ravel()[faces.on_window] / stage.tau
            pressed = faces.wall.response.body_to_pressure * self._gradient.ravel()[faces.on_grid]
            parts.append((faces.volumes * (pressed - own))[faces.slips])
        if stage.free:
            parts.append(stage.free.imbalance(self._gradient))
        return np.concatenate(parts), response

    def _hold(self, tau: float) -> float:
        """The acceleration with which an obstacle resists a unit velocity through it.

        It is a power of 4, so that the factors of a similar step have it exactly. Any leak that they left would
        be magnified by it into a false pressure.
        """
        fluid, h = self._flow.fluid, self._flow.grid.h
        # Beside a very stiff solid an obstacle must hold harder, or it would be the softer of the two.
        stiffest = max((solid.wave_speed for solid in self._system.present), default=0.0)
        own = 1 / tau + 8 * fluid.viscosity / fluid.density / h**2
        return 4.0 ** round(math.log(_BLOCKED * own + 1e3 * tau * (stiffest / h) ** 2, 4))

    def _has_changed(self, response: Floats) -> bool:
        """Such a face is too small a part of the velocity to hold up convergence, but it would spoil the forces."""
        ratio = response / self._response
        return bool(max(ratio.max(), 1 / ratio.min()) > _RESPONSE_CHANGE)

    def _find_pressure(self, stage: Stage, unknowns: Unknowns) -> None:
        """At the solution all that is left of the forces is a gradient, which the pressure balances."""
        flow = self._flow
        self._residual(stage, unknowns)
        self.space.fill(self._gradient)
        flow.pressure[:] = flow.fluid.density * self.space.remove_gradient(self._gradient)
        level_pressure(flow, self._system.compressions)
        flow.boundaries.fill_pressure(flow.pressure)
        self._predict(stage)  # the drag on the bodies, with that pressure

    def _move(self, change: Floats, own_changes: list[Floats]) -> None:
        self._flow.velocity += change
        for solid, own in zip(self._system.present, own_changes, strict=True):
            solid.body.velocity = solid.body.velocity + own

    def _factorise(self, stage: Stage, unknowns: Unknowns, response: Floats) -> None:
        self._layout, self._response = unknowns.layout, response
        matrix = partial(jacobian, self._system, unknowns, response, stage.time, stage.tau, stage.free)
        if self._factors.renew(unknowns, matrix):
            self._tau, self._fewest, self._waste = stage.tau, 0, 0

    def _size(self, change: Floats, own_changes: list[Floats], tau: float, speed: float) -> float:
        """The larger of the relative changes in the velocity and in each solid's displacement."""
        flow, tolerance = self._flow, self._system.case.time.tolerance
        push = 0.0 if flow.force is None else float(np.abs(flow.force).max())
        if flow.boundaries.pressures:
            push += float(np.abs(flow.pressure).max()) / flow.grid.h
        noise = _ROUNDING * tau * push / flow.fluid.density
        size = rms(change) / (max(rms(flow.velocity + change), speed, noise / tolerance) or 1.0)
        for solid, own in zip(self._system.present, own_changes, strict=True):
            body = solid.body
            moved = tau * np.abs(body.at_centres(own)[0] * body.quadrature.volume_fraction[..., None]).max()
            floor = (_ROUNDING * body.shape.h + tau * noise) / tolerance
            size = max(size, moved / max(np.abs(body.displacement).max(), floor))
        return size


def rms(values: Floats) -> float:
    return math.sqrt(np.vdot(values, values) / values.size)


def _anderson(tried: list[tuple[Floats, Floats]]) -> Floats:
    """The mix of the (result, change) pairs so far whose change is least."""
    result, change = tried[-1]
    if len(tried) == 1:
        return result
    differences = np.array([(earlier - change).ravel() for _, earlier in tried[:-1]])
    shares = np.linalg.lstsq(differences @ differences.T, -differences @ change.ravel(), rcond=1e-12)[0]
    return result + sum(share * (earlier - result) for share, (earlier, _) in zip(shares, tried, strict=False))
