"""The rings in a line drawing. Edges that meet are one outline."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from eulerfsi.reading.messages import Problem, place
from eulerfsi.shapes.groups import linked_groups
from eulerfsi.shapes.readers.figures import ROUNDING, Figure, ring_figures
from eulerfsi.shapes.readers.junctions import Namer, untrimmed_problem, walled_in, with_junctions
from eulerfsi.shapes.readers.linework import check_crossings, faces_of
from eulerfsi.shapes.regions import polygons_of

_VISIBLE_GAP = 0.04  # of the drawing's size: ends this near were meant to meet


class Edge(NamedTuple):
    name: str  # for messages
    points: NDArray[np.float64]
    closed: bool


def outlines(edges: list[Edge], filled: Sequence[Figure] = ()) -> tuple[list[Figure], list[Edge]]:
    """The rings that the edges form, and the edges left over, such as centre lines.

    Raises `Problem` if those left over look like an outline with a gap, or close one with a ring or a `filled` figure.
    """
    rings = [figure for edge in edges if edge.closed for figure in ring_figures(edge.name, edge.points)]
    pieces = [edge for edge in edges if not edge.closed and np.ptp(edge.points, axis=0).any()]
    if not pieces:
        return rings, []
    size = float(np.ptp(np.concatenate([edge.points for edge in edges]), axis=0).max())
    tolerance = ROUNDING * size
    lines = shapely.normalize(_with_ends_joined(pieces, tolerance))
    distinct = list(dict.fromkeys(lines))
    check_crossings(distinct)
    tree = shapely.STRtree(lines)

    def name_near(geometry: shapely.Geometry) -> str:
        on_it = shapely.line_interpolate_point(geometry, tolerance) if geometry.geom_type == "LineString" else geometry
        return pieces[tree.nearest(on_it)].name

    faces, bridges, dangles, crossed = shapely.polygonize_full(distinct)
    for ring in [*_silhouettes(polygons_of(faces), name_near), *crossed.geoms]:
        rings += ring_figures(name_near(shapely.Point(ring.coords[0])), shapely.get_coordinates(ring))
    loose = [*bridges.geoms, *dangles.geoms]
    if loose:
        before, rings = rings, with_junctions(rings, _chains(loose), tolerance, name_near)
        if rings != before:
            loose = _off_the_rings(loose, rings, tolerance)
    if loose:
        _check_loose(_chains(loose), [*rings, *filled], size, name_near)
    left_over = set(shapely.normalize(loose)) if loose else set()
    return rings, [piece for piece, line in zip(pieces, lines, strict=True) if line in left_over]


def _silhouettes(faces: list[shapely.Polygon], name_near: Namer) -> list[shapely.LinearRing]:
    """The rim of each group of faces that lie side by side. The lines between them only divide it."""
    discs = np.array([shapely.Polygon(face.exterior) for face in faces], dtype=object)
    # Faces side by side share segments, and a face in a hole shares none with the rim of the face around it.
    owners: dict[frozenset[tuple[float, ...]], list[int]] = {}
    for index, face in enumerate(faces):
        for segment in pairwise(face.exterior.coords):
            owners.setdefault(frozenset(segment), []).append(index)
    on_the_rim = {indices[0] for indices in owners.values() if len(indices) == 1}
    for index, face in enumerate(faces):
        if index not in on_the_rim:
            raise walled_in(face, name_near)
    shared = np.array([indices for indices in owners.values() if len(indices) == 2], np.int64).reshape(-1, 2)
    groups = linked_groups(shared[:, 0], shared[:, 1], len(faces))
    joined = (shapely.union_all(discs[groups == group]) for group in np.unique(groups))
    return [part.exterior for region in joined for part in polygons_of(region)]


def _chains(lines: list[shapely.LineString]) -> list[shapely.LineString]:
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))))


def _off_the_rings(lines: list[shapely.LineString], rings: list[Figure], tolerance: float) -> list[shapely.LineString]:
    """The lines that are no part of a ring."""
    borders = shapely.MultiLineString([ring.region.exterior.coords for ring in rings])
    near = borders.buffer(1e-3 * tolerance, quad_segs=1)
    shapely.prepare(near)
    return [
        line
        for line in lines
        if not near.intersects(line)
        or (not near.covers(line) and (line & near).length < min(tolerance, line.length / 2))
    ]


def _check_loose(chains: list[shapely.LineString], figures: list[Figure], size: float, name_near: Namer) -> None:
    """Stray straight lines and small marks are harmless. Lines that could be meant to bound an area are not."""
    tolerance = ROUNDING * size
    borders = shapely.STRtree([figure.region.boundary for figure in figures])
    for chain in chains:
        if chain.convex_hull.area > tolerance * chain.length:
            touched = borders.geometries[borders.query(chain, "dwithin", tolerance)]
            meetings = shapely.union_all(shapely.intersection(touched, chain.buffer(tolerance))).buffer(tolerance)
            if len(polygons_of(meetings)) > 1:
                raise untrimmed_problem(chain, name_near)
    if (end := _gap(chains, size)) is not None:
        raise Problem(
            f"the outline through {name_near(end)} is not closed near {place(end.x, end.y)}; "
            "join its ends, or remove it"
        )
    if len(chains) > 2:
        lines, inside = shapely.STRtree(chains), shapely.STRtree([figure.region for figure in figures])
        touched = borders.geometries[np.unique(borders.query(lines.geometries, "intersects")[1])]
        for face in faces_of([*chains, *touched]):
            sides = lines.query(face.exterior, "dwithin", 1e-3 * tolerance)
            is_outside = not len(inside.query(face.representative_point(), "within"))
            if len(sides) > 2 and is_outside and face.area > tolerance * face.length:
                raise untrimmed_problem(chains[sides[0]], name_near)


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


def _gap(chains: list[shapely.LineString], size: float) -> shapely.Point | None:
    """A loose end, if the lines bend round a good part of the drawing or all but enclose some of it."""
    for chain in chains:
        first, last = shapely.get_point(chain, [0, -1])
        if chain.convex_hull.area > 0.05 * size**2 or first.distance(last) < 0.25 * chain.length:
            return first
    thickened = shapely.union_all(shapely.buffer(chains, _VISIBLE_GAP * size / 2, quad_segs=2))
    for hole in (hole for part in polygons_of(thickened) for hole in part.interiors):
        return min(shapely.get_point(chains, 0), key=hole.distance)
    return None
