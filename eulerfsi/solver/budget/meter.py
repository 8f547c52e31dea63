"""The powers that act on the fluid and all the bodies together, and the series that tell of them."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.budget.flow_meter import FlowMeter
from eulerfsi.solver.budget.ledger import Powers
from eulerfsi.solver.budget.sides import Side
from eulerfsi.solver.budget.totals import energy_and_momentum, strain_energy
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets import readings
from eulerfsi.solver.system import System
from eulerfsi_kernels.occupancy import APERTURE

_FAINT_STRAIN = 1e-6
_FAINT_SPEED = 1e-4  # of that which gravity or a side could bring about


class Meter:
    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self._plain = FlowMeter(system.case, system.flow, system.flow.boundaries)
        self._gravity = np.array(system.case.forces.gravity, float)
        self.noise = _noise(system) + (readings.noise(system.sheets) if system.sheets else 0.0)

    def energy(self, now: Instant) -> float:
        return (
            energy_and_momentum(self._system, now)[0]
            + strain_energy(self._system, now)
            + self.departed_energy(now.time)
        )

    def departed_energy(self, time: float) -> float:
        """That which free bodies have taken out of the domain with their excess mass, or lost in impacts."""
        return sum(body.motion.departed_energy + body.motion.impact_loss(time) for body in self._system.free_bodies)

    def powers(self, now: Instant) -> Powers:
        """Without the work of the ambient pressure and of the fluid's weight, whose large terms cancel."""
        return self._powers(now, self._drives(now))

    def series(self, now: Instant, still_loads: Floats) -> tuple[Powers, dict[str, np.ndarray | float]]:
        """The same, and the series, which count that work too. `still_loads` are what those two put on each body."""
        system, flow, sides, drives = self._system, self._flow, self._plain.sides, self._drives(now)
        assert now.pressure is not None
        powers, ambient = self._powers(now, drives), flow.ambient(now.time)
        for row, obstacle in enumerate(system.obstacles, len(system.solids)):
            if obstacle in system.driven_obstacles:
                drives[row] -= still_loads[row] @ _motion_at_origin(obstacle, now)
        outflows = [side.outflow(now.velocity) - self._obstacle_outflow(side, now) for side in sides]
        still = [flow.hydrostatic(*side.points) + ambient for side in sides]
        side_power = powers.sides - sum(map(np.vdot, still, outflows)) - self._squeezing(now.time)
        moved = (powers.sides - side_power) + (powers.drives - drives.sum())
        pressures = (
            self._wet_mean(side, self._plain.side_pressure(side, now.time, now.pressure) + level)
            for side, level in zip(sides, still, strict=True)
        )
        return powers, {
            "dissipation": -powers.loss,
            "side_power": side_power,
            "force_power": powers.forces + moved * flow.carried_gravity.any(),
            "drive_power": drives,
            "side_flux": np.array([outflow.sum() for outflow in outflows]) + 0.0,
            "side_pressure": np.array(list(pressures)),
        }

    def _powers(self, now: Instant, drives: Floats) -> Powers:
        system, flow, plain = self._system, self._flow, self._plain
        assert now.pressure is not None
        crossing = [item.side_apertures() for item in system.driven_obstacles if item.surface.window.overhangs]
        for side in plain.sides if system.driven_obstacles else ():
            side.cover(crossing)
        loss = plain.dissipation(now.velocity, flow.viscosity) + now.efforts["friction"]
        sides = plain.side_power(now.time, now.velocity, now.pressure, flow.viscosity) + now.efforts["sliding"]
        forces = self._body_force_power(now)
        for solid, body in zip(system.solids, now.bodies, strict=True):
            if solid.excess_density and not body.gone:
                wall, components = solid.no_slip, solid.no_slip.faces[:, -1]
                speeds, filled = body.velocity[*wall.faces.T], wall.filled_volumes()
                momenta = (1 / wall.inverse_densities - flow.fluid.density) * filled * speeds
                forces += momenta @ self._gravity[components]
                # The flow's own energy is that of fluid, so the excess mass takes more with it through a side.
                sides -= (momenta * speeds**2) @ wall.exits() / 2 * flow.fluid.convection
        for motion in (free.motion for free in system.free_bodies if not free.gone):
            rate = motion.rate(now.time)
            loss += motion.damping @ rate**2
            forces += float(motion.weight_loads(motion.pose(now.time)) @ rate)
        if system.sheets:
            forces += float(readings.excess_motion(system.sheets, now.time)[1] @ self._gravity)
        return Powers(-float(loss), float(sides) + self._squeezing(now.time), float(forces), float(drives.sum()))

    def _drives(self, now: Instant) -> Floats:
        system, drives = self._system, now.efforts["drives"].copy()
        assert now.loads is not None
        for row, obstacle in enumerate(system.obstacles, len(system.solids)):
            if obstacle in system.driven_obstacles:
                drives[row] -= now.loads[row] @ _motion_at_origin(obstacle, now)
        return drives

    def _body_force_power(self, now: Instant) -> float:
        flow = self._flow
        if (force := flow.force_at(now.time)) is None:
            return 0.0
        power = self._plain.work(force, now.velocity)
        for obstacle in self._system.driven_obstacles:
            wall = obstacle.no_slip
            power -= float((wall.filled_volumes() * wall.read(force)) @ obstacle.speeds_at(now.time, now.step))
        return power

    def _squeezing(self, time: float) -> float:
        """The work of the ambient pressure and the fluid's weight on solids that change their volume."""
        return sum(item.still_power(time) for item in self._system.compressions)

    def _obstacle_outflow(self, side: Side, now: Instant) -> Floats | float:
        """The part of the flow's velocity on a side which is that of driven obstacles."""
        if not (side.is_crossed and side.kind != "periodic" and self._system.driven_obstacles):
            return 0.0
        moving = np.zeros(now.velocity.shape)
        for obstacle in self._system.driven_obstacles:
            wall = obstacle.no_slip
            filled = 1 - obstacle.surface.aperture[*wall.faces.T]
            np.add.at(moving, wall.on_grid(), filled * obstacle.speeds_at(now.time, now.step))
        return side.outflow(moving)

    def _wet_mean(self, side: Side, values: Floats) -> float:
        """Over the part of a side that no body covers."""
        return side.mean(values, side.on_faces(self._flow.cover[APERTURE]))


def _noise(system: System) -> float:
    """The energy of motions that are no more than a grid's errors about a state of rest."""
    flow, lengths = system.flow, [axis.measures.sum() for axis in system.grid.axes]
    pushed = 0.0 if flow.force is None else float(np.abs(flow.force).max()) / flow.fluid.density
    squared = flow.boundaries.speed() ** 2 + (math.hypot(*system.case.forces.gravity) + pushed) * system.grid.h
    elastic = sum(solid.modulus * solid.body.volume for solid in system.solids)
    return _FAINT_STRAIN**2 * elastic + _FAINT_SPEED**2 * flow.fluid.density * math.prod(lengths) * squared


def _motion_at_origin(obstacle: Obstacle, now: Instant) -> Floats:
    """The rate on which a force and a torque about the origin do work."""
    rate = obstacle.rate_at(now.time, now.step)
    centre = obstacle.motion.centre(obstacle.pose_on_grid(now.time))
    return np.concatenate([poses.levers(-centre) @ rate, rate[len(centre) :]])
