"""The free bodies' part of an implicit stage. Their rates are unknowns beside the stream function."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.constraints import Blocks, ContactConstraints
from eulerfsi.solver.stepping.implicit.generalized_alpha import GeneralizedAlpha
from eulerfsi.solver.system import System


class FreeStage:
    """Vectors hold three entries for each body. The bodies stand where the forecast of their rates puts them."""

    constraints: ContactConstraints
    is_struck: bool  # whether an impact has made a velocity jump in this step or the last, so that no forecast can hold

    def __init__(self, system: System, method: GeneralizedAlpha, dt: float) -> None:
        self._system, self._bodies = system, system.free_bodies
        self._method, self._dt, self._tau = method, dt, method.tau(dt)
        self.is_free = np.concatenate([body.motion.is_free for body in self._bodies])
        self._starts, self._forecasts = [], []
        for body in self._bodies:
            motion = body.motion
            time = motion.time + method.alpha * dt
            forecast = motion.at_given_rate(motion.rate(time), time, self._tau)
            body.stand(motion.on_path(method.start(motion.poses[0], motion.slopes[0], dt) + self._tau * forecast, time))
            start = method.start(np.array([motion.poses[0], motion.rates[0]]), motion.slopes, dt)  # it may have left
            if motion.is_driven.any():
                start = np.where(motion.is_driven, motion.given_start(time, self._tau), start)
            self._starts.append(start)
            body.rate = forecast * (not body.gone)
            self._forecasts.append(body.rate)
        self.move(np.zeros(self.is_free.sum()))

    @property
    def rates(self) -> Floats:
        return np.array([body.rate for body in self._bodies])

    def lay_constraints(self) -> None:
        motions = [body.motion for body in self._bodies]
        middles = np.array([motion.poses[0] + self._dt / 2 * motion.rates[0] for motion in motions])
        lead = middles - [body.standing for body in self._bodies]
        self.constraints = ContactConstraints(self._system.contact.rigid, self._dt, lead, self._method.alpha)
        self.constraints.begin(self.rates, -self._tau * np.array([motion.support for motion in motions]), self._tau)

    def move(self, change: Floats) -> None:
        """Change the rates that are free."""
        rates = self.rates
        rates.ravel()[self.is_free] += change
        for body, (pose, start), rate in zip(self._bodies, self._starts, rates, strict=True):
            body.drive(pose, start, body.standing, rate, self._tau, at_end=True)

    def imbalance(self, gradient: Floats) -> Floats:
        """The loads less the inertia, per unit density, if ∇p/ρ is `gradient` and the flow's own pressure zero."""
        return self._excess_loads(gradient).ravel()[self.is_free] / self._system.flow.fluid.density

    def _excess_loads(self, gradient: Floats) -> Floats:
        density, loads = self._system.flow.fluid.density, []
        for body, (pose, start) in zip(self._bodies, self._starts, strict=True):
            wall, rate = body.no_slip, body.rate
            pressed = density * (body.volumes * wall.response.flow_to_body * wall.read(gradient)) @ body.modes
            inertia = body.motion.inertia(body.standing) @ (rate - start) / self._tau
            loads.append(body.loads(pose + self._tau * rate, rate, rate) - pressed - inertia)
        contact = self._system.contact.body_loads + self.constraints.impulse(self.rates) / self._tau
        return loads + contact

    def resistance(self) -> sparse.csr_array:
        """Minus the derivative of that by the rates, but for the fluid and the solids."""
        tau, motions = self._tau, [(body.motion, body.standing) for body in self._bodies]
        blocks = [own.inertia(pose) / tau + np.diag(own.damping + tau * own.stiffness) for own, pose in motions]
        numbers = np.arange(len(blocks), dtype=np.int32)
        total = Blocks(numbers, numbers, np.array(blocks)).matrix(len(blocks))
        if contacts := self.constraints.inertia():
            total += contacts.matrix(len(blocks)) / tau
        return sparse.csr_array(total)[self.is_free][:, self.is_free] / self._system.flow.fluid.density

    def settle(self) -> None:
        """Record the forces of contact, once the stage is solved."""
        before = np.array([body.motion.rates[0] for body in self._bodies])
        self._impacts = self.constraints.settle(self.rates, before + (self.rates - before) / self._method.alpha)
        self.is_struck = bool(self._impacts[0].any()) or self.constraints.was_struck()
        if any(body.motion.is_driven.any() for body in self._bodies):
            for body, excess in zip(self._bodies, self._excess_loads(0 * self._system.flow.velocity), strict=True):
                body.motion.drive_power = -float(excess * body.motion.is_driven @ body.rate)

    def finish(self, end: float) -> Floats:
        """Go to the step's end. Returns how far each body has strayed from its forecast."""
        strayed = []
        supports = self.constraints.impulse(self.rates) / self._tau
        rows = zip(self._bodies, self._starts, self._forecasts, supports, *self._impacts, strict=True)
        for body, (pose, _), forecast, support, struck, lost in rows:
            motion, stage = body.motion, np.array([pose + self._tau * body.rate, body.rate])
            strayed.append(self._dt * body.greatest(body.rate - forecast) / self._method.alpha)
            new, slopes = self._method.finish(
                np.array([motion.poses[0], motion.rates[0]]), motion.slopes, stage, self._dt
            )
            if struck:  # the rates before an impact say nothing of those after it
                new[0], slopes = motion.poses[0] + self._dt / 2 * (motion.rates[0] + new[1]), new[[1, 1]] * [[1], [0]]
            new[1] = motion.at_given_rate(new[1], end, self._dt)
            motion.accept(end, new[0], new[1], slopes, lost)
            motion.support = support
            body.rate = new[1]
        return np.array(strayed)
