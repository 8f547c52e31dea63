"""Plane regions and their rings, as Shapely geometries."""

from __future__ import annotations

import re
from typing import TypeAlias

import numpy as np
import shapely

from eulerfsi.reading.messages import Problem, place

Region: TypeAlias = shapely.Polygon | shapely.MultiPolygon
Ring = tuple[tuple[float, float], ...]


def simple_ring(points: Ring) -> Ring:
    """The same ring however it was given: open, anticlockwise, and starting from its least point."""
    array = np.array(points, dtype=float).reshape(-1, 2)
    if len(array):
        # A computed ring, such as cos and sin from 0 to 2 pi, closes only to rounding.
        rounding = 1e-12 * np.ptp(array, axis=0).max()
        array = array[np.abs(array - np.roll(array, 1, axis=0)).max(axis=1) > rounding]
    if len(array) < 3:
        raise Problem("a polygon needs at least three different points")
    polygon = shapely.Polygon(array)
    if polygon.convex_hull.area <= 1e-12 * polygon.length**2:
        raise Problem("the points lie on one line, so the polygon has no area")
    if not polygon.is_valid:
        found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        where = f" near {place(float(found[1]), float(found[2]))}" if found else ""
        raise Problem(f"the polygon crosses itself{where}; list the points in order around the outline")
    ring = [(x, y) for x, y in (array if polygon.exterior.is_ccw else array[::-1]).tolist()]
    first = ring.index(min(ring))
    return tuple(ring[first:] + ring[:first])


def polygons_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, without the lines and points that booleans leave where edges touch."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def areas_of(geometry: shapely.Geometry) -> Region:
    polygons = polygons_of(geometry)
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
