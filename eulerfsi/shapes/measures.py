"""Sizes and places of a region, in the plane or in three dimensions."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from eulerfsi.grid import Floats
from eulerfsi.shapes.regions import Region, polygons_of

AnyRegion: TypeAlias = Region


def box(spans: ArrayLike) -> AnyRegion:
    """The region with this `extent`."""
    return shapely.box(*np.transpose(spans).ravel())


def extent(region: AnyRegion) -> Floats:
    """A row (low, high) for each axis."""
    return np.reshape(region.bounds, (2, -1)).T


def volume(region: AnyRegion) -> float:
    """The area, in the plane."""
    return float(region.area)


def centroid(region: AnyRegion) -> Floats:
    return np.array(region.centroid.coords[0])


def inner_point(region: AnyRegion) -> Floats:
    """A point that is surely inside, as the centroid need not be."""
    return np.array(region.representative_point().coords[0])


def second_moments(region: AnyRegion) -> Floats:
    """∫ (x - c)(x - c)ᵀ over the region, with c its centroid."""
    total, centre = np.zeros((2, 2)), centroid(region)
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
    return np.array(region.convex_hull.simplify(tolerance).exterior.coords).T


def contains(region: AnyRegion, *points: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is inside. The coordinates broadcast."""
    return shapely.contains_xy(region, *points)


def surface_points(region: AnyRegion, count: int) -> tuple[Floats, ...]:
    """The coordinates of so many points, spread evenly over the surface."""
    spread = shapely.line_interpolate_point(region.boundary, np.arange(count) / count, normalized=True)
    return tuple(shapely.get_coordinates(spread).T)


def gap(first: AnyRegion, second: AnyRegion) -> float:
    """The least distance between two regions, which is zero if they overlap."""
    return float(first.distance(second))
