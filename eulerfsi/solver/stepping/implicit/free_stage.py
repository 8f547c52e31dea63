"""The free bodies' part of an implicit stage. Their rates are unknowns beside the stream function."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.constraints import ContactConstraints
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.stepping.implicit.generalized_alpha import GeneralizedAlpha
from eulerfsi.solver.system import System

_JOLT = 1e-3  # cells a step: a contact that has taken more speed than this has been struck


class FreeStage:
    """Vectors hold three entries for each body. The bodies stand where the forecast of their rates puts them."""

    constraints: ContactConstraints

    def __init__(self, system: System, method: GeneralizedAlpha, dt: float) -> None:
        self._system, self._bodies = system, system.free_bodies
        self._method, self._dt, self._tau = method, dt, method.tau(dt)
        self.is_free = np.concatenate([body.motion.is_free for body in self._bodies])
        self._starts, self._forecasts = [], []
        for body in self._bodies:
            motion = body.motion
            forecast = motion.rate(motion.time + method.alpha * dt)
            body.stand(method.start(motion.poses[0], motion.slopes[0], dt) + self._tau * forecast)
            self._starts.append(method.start(np.array([motion.poses[0], motion.rates[0]]), motion.slopes, dt))
            body.rate = forecast * (not body.gone)
            self._forecasts.append(body.rate)
        self.move(np.zeros(self.is_free.sum()))

    @property
    def rates(self) -> Floats:
        return np.concatenate([body.rate for body in self._bodies])

    def lay_constraints(self) -> None:
        self.constraints = ContactConstraints(self._system.contact.gaps, self._bodies, self._dt)

    def move(self, change: Floats) -> None:
        """Change the rates that are free."""
        rates = self.rates
        rates[self.is_free] += change
        for body, (pose, start), rate in zip(self._bodies, self._starts, rates.reshape(-1, 3), strict=True):
            body.drive(pose, start, body.standing, rate, self._tau, at_end=True)

    def imbalance(self, gradient: Floats) -> Floats:
        """The loads less the inertia, per unit density, if ∇p/ρ is `gradient` and the flow's own pressure zero."""
        density, loads = self._system.flow.fluid.density, []
        for body, (pose, start) in zip(self._bodies, self._starts, strict=True):
            wall, rate = body.no_slip, body.rate
            pressed = density * (body.volumes * wall.response.flow_to_body * wall.read(gradient)) @ body.modes
            inertia = body.motion.inertia(body.standing) @ (rate - start) / self._tau
            loads.append(body.loads(pose + self._tau * rate, rate, rate) - pressed - inertia)
        contact = self._system.contact.body_loads + self.constraints.impulse(self.rates) / self._tau
        return (np.concatenate(loads) + contact)[self.is_free] / density

    def resistance(self) -> Floats:
        """Minus the derivative of that by the rates, but for the fluid and the solids."""
        tau, motions = self._tau, [(body.motion, body.standing) for body in self._bodies]
        blocks = (own.inertia(pose) / tau + np.diag(own.damping + tau * own.stiffness) for own, pose in motions)
        total = linalg.block_diag(*blocks) + self.constraints.inertia() / tau
        return total[np.ix_(self.is_free, self.is_free)] / self._system.flow.fluid.density

    def pushing(self) -> dict[Obstacle, float]:
        return self.constraints.driven_powers(self.rates, self._tau)

    def is_struck(self) -> bool:
        """Whether a hard contact has made the velocity jump in this step or the last, so that no forecast can hold."""
        speeds = (
            self.constraints.fastest(rates.ravel()) for rates in np.stack([b.motion.rates for b in self._bodies], 1)
        )
        return max(speeds) * self._dt > _JOLT * self._system.grid.h

    def finish(self, end: float) -> Floats:
        """Go to the step's end. Returns how far each body has strayed from its forecast."""
        strayed = []
        for body, (pose, _), forecast in zip(self._bodies, self._starts, self._forecasts, strict=True):
            motion, stage = body.motion, np.array([pose + self._tau * body.rate, body.rate])
            strayed.append(self._dt * body.greatest(body.rate - forecast) / self._method.alpha)
            new, slopes = self._method.finish(
                np.array([motion.poses[0], motion.rates[0]]), motion.slopes, stage, self._dt
            )
            motion.accept(end, new[0], new[1], slopes)
            body.rate = new[1]
        return np.array(strayed)
