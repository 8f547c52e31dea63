"""The laws of motion of a rigid body that the flow moves, and its path so far."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.schema import freedoms, slides
from eulerfsi.grid import Floats
from eulerfsi.shapes import measures, revolution
from eulerfsi.shapes.sides import mirrors_through, with_mirror_images
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.masses import Mass, moment_of_inertia
from eulerfsi.solver.rigid.motion import RigidMotion
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import schema


class FreeMotion(RigidMotion):
    """Poses and rates are the pivot's. `poses` and `rates` hold those at the last step's end, and at its start.

    Each freedom `is_free`, `is_driven` along the given path, or stays as it is.
    """

    def __init__(self, name: str, obstacle: schema.Obstacle, flow: Flow, gravity: Floats) -> None:
        """A body that planes of symmetry cut has its share of the mass, the springs and the dampers."""
        given, grid, names = obstacle.free, flow.grid, freedoms(len(gravity))
        assert given is not None
        mirrors = mirrors_through(obstacle.shape.geometry(), grid, flow.boundaries.types)
        region = with_mirror_images(obstacle.shape.geometry(), grid, mirrors)
        cuts = [side // 2 for side, cut in enumerate(mirrors) if cut]
        share = 1 / math.prod(1 + cuts.count(axis) for axis in set(cuts) if not grid.axes[axis].radial)
        centroid = measures.centroid(region)
        super().__init__(name, obstacle.motion, np.array(obstacle.pivot or centroid))
        self.is_free = np.array([way in given.moves and all(slides(way, cut) for cut in cuts) for way in names])
        self.is_driven = np.isin(names, obstacle.motion.freedoms(len(gravity)) if obstacle.motion else ())
        self.stiffness, self.damping = (
            share * np.array([getattr(table, way) for way in names]) for table in (given.stiffness, given.damping)
        )
        volume, moment = share * revolution.volume(region, grid), moment_of_inertia(measures.second_moments(region))
        density, centre = flow.fluid.density, np.array(given.centre_of_mass or centroid)
        self.displaced = Mass(density * volume, centroid - self.pivot, share * density * moment, gravity)
        moment = given.density * moment if given.inertia is None else given.inertia_matrix(len(gravity))
        self.mass = Mass(given.density * volume, centre - self.pivot, share * moment, gravity)
        self.weight = self.mass.weight - self.displaced.weight
        self.slopes = np.zeros((2, len(names)))  # the time scheme's own derivatives of pose and rate
        self.inverse_step_limit = 0.0  # one over the explicit step that would have kept the last one accurate
        self.departed_energy = 0.0
        self.support = np.zeros(len(names))  # the load of its hard contacts in the last implicit step
        self.drive_power = 0.0  # in the last step
        self.start_from(0.0, self.given_pose(0.0), np.zeros(len(names)))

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
        self._impacts = np.zeros(3)  # the energy lost in them before the last step, and see `impact_loss`

    def on_path(self, pose: Floats, time: float) -> Floats:
        """With the driven freedoms where they are given to be."""
        return np.where(self.is_driven, self.given_pose(time), pose) if self._given else pose

    def at_given_rate(self, rate: Floats, time: float, dt: float) -> Floats:
        return np.where(self.is_driven, self.given_rate(time, dt), rate) if self._given else rate

    def accept(self, time: float, pose: Floats, rate: Floats, slopes: Floats, losses: Floats) -> None:
        """End a step at `time`. At its start and its end, an impact in it works as fast as would lose `losses`."""
        self._impacts = np.array([self.impact_loss(self.time), *losses])
        self.time, self.dt, self.slopes = time, time - self.time, slopes
        self.poses, self.rates = np.array([self.on_path(pose, time), self.poses[0]]), np.array([rate, self.rates[0]])

    def impact_loss(self, time: float) -> float:
        """The energy that its impacts have taken, up to a time within the last step."""
        (before, first, last), share = self._impacts.tolist(), 1 + (time - self.time) / self.dt if self.dt else 1.0
        return before + share * (first + share / 2 * (last - first))

    def excess_momenta(self, time: float) -> Floats:
        """Those of the mass that it has over the fluid's."""
        pose = self.pose(time)
        return (self.mass.inertia(pose) - self.displaced.inertia(pose)) @ self.rate(time)

    def depart(self) -> None:
        """Stop, now that it has left the domain."""
        self.departed_energy += float(self.rates[0] @ self.excess_momenta(self.time)) / 2
        self.rates, self.slopes = np.zeros((2, *self.rates.shape))

    def inertia(self, pose: Floats) -> Floats:
        return self.mass.inertia(pose)

    def weight_loads(self, pose: Floats) -> Floats:
        """Less the buoyancy."""
        return self.mass.weight_loads(pose) - self.displaced.weight_loads(pose)

    def own_loads(self, pose: Floats, rate: Floats, turning: Floats) -> Floats:
        """Its weight, springs and dampers; and the centrifugal and gyroscopic loads at the rate `turning`."""
        loads = self.weight_loads(pose) + self.mass.turning_loads(pose, turning)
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
