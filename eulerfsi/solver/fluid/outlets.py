"""Windkessel outlets, solved together with the flow, so that no resistance limits the step.

In a projection, the pressure on each outlet changes by δ, and that in the cells by q. Let L be the pressure's operator
with δ = 0, S the flux out of each cell that a unit δ takes away, and G the flux that it takes from the outlets:

    L q + S δ / V = ∇·v / Δt,       Q = Q* + Δt (Sᵀq - G δ),       held + δ = offset + Z Q

So δ = δ₀ + M Sᵀq, with M = (1 + Δt Z G)⁻¹ Δt Z, and the operator gains S M Sᵀ / V: one rank for each outlet.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.response import LowRankResponse
from eulerfsi.solver.fluid.side_faces import SideFaces
from eulerfsi.solver.fluid.windkessel import Windkessels
from eulerfsi.solver.state import State


class Restrained(Protocol):
    """Bodies that yield to a pressure less than the flow's density says: stiff solids. Loads lie on their faces."""

    def outer_loads(self, faces: np.ndarray) -> Floats:
        """Those of a unit pressure beyond these faces of the flow, which lie on a side."""

    def withhold(self, loads: Floats, out: Floats) -> Floats:
        """The accelerations that they lack under `loads`. Adds the divergence of those to `out`."""

    def press(self, loads: Floats) -> None:
        """Let these act along with the projection's increment."""


class _Plan(NamedTuple):
    """The excesses in a step are `offsets` + `impedances` Q, for the velocity that it solves for."""

    offsets: Floats
    impedances: Floats
    pressure_stage: float  # the shares of the step to which those two belong
    velocity_stage: float
    held_before: Floats


