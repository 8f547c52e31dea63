"""Regions where they meet the sides of the domain, which are numbered low and high for each axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.volumes import Volume

TOUCH = 1e-5  # cells


def rests_on_side(geometry: AnyRegion, grid: Grid, side: int) -> bool:
    """Whether more than a point of `geometry`, or in three dimensions more than an edge, lies on this side."""
    direction, axis = side // 2, grid.axes[side // 2]
    level = axis.faces[0] + TOUCH * grid.h if side % 2 == 0 else axis.faces[-1] - TOUCH * grid.h
    spans = measures.extent(geometry)
    if axis.periodic or not spans[direction, 0] <= level <= spans[direction, 1]:
        return False
    if isinstance(geometry, Volume):
        spans += (-grid.h, grid.h)
        spans[direction] = level + np.array([-0.5, 0.5]) * TOUCH * grid.h
        return (geometry & Volume.box(spans)).volume / (TOUCH * grid.h) > grid.h**2 / 4
    spans[direction] = level
    return bool(geometry.intersection(shapely.LineString(spans.T)).length > grid.h / 2)


def mirrors_through(geometry: AnyRegion, grid: Grid, types: Sequence[str]) -> tuple[bool, ...]:
    """For each side of these types, whether it is a plane of symmetry that joins the region to its image."""
    return tuple(kind == "symmetry" and rests_on_side(geometry, grid, side) for side, kind in enumerate(types))


def with_mirror_images(geometry: AnyRegion, grid: Grid, mirrors: Sequence[bool]) -> AnyRegion:
    """What lies on the domain's side of each flagged plane, joined to its image."""
    for direction, axis in enumerate(grid.axes):
        ends = [end for end in range(2) if any(mirrors) and mirrors[2 * direction + end]]
        if not ends or geometry.is_empty:
            continue
        spans = measures.extent(geometry) + np.array([-grid.h, grid.h])
        spans[direction, ends] = axis.faces[[0, -1]][ends]
        half = algebra.bulk(geometry & algebra.box(spans))
        for end in ends:
            half = _snapped(half, direction, axis.faces[-end], grid.h)
        images = [_reflected(half, direction, axis.faces[-end]) for end in ends]
        geometry = algebra.union([half, *images], grid.dimensions)
        # Slivers of the seam have normals that mean nothing.
        geometry = geometry.simplified(1e-7 * grid.h) if isinstance(geometry, Volume) else geometry
    return geometry


def mapped(region: AnyRegion, move: Callable[[Floats], Floats]) -> AnyRegion:
    """With its corners [point, axis] moved."""
    return (
        region.with_vertices(move(region.vertices)) if isinstance(region, Volume) else shapely.transform(region, move)
    )


def _snapped(region: AnyRegion, direction: int, plane: float, h: float) -> AnyRegion:
    """So that it meets its image even if it falls short of the plane by a rounding."""

    def move(points: Floats) -> Floats:
        points = points.copy()
        points[np.abs(points[:, direction] - plane) <= 2 * TOUCH * h, direction] = plane
        return points

    return mapped(region, move)


def _reflected(region: AnyRegion, direction: int, plane: float) -> AnyRegion:
    image = mapped(region, lambda at: np.where(np.arange(at.shape[1]) == direction, 2 * plane - at, at))
    return Volume(image.vertices, image.triangles[:, ::-1]) if isinstance(image, Volume) else image
