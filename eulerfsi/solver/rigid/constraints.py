"""Hard contact of free bodies with walls, obstacles and each other, without friction or bounce.

Each gap may close only as far as its film within a step. The gaps that would close further are `active`: they get
a resistance so large that it is a constraint, and the time scheme solves for its impulse with the pressure.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.jit import Flags

ROUNDS = 4  # of solving and revising, at most
_HARDNESS = 1e6  # times the inertia behind a gap
_RECOVERY = 0.1  # of a body's speed: how fast a gap reopens that is a whole cell short of its film
_SETTLED = 1e-3  # of the impulse


@dataclass(frozen=True)
class Gaps:
    """A gap opens at the speed `rows` @ (all free bodies' rates) + `driven`."""

    rows: Floats
    driven: Floats
    overlap: Floats  # with the film
    h: float
    driver: Obstacle | None = None


class ContactConstraints:
    def __init__(self, gaps: Sequence[Gaps], bodies: Sequence[FreeBody], dt: float) -> None:
        """The bodies' rates are the forecast."""
        is_free = np.concatenate([body.motion.is_free for body in bodies])
        self._count = len(bodies)
        self._rows, self._least = np.zeros((0, len(is_free))), np.zeros(0)
        self._weights, self.active = np.zeros(0), np.zeros(0, bool)
        self._gaps = gaps
        if not gaps:
            return
        rows = np.concatenate([gap.rows for gap in gaps]) * is_free
        speed = max(body.speed for body in bodies)
        least = np.concatenate(
            [
                np.minimum(gap.overlap, 0) / dt + _RECOVERY * speed * np.clip(gap.overlap / gap.h, 0, 1) - gap.driven
                for gap in gaps
            ]
        )
        # In these units the bodies' kinetic energy is a sum of squares.
        inertia = linalg.block_diag(*(body.wet_inertia() for body in bodies))
        self._scaling = (
            np.linalg.inv(np.linalg.cholesky(inertia[np.ix_(is_free, is_free)])) @ np.eye(len(is_free))[is_free]
        )
        mobility = ((rows @ self._scaling.T) ** 2).sum(axis=1)
        self._can_close = can_close = mobility * inertia.diagonal()[:: len(bodies[0].rate)].max() > 1e-6
        self._rows, self._least, self._weights = rows[can_close], least[can_close], _HARDNESS / mobility[can_close]
        self.active = self._least >= self._rows @ np.concatenate([body.rate for body in bodies])

    def inertia(self) -> Floats:
        """By how much `impulse` falls for a unit of each rate."""
        return self._rows.T @ ((self.active * self._weights)[:, None] * self._rows)

    def impulse(self, rates: Floats) -> Floats:
        return self._rows.T @ (self.active * self._weights * (self._least - self._rows @ rates))

    def driven_powers(self, rates: Floats, dt: float) -> dict[Obstacle, float]:
        """With which driven obstacles push the free bodies."""
        powers: dict[Obstacle, float] = {}
        if self.active.any():
            pushes, start = np.zeros(len(self._can_close)), 0
            pushes[self._can_close] = self.active * self._weights * (self._least - self._rows @ rates) / dt
            for gap in self._gaps:
                own, start = pushes[start : start + len(gap.driven)], start + len(gap.driven)
                if gap.driver:
                    powers[gap.driver] = powers.get(gap.driver, 0.0) - float(own @ gap.driven)
        return powers

    def stopped(self) -> Flags:
        """Whether each body has an active gap."""
        return np.asarray(self._rows[self.active].any(axis=0).reshape(self._count, -1).any(axis=1))

    def fastest(self, rates: Floats) -> float:
        """The greatest speed at which these rates would open or close an active gap."""
        return float(np.abs(self._rows[self.active] @ rates).max(initial=0.0))

    def revise(self, rates: Floats) -> bool:
        """Choose the gaps that push, now that the present ones have led to these rates. True if that matters."""
        if not self.active.any() and (self._least <= self._rows @ rates).all():
            return False
        from scipy.optimize import nnls

        given, roots = self._scaling @ self.impulse(rates), np.sqrt(self._weights / _HARDNESS)
        directions = self._scaling @ self._rows.T * roots
        shortfall = roots * (self._least - self._rows @ rates) + given @ directions
        # The impulses, none of which pulls, that leave the least kinetic energy.
        matrix = np.vstack([directions, np.eye(len(roots)) / _HARDNESS**0.5])
        target = np.concatenate([np.zeros(len(given)), shortfall * _HARDNESS**0.5])
        pushes = nnls(matrix, target, maxiter=30 * len(roots))[0]
        if np.linalg.norm(directions @ pushes - given) <= _SETTLED * np.linalg.norm(given):
            return False
        before, self.active = self.active, pushes > 0
        return not np.array_equal(before, self.active)
