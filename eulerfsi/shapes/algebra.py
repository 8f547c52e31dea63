"""Making one region from others, in the plane or in three dimensions. Both kinds also take `&`, `|` and `-`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import affinity

from eulerfsi.grid import Floats
from eulerfsi.shapes.regions import Region, areas_of, polygons_of
from eulerfsi.shapes.volumes import Volume

AnyRegion: TypeAlias = Region | Volume


def box(spans: ArrayLike) -> AnyRegion:
    """From a row (low, high) for each axis."""
    return Volume.box(spans) if np.size(spans) == 6 else shapely.box(*np.transpose(spans).ravel())


def union(regions: Sequence[AnyRegion], dimensions: int) -> AnyRegion:
    return Volume.union(regions) if dimensions == 3 else shapely.union_all(regions)


def bulk(region: AnyRegion) -> AnyRegion:
    """Without the lines and points that booleans leave where plane regions touch."""
    return region if isinstance(region, Volume) else areas_of(region)


def parts(region: AnyRegion) -> list[AnyRegion]:
    """The connected pieces."""
    return region.parts() if isinstance(region, Volume) else polygons_of(region)


def shifted(region: AnyRegion, shift: Sequence[float] | Floats) -> AnyRegion:
    if isinstance(region, Volume):
        return region.with_vertices(region.vertices + shift) if any(shift) else region
    return affinity.translate(region, *shift)


def scaled(region: AnyRegion, factor: float) -> AnyRegion:
    """About the origin."""
    if isinstance(region, Volume):
        return region.with_vertices(region.vertices * factor)
    return affinity.scale(region, factor, factor, origin=(0, 0))


def turned(region: AnyRegion, degrees: float, pivot: Sequence[float] | Floats, axis: Sequence[float]) -> AnyRegion:
    """By the right-hand rule about the unit vector `axis`, which is along z for a plane region."""
    if not isinstance(region, Volume):
        return affinity.rotate(region, degrees, origin=tuple(pivot))
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:  # so that faces stay level with the walls
        cosine, sine = round(cosine), round(sine)
    matrix = cosine * np.eye(3) + sine * np.cross(np.eye(3), axis) + (1 - cosine) * np.outer(axis, axis)
    return region.with_vertices((region.vertices - pivot) @ matrix.T + pivot)
