"""Hard contact of free bodies with walls, obstacles and each other: Coulomb's friction, and Newton's restitution.

Sweeps over the contacts guess which of them push, stick and slide, with a guess at each body's inertia. Those that
push or stick then get a resistance so large that it is a constraint, and the time scheme solves for their impulses with
the pressure. The guess is revised until it stands. A film is a damper in the same solve.

Arrays have a row for each free body.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid.gaps import RigidGaps
from eulerfsi_kernels import impulses as kernels
from eulerfsi_kernels.jit import Flags, Ints

ROUNDS = 4  # of solving and revising, at most
_HARDNESS = 1e5  # times the inertia behind a gap
_SETTLED = 2e-3  # of the impulses
_SLACK = 0.02  # cells of overlap that are left alone
_RECOVERY = 0.5  # of a body's speed: how fast an overlap of a whole cell would reopen
_LEAST_LEVER = 0.25  # cells. A hinge cannot open a gap that it has less leverage on, as at a rounded root
_ARRIVED = 0.15  # of a step's travel: a gap that is this near to closed bounces now, and any other closes first
_JOLT = 1e-3  # cells a step: a contact that takes more speed than this has been struck


class Blocks(NamedTuple):
    """A matrix on the free bodies' rates, as square blocks that add up."""

    rows: Ints
    columns: Ints
    values: Floats

    def matrix(self, count: int) -> sparse.csc_array:
        size, values = self.values.shape[1], self.values
        rows, columns = (size * at[:, None] + np.arange(size) for at in self[:2])
        places = (np.broadcast_to(at, values.shape).ravel() for at in (rows[:, :, None], columns[:, None]))
        return sparse.csc_array((values.ravel(), tuple(places)), shape=(size * count,) * 2)


