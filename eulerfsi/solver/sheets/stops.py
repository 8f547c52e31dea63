"""The law of contact for sheets, as terms of their matrix: no gap closes beyond its least, and Coulomb's friction.

A sheet may have no mass and no modulus that could scale a spring. So each contact resists its relative motion as a
mass would, within the step. It gives the impulse

    its running mean + mass × (the relative velocity that it needs - the one that it gets)

The mean takes over a lasting load, so that a soft contact neither sinks in nor creeps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.contact import law
from eulerfsi.solver.sheets.gaps import Gaps
from eulerfsi.solver.sheets.rows import Inertia, Rows

_RECOVERY = 0.2  # of an overlap, in a step
_RESTING = 50  # times the slack: the clearance within which a contact that has pushed is expected to go on
# Rounds of the search for those that push: in which some may join as others let go, and in which any may let go.
# It then ends with no sheet crossed.
_BOLD, _RELEASING = 2, 10
_MEMORY = 0.08  # a step's share in the running mean


class Grip(NamedTuple):
    """What each contact remembers of its force."""

    pressing: Floats  # along its normal, in the last step
    mean_pressing: Floats
    mean_shear: Floats


class Stops:
    """Arrays are [normal or tangent, gap]. `impulses` act on the sheets' points."""

    def __init__(self, gaps: Gaps, masses: Floats, grip: Grip, velocity: Floats, dt: float) -> None:
        self.directions = law.frames(gaps.normals).swapaxes(0, 1)
        self.rows, self._count = Rows.stacked([gaps.rows(along) for along in self.directions]), len(velocity)
        self._masses, self._grip, self._dt = masses, grip, dt
        self.other_speeds = (gaps.velocities * self.directions).sum(axis=2)
        self._needed = self.other_speeds - self._speeds(velocity)
        self._needed += dt * np.array([grip.mean_pressing, grip.mean_shear]) / masses
        self._active, self.impulses = np.zeros((2, *masses.shape))

    def keep_apart(self, clearances: Floats, duration: float, slack: float) -> None:
        """No gap may close by more than its clearance and the `slack` within the `duration`."""
        self._needed[0] -= np.where(clearances > 0, clearances / duration, _RECOVERY * clearances / self._dt)
        self._active[0] = (self._needed[0] > 0) | ((self._grip.pressing > 0) & (clearances < _RESTING * slack))
        self._slack, self._rounds = slack / duration, 0

    def rub(self, friction: Floats, forecast: Floats) -> None:
        """One that would slide, at the `forecast` change of velocity, is softened until it bears Coulomb's limit.

        So friction can stop a slip, but never reverse it.
        """
        trial = self._masses[1] * (self._needed[1] - self._speeds(forecast)[1])
        self._active[1] = law.within_cone(trial[:, None], self._dt * friction * self._grip.pressing)

    def inertia(self) -> Inertia:
        return Inertia(self.rows, (self._masses * self._active).ravel())

    def impulse(self) -> Floats:
        return self.rows.spread((self._masses * self._active * self._needed).ravel(), self._count)

    def revise(self, change: Floats) -> bool:
        """Learn the change of velocity that they lead to, and say whether other contacts should push."""
        lacking, pushed = self._needed - self._speeds(change), self._active[0] > 0
        self.impulses = self._masses * self._active * lacking
        self._rounds += 1
        pulling = pushed & (lacking[0] < 0) & (self._rounds <= _RELEASING)
        crossing = ~pushed & (lacking[0] > self._slack) & (self._rounds <= _BOLD or not pulling.any())
        self._active[0] = (pushed & ~pulling) | crossing
        return bool(pulling.any() or crossing.any())

    def slips(self, velocity: Floats) -> Floats:
        """Of the sheets' points against the other surfaces."""
        return self._speeds(velocity) - self.other_speeds

    def new_grip(self) -> Grip:
        (pressing, shear), (_, mean_pressing, mean_shear) = self.impulses / self._dt, self._grip
        pressing = np.maximum(pressing, 0)
        return Grip(
            pressing, mean_pressing + _MEMORY * (pressing - mean_pressing), mean_shear + _MEMORY * (shear - mean_shear)
        )

    def _speeds(self, velocity: Floats) -> Floats:
        return self.rows.measure(velocity).reshape(2, -1)
