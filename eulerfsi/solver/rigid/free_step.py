"""The free bodies' part of an explicit step. They stand at its middle, and the projection moves them."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.constraints import ContactConstraints
from eulerfsi.solver.rigid.gaps import RigidGaps
from eulerfsi.solver.rigid.projection import BodyProjection

_MARGIN = 1.5  # over the extra inertia with which a body without mass is just stable
_ERROR = 1e-3  # cells by which the steadying may hold a body back in a step


class FreeStep:
    """Arrays have a row for each body."""

    def __init__(self, rigid: RigidGaps) -> None:
        self._rigid, self._bodies = rigid, rigid.free
        self._is_free = np.array([body.motion.is_free for body in self._bodies])
        self._end = 0.0

    def forecast(self, time: float, end: float) -> None:
        """Move the bodies as if each kept its acceleration, as the pressure that goes with it is kept."""
        dt, self._end = end - time, end
        for body in self._bodies:
            motion = body.motion
            body.stand(motion.on_path(poses.advanced(motion.poses[0], dt / 2 * motion.rates[0]), time + dt / 2))
            rate = motion.at_given_rate(motion.rates[0] + dt * motion.slopes[1], end, dt)
            pose = poses.advanced(body.standing, dt / 2 * rate)
            body.drive(motion.poses[0], motion.rates[0], pose, rate, dt, dt / 2)

    def pose_step(self, dt: float, contact_loads: Floats, contact_stiffness: Floats) -> BodyProjection:
        """The projection of what the forecast has left out of balance, with the loads of solids that touch them."""
        drag, own = np.zeros((2, *contact_stiffness.shape))
        impulse = dt * contact_loads
        for at, body in enumerate(self._bodies):
            motion = body.motion
            # Springs and dampers act at the mean of the step's two ends.
            own[at] = motion.inertia(body.standing) + np.diag(dt / 2 * (motion.damping + dt / 2 * motion.stiffness))
            impulse[at] += dt * body.loads(body.standing, motion.rates[0], (body.rate + motion.rates[0]) / 2)
            impulse[at] -= own[at] @ (body.rate - motion.rates[0])
            drag[at] = _MARGIN * body.drag_inertia(dt)
        # Drag and soft contact lag, and would shake a light body. So they resist any departure from the forecast,
        # as far as the body's own inertia falls short of steadying it.
        lagging = drag + dt**2 * contact_stiffness
        needed = np.linalg.solve(own + lagging, lagging)
        inertia = own + lagging @ needed
        self._held_back, self._late_drag = np.linalg.solve(inertia, inertia - own), -drag @ needed / dt
        return BodyProjection(self._bodies, inertia, impulse, self._is_free, ContactConstraints(self._rigid, dt), dt)

    def pose_start(self) -> BodyProjection:
        """For the impulse that makes the first flow free of divergence. It leaves the given rates alone."""
        inertia = np.array([body.motion.inertia(body.standing) for body in self._bodies])
        yields = self._is_free & np.isnan([body.launch for body in self._bodies])
        return BodyProjection(self._bodies, inertia, np.zeros(yields.shape), yields, None, 1.0)

    def follow_projection(self, projection: BodyProjection, velocity: Floats) -> None:
        for body, change in zip(self._bodies, projection.change, strict=True):
            body.change_rate(change, velocity)

    def accept(self, projection: BodyProjection) -> None:
        assert projection.constraints
        rates = np.array([body.rate for body in self._bodies])
        errors, drags = (
            (blocks @ projection.change[..., None])[..., 0] for blocks in (self._held_back, self._late_drag)
        )
        impacts = projection.constraints.settle(rates, rates)
        rows = zip(self._bodies, errors, drags, projection.reactions(), *impacts, strict=True)
        for body, error, drag, reaction, struck, lost in rows:
            motion, dt = body.motion, self._end - body.motion.time
            body.late_drag = drag
            motion.drive_power = float(reaction * motion.is_driven @ (body.rate + motion.rates[0])) / 2
            # After an impact, do not extrapolate the acceleration.
            slopes = np.array([body.rate, (body.rate - motion.rates[0]) / dt * (not struck)])
            motion.inverse_step_limit = (
                0.0 if struck else (body.greatest(error) * dt / (_ERROR * body.shape.h)) ** (1 / 3) / dt
            )
            motion.accept(self._end, poses.advanced(body.standing, dt / 2 * body.rate), body.rate, slopes, lost)
