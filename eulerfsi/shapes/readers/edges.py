"""The region that a line drawing encloses. Edges that meet end to end are one outline."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, place
from eulerfsi.shapes.regions import Region, areas_of, polygons_of, simple_ring

# As shares of the drawing's size.
_ROUNDING = 1e-3  # ends this near are joined
_VISIBLE_GAP = 0.04  # ends this near were meant to be


class Edge(NamedTuple):
    name: str  # for messages
    points: NDArray[np.float64]
    closed: bool


class Figure(NamedTuple):
    name: str
    region: Region


def named_polygon(name: str, points: NDArray[np.float64]) -> shapely.Polygon:
    try:
        return shapely.Polygon(simple_ring(tuple(map(tuple, points.tolist()))))
    except Problem as problem:
        cause = str(problem).partition(";")[0].replace("the polygon", "its outline")
        raise Problem(f"{name}: {cause}; redraw it as one simple outline") from None


def outlines(edges: list[Edge]) -> tuple[list[Figure], list[Edge]]:
    """The rings that the edges form, and the edges left over, such as centre lines.

    Raises `Problem` if those left over look like an outline with a gap.
    """
    rings = [Figure(edge.name, named_polygon(edge.name, edge.points)) for edge in edges if edge.closed]
    pieces = [edge for edge in edges if not edge.closed and np.ptp(edge.points, axis=0).any()]
    if not pieces:
        return rings, []
    size = float(np.ptp(np.concatenate([edge.points for edge in edges]), axis=0).max())
    lines = _with_ends_joined(pieces, _ROUNDING * size)
    tree = shapely.STRtree(lines)

    def name_near(geometry: shapely.Geometry) -> str:
        return pieces[tree.nearest(geometry)].name

    faces, bridges, dangles, crossed = shapely.polygonize_full(list(dict.fromkeys(shapely.normalize(lines))))
    for ring in [*(face.exterior for face in polygons_of(faces)), *crossed.geoms]:
        name = name_near(shapely.Point(ring.coords[0]))
        rings.append(Figure(name, named_polygon(name, shapely.get_coordinates(ring))))
    loose = [*bridges.geoms, *dangles.geoms]
    if (end := _gap(loose, size)) is not None:
        raise Problem(
            f"the outline through {name_near(end)} is not closed near {place(end.x, end.y)}; "
            "join its ends, or remove it"
        )
    left_over = set(shapely.normalize(loose)) if loose else set()
    return rings, [piece for piece, line in zip(pieces, shapely.normalize(lines), strict=True) if line in left_over]


def enclosed(rings: list[Figure]) -> Region:
    """A ring inside another is its hole, and a ring inside that an island. Rings that overlap are joined."""
    polygons = np.array(list(dict.fromkeys(ring.region for ring in rings)), dtype=object)
    inner, outer = nested_pairs(polygons)
    # A ring that was drawn twice is no hole in itself.
    nested = shapely.area(polygons)[inner] < (1 - _ROUNDING) * shapely.area(polygons)[outer]
    inner, outer = inner[nested], outer[nested]
    depths = np.zeros(len(polygons), int)
    for index in np.argsort(-shapely.area(polygons)):
        depths[index] = depths[outer[inner == index]].max(initial=-1) + 1
    region = shapely.union_all(polygons[depths == 0])
    for depth in range(1, depths.max(initial=0) + 1):
        layer = shapely.union_all(polygons[depths == depth])
        region = region - layer if depth % 2 else region | layer
    return areas_of(region)


def nested_pairs(regions: NDArray[np.object_]) -> NDArray[np.intp]:
    """The indices (inner, outer) of each region and each that it lies within, itself included."""
    tree, pairs = shapely.STRtree(regions), [np.zeros((2, 0), np.intp)]
    for index, region in enumerate(regions):
        outer = tree.query(region, predicate="within")
        if len(outer) > limits.NESTING:
            raise Problem(f"has more than the limit of {limits.NESTING} figures inside each other; keep the outline")
        pairs.append(np.stack([np.full_like(outer, index), outer]))
    return np.concatenate(pairs, axis=1)


def _with_ends_joined(pieces: list[Edge], tolerance: float) -> list[shapely.LineString]:
    """Each end that meets no other moves onto the nearest, if that is within the tolerance."""
    meetings = Counter(tuple(piece.points[end]) for piece in pieces for end in (0, -1))
    ends = list(meetings)
    points = shapely.points(ends)
    pairs = shapely.STRtree(points).query_nearest(points, max_distance=tolerance, exclusive=True, all_matches=False)
    moved: dict[tuple[float, ...], tuple[float, ...]] = {}

    def final(end: tuple[float, ...]) -> tuple[float, ...]:
        while end in moved:
            end = moved[end]
        return end

    for own, nearest in pairs.T:
        if meetings[ends[own]] == 1 and final(ends[nearest]) != ends[own]:
            moved[ends[own]] = final(ends[nearest])
    return [
        shapely.linestrings(np.vstack([final(tuple(points[0])), points[1:-1], final(tuple(points[-1]))]))
        for _, points, _ in pieces
    ]


def _gap(loose: list[shapely.LineString], size: float) -> shapely.Point | None:
    """A loose end, if the lines bend round a good part of the drawing or all but enclose some of it."""
    if not loose:
        return None
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(loose)))
    for chain in chains:
        first, last = shapely.get_point(chain, [0, -1])
        if chain.convex_hull.area > 0.05 * size**2 or first.distance(last) < 0.25 * chain.length:
            return first
    thickened = shapely.union_all(shapely.buffer(chains, _VISIBLE_GAP * size / 2, quad_segs=2))
    for hole in (hole for part in polygons_of(thickened) for hole in part.interiors):
        return min(shapely.get_point(chains, 0), key=hole.distance)
    return None