class Outlets:
    """`held` is each one's excess over its given pressure that goes with the flow's pressure."""

    def __init__(self, parts: Sequence[SideFaces], grid: Grid, first_pressures: Sequence[float]) -> None:
        """`first_pressures` are the means of the given ones at the start."""
        self.parts, self._grid = parts, grid
        charges = [
            0.0 if part.given.initial_pressure is None else part.given.initial_pressure - pressure
            for part, pressure in zip(parts, first_pressures, strict=True)
        ]
        self.windkessels = Windkessels([part.given for part in parts], charges)
        self.held, self._carried = np.zeros((2, len(parts)))
        self.response = LowRankResponse()
        self._faces = np.concatenate([part.faces for part in parts])
        self._owners = np.repeat(np.arange(len(parts)), [len(part.faces) for part in parts])
        self._areas = np.concatenate([part.outward * part.areas for part in parts])
        self._gradients = np.array([2 * part.outward / part.width for part in parts])[self._owners]  # of a unit δ
        self._cells, self._places = np.unique(np.concatenate([part.inner_cells for part in parts]), return_inverse=True)
        self._held_at, self._trend = 0.0, np.zeros(len(parts))  # the last step's stage, and the rate of `held` there
        # The first projection is an impulse. A finite pressure gives none, so the outlets are simply open to it.
        self._plan = _Plan(self.held, np.zeros(len(parts)), 1.0, 1.0, self.held)

    @property
    def impedances(self) -> Floats:
        """Z, in the planned step."""
        return self._plan.impedances

    def start(self, velocity: Floats) -> None:
        """Take the first velocity. Until a step is planned, a projection holds the excesses that go with it."""
        self.windkessels.fluxes = self.fluxes(velocity)
        self._plan = self._plan._replace(offsets=self.windkessels.excesses)

    def plan_projection(self, dt: float) -> None:
        """For a step whose pressure acts in its middle, and which solves for the velocity at its end."""
        self._plan = _Plan(*self.windkessels.at_middle(dt), 0.5, 1.0, self.held)

    def plan_stage(self, dt: float, stage: float) -> None:
        """For a step that solves for both at this share of it."""
        offsets, impedances = self.windkessels.at_share(dt, stage)
        offsets -= (1 / stage - 1) * impedances * self.windkessels.fluxes
        self._plan = _Plan(offsets, impedances / stage, stage, stage, self.held)

    def leave_out(self, velocities: Iterable[tuple[np.ndarray, Floats]]) -> None:
        """The shares of driven obstacles in the flow's velocity, each with its faces. A rod fills no Windkessel."""
        self._carried = np.zeros(len(self.parts))
        for faces, values in velocities:
            _, here, there = np.intersect1d(self._faces, faces, return_indices=True)
            np.add.at(self._carried, self._owners[here], self._areas[here] * values[there])

    def fluxes(self, velocity: Floats) -> Floats:
        return np.bincount(self._owners, self._areas * velocity.take(self._faces)) - self._carried

    def flux_matrix(self, size: int) -> sparse.csr_array:
        """From a flattened velocity to the `fluxes`."""
        return sparse.csr_array((self._areas, (self._owners, self._faces)), shape=(len(self.parts), size))

    def follow(self, velocity: Floats) -> None:
        """Hold the excesses that go with this velocity, in the planned step."""
        self.held = self._excesses(velocity)

    def open_projection(
        self, dt: float, inverse_density: Floats, velocity: Floats, source: Floats, stiff: Restrained | None
    ) -> None:
        """Set the `response`, and take S δ₀ / V from the `source` of the pressure's equation."""
        self._yielding = self._gradients * inverse_density.take(self._faces)
        cells, columns = self._cells, np.zeros((len(self.parts), len(self._cells)))
        np.add.at(columns, (self._owners, self._places), self._yielding * self._areas)
        conductances = np.diag(columns.sum(axis=1))
        self._loads = np.array([stiff.outer_loads(part.faces) for part in self.parts]) if stiff else np.zeros(0)
        if stiff and self._loads.any():
            whole = np.zeros((len(self.parts), source.size))
            withheld = [stiff.withhold(*pair) for pair in zip(self._loads, whole, strict=True)]
            conductances -= self._loads @ np.transpose(withheld)
            whole *= self._volumes
            whole[:, cells] += columns
            columns = whole[:, cells := np.flatnonzero(whole.any(axis=0))]
        inverse = np.linalg.inv(np.eye(len(self.parts)) + dt * self.impedances[:, None] * conductances)
        self._first_change = inverse @ (self._excesses(velocity) - self.held)
        self.response.set(cells, columns, self._volumes[cells], dt * inverse * self.impedances)
        self.response.add_divergence(-self._first_change, source)

    def close_projection(self, dt: float, increment: Floats, velocity: Floats, stiff: Restrained | None) -> None:
        """Find δ from the pressure's `increment`, and let it push the faces of the outlets."""
        change = self._first_change + self.response.rates(increment)
        self.held = self.held + change
        velocity.flat[self._faces] -= dt * self._yielding * change[self._owners]
        if stiff:
            stiff.press(change @ self._loads)

    def accept(self, end: float, velocity: Floats) -> None:
        """End the planned step, with the `velocity` that it solved for."""
        plan, start, before = self._plan, self.windkessels.time, self.windkessels.fluxes
        self.windkessels.accept(end, before + (self.fluxes(velocity) - before) / plan.velocity_stage)
        stage = start + plan.pressure_stage * (end - start)
        self._held_at, self._trend = stage, (self.held - plan.held_before) / (stage - self._held_at)

    def held_at(self, time: float) -> Floats:
        """Within the last step, on the line that output takes for the flow's pressure too.

        An excess may dwarf the differences of pressure, so any other curve would spoil the power of the sides.
        """
        return self.held + (time - self._held_at) * self._trend

    def state(self) -> State:
        own = {"held": self.held, "held_at": np.array(self._held_at), "trend": self._trend}
        return self.windkessels.state() | own

    def restore(self, state: State) -> None:
        self.windkessels.restore(state)
        self.held, self._held_at, self._trend = state["held"], float(state["held_at"]), state["trend"]

    def _excesses(self, velocity: Floats) -> Floats:
        return self._plan.offsets + self._plan.impedances * self.fluxes(velocity)

    @cached_property
    def _volumes(self) -> Floats:
        return reduce(np.multiply.outer, [axis.measures for axis in self._grid.axes]).ravel()
