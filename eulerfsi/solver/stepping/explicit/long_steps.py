"""Steps that are too long for some solids' waves: when they can be taken, what they cost, and their matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from eulerfsi.solver.solids.numbering import band_shape
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stiff_projection import StiffProjection
from eulerfsi.solver.solids.stiff_response import StiffResponse
from eulerfsi.solver.state import State
from eulerfsi.solver.stepping import limits
from eulerfsi.solver.system import System

SURFACE_TRAVEL = 0.03  # cells that a solid may move, at most, before its surface is found anew
_PLAIN_LIMIT = 1.05  # times the plain step, which keeps a tenth in hand
_ITERATIVE = 2.2  # times the cost of a plain step, where its pressure is not solved directly
_ITERATIONS = 6  # with the solves before and after them
_MOST_ENTRIES = 5e7  # of the matrix's band


def possible_for(system: System) -> list[Solid]:
    """Not for a solid that a moving wall holds, that is leaving the domain, or that meets a free body."""
    touching = system.contact.near_free_bodies()
    return [
        solid
        for solid in system.present
        if not (solid.body.clamp.slides or solid.body.surface.faded is not None or solid.body.halo or solid in touching)
    ]


def affordable_for(system: System) -> list[Solid]:
    """Those, unless their matrix would be too large."""
    solids = possible_for(system)
    return solids if solids and cost(system, solids, 0.0) < math.inf else []


def cost(system: System, solids: Sequence[Solid], dt: float) -> float:
    """Of a long step for these solids, over that of a plain one. The counts are of about a nanosecond each."""
    cells, (rows, width) = system.grid.cells, band_shape(solids, system.contact)
    if rows * width > _MOST_ENTRIES:
        return math.inf
    per_face = 150 * (system.grid.dimensions - 1)
    plain = 40 * cells + sum(2.5e5 + per_face * len(solid.no_slip.faces) for solid in system.present)
    plain *= _ITERATIVE if system.flow.varies_density else 1.0
    iteration = 15 * cells + 3e4 + rows * (30 + 0.35 * width)
    factoring = 8e5 * len(solids) + rows * (600 * (system.grid.dimensions - 1) ** 2 + 0.03 * width**2)
    moves = system.moving_obstacles or system.contact.is_near or any(solid.stress.active for solid in solids)
    renewals = 1.0 if moves else min(0.1 + system.cfl_rate() * dt / SURFACE_TRAVEL, 1.0)
    return 1.3 + (_ITERATIONS * iteration + renewals * factoring) / plain


class LongSteps:
    def __init__(self, system: System) -> None:
        self._system = system
        self._projection: StiffProjection | None = None
        self._made_for: object = None

    def prepare(self, time: float, dt: float, peak: float, viscous_rate: float) -> StiffProjection | None:
        """For the solids that cannot take this step plainly, beside the fluid's explicit `viscous_rate`.

        `peak` is the longest step so far.
        """
        system, dt = self._system, float(np.float32(dt))  # so that rounding in the clock makes no new matrix
        stiff = [solid for solid in system.present if dt * limits.wave_rate(solid, viscous_rate) > _PLAIN_LIMIT]
        if not stiff:
            return None
        projection = self._projection = self._projection or StiffProjection(system.flow)
        if self._made_for != (stiff, system.walls, dt) or any(solid.stress.active for solid in stiff):
            self._made_for = stiff, system.walls, dt
            projection.response = StiffResponse(stiff, system.contact, system.flow, time, dt, dt < peak)
        return projection

    def state(self) -> State:
        return self._projection.state() if self._projection else {}

    def restore(self, state: State) -> None:
        self._projection, self._made_for = StiffProjection(self._system.flow) if state else None, None
        if self._projection:
            self._projection.restore(state)
