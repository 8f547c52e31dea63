"""Sizes and places of a region, in the plane or in three dimensions."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from eulerfsi.grid import Floats
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.regions import polygons_of
from eulerfsi.shapes.volumes import Volume, cone_volumes

_FEW_PAIRS = 3_000_000


def extent(region: AnyRegion) -> Floats:
    """A row (low, high) for each axis."""
    return np.reshape(region.bounds, (2, -1)).T


def volume(region: AnyRegion) -> float:
    """The area, in the plane."""
    return region.volume if isinstance(region, Volume) else float(region.area)


def centroid(region: AnyRegion) -> Floats:
    if isinstance(region, Volume):
        corners = region.corners - region.vertices[0]
        return region.vertices[0] + cone_volumes(corners) @ corners.sum(axis=1) / (4 * region.volume)
    return np.array(region.centroid.coords[0])


def inner_point(region: AnyRegion) -> Floats:
    """A point that is surely inside, as the centroid need not be."""
    if not isinstance(region, Volume):
        return np.array(region.representative_point().coords[0])
    if region.contains(*(middle := centroid(region))):
        return middle
    # The deepest of some points under the surface that have none outside above them.
    points, normals = region.scattered(32)
    depths = np.ptp(region.vertices, axis=0).max() * 2.0 ** np.arange(-30, 0)
    below = points[:, None] - normals[:, None] * depths[:, None]
    reached = np.cumprod(region.contains(*below.transpose(2, 0, 1)), axis=1).sum(axis=1)
    return below[reached.argmax(), max(reached.max() - 2, 0)]


def second_moments(region: AnyRegion) -> Floats:
    """∫ (x - c)(x - c)ᵀ over the region, with c its centroid."""
    total, centre = np.zeros((2, 2)), centroid(region)
    if isinstance(region, Volume):
        return _simplex_moments(region.corners - centre) / 120
    for polygon in polygons_of(region):
        for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
            points = shapely.get_coordinates(ring) - centre
            total += _simplex_moments(np.stack([points[:-1], points[1:]], axis=1)) / 24
    return total


def _simplex_moments(corners: Floats) -> Floats:
    """(d + 2)! times the moments of the simplices from the origin to these [simplex, corner, axis]."""
    terms = np.concatenate([corners, corners.sum(axis=1, keepdims=True)], axis=1)
    return np.einsum("s,sca,scb->ab", np.linalg.det(corners), terms, terms)


def hull_points(region: AnyRegion, tolerance: float) -> Floats:
    """[axis, point] of few points whose convex hull is within `tolerance` of the region's."""
    if not isinstance(region, Volume):
        return np.array(region.convex_hull.simplify(tolerance).exterior.coords).T
    from scipy.spatial import ConvexHull

    corners = region.vertices[ConvexHull(region.vertices, qhull_options="QJ").vertices]
    chosen = np.union1d(corners.argmin(axis=0), corners.argmax(axis=0))
    chosen = np.union1d(chosen, np.linspace(0, len(corners) - 1, 8).astype(int))
    while True:  # each face that is too far in takes the corner that lies farthest beyond it
        planes = ConvexHull(corners[chosen], qhull_options="QJ").equations
        heights = corners @ planes[:, :3].T + planes[:, 3]
        # Half, since a corner can be farther from an edge than from the planes that meet there.
        more = np.setdiff1d(heights.argmax(axis=0)[heights.max(axis=0) > tolerance / 2], chosen)
        if not len(more):
            return corners[chosen].T.copy()
        chosen = np.union1d(chosen, more)


def contains(region: AnyRegion, *points: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is inside. The coordinates broadcast."""
    return region.contains(*points) if isinstance(region, Volume) else shapely.contains_xy(region, *points)


def surface_points(region: AnyRegion, count: int) -> tuple[Floats, ...]:
    """The coordinates of so many points, spread evenly over the surface."""
    if isinstance(region, Volume):
        return tuple(region.scattered(count)[0].T.copy())
    spread = shapely.line_interpolate_point(region.boundary, np.arange(count) / count, normalized=True)
    return tuple(shapely.get_coordinates(spread).T)


def gap(first: AnyRegion, second: AnyRegion) -> float:
    """The least distance between two regions, which is zero if they overlap.

    Between two surfaces of many triangles, a wide gap may come out too large by 1% of their size.
    """
    if not isinstance(first, Volume):
        return float(first.distance(second))
    if first.is_empty or second.is_empty:
        return math.nan
    if len(first.triangles) * len(second.triangles) < _FEW_PAIRS:
        return first.gap(second, 2 * float(np.ptp([first.bounds, second.bounds])))
    # An exact search tries all pairs of triangles within its limit, so a wide gap is taken between vertices.
    sizes = [np.ptp(region.vertices, axis=0).max() for region in (first, second)]
    limit = min(sizes) / 50
    if (found := first.gap(second, limit)) < limit:
        return found
    from scipy.spatial import KDTree

    near, far = (region.refined(size / 50).vertices for region, size in zip((first, second), sizes, strict=True))
    tree = KDTree(near)
    bound = tree.query(far[::50])[0].min()
    return float(min(bound, tree.query(far, distance_upper_bound=bound)[0].min()))


def neighbours(regions: Sequence[AnyRegion], others: Sequence[AnyRegion], distance: float = 0.0) -> list[list[int]]:
    """The indices of each region and each other whose bounding boxes are within this distance, in order."""
    if not regions or not others:
        return []
    first, second = (np.array([extent(region) for region in group]) for group in (regions, others))
    first += (-distance, distance)
    plans = [shapely.box(*boxes[:, :2, 0].T, *boxes[:, :2, 1].T) for boxes in (first, second)]
    i, j = shapely.STRtree(plans[1]).query(plans[0])
    near = ((first[i, :, 0] <= second[j, :, 1]) & (second[j, :, 0] <= first[i, :, 1])).all(axis=1)
    return sorted(np.column_stack([i, j])[near].tolist())


def within(first: AnyRegion, second: AnyRegion, distance: float) -> bool:
    """Whether the `gap` is at most this, which takes less time to tell."""
    if not isinstance(first, Volume):
        return bool(shapely.dwithin(first, second, distance) if distance else first.intersects(second))
    return first.is_near(second, distance) and first.gap(second, distance + 1e-9 * np.ptp(first.bounds)) <= distance