class ContactConstraints:
    def __init__(self, rigid: RigidGaps, dt: float, lead: Floats | None = None, stage: float = 1.0) -> None:
        """For the bodies' rates at this `stage` of a step of `dt`. Impulses act for the time that `begin` is given.

        Each gap is that at the step's middle, once the bodies have moved on by `lead` from where they stand.
        """
        self._rigid, self._count, self._all = rigid, len(rigid.free), rigid.rates()
        self._is_idle = not len(rigid.gaps.gap)
        if self._is_idle:
            return
        bodies, dimensions = rigid.free, rigid.gaps.frames.shape[1]
        is_free = self._padded(np.array([body.motion.is_free for body in bodies], float))
        reach = np.abs(rigid.gaps.rows[:, 0] * is_free[rigid.gaps.bodies]).max(axis=1)
        turns = reach[:, dimensions:].max(axis=1) > _LEAST_LEVER * rigid.gaps.h
        self._kept = (reach[:, :dimensions].max(axis=1) > 1e-3) | turns
        self._gaps = gaps = rigid.gaps.where(self._kept)
        self._is_idle = not self._kept.any()

        mobility = self._padded(free_inverse(np.array([body.wet_inertia() for body in bodies]), is_free[: len(bodies)]))
        self._mobility, self._kicks = mobility, np.einsum("kefg,kaeg->kaef", mobility[gaps.bodies], gaps.rows)
        own = np.einsum("kaef,kaef->ka", gaps.rows, self._kicks)
        # The two tangents share one, or the friction would not oppose the sliding.
        own[:, 1:] = np.maximum(own[:, 1:].sum(axis=1), 1e-3 * own[:, 0])[:, None]
        self._mobilities = own

        driven = [*(obstacle.old_rate for obstacle in rigid.obstacles[len(bodies) :]), self._all[-1]]
        self._before, earlier = (
            gaps.speeds(np.array([body.motion.rates[n] for body in bodies] + driven)) for n in (0, 1)
        )
        gap = gaps.gap + (0.0 if lead is None else (gaps.speeds(self._padded(lead)) + gaps.sliding)[:, 0])
        speed = np.array([*(obstacle.speed for obstacle in rigid.obstacles), 0.0])[gaps.bodies].max(axis=1)
        least = _RECOVERY * speed * np.clip(-gap / gaps.h - _SLACK, 0, 1) - np.maximum(gap, 0) / dt
        # The step that closes a gap has already taken some of the speed of the impact.
        impact = -np.minimum(self._before[:, 0], earlier[:, 0])
        lands = (gap < _ARRIVED * impact * dt) & (self._before[:, 0] < 1e-3 * impact) & (impact * dt > _JOLT * gaps.h)
        self._jolts = np.abs(self._before - earlier)[:, 0] * (gap < _SLACK * gaps.h) * (gaps.resistance == 0)
        if rigid.restitution:
            least = np.where(lands, np.maximum(least, rigid.restitution * impact), least)
        targets = np.zeros(own.shape)
        targets[:, 0] = least
        self._is_film, self._dt, self._stage = gaps.resistance > 0, dt, stage
        self._targets = (stage * targets + (1 - stage) * self._before) * ~self._is_film[:, None]
        self._impulses, self._weights = np.zeros((2, *own.shape))
        self._modes = np.zeros(len(gap), np.int32)

    def begin(self, rates: Floats, impulse: Floats, duration: float) -> None:
        """Make the first guess, for bodies that without their contacts would take this `impulse` from these rates."""
        self._duration = duration
        if not self._is_idle:
            self._relax(rates + np.einsum("bfg,bg->bf", self._mobility[: self._count], impulse), self._impulses)

    def inertia(self) -> Blocks | None:
        """By how much `impulse` falls for a unit of each rate."""
        if self._is_idle or not (holds := self._weights.any(axis=1)).any():
            return None
        rows, ends = self._gaps.rows[holds], self._gaps.bodies[holds]
        values = np.einsum("ka,kaef,kadg->kedfg", self._weights[holds], rows, rows)
        first, second = np.broadcast_arrays(ends[:, :, None], ends[:, None])
        free = np.maximum(first, second) < self._count
        return Blocks(first[free], second[free], values[free])

    def impulse(self, rates: Floats) -> Floats:
        if self._is_idle:
            return np.zeros(rates.shape)
        return self._gaps.loads(self._impulses_at(rates), len(self._all))[: self._count]

    def revise(self, rates: Floats) -> bool:
        """Guess again, now that the last guess has led to these rates. True if that matters."""
        if self._is_idle:
            return False
        kept, given = (self._impulses, self._weights, self._modes), self._impulses_at(rates)
        self._relax(rates, given.copy())
        change, total = (self._energy(values) for values in (self._impulses - given, given))
        if change > _SETTLED**2 * total:
            return True
        self._impulses, self._weights, self._modes = kept
        return False

    def settle(self, rates: Floats, final: Floats) -> tuple[Flags, Floats]:
        """Record the forces that go with the solved `rates`, in a step that ends with the `final` ones.

        Returns whether each body has been struck, and the energy that it would lose by that at the speeds of the
        step's start and of its end.
        """
        struck, lost = np.zeros(len(self._all), bool), np.zeros((len(self._all), 2))
        self._rigid.calm_steps += 1
        if not self._is_idle:
            gaps, after = self._gaps, self._speeds(final)
            forces = self._impulses_at(rates) * ~self._is_film[:, None] / self._duration
            jolts = np.abs((after - self._before) * (self._weights > 0)).max(axis=1) * ~self._is_film
            hit = jolts * self._dt > _JOLT * gaps.h
            struck[gaps.bodies[hit]] = True
            # An impact is over within a step, so no sampling of its power would find its loss.
            sudden = struck[: self._count][gaps.bodies[:, 0]]
            forces[sudden] *= self._duration / (self._stage * self._dt)  # an implicit stage has all of the impulse
            for end, rates in enumerate((np.array([body.motion.rates[0] for body in self._rigid.free]), final)):
                works = self._dt * (forces * (gaps.speeds(self._padded(rates)) + gaps.sliding)).sum(axis=1)
                np.add.at(lost[:, end], gaps.bodies[sudden, 0], -works[sudden])
            self._rigid.settle(self._kept, forces, (self._before + after) / 2, sudden)
            travel = self._dt * np.maximum(np.abs(self._before), np.abs(after))[:, 0] * ~self._is_film
            self._rigid.calm_steps *= not ((travel > _SLACK * gaps.h).any() or hit.any())
        return struck[: self._count], lost[: self._count]

    def was_struck(self) -> bool:
        """Whether the last step has had an impact."""
        return not self._is_idle and bool((self._jolts * self._dt > _JOLT * self._gaps.h).any())

    def _relax(self, rates: Floats, impulses: Floats) -> None:
        """Start from `impulses` that have led to these rates."""
        gaps, self._modes = self._gaps, self._modes.copy()
        damping = self._duration * gaps.resistance
        kernels.relax(
            (gaps.bodies, gaps.rows, self._kicks, self._mobilities),
            (self._targets + gaps.sliding, gaps.friction, damping),
            self._with_driven(rates),
            impulses,
            self._modes,
        )
        held = np.column_stack([self._modes > kernels.OPEN] + [self._modes == kernels.STUCK] * (impulses.shape[1] - 1))
        self._impulses, self._weights = impulses, _HARDNESS * held / self._mobilities
        self._weights[self._is_film, 0] = damping[self._is_film]

    def _impulses_at(self, rates: Floats) -> Floats:
        return self._impulses * ~self._is_film[:, None] - self._weights * (self._speeds(rates) - self._targets)

    def _energy(self, impulses: Floats) -> float:
        """Twice that which they would give the bodies from rest."""
        loads = self._gaps.loads(impulses, len(self._all))
        return float(np.einsum("bf,bfg,bg", loads, self._mobility, loads))

    def _speeds(self, rates: Floats) -> Floats:
        return self._gaps.speeds(self._with_driven(rates))

    def _with_driven(self, rates: Floats) -> Floats:
        return np.concatenate([rates, self._all[self._count :]])

    def _padded(self, values: Floats) -> Floats:
        """With zeros for the other obstacles and the sides."""
        return np.concatenate([values, np.zeros((len(self._all) - self._count, *values.shape[1:]))])


def free_inverse(inertia: Floats, is_free: np.ndarray) -> Floats:
    """Of each body's block, among the rates that are free."""
    both = is_free[:, :, None] * is_free[:, None]
    return np.linalg.inv(np.where(both, inertia, np.eye(is_free.shape[1]))) * both
