"""Rigid obstacles, fixed or moving. To the fluid they are bodies of infinite density."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes import measures, revolution
from eulerfsi.shapes.sides import TOUCH, mirrors_through, rests_on_side, with_mirror_images
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import Push, Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.neighbours import WALLS
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.motion import RigidMotion
from eulerfsi_kernels import rigid_motion
from eulerfsi_kernels.cut_cells import CLOSED, FACE, FAR, MOVABLE, ON_SIDE
from eulerfsi_kernels.loads import continue_pressure

if TYPE_CHECKING:
    from eulerfsi.case import schema

_MARGIN = 5  # cells of window: as far as drag and contact reach, and a rim
_REACH = 3.5  # cells


class Obstacle:
    """An `ImmersedBody`. `velocity` is the one on the window's faces at the end of the step at hand.

    Its motion is counted in the laboratory, and so is the pose in which it is `standing`. All points lie on the grid,
    which may have moved: there that pose is `placed`, with its pivot at `pivot`.
    """

    passes_walls = True  # if its path leads through one

    def __init__(self, name: str, given: schema.Obstacle, flow: Flow, motion: RigidMotion | None = None) -> None:
        self.name, self.moves, self._flow = name, given.moves, flow
        mirrors = mirrors_through(given.shape.geometry(), flow.grid, flow.boundaries.types)
        self.geometry = with_mirror_images(given.shape.geometry(), flow.grid, mirrors)
        fixed, self._dimensions = not self.moves, flow.grid.dimensions
        self.shape = DistanceTable(
            self.geometry, flow.grid, (), (fixed,) * len(mirrors), fixed, watertight=True, fixed=fixed, mirrors=mirrors
        )
        self.volume, self._centroid = self.shape.volume, revolution.centroid(self.shape.material, flow.grid)
        self._corners = measures.hull_points(self.shape.material, self.shape.h / 4).T
        self.motion = motion or RigidMotion(name, given.motion, np.array(given.pivot or self._centroid))
        self._arm = float(np.linalg.norm(self._corners - self.motion.pivot, axis=1).max())
        self.old_rate = self.rate = self.motion.first_rate(float(np.ptp(self._corners, axis=0).max()))
        # The sides that it lies on or reaches through, and so does not touch.
        self.lies_on = [cut or (self.moves and self._lies_on(side)) for side, cut in enumerate(mirrors)]
        self._limits: tuple[int, ...] = ()  # of its window, which is kept for as long as it fits
        self.stand(self.motion.pose(0.0))
        self._old = self.velocity = self._face_velocity(self.motion.pose(0.0), self.rate)
        self._rates = np.zeros((len(self.no_slip.faces), 2))

    @property
    def speed(self) -> float:
        return self.greatest(self.rate)

    @property
    def cfl_rate(self) -> float:
        return self.greatest(self._seen_from(self._flow.frame.velocity, self.rate)) / self.shape.h

    def greatest(self, change: Floats) -> float:
        """How far any of its points moves, at most, for this change of its pose."""
        parts = change.tolist()
        return sum(map(abs, parts[: self._dimensions])) + math.hypot(*parts[self._dimensions :]) * self._arm

    def along(self, points: Floats, directions: Floats) -> Floats:
        """Rows of its speed along these directions for unit rates, at these points."""
        return np.hstack([directions, poses.moments(points - self.pivot, directions)])

    def velocity_at(self, points: Floats) -> Floats:
        return self.rate[: self._dimensions] + (points - self.pivot) @ poses.spin(self.rate).T

    def fluid_load(self) -> Floats:
        return self.no_slip.load()

    def face_speeds(self) -> Floats:
        """Its velocity on the faces of its `no_slip`."""
        return self.velocity[*self.no_slip.faces.T]

    def filled_velocity(self) -> tuple[np.ndarray, Floats]:
        """The flat index of its faces in the flow's velocity, and its own share of that on each."""
        return self.no_slip.in_flow, (1 - self.no_slip.apertures) * self.face_speeds()

    def rate_at(self, time: float, dt: float) -> Floats:
        """Within a step of `dt`, if one has been taken."""
        return self.motion.rate(time, dt) if dt else self.rate

    def speeds_at(self, time: float, dt: float) -> Floats:
        """The `face_speeds` within a step."""
        return self._face_velocity(self.placed, self.rate_at(time, dt))[*self.no_slip.faces.T]

    def friction(self) -> float:
        speeds = self.face_speeds()
        return self.no_slip.friction(speeds, speeds)

    def centre(self, time: float) -> Floats:
        return self.motion.moved(self.pose_on_grid(time), self._centroid)

    def pose_on_grid(self, time: float) -> Floats:
        return self._seen_from(self._flow.frame.offset(time), self.motion.pose(time))

    def distance(self, points: Sequence[Floats], time: float = 0.0) -> Floats:
        """The signed distance from the surface, positive inside."""
        pose = self.pose_on_grid(time)
        middle = self.motion.moved(pose, measures.extent(self.shape.material).mean(axis=1))
        nearest = [
            at - axis.length * np.rint((at - near) / axis.length) if axis.periodic else at
            for at, axis, near in zip(points, self._flow.grid.axes, middle, strict=True)
        ]
        return self.shape.distance(*self.motion.origin(pose, nearest))

    def move(self, standing: float, end: float, dt: float, old_rate: Floats, old_pose: Floats) -> None:
        """Put the surface where it is at the time `standing`, for a step of `dt` from the old motion up to `end`."""
        self.stand(self.motion.pose(standing))
        self.drive(old_pose, old_rate, self.motion.pose(end), self.motion.rate(end, dt), dt, end - standing)

    def drive(
        self,
        old_pose: Floats,
        old_rate: Floats,
        pose: Floats,
        rate: Floats,
        dt: float,
        ahead: float = 0.0,
        at_end: bool = False,
    ) -> None:
        """Set its velocities for a step from the old motion to the new, with the convection of its middle or end.

        The step ends so far `ahead` of the time at which it stands.
        """
        if frame := self._flow.frame:
            old_pose = self._seen_from(frame.at_stage + (ahead - dt) * frame.velocity, old_pose)
            pose = self._seen_from(frame.at_stage + ahead * frame.velocity, pose)
        self._old, self.velocity = self._face_velocity(old_pose, old_rate), self._face_velocity(pose, rate)
        self.old_rate, self.rate, share = old_rate, rate, 1.0 if at_end else 0.5
        spin = poses.spin(-old_rate - share * (rate - old_rate))
        self._rates = rigid_motion.face_rates(self.no_slip.links, self._old, self.velocity, share, spin, dt)
        if frame:
            self._rates -= (frame.velocity @ spin).take(self.no_slip.faces[:, -1:])

    def move_implicitly(self, time: float, tau: float) -> None:
        """Put it where it is at `time`, for an implicit stage of length `tau`."""
        pose, rate = self.motion.given_start(time, tau)
        self.move(time, time, tau, rate, pose)

    def seal(self, solid: DistanceTable) -> None:
        """Leave no smoothed layer under a solid that is clamped here, or fluid would seep through it."""
        surface, window = self.surface, self.surface.window
        inside = surface.psi > -1e-6 * self.shape.h
        for c in range(window.dimensions):
            held = (solid.distance(*window.face_points(c)) > -1.25 * solid.widest) & surface.known
            closed = inside | np.roll(inside, 1, axis=c)
            surface.aperture[..., c][held] = np.where(closed, CLOSED, 1.0)[held]
            surface.level[..., FACE + c][held] = np.where(closed, -FAR, FAR)[held]
        self._couple()
        self._rates = np.zeros((len(self.no_slip.faces), 2))

    def add_wall_drag(self, stage: Stage, predicted: Floats) -> None:
        velocity = self.velocity if stage.implicit else self._old
        self.no_slip.add_wall_drag(velocity, velocity, stage.dt, predicted, stage.implicit)

    def solve_interface_drag(self, stage: Stage, predicted: Floats, pushes: Sequence[Push]) -> None:
        self.no_slip.solve_interface_drag(self._rates, self._old, self._old, stage.dt, predicted)

    def continue_pressure(self) -> None:
        wall, flow, aperture, on_grid = self.no_slip, self._flow, self.surface.aperture, self.surface.window.on_grid
        continue_pressure(wall.links, wall.sizes, aperture, self._rates, on_grid, flow.fluid.density, flow.pressure)

    def side_apertures(self) -> tuple[np.ndarray, Floats]:
        """The flat index in the flow's velocity of its window's faces on closed sides, and its aperture on each."""
        here, faces = self._on_closed_sides()
        return faces, self.surface.aperture[here]

    def cross_sides(self, velocity: Floats) -> None:
        """Where the obstacle passes through a closed side of the domain, let it carry its volume through."""
        if self.surface.window.overhangs:
            here, faces = self._on_closed_sides()
            share = aperture = self.surface.aperture[here]
            if (inlets := self._flow.boundaries.inlet_faces).size:
                # The velocity of a given flow rate is a mean over the whole face already.
                share = np.where(np.isin(faces, inlets), 1.0, aperture)
            velocity.put(faces, share * velocity.take(faces) + (1 - aperture) * self.velocity[here])

    def _on_closed_sides(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """Those faces in its window, and in the flow's velocity."""
        window = self.surface.window
        *cell, c = here = np.nonzero((self._kinds == ON_SIDE) & window.own[..., None])
        return here, c * self._flow.pressure.size + window.on_grid[*cell]

    def stand(self, pose: Floats) -> None:
        self.standing, self.placed = pose, self._seen_from(self._flow.frame.at_stage, pose)
        pose, motion, self.pivot = self.placed, self.motion, self.motion.centre(self.placed)
        corners = motion.moved(pose, self._corners)
        window = Window.covering(
            self._flow.grid, np.array([corners.min(0), corners.max(0)]).T, _MARGIN + 1, self.shape.rings
        )
        if window.limits != self._limits:
            self._limits, self._window, self._kinds = (
                window.limits,
                window,
                window.face_kinds(self._flow.boundaries.open),
            )
            if (shut := self._flow.boundaries.shut_faces).size:
                faces = window.on_grid[..., None] + self._flow.pressure.size * np.arange(self._dimensions)
                self._kinds[np.isin(faces, shut) & (self._kinds == MOVABLE)] = ON_SIDE
            cell = reduce(np.maximum.outer, [span.widths for span in window.spans])
            self._reach = np.where(window.away_from_rim(2), -_REACH * cell, np.inf)
        window, centre, rotation = self._window, self.pivot, poses.rotation(pose)
        shift, slopes = pose[: len(centre)], np.eye(len(centre)) - rotation
        displacement = rigid_motion.affine_field(window.shape, window.metrics, centre, shift, slopes)
        labels = (at - displacement[..., c] for c, at in enumerate(window.centres))
        self.surface = Surface(self.shape, window, displacement, self.shape.distance(*labels) > self._reach)
        if self.moves and window.overhangs:
            self.surface.wet_sides(self._sides_clear_of(corners))
        self._couple()

    def _seen_from(self, frame: Floats, own: Floats) -> Floats:
        """Its pose or its rate, less the grid's. A fixed obstacle is the same all along the grid's path."""
        if not (self._flow.frame and self.moves):
            return own
        return np.concatenate([own[: self._dimensions] - frame, own[self._dimensions :]])

    def _lies_on(self, side: int) -> bool:
        return rests_on_side(self.geometry, self._flow.grid, side)

    def _sides_clear_of(self, corners: Floats) -> list[bool]:
        """The walls that it may touch, but does not pass through."""
        grid, types = self._flow.grid, self._flow.boundaries.types
        ends = np.array([axis.faces[[0, -1]] for axis in grid.axes])
        beyond = (np.array([corners.min(0), corners.max(0)]).T - ends) * (-1, 1)
        passes = self.passes_walls & (beyond.ravel() > TOUCH * grid.h)
        return [
            kind in WALLS and not (lies or out) for kind, lies, out in zip(types, self.lies_on, passes, strict=True)
        ]

    def _couple(self) -> None:
        flow = self._flow
        self.no_slip = NoSlip(flow, self.surface, self._kinds, self.surface.known)

    def _face_velocity(self, pose: Floats, rate: Floats) -> Floats:
        window = self.surface.window
        centre, slopes = self.motion.centre(pose), poses.spin(-rate)
        return rigid_motion.affine_field(window.shape, window.metrics, centre, rate[: len(centre)], slopes)
