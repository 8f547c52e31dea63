"""The state at t = 0: a velocity that obeys every constraint, and the pressure that goes with it."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.immersed import Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.stepping.regridding import adopt_result
from eulerfsi.solver.system import System

_ROUNDS = 40  # the projection slows a launched solid, so it alternates with launching it again
_CAUTION = 5  # times shorter is a free body's first step, since it has no forecast


def start_velocity(system: System) -> None:
    """The nearest flow to the given one that is free of divergence and goes round the bodies."""
    case, flow = system.case, system.flow
    if case.initial.result:
        adopt_result(case.initial, flow)
    else:
        flow.sample(case.initial.velocity[: case.dimensions], 0.0, flow.velocity)
    launched = {}
    for solid in system.solids:
        if initial := case.solids[solid.body.name].initial:
            window, fields = solid.body.window, initial.velocity[: case.dimensions]
            launched[solid] = np.stack(
                [field.at(window.face_points(c), 0.0) for c, field in enumerate(fields)], axis=-1
            )
    for body in system.free_bodies:
        body.start_with(flow.velocity)
    adopt_velocity(system, launched)
    for body in system.free_bodies:
        body.motion.start_from(0.0, body.standing, body.rate)
    flow.pressure[:] = 0


def adopt_velocity(system: System, launched: dict[Solid, Floats]) -> None:
    """Take the flow's velocity as that of fluid and solids, but for those `launched`, and project it."""
    flow, pressure = system.flow, system.flow.pressure.copy()
    velocity = flow.velocity
    for solid in system.present:
        solid.new_velocity = np.zeros_like(solid.body.velocity)
        solid.new_velocity[*solid.no_slip.faces.T] = solid.no_slip.read(velocity)
    for obstacle in system.obstacles:
        wall = obstacle.no_slip
        slip = wall.read(velocity) - obstacle.velocity[*wall.faces.T]
        _impose(wall, -(_excess_slip(wall, slip) if system.case.initial.result else slip), velocity)
    for _ in range(_ROUNDS if launched else 1):
        for solid, given in launched.items():
            at = tuple(solid.no_slip.faces.T)
            _impose(solid.no_slip, given[at] - solid.new_velocity[at], velocity)
            solid.new_velocity[at] = given[at]
        system.project_start(velocity)
    if flow.outlets:  # only now, or the next round would take their pressure for an impulse
        flow.outlets.start(velocity)
    flow.pressure, flow.increment[:] = pressure, 0
    flow.fill()
    flow.previous[:] = flow.oldest[:] = velocity
    for solid in system.present:
        solid.body.velocity = solid.completed(solid.new_velocity)
        solid.body.interpolate_velocity()


def start_pressure(system: System, time: float, dt: float) -> None:
    """Find the pressure and the loads from trial steps of `dt`, each taken back."""
    flow = system.flow
    rates = [obstacle.rate for obstacle in system.moving_obstacles]
    for obstacle in system.driven_obstacles:
        obstacle.move(time, time + dt, dt, obstacle.rate, obstacle.motion.pose(time))
    flow.boundaries.set_time(time + dt)
    for _ in range(3 if system.walls else 1):
        motions = [(body.motion.poses[0], body.motion.rates[0]) for body in system.free_bodies]
        if system.free_step:
            system.free_step.forecast(time, time + dt)
        before = system.sheets.begin_trial(dt) if system.sheets else None
        system.occupy()
        predicted = flow.predict(time, dt, 1.0, 0.0, 1.0, np.zeros_like(flow.velocity))
        system.apply_no_slip(Stage(time, dt), predicted)
        system.project(predicted, dt, 0.0)
        if system.sheets and before:
            system.sheets.end_trial(before)
        for body, (pose, rate) in zip(system.free_bodies, motions, strict=True):
            body.motion.start_from(time, pose, rate)
        flow.fill()
    system.measure_loads()
    for body in system.free_bodies:
        # A sudden start's acceleration does not last for a whole step.
        body.motion.slopes = np.zeros_like(body.motion.slopes)
        body.motion.inverse_step_limit = _CAUTION * body.own_rate()
    flow.boundaries.set_time(time)
    flow.fill()
    flow.increment[:] = 0
    for obstacle, rate in zip(system.moving_obstacles, rates, strict=True):
        obstacle.rate = rate


def _excess_slip(wall: NoSlip, slip: Floats) -> Floats:
    """A stored flow is a mean of fluid and body already, so it keeps what slip the fluid's share can hold."""
    aperture = wall.surface.aperture[*wall.faces.T]
    most = aperture * np.abs(slip).max(initial=0.0)
    return (slip - np.clip(slip, -most, most)) / np.maximum(1 - aperture, 1e-12)


def _impose(wall: NoSlip, change: Floats, velocity: Floats) -> None:
    """Change the velocity of a body's share of each of its faces."""
    share = (1 - wall.surface.aperture[*wall.faces.T]) * wall.surface.window.own[*wall.faces.T[:-1]]
    np.add.at(velocity, wall.on_grid(), share * change)
