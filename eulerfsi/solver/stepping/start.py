"""The state at t = 0: a velocity that obeys every constraint, and the pressure that goes with it."""

from __future__ import annotations

import numpy as np

from eulerfsi.solver.system import System

_ROUNDS = 40  # the projection does not see bodies, so it alternates with them


def start_velocity(system: System) -> None:
    """The nearest flow to the given one that is free of divergence and goes round the bodies."""
    case, flow = system.case, system.flow
    flow.sample((case.initial.u, case.initial.v), 0.0, flow.velocity)
    launched = np.full_like(flow.velocity, np.nan)
    for solid in system.solids:
        initial = case.solids[solid.body.name].initial
        if initial:
            x, y = solid.body.window.x, solid.body.window.y
            i, j = solid.body.band.cells.T
            for n in (0, 1):
                launched[0, x.to_grid[i + n], y.to_grid[j]] = initial.u(x.faces[i + n], y.centres[j], 0.0)
                launched[1, x.to_grid[i], y.to_grid[j + n]] = initial.v(x.centres[i], y.faces[j + n], 0.0)
    given = ~np.isnan(launched)
    for _ in range(_ROUNDS if system.obstacles or given.any() else 1):
        flow.other[:] = np.where(given, launched, flow.velocity)
        system.hold_obstacles(0.0, flow.other)
        flow.boundaries.fill(flow.other)
        if not flow.other.any():
            break
        flow.project(1.0, 0.0)
    flow.other[:] = flow.velocity
    flow.pressure[:] = flow.increment[:] = 0


def start_pressure(system: System, dt: float) -> None:
    """Find the pressure from trial steps of `dt`, each taken back."""
    flow = system.flow
    start = flow.velocity.copy()
    for solid in system.solids:
        solid.body.sense(start)
    flow.boundaries.set_time(dt)
    for _ in range(_ROUNDS // 4 if system.obstacles else 1):
        flow.predict(0.0, dt, 1.0, 0.0, 1.0)
        system.push_solids(0.0, dt, start, flow.other)
        system.hold_obstacles(dt, flow.other)
        flow.project(dt, 0.0)
        flow.velocity[:] = start
    flow.boundaries.set_time(0.0)
    flow.other[:] = start
    flow.increment[:] = 0
