"""Where the obstacles are, and where the solid starts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from eulerfsi.grid import Floats
from eulerfsi.shapes.sides import rests_on_side
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi.solver.fluid.boundaries import SIDES
from eulerfsi_kernels.flow import INV_GAP, INV_WIDTH

if TYPE_CHECKING:
    from eulerfsi.case import Case

_TOUCH = 1e-5  # cells
_NEAREST_WALL = 0.05  # cells; a face that is nearer to an obstacle is held no harder


class Obstacles:
    """They close the faces whose middles they cover, and the phase field ends at the cells that they cover."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.geometries = [obstacle.shape.geometry() for obstacle in case.obstacles.values()]
        self._mesh = mesh
        depths = np.array([self._depths(*lattice.points) for lattice in mesh.faces])
        depth = depths.max(axis=1, initial=-np.inf)
        self.nearest = depths.argmax(axis=1) if self.geometries else None  # to each face
        self.closed = depth > -_TOUCH * mesh.grid.h
        self.buried = _buried(mesh, self.closed)
        self.drag = _wall_drag(mesh, depth, self.closed)
        self.depth = self._depths(*mesh.centres.points).max(axis=0, initial=-np.inf)
        self.wet_areas = mesh.centres.areas * (self.depth <= 0)
        dry = self.wet_areas == 0
        self._dry = np.nonzero(dry)
        self._nearest_wet = tuple(ndimage.distance_transform_edt(dry, None, False, True)[:, dry])

    def _depths(self, x: Floats, y: Floats) -> Floats:
        """How far each point is inside each obstacle; cut off a few cells from its surface."""
        reach = 2 * max(axis.widths.max() for axis in self._mesh.grid.axes)
        depths = [signed_distance(geometry, geometry.boundary, x, y, reach) for geometry in self.geometries]
        return np.reshape(depths, (-1, *np.broadcast_shapes(x.shape, y.shape)))

    def extend(self, centred: Floats) -> None:
        """Leave a field at the centres no gradient across the sides and the obstacles' surfaces."""
        centred[self._dry] = centred[self._nearest_wet]


def _buried(mesh: Mesh, closed: np.ndarray) -> Floats:
    """1 for each component of a stress that acts on closed faces alone."""
    u, v = closed
    centres = u & np.roll(u, -1, 0) & v & np.roll(v, -1, 1) & (mesh.centres.areas > 0)
    nodes = u & np.roll(u, 1, 1) & v & np.roll(v, 1, 0) & (mesh.nodes.areas > 0)
    return np.array([centres, centres, nodes], float)


def _wall_drag(mesh: Mesh, depth: Floats, closed: np.ndarray) -> Floats:
    """What the viscous stencil lacks, per unit viscosity, where the wall is nearer than the closed face beyond it."""
    drag = np.zeros(depth.shape)
    for component, lattice in enumerate(mesh.faces):
        for axis, spacing in enumerate(lattice.spacings):
            for step in (1, -1):
                cut = ~closed[component] & np.roll(closed[component], step, axis)
                outside, inside = -depth[component][cut], np.roll(depth[component], step, axis)[cut]
                share = np.clip(outside / (outside + inside), _NEAREST_WALL, 1)
                link = spacing[INV_WIDTH] * np.roll(spacing[INV_GAP], min(step, 0))
                drag[component][cut] += (1 / share - 1) * link[np.nonzero(cut)[axis]]
    return drag


def initial_shape(case: Case) -> tuple[BaseGeometry, BaseGeometry]:
    """The solid, and its interface: its outline but for the edges that lie on a side or on an obstacle."""
    touch = _TOUCH * case.domain.h
    domain = shapely.box(case.domain.x[0], case.domain.y[0], case.domain.x[1], case.domain.y[1])
    obstacles = shapely.union_all([obstacle.shape.geometry() for obstacle in case.obstacles.values()])
    wet = domain.buffer(-touch).difference(obstacles.buffer(touch))
    solid = shapely.union_all([solid.shape.geometry() for solid in case.solids.values()])
    return solid, shapely.intersection(solid.boundary, wet) if case.solids else solid


def touched_sides(case: Case, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The points of the faces that lie on a side on which the solid starts, and those of them on a wall."""
    on_side, on_wall = np.zeros((2, *mesh.velocity.shape), bool)
    for solid in case.solids.values():
        for side, name in enumerate(SIDES):
            if rests_on_side(solid.shape.geometry(), mesh.grid, side):
                axis, end = divmod(side, 2)
                is_wall = not case.prescribed and getattr(case.boundaries, name).type == "wall"
                for c, lattice in enumerate(mesh.faces):
                    points = lattice.points[axis] == mesh.grid.axes[axis].faces[-end]
                    on_side[c] |= points
                    on_wall[c] |= points & is_wall
    return on_side, on_wall


def signed_distance(region: BaseGeometry, outline: BaseGeometry, x: Floats, y: Floats, reach: float) -> Floats:
    """The distance from `outline`, up to `reach`: positive in `region`."""
    x, y = np.broadcast_arrays(x, y)
    distance = np.full(x.shape, reach)
    if not outline.is_empty:
        # Not by a buffer of the outline: older GEOS leaves a hole in one that is wider than the ring's radius.
        points = shapely.points(x, y)
        shapely.prepare(outline)
        near = shapely.dwithin(outline, points, reach)
        distance[near] = np.minimum(shapely.distance(outline, points[near]), reach)
    return np.where(shapely.intersects_xy(region, x, y), distance, -distance)
