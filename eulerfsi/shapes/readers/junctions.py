"""Lines that end on the middle of others, as the sides of a post do on its base."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import shapely
from shapely.ops import substring

from eulerfsi.reading.messages import Problem, place
from eulerfsi.shapes.readers.figures import ROUNDING, Figure
from eulerfsi.shapes.readers.linework import faces_of
from eulerfsi.shapes.regions import polygons_of

Namer = Callable[[shapely.Geometry], str]


def with_junctions(
    rings: list[Figure], chains: list[shapely.LineString], tolerance: float, name_near: Namer
) -> list[Figure]:
    """The rings, where each that the chains add a face to has grown by it, and the rings that the chains form alone."""
    links, untrimmed, met = _links(chains, [ring.region.boundary for ring in rings], tolerance)
    if not links:
        return rings
    # A power of two leaves round coordinates as they are.
    grid = 2.0 ** np.floor(np.log2(1e-6 * tolerance))
    faces = faces_of([*links, *(rings[index].region.boundary for index in met)], grid)
    old = shapely.STRtree([rings[index].region for index in met])
    face_tree, overhangs = shapely.STRtree(faces), shapely.STRtree(untrimmed)
    grown, replaced = [], set()
    for part in polygons_of(shapely.union_all(faces)):
        own = [faces[index] for index in face_tree.query(part, "covers")]
        new = [face for face in own if not len(old.query(face.representative_point(), "within"))]
        if not new:
            continue
        rim = part.exterior.buffer(4 * grid, quad_segs=1)
        for face in new:
            if face.area < tolerance * face.length / 2:  # a sliver of rounding
                continue
            if (face.exterior & rim).length <= tolerance:
                raise walled_in(face, name_near)
            # The lines of a dimension close a face beside the body too, but they run on past its corners.
            if face.area < (1 - ROUNDING) * part.area and len(hits := overhangs.query(face, "dwithin", 4 * grid)):
                raise untrimmed_problem(untrimmed[hits[0]], name_near)
        grown.append(Figure(name_near(part), shapely.Polygon(part.exterior)))
        for index in old.query(rim, "intersects"):
            ring = old.geometries[index]
            if (ring.boundary & rim).length > tolerance and len(old.query(ring, "within")) == 1:
                replaced.add(ring)
    return [ring for ring in rings if ring.region not in replaced] + grown


def untrimmed_problem(line: shapely.Geometry, name_near: Namer) -> Problem:
    x, y = shapely.get_coordinates(line)[0]
    return Problem(
        f"the outline through {name_near(line)} is not closed near {place(x, y)}; "
        "trim the lines so that they meet end to end, or remove it"
    )


def walled_in(face: shapely.Polygon, name_near: Namer) -> Problem:
    """A face that others surround may be a window as well as a part of the body."""
    inside = face.representative_point()
    return Problem(
        f"is ambiguous, as the area at {place(inside.x, inside.y)} beside {name_near(inside)} may be a hole; "
        "remove the lines that only divide the body"
    )


def _links(
    chains: list[shapely.LineString], borders: list[shapely.Geometry], tolerance: float
) -> tuple[list[shapely.LineString], list[shapely.LineString], list[int]]:
    """The chains that have two junctions, led right up to them; those of them with a free end; the borders met."""
    lines = np.array([*chains, *borders], dtype=object)
    tree = shapely.STRtree(lines)
    junctions: dict[int, set[tuple[float, ...]]] = defaultdict(set)
    extended, free = [], set()
    for index, chain in enumerate(chains):
        points = list(chain.coords)
        for at, end in ((0, points[0]), (len(points) + 1, points[-1])):
            tip = shapely.Point(end)
            others = [other for other in tree.query(tip, "dwithin", tolerance) if other != index]
            if not others:
                # A chain may end on its own middle, like the figure 6.
                rest = shapely.LineString(points if at else points[::-1])
                rest = substring(rest, 0, max(rest.length - 4 * tolerance, 0))
                if chain.length > 8 * tolerance and rest.distance(tip) <= tolerance:
                    points.insert(at, shapely.shortest_line(rest, tip).coords[0])
                    junctions[index] |= {end, rest.coords[0]}
                else:
                    free.add(index)
                continue
            nearest = others[shapely.distance(lines[others], tip).argmin()]
            foot = shapely.shortest_line(lines[nearest], tip).coords[0]
            points.insert(at, foot)
            for line in (index, *others):
                junctions[line].add(foot)
        extended.append(shapely.LineString(points))
    kept = [index for index in range(len(chains)) if len(junctions[index]) > 1]
    links = [extended[index] for index in kept]
    near = tree.query(np.array(links, dtype=object), "dwithin", tolerance)[1]
    met = np.unique(near[near >= len(chains)]) - len(chains)
    return links, [extended[index] for index in kept if index in free], met.tolist()
