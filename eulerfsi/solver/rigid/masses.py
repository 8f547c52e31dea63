"""How the mass of a rigid body, or of the fluid that it displaces, lies about its pivot."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.rigid import poses


class Mass:
    """At the start its centre lies at `arm` from the pivot, and has the `moment` of inertia: a matrix, in space."""

    def __init__(self, total: float, arm: Floats, moment: Floats, gravity: Floats) -> None:
        self.total, self.arm, self._moment, self.weight = total, arm, moment, total * gravity
        # A plane body that turns about its centre has the same inertia and weight in every pose.
        self._is_even = len(arm) == 2 and not arm.any()
        self._first_inertia = self._inertia(np.zeros(poses.FREEDOMS[len(arm)]))
        self._first_weight = self.weight @ poses.levers(arm)

    def inertia(self, pose: Floats) -> Floats:
        return self._first_inertia if self._is_even else self._inertia(pose)

    def weight_loads(self, pose: Floats) -> Floats:
        return self._first_weight if self._is_even else self.weight @ poses.levers(poses.rotation(pose) @ self.arm)

    def turning_loads(self, pose: Floats, rate: Floats) -> Floats | float:
        """The centrifugal and gyroscopic ones."""
        if self._is_even:
            return 0.0
        rotation, spin = poses.rotation(pose), poses.spin(rate)
        arm = rotation @ self.arm
        loads = -self.total * (spin @ spin @ arm) @ poses.levers(arm)
        if len(arm) == 3:
            loads[3:] -= spin @ self._turned(rotation) @ rate[3:]
        return loads

    def _inertia(self, pose: Floats) -> Floats:
        rotation = poses.rotation(pose)
        levers = poses.levers(rotation @ self.arm)
        inertia = self.total * levers.T @ levers
        inertia[len(levers) :, len(levers) :] += self._turned(rotation)
        return inertia

    def _turned(self, rotation: Floats) -> Floats:
        return self._moment if len(rotation) == 2 else rotation @ self._moment @ rotation.T


def moment_of_inertia(second_moments: Floats) -> Floats:
    """That of unit density, from ∫ r r dV about the centroid."""
    polar = second_moments.trace()
    return np.array(polar) if len(second_moments) == 2 else polar * np.eye(3) - second_moments
