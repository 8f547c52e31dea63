"""The closed figures of a drawing, and the region that they make where some lie inside others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.linework import check_crossings, wound_faces
from eulerfsi.shapes.regions import Region, areas_of, polygons_of, simple_ring

ROUNDING = 1e-3  # of a drawing's size: lines this near each other meet


class Figure(NamedTuple):
    name: str  # for messages
    region: Region


def ring_figures(name: str, points: Floats) -> list[Figure]:
    """One figure, or more if the ring touches itself, as it does where a slit leads to a hole."""
    check_crossings([shapely.LineString(points)])
    try:
        return [Figure(name, shapely.Polygon(simple_ring(tuple(map(tuple, points.tolist())))))]
    except Problem as problem:
        cause = str(problem).partition(";")[0].replace("the polygon", "its outline")
    wound = {face: turns for face, turns in wound_faces([points]) if turns}
    if set(wound.values()) not in ({1}, {-1}):
        raise Problem(f"{name}: {cause}; redraw it as one simple outline")
    parts = polygons_of(shapely.union_all(list(wound)))
    return [Figure(name, shapely.Polygon(ring)) for part in parts for ring in shapely.get_rings(part)]


def enclosed(rings: list[Figure]) -> Region:
    """A ring inside another is its hole, and a ring inside that an island. Rings that overlap are joined."""
    polygons = np.array(list(dict.fromkeys(ring.region for ring in rings)), dtype=object)
    check_crossings(list(shapely.boundary(polygons)))
    areas = shapely.area(polygons)
    inner, outer = nested_pairs(polygons)
    # A ring that was drawn twice is no hole in itself.
    nested = areas[inner] < (1 - ROUNDING) * areas[outer]
    inner, outer = inner[nested], outer[nested]
    depths = np.zeros(len(polygons), int)
    for index in np.argsort(-areas):
        depths[index] = depths[outer[inner == index]].max(initial=-1) + 1
    region = shapely.union_all(polygons[depths == 0])
    for depth in range(1, depths.max(initial=0) + 1):
        layer = shapely.union_all(polygons[depths == depth])
        region = _cut(region, layer) if depth % 2 else region | layer
    return areas_of(region)


def nested_pairs(regions: NDArray[np.object_]) -> NDArray[np.intp]:
    """The indices (inner, outer) of each region and each that it lies within, itself included."""
    shapely.prepare(regions)
    tree, pairs = shapely.STRtree(regions), [np.zeros((2, 0), np.intp)]
    for index, region in enumerate(regions):
        point = region.representative_point()
        near = tree.query(point)
        around = near[shapely.intersects(regions[near], point)]
        if len(around) > limits.NESTING and len(set(regions[around])) > limits.NESTING:
            raise Problem(f"has more than the limit of {limits.NESTING} figures inside each other; keep the outline")
        outer = np.array([other for other in around if other == index or _holds(regions[other], region)], np.intp)
        pairs.append(np.stack([np.full_like(outer, index), outer]))
    return np.concatenate(pairs, axis=1)


def size_of(geometry: shapely.Geometry) -> float:
    left, bottom, right, top = geometry.bounds
    return float(max(right - left, top - bottom))


def _holds(outer: Region, inner: Region) -> bool:
    """Where two curves touch, the corners of one stick out through the chords of the other."""
    if outer.covers(inner):
        return True
    slack = ROUNDING * size_of(outer)
    beyond = np.subtract(inner.bounds, outer.bounds) * (-1, -1, 1, 1)
    return bool(
        beyond.max() <= slack and (inner - outer).area < 0.02 * inner.area and outer.buffer(slack).covers(inner)
    )


def _cut(region: shapely.Geometry, holes: shapely.Geometry) -> shapely.Geometry:
    """Without the slivers that are left where a hole touches the rim."""
    parts = polygons_of(region - holes)
    thinnest = 0.1 * ROUNDING * size_of(region)
    whole = set(polygons_of(region))
    return shapely.MultiPolygon([part for part in parts if part in whole or not _is_sliver(part, thinnest)] or parts)


def _is_sliver(part: shapely.Polygon, thinnest: float) -> bool:
    return not part.interiors and part.area < thinnest * part.length and part.buffer(-thinnest).is_empty
