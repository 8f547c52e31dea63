"""A rigid body's true surface, and the points at which it touches a side or another such body.

A row of what is found has the gap, the normal into the first of the two, and the point on its surface.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely

from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.shapes.volumes import Volume
from eulerfsi.solver.contact.walls import Walls
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels import touching

SEEN = 1.1  # cells: the widest gap that two bodies could close in a step
_SPACING = 0.75  # cells between the points of a pair that are kept
_ROUND = 1e-3  # how far a ball's vertices and volume may be from the true ones


class Outline:
    """Circles and spheres are taken as such, since a facet would stop one that rolls under a faint torque.

    Any other shape touches with its convex corners, and is touched on the table of its distance.
    """

    def __init__(self, body: Obstacle) -> None:
        self.body, self._h, region = body, body.shape.h, body.geometry
        self._middle, radius = measures.centroid(region), float(np.ptp(measures.extent(region), axis=1).max()) / 2
        vertices = region.vertices if isinstance(region, Volume) else shapely.get_coordinates(region)
        ball = math.pi * radius**2 * (4 / 3 * radius if isinstance(region, Volume) else 1)
        errors = np.linalg.norm(vertices - self._middle, axis=1) / radius - 1, measures.volume(region) / ball - 1
        self.radius = radius if max(np.abs(error).max() for error in errors) < _ROUND else 0.0
        self._pose: Floats | None = None

    @property
    def centre(self) -> Floats:
        """Its centroid, where it now stands."""
        return self._placed(self._middle)

    def on_side(self, walls: Walls, side: int) -> Floats:
        normal = walls.normal(side)
        points = (self.centre - self.radius * normal)[None] if self.radius else self._placed(self._corners[0])
        gaps = walls.distance(side, points)
        rows = np.column_stack([gaps, np.broadcast_to(normal, points.shape), points])
        return self._thinned(rows[gaps < SEEN * self._h])

    def on_body(self, other: Outline, offset: Floats) -> Floats:
        """A point here is at that plus `offset` for the `other`, across periodic sides."""
        if self.radius and other.radius:
            apart = self.centre + offset - other.centre
            normal = apart / (distance := math.hypot(*apart) + 1e-300)
            gap = distance - self.radius - other.radius
            return np.concatenate([[gap], normal, self.centre - self.radius * normal])[None][
                : int(gap < SEEN * self._h)
            ]
        found = [] if other.radius else [self._on_table(other, offset)]
        if not self.radius:
            theirs, count = other._on_table(self, -offset), len(offset)
            theirs[:, 1 : 1 + count] *= -1
            theirs[:, 1 + count :] += theirs[:, :1] * theirs[:, 1 : 1 + count] - offset
            found.append(theirs)
        return self._thinned(np.concatenate(found))

    def _on_table(self, other: Outline, offset: Floats) -> Floats:
        (turn, shift), table, count = other._placement, other.body.shape, len(offset)
        rest = table.table, table.frame, max(self._h, other._h), SEEN * self._h
        if self.radius:
            rows = touching.ball_on_table((self.centre + offset - shift) @ turn, self.radius, self._seeds, *rest)
        else:
            corners, inward = self._corners
            corners, inward = self._placed(corners) + offset - shift, inward @ self._placement[0].T
            rows = touching.corners_on_table(corners @ turn, inward @ turn, *rest)
        return np.hstack([rows[:, :1], rows[:, 1 : 1 + count] @ turn.T, rows[:, 1 + count :] @ turn.T + shift - offset])

    def _thinned(self, rows: Floats) -> Floats:
        """Points that crowd on a curve would hold it as a flat does."""
        if len(rows) < 2:
            return rows
        return rows[
            touching.narrowest(rows, np.argsort(rows[:, 0], kind="stable").astype(np.int32), _SPACING * self._h)
        ]

    def _placed(self, points: Floats) -> Floats:
        turn, shift = self._placement
        return points @ turn.T + shift

    @property
    def _placement(self) -> tuple[Floats, Floats]:
        """The turn and then the shift that take it from its start to where it stands."""
        if self._pose is not self.body.placed:
            self._pose, motion = self.body.placed, self.body.motion
            turn = poses.rotation(self._pose)
            self._moved = turn, self.body.pivot - turn @ motion.pivot
        return self._moved

    @cached_property
    def _corners(self) -> tuple[Floats, Floats]:
        """Those of its wet surface, with points along any edges between them, and the direction inward from each."""
        shape, step = self.body.shape, self._h / 2
        region = shape.material
        points = region.refined(self._h).vertices if isinstance(region, Volume) else shapely.get_coordinates(region)
        points = np.unique(points, axis=0)
        depth = shape.distance(*points.T)
        ahead, behind = (
            np.column_stack([shape.distance(*(points + way).T) for way in sign * step * np.eye(points.shape[1])])
            for sign in (1, -1)
        )
        slopes = ahead - behind
        kept = (np.abs(depth) < step / 2) & ((ahead + behind).min(axis=1) - 2 * depth < -1e-4 * step)
        return points[kept], (slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300))[kept]

    @cached_property
    def _seeds(self) -> Floats:
        """Directions from a ball's centre that lie about a cell apart on it."""
        cells = max(self.radius / self._h, 2)
        if len(self._middle) == 2:
            angles = math.tau * np.arange(count := 4 * math.ceil(np.pi / 2 * cells)) / count
            return np.column_stack([np.cos(angles), np.sin(angles)])
        numbers = np.arange(count := math.ceil(4 * np.pi * cells**2))
        heights, angles = (2 * numbers + 1) / count - 1, np.pi * (3 - 5**0.5) * numbers  # Fibonacci's spiral
        widths = np.sqrt(1 - heights**2)
        return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])
