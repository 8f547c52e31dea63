"""The free bodies' part of an explicit step. They stand at its middle, and the projection moves them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.constraints import ContactConstraints, Gaps
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.rigid.projection import BodyProjection

_MARGIN = 1.5  # over the extra inertia with which a body without mass is just stable
_ERROR = 1e-3  # cells by which the steadying may hold a body back in a step


class FreeStep:
    def __init__(self, bodies: Sequence[FreeBody]) -> None:
        self._bodies = bodies
        self._is_free = np.concatenate([body.motion.is_free for body in bodies])
        self.pushing: dict[Obstacle, float] = {}  # the power of driven obstacles on them, in the last step
        self._end, count = 0.0, len(bodies[0].rate)
        self._blocks = [slice(first, first + count) for first in range(0, len(self._is_free), count)]

    def forecast(self, time: float, end: float) -> None:
        """Move the bodies as if each kept its acceleration, as the pressure that goes with it is kept."""
        dt, self._end = end - time, end
        for body in self._bodies:
            motion = body.motion
            body.stand(poses.advanced(motion.poses[0], dt / 2 * motion.rates[0]))
            rate = motion.rates[0] + dt * motion.slopes[1]
            body.drive(motion.poses[0], motion.rates[0], poses.advanced(body.standing, dt / 2 * rate), rate, dt)

    def pose_step(
        self, dt: float, contact_loads: Floats, contact_stiffness: Floats, gaps: Sequence[Gaps]
    ) -> BodyProjection:
        """The projection of what the forecast has left out of balance."""
        drag, own = np.zeros((2, *contact_stiffness.shape))
        loads, forecast = contact_loads.copy(), np.zeros(len(contact_loads))
        for body, at in zip(self._bodies, self._blocks, strict=True):
            motion = body.motion
            forecast[at] = body.rate - motion.rates[0]
            loads[at] += body.loads(body.standing, motion.rates[0], (body.rate + motion.rates[0]) / 2)
            # Springs and dampers act at the mean of the step's two ends.
            own[at, at] = motion.inertia(body.standing) + np.diag(dt / 2 * (motion.damping + dt / 2 * motion.stiffness))
            drag[at, at] = _MARGIN * body.drag_inertia(dt)
        # Drag and soft contact lag, and would shake a light body. So they resist any departure from the forecast,
        # as far as the body's own inertia falls short of steadying it.
        lagging = drag + dt**2 * contact_stiffness
        needed = np.linalg.solve(own + lagging, lagging)
        inertia = own + lagging @ needed
        self._held_back, self._late_drag = np.linalg.solve(inertia, inertia - own), -drag @ needed / dt
        constraints = ContactConstraints(gaps, self._bodies, dt)
        return BodyProjection(self._bodies, inertia, dt * loads - own @ forecast, self._is_free, constraints, dt)

    def pose_start(self) -> BodyProjection:
        """For the impulse that makes the first flow free of divergence. It leaves the given rates alone."""
        inertia = np.zeros((len(self._is_free),) * 2)
        for body, at in zip(self._bodies, self._blocks, strict=True):
            inertia[at, at] = body.motion.inertia(body.standing)
        yields = self._is_free & np.isnan(np.concatenate([body.launch for body in self._bodies]))
        return BodyProjection(
            self._bodies, inertia, np.zeros(len(yields)), yields, ContactConstraints([], self._bodies, 1.0), 1.0
        )

    def follow_projection(self, projection: BodyProjection, velocity: Floats) -> None:
        for body, change in zip(self._bodies, projection.change.reshape(len(self._bodies), -1), strict=True):
            body.change_rate(change, velocity)

    def accept(self, projection: BodyProjection) -> None:
        rates = np.concatenate([body.rate for body in self._bodies])
        self.pushing = projection.constraints.driven_powers(rates, projection.dt)
        errors, drags = (matrix @ projection.change for matrix in (self._held_back, self._late_drag))
        for body, stopped, at in zip(self._bodies, projection.constraints.stopped(), self._blocks, strict=True):
            motion, dt, error = body.motion, self._end - body.motion.time, errors[at]
            body.late_drag = drags[at]
            # After an impact, do not extrapolate the acceleration.
            slopes = np.array([body.rate, (body.rate - motion.rates[0]) / dt * (not stopped)])
            motion.inverse_step_limit = (
                0.0 if stopped else (body.greatest(error) * dt / (_ERROR * body.shape.h)) ** (1 / 3) / dt
            )
            motion.accept(self._end, poses.advanced(body.standing, dt / 2 * body.rate), body.rate, slopes)
