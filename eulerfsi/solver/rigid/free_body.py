"""An obstacle that the flow moves. Within a step it stands on a forecast of its path, as a prescribed one would."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.schema import freedoms, slides
from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.free_motion import FreeMotion
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels import rigid as kernels
from eulerfsi_kernels.jit import Ints

if TYPE_CHECKING:
    from eulerfsi.case import schema

_SWING = 0.1  # radians of a spring's oscillation in a step, which keep its frequency within 0.1%
_FALL = 0.25  # the longest step, in units of √(h / acceleration)


class FreeBody(Obstacle):
    """`modes`, `volumes` and `filled` lie on its faces; see `eulerfsi_kernels.rigid`."""

    passes_walls = False
    motion: FreeMotion
    volumes: Floats
    late_drag: Floats  # the load with which the fluid has resisted its departure from the forecast

    def __init__(self, name: str, given: schema.Obstacle, flow: Flow, gravity: tuple[float, ...]) -> None:
        assert given.free is not None
        motion = FreeMotion(name, given, flow, np.array(gravity))
        super().__init__(name, given, flow, motion)
        self.launch = np.where(motion.is_driven, self.rate, given.free.velocity.in_radians(len(gravity)))
        inertia, stiffness = self.wet_inertia().diagonal(), motion.stiffness.copy()
        stiffness[len(gravity) :] += math.hypot(*motion.mass.weight) * math.dist(motion.mass.arm, motion.displaced.arm)
        falling = math.sqrt(math.hypot(*motion.weight) / (inertia[0] * self.shape.h))
        self._least_rate = max(math.sqrt((stiffness / inertia).max()) / _SWING, falling / _FALL)

    @property
    def gone(self) -> bool:
        """Whether it has left by an open side, with nothing to bring it back. It then stays where it is."""
        return not (len(self.filled) or self.motion.stiffness.any() or self.motion.is_driven.any())

    def wet_inertia(self) -> Floats:
        """A guess at its inertia with that of the fluid which it has to move."""
        motion = self.motion
        shifts = np.arange(len(self.rate)) < self._dimensions
        return motion.inertia(self.standing) + np.diag(motion.displaced.total * shifts)

    def own_rate(self) -> float:
        """One over the longest step that follows its springs, its fall and its drag."""
        return max(self._least_rate, self.motion.inverse_step_limit)

    def loads(self, pose: Floats, rate: Floats, turning: Floats) -> Floats:
        """The fluid's, by its present pressure and the last `solve_interface_drag`, and its own."""
        if self.gone:
            return np.zeros(len(rate))
        flow, wall = self._flow, self.no_slip
        return self.motion.own_loads(pose, rate, turning) + kernels.fluid_loads(
            wall.links,
            wall.sizes,
            self.modes,
            self.filled,
            wall.response.drag_force,
            flow.fluid.density,
            flow.pressure,
            wall.body_force,
        )

    def fluid_load(self) -> Floats:
        force = self.late_drag[: self._dimensions]
        about_origin = np.concatenate([0 * force, poses.moments(self.pivot, force)])
        return super().fluid_load() + self.late_drag + about_origin

    def face_speeds(self) -> Floats:
        return self.modes @ self.rate

    def drag_inertia(self, dt: float) -> Floats:
        flow, fluid, wall = self._flow, self._flow.fluid, self.no_slip
        return fluid.density * kernels.drag_inertia(
            wall.links,
            wall.sizes,
            self.modes,
            self.volumes,
            self.surface.aperture,
            wall.drag.on_extended,
            wall.response.flow_to_viscosity,
            flow.frame.relative(flow.velocity),
            dt * fluid.viscosity / fluid.density,
            dt * fluid.convection,
            dt,
        )

    def displaced_fluxes(self) -> tuple[Ints, Floats, Floats]:
        """The grid's cells that its surface cuts, their volumes, and its flux out of each for unit rates."""
        wall, window = self.no_slip, self.surface.window
        cells, volumes, fluxes = kernels.displaced_fluxes(
            wall.links, wall.sizes, self.modes, self.surface.aperture, window.in_domain, window.metrics
        )
        cells += np.array(window.limits[::2], np.int32)
        if window.overhangs:
            cells %= np.array(self._flow.grid.shape, np.int32)
        return cells, volumes, fluxes

    def change_rate(self, change: Floats, velocity: Floats) -> None:
        """Change its rate, and with it its share of the flow's `velocity`."""
        self.rate = self.rate + change
        kernels.carry(self.no_slip.links, self.modes, self.surface.aperture, change, velocity)

    def start_with(self, velocity: Floats) -> None:
        """Take the rate that is given, and else that which is nearest to this flow's `velocity`."""
        rate, open_to_flow = np.nan_to_num(self.launch), self.motion.is_free & np.isnan(self.launch)
        weighted = self.modes[:, open_to_flow].T * self.filled
        rest = self.no_slip.read(velocity) - self.modes @ rate
        rate[open_to_flow] = np.linalg.solve(weighted @ self.modes[:, open_to_flow], weighted @ rest)
        self.drive(self.standing, rate, self.standing, rate, 1.0)

    def yield_to(self, other: Obstacle, shift: tuple[int, ...]) -> None:
        """Where it is the shallower of two bodies, fill no more of a face than the other leaves open.

        Else it would push on cells that hold no fluid. A cell's indices plus `shift` are those on the other's window.
        """
        sizes = zip(shift, self.surface.window.shape, other.surface.window.shape, strict=True)
        here = [slice(max(-by, 0), min(size, far - by)) for by, size, far in sizes]
        there = [slice(span.start + by, span.stop + by) for span, by in zip(here, shift, strict=True)]
        own, theirs = self.surface.aperture[*here], other.surface.aperture[*there]
        if (crowded := (own > theirs) & (own + theirs < 1)).any():
            own[crowded] = 1 - theirs[crowded]
            self.filled = self.volumes * (1 - self.surface.aperture.take(self.no_slip.on_window))

    def _lies_on(self, side: int) -> bool:
        """Only if it cannot move away, as a piston on the wall of its bore."""
        ways = zip(freedoms(self._dimensions), self.motion.is_free | self.motion.is_driven, strict=True)
        return all(slides(way, side // 2) for way, moves in ways if moves) and super()._lies_on(side)

    def stand(self, pose: Floats) -> None:
        super().stand(pose)
        self.late_drag = np.zeros(len(pose))
        wall, window = self.no_slip, self.surface.window
        self.modes, self.volumes, self.filled = kernels.face_modes(
            wall.faces, wall.links, wall.sizes, self.surface.aperture, window.metrics, self.pivot
        )
        if self.gone:
            self.motion.depart()
