"""Where the obstacles are, and where the solid starts."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from eulerfsi.grid import Floats, Grid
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

    def __init__(self, geometries: list[BaseGeometry], mesh: Mesh, depths: Floats) -> None:
        """`depths` says how far the faces across x, those across y and the centres are inside each obstacle."""
        self.geometries, self._mesh, self._depths = geometries, mesh, depths
        deepest = depths.max(axis=1, initial=-np.inf)
        self._face_depth, self.depth = deepest[:2], deepest[2]
        self.closed = self._face_depth > -_TOUCH * mesh.grid.h
        self.wet_areas = mesh.centres.areas * (self.depth <= 0)
        dry = self.wet_areas == 0
        self._dry = np.flatnonzero(dry)
        nearest = ndimage.distance_transform_edt(dry, None, False, True).reshape(2, -1)[:, self._dry]
        self._nearest_wet = np.ravel_multi_index(tuple(nearest), mesh.shape)

    @classmethod
    def of(cls, case: Case, mesh: Mesh) -> Obstacles:
        geometries = [obstacle.shape.geometry() for obstacle in case.obstacles.values()]
        reach = 2 * max(axis.widths.max() for axis in mesh.grid.axes)
        depths = [
            [signed_distance(geometry, geometry.boundary, *lattice.points, reach) for geometry in geometries]
            for lattice in (*mesh.faces, mesh.centres)
        ]
        return cls(geometries, mesh, np.reshape(depths, (3, -1, *mesh.shape)))

    def on(self, mesh: Mesh) -> Obstacles:
        """The same obstacles on a mesh that has some of these lines."""
        places = zip((*mesh.faces, mesh.centres), (*self._mesh.faces, self._mesh.centres), self._depths, strict=True)
        depths = [[new.take(depth, old) for depth in of_each] for new, old, of_each in places]
        return Obstacles(self.geometries, mesh, np.reshape(depths, (3, -1, *mesh.shape)))

    @cached_property
    def nearest(self) -> np.ndarray:
        """To each face."""
        return self._depths[:2].argmax(axis=1)

    @cached_property
    def buried(self) -> Floats:
        return _buried(self._mesh, self.closed)

    @cached_property
    def drag(self) -> Floats:
        return _wall_drag(self._mesh, self._face_depth, self.closed)

    def extend(self, centred: Floats) -> None:
        """Leave a field at the centres no gradient across the sides and the obstacles' surfaces."""
        centred.put(self._dry, centred.take(self._nearest_wet))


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


def touched_sides(case: Case, grid: Grid) -> tuple[list[tuple[int, float]], list[tuple[int, float]]]:
    """The sides on which the solid starts, and those of them that are walls: each one's axis, and its place on that."""
    touched, walls = [], []
    for side, name in enumerate(SIDES[:4]):
        if any(rests_on_side(solid.shape.geometry(), grid, side) for solid in case.solids.values()):
            axis, end = divmod(side, 2)
            touched.append((axis, float(grid.axes[axis].faces[-end])))
            if not case.prescribed and getattr(case.boundaries, name).type == "wall":
                walls.append(touched[-1])
    return touched, walls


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
