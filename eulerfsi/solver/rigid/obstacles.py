"""Rigid obstacles, fixed or moving. To the fluid they are bodies of infinite density."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.rigid.motion import RigidMotion
from eulerfsi_kernels import rigid_motion
from eulerfsi_kernels.cut_cells import CLOSED, FAR, ON_SIDE
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.no_slip import continue_pressure

if TYPE_CHECKING:
    from eulerfsi.case import schema

_MARGIN = 5  # cells of window: as far as drag and contact reach, and a rim
_REACH = 3.5  # cells


class Obstacle:
    """`velocity` is the one on the window's faces at the end of the step at hand."""

    def __init__(self, name: str, given: schema.Obstacle, flow: Flow, motion: RigidMotion | None = None) -> None:
        self.name, self.moves, self._flow = name, given.moves, flow
        self.geometry = given.shape.geometry()
        fixed = not self.moves
        self.shape = DistanceTable(
            self.geometry, flow.grid, continued=(fixed,) * 4, cut=fixed, watertight=True, fixed=fixed
        )
        self._centroid = np.array(self.shape.material.centroid.coords[0])
        self._corners = np.array(self.shape.material.convex_hull.simplify(self.shape.h / 4).exterior.coords).T
        self.motion = motion or RigidMotion(name, given.motion, self._centroid)
        self._arm = float(np.hypot(*(self._corners - self.motion.pivot[:, None])).max())
        self.rate = self.motion.first_rate(float(np.ptp(self._corners, axis=1).max()))
        self._span = (0, 0, 0, 0)  # of its window, which is kept for as long as it fits
        self.stand(self.motion.pose(0.0))
        self._old = self.velocity = self._face_velocity(self.motion.pose(0.0), self.rate)
        self._rates = np.zeros((len(self.no_slip.faces), 2))

    @property
    def speed(self) -> float:
        return self.greatest(self.rate)

    def greatest(self, change: Floats) -> float:
        """How far any of its points moves, at most, for this change of its pose."""
        return float(abs(change[0]) + abs(change[1]) + abs(change[2]) * self._arm)

    def along(self, cells: Ints, directions: Floats) -> Floats:
        """Rows of its speed along these directions for unit rates, at the cells with these flat indices."""
        window, (x, y) = self.surface.window, self.motion.pivot + self.standing[:2]
        i, j = np.divmod(cells, window.shape[1])
        turning = (window.x.centres[i] - x) * directions[:, 1] - (window.y.centres[j] - y) * directions[:, 0]
        return np.column_stack([directions, turning])

    def centre(self, time: float) -> Floats:
        return np.array(self.motion.moved(self.motion.pose(time), *self._centroid))

    def distance(self, x: Floats, y: Floats, time: float = 0.0) -> Floats:
        """The signed distance from the surface, positive inside."""
        pose = self.motion.pose(time)
        middle = self.motion.moved(pose, *np.reshape(self.shape.material.bounds, (2, 2)).mean(axis=0))
        x, y = (
            at - axis.length * np.rint((at - near) / axis.length) if axis.periodic else at
            for at, axis, near in zip((x, y), self._flow.grid.axes, middle, strict=True)
        )
        return self.shape.distance(*self.motion.origin(pose, x, y))

    def move(self, standing: float, end: float, dt: float, old_rate: Floats, old_pose: Floats) -> None:
        """Put the surface where it is at the time `standing`, for a step of `dt` from the old motion up to `end`."""
        self.stand(self.motion.pose(standing))
        self.drive(old_pose, old_rate, self.motion.pose(end), self.motion.rate(end, dt), dt)

    def drive(
        self, old_pose: Floats, old_rate: Floats, pose: Floats, rate: Floats, dt: float, at_end: bool = False
    ) -> None:
        """Set its velocities for a step from the old motion to the new, with the convection of its middle or end."""
        self._old, self.velocity = self._face_velocity(old_pose, old_rate), self._face_velocity(pose, rate)
        self.rate, share = rate, 1.0 if at_end else 0.5
        spin = old_rate[2] + share * (rate[2] - old_rate[2])
        self._rates = rigid_motion.face_rates(self.no_slip.faces, self._old, self.velocity, share, spin, dt)

    def move_implicitly(self, time: float, tau: float) -> None:
        """Put it where it is at `time`, for an implicit stage: one that began `tau` ago at the present acceleration."""
        rate, instant = self.motion.rate(time, tau), tau / 20
        acceleration = (rate - self.motion.rate(time - instant, tau)) / instant
        self.move(time, time, tau, rate - tau * acceleration, self.motion.pose(time) - tau * rate)

    def seal(self, solid: DistanceTable) -> None:
        """Leave no smoothed layer under a solid that is clamped here, or fluid would seep through it."""
        surface, window = self.surface, self.surface.window
        inside = surface.psi > -1e-6 * self.shape.h
        for c, points in enumerate(window.face_points):
            held, closed = solid.distance(*points) > -1.25 * solid.widest, inside | np.roll(inside, 1, axis=c)
            held &= surface.known
            surface.aperture[..., c][held] = np.where(closed, CLOSED, 1.0)[held]
            surface.level[..., c][held] = np.where(closed, -FAR, FAR)[held]
        self._couple()
        self._rates = np.zeros((len(self.no_slip.faces), 2))

    def add_wall_drag(self, dt: float, predicted: Floats, at_end: bool) -> None:
        """The flow's velocity is that of the step's start, or of its end."""
        velocity = self.velocity if at_end else self._old
        self.no_slip.add_wall_drag(velocity, velocity, dt, predicted)

    def share_momentum(self, dt: float, predicted: Floats) -> None:
        self.no_slip.share_momentum(self._rates, self._old, self._old, dt, predicted)

    def continue_pressure(self) -> None:
        wall, flow = self.no_slip, self._flow
        continue_pressure(wall.faces, self.surface.aperture, self._rates, wall.place, flow.fluid.density, flow.pressure)

    def cross_sides(self, velocity: Floats) -> None:
        """Where the obstacle passes through a closed side of the domain, let it carry its volume through."""
        window = self.surface.window
        i, j, c = np.nonzero((self._kinds == ON_SIDE) & window.own[..., None])
        at, aperture = (c, window.x.to_grid[i], window.y.to_grid[j]), self.surface.aperture[i, j, c]
        velocity[at] = aperture * velocity[at] + (1 - aperture) * self.velocity[i, j, c]

    def stand(self, pose: Floats) -> None:
        self.standing = pose
        corners = np.array(self.motion.moved(pose, *self._corners))
        window = Window.covering(self._flow.grid, (*corners.min(1), *corners.max(1)), _MARGIN + 1, self.shape.rings)
        if (span := (window.x.start, window.x.stop, window.y.start, window.y.stop)) != self._span:
            self._span, self._window, self._kinds = span, window, window.face_kinds(self._flow.boundaries.open)
            cell = np.maximum(window.x.widths[:, None], window.y.widths)
            self._reach = np.where(window.away_from_rim(2), -_REACH * cell, np.inf)
        window = self._window
        labels, displacement = rigid_motion.rigid_map(window.x.centres, window.y.centres, self.motion.pivot, pose)
        self.surface = Surface(self.shape, window, displacement, self.shape.distance(*labels) > self._reach)
        self._couple()

    def _couple(self) -> None:
        flow = self._flow
        self.no_slip = NoSlip(flow, self.surface, self._kinds, self.surface.known, flow.fluid.viscosity)

    def _face_velocity(self, pose: Floats, rate: Floats) -> Floats:
        window = self.surface.window
        return rigid_motion.face_velocity(window.x.centres, window.y.centres, self.motion.pivot + pose[:2], rate)
