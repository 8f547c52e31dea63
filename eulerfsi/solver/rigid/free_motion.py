"""The laws of motion of a rigid body that the flow moves, and its path so far."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.schema import freedoms, slides
from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.motion import RigidMotion
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import schema


class FreeMotion(RigidMotion):
    """Poses and rates are the pivot's. `poses` and `rates` hold those at the last step's end, and at its start."""

    def __init__(
        self,
        name: str,
        given: schema.Free,
        region: measures.AnyRegion,
        fluid_density: float,
        gravity: Floats,
        mirrors: Sequence[bool] = (),
        girth: float = 0.0,
    ) -> None:
        """`region` is the whole body. Cut by `mirrors`, it has its share of the mass, the springs and the dampers."""
        cuts = [side // 2 for side, cut in enumerate(mirrors) if cut]
        share = 1 / math.prod(1 + cuts.count(direction) for direction in set(cuts))
        centroid, volume, names = measures.centroid(region), measures.volume(region), freedoms(len(gravity))
        if girth:
            share, volume = (0.5 if 0 in cuts else 1.0), girth
        super().__init__(name, None, np.array(given.pivot or centroid))
        self.is_free = np.array([way in given.moves and all(slides(way, cut) for cut in cuts) for way in names])
        self.stiffness, self.damping = (
            share * np.array([getattr(table, way) for way in names]) for table in (given.stiffness, given.damping)
        )
        self.mass, self.lightness = share * given.density * volume, fluid_density / given.density
        self._moments = share * given.density * measures.second_moments(region)
        self._arm = centroid - self.pivot
        self.weight = (1 - self.lightness) * self.mass * gravity
        # A plane body that turns about its centroid has the same inertia and weight in every pose.
        self._is_even = len(centroid) == 2 and not self._arm.any()
        self._first_inertia, self._first_weight = (
            self._inertia(np.zeros(len(names))),
            self.weight @ poses.levers(self._arm),
        )
        self.time = self.dt = 0.0
        self.poses, self.rates = np.zeros((2, len(names))), np.zeros((2, len(names)))
        self.slopes = np.zeros((2, len(names)))  # the time scheme's own derivatives of pose and rate
        self.inverse_step_limit = 0.0  # one over the explicit step that would have kept the last one accurate
        self.departed_energy = 0.0
        self._impacts = np.zeros(3)  # the energy lost in them before the last step, and see `impact_loss`
        self.support = np.zeros(len(names))  # the load of its hard contacts in the last implicit step

    def pose(self, time: float) -> Floats:
        """Within the last step."""
        if not self.dt:
            return self.poses[0]
        back = time - self.time
        slope = poses.change_between(self.poses[1], self.poses[0]) + (back + self.dt) / 2 * (
            self.rates[0] - self.rates[1]
        )
        return poses.advanced(self.poses[0], back / self.dt * slope)

    def rate(self, time: float, dt: float = 0.0) -> Floats:
        return self.rates[0] + ((time - self.time) / self.dt if self.dt else 0.0) * (self.rates[0] - self.rates[1])

    def start_from(self, time: float, pose: Floats, rate: Floats) -> None:
        self.time, self.dt, self.poses, self.rates = time, 0.0, np.array([pose, pose]), np.array([rate, rate])
        self._impacts = np.zeros(3)

    def accept(self, time: float, pose: Floats, rate: Floats, slopes: Floats, losses: Floats) -> None:
        """End a step at `time`. An impact in it has done work as fast as would lose `losses`, at its start and its end."""
        self._impacts = np.array([self.impact_loss(self.time), *losses])
        self.time, self.dt, self.slopes = time, time - self.time, slopes
        self.poses, self.rates = np.array([pose, self.poses[0]]), np.array([rate, self.rates[0]])

    def impact_loss(self, time: float) -> float:
        """The energy that its impacts have taken, up to a time within the last step."""
        (before, first, last), share = self._impacts.tolist(), 1 + (time - self.time) / self.dt if self.dt else 1.0
        return before + share * (first + share / 2 * (last - first))

    def excess_momenta(self, time: float) -> Floats:
        """Those of the mass that it has over the fluid's."""
        return (1 - self.lightness) * self.inertia(self.pose(time)) @ self.rate(time)

    def depart(self) -> None:
        """Stop, now that it has left the domain."""
        self.departed_energy += float(self.rates[0] @ self.excess_momenta(self.time)) / 2
        self.rates, self.slopes = np.zeros((2, *self.rates.shape))

    def arm(self, pose: Floats) -> Floats:
        """From the pivot to the centroid."""
        return poses.rotation(pose) @ self._arm

    def inertia(self, pose: Floats) -> Floats:
        return self._first_inertia if self._is_even else self._inertia(pose)

    def own_loads(self, pose: Floats, rate: Floats, turning: Floats) -> Floats:
        """Weight less buoyancy, springs and dampers; and the centrifugal and gyroscopic loads at the rate `turning`."""
        loads = self._first_weight if self._is_even else self._mass_loads(pose, turning)
        return loads - self.stiffness * pose - self.damping * rate

    def state(self) -> State:
        return {
            "clock": np.array([self.time, self.dt, self.inverse_step_limit]),
            "poses": self.poses,
            "rates": self.rates,
            "slopes": self.slopes,
            "departed_energy": np.array(self.departed_energy),
            "impacts": self._impacts,
            "support": self.support,
        }

    def restore(self, state: State) -> None:
        self.time, self.dt, self.inverse_step_limit = state["clock"].tolist()
        self.poses, self.rates, self.slopes = state["poses"], state["rates"], state["slopes"]
        self.departed_energy = float(state.get("departed_energy", 0.0))
        self._impacts, self.support = state.get("impacts", np.zeros(3)), state.get("support", 0 * self.support)

    def _inertia(self, pose: Floats) -> Floats:
        rotation = poses.rotation(pose)
        levers = poses.levers(rotation @ self._arm)
        inertia = self.mass * levers.T @ levers
        inertia[len(levers) :, len(levers) :] += self._about_centroid(rotation)
        return inertia

    def _mass_loads(self, pose: Floats, turning: Floats) -> Floats:
        rotation, spin = poses.rotation(pose), poses.spin(turning)
        arm = rotation @ self._arm
        loads = (self.weight - self.mass * spin @ spin @ arm) @ poses.levers(arm)
        if len(arm) == 3:
            loads[3:] -= spin @ self._about_centroid(rotation) @ turning[3:]
        return loads

    def _about_centroid(self, rotation: Floats) -> Floats:
        """The moment of inertia."""
        polar = self._moments.trace()
        return polar if len(rotation) == 2 else polar * np.eye(3) - rotation @ self._moments @ rotation.T
