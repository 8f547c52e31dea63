"""From the drawn elements to one region: ink adds to it, white paint takes from it, and thin lines outline it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.edges import Edge, outlines
from eulerfsi.shapes.readers.figures import Figure, enclosed, nested_pairs
from eulerfsi.shapes.readers.linework import check_crossings
from eulerfsi.shapes.readers.svg.elements import Drawn
from eulerfsi.shapes.readers.svg.paths import filled
from eulerfsi.shapes.regions import Region, areas_of

# As shares of the drawing's size. A broader stroke is a body itself, and not a line drawn round one.
_BROADEST_OUTLINE = 0.1
_BROADEST_LOOSE_LINE = 0.03
_PAGE_MARGIN = 0.01  # a page fitted to the drawing is rounded


def painted(elements: list[Drawn], page: shapely.Polygon | None) -> Region:
    """What the elements show on the page. Raises `Problem`, naming an element, where that is in doubt."""
    for element in elements:  # where it lies, and whether it shows, is in doubt too
        if element.refusal:
            raise Problem(element.refusal)
    elements = _visible([element for element in elements if element.edges], page)
    fills = _fills(elements)
    lined = [element for element in elements if element.stroke == "ink"]
    rings, loose = outlines([edge for element in lined for edge in _outline_edges(element)], fills)
    _check_strokes(elements, loose)
    borders = shapely.STRtree([fill.region.boundary for fill in fills])
    rings = [ring for ring in rings if not _traces(ring, borders)]
    _check_none_hidden(fills, rings)
    _check_no_white_over(elements, rings)
    _check_no_white_cuts(elements, fills)
    region = areas_of(shapely.union_all([*(fill.region for fill in fills), *([enclosed(rings)] if rings else [])]))
    if region.is_empty:
        raise Problem("holds no closed or filled figure; close the path, and convert text and strokes to paths")
    if page is not None:
        _check_page(fills, rings, page)
    return region


def _visible(elements: list[Drawn], page: shapely.Polygon | None) -> list[Drawn]:
    """With no ink at all, the drawing is made for a dark page, or is bare geometry."""
    on_page = [element for element in elements if page is None or page.intersects(_box(element))]
    if elements and not on_page:
        raise Problem(f"{elements[0].name} lies off the page; fit the page to the drawing, or choose it with id")
    shown = [e for e in on_page if (e.fill, e.stroke) != ("none", "none") and (e.clip is None or e.clip & _box(e))]
    if any("ink" in (element.fill, element.stroke) for element in shown):
        return shown
    if shown:
        return [replace(e, fill="ink") if e.fill == "white" else replace(e, stroke="ink") for e in shown]
    bare = [replace(e, stroke="ink", edges=[edge for edge in e.edges if edge.closed]) for e in on_page if e.unpainted]
    return [element for element in bare if element.edges]


def _box(element: Drawn) -> shapely.Geometry:
    return shapely.linestrings(np.concatenate([edge.points for edge in element.edges])).envelope


def _area(element: Drawn) -> Region:
    region = filled(element.edges, element.even_odd)
    return region if element.clip is None or element.clip.covers(region) else areas_of(region & element.clip)


def _fills(elements: list[Drawn]) -> list[Figure]:
    """Each figure filled with ink, less the white that is painted over it later."""
    filling = [element for element in elements if element.fill != "none"]
    regions = [_area(element) for element in filling]
    check_crossings([region.boundary for region in regions if not region.is_empty])
    whites = np.flatnonzero([element.fill == "white" for element in filling])
    tree = shapely.STRtree([regions[index] for index in whites])
    figures = []
    for index, (element, region) in enumerate(zip(filling, regions, strict=True)):
        if element.fill == "ink":
            later = [regions[white] for white in whites[tree.query(region, "intersects")] if white > index]
            figures.append(Figure(element.name, areas_of(region - shapely.union_all(later)) if later else region))
    return [figure for figure in figures if not figure.region.is_empty]


def _outline_edges(element: Drawn) -> list[Edge]:
    """Dashes mark an open line as an aid to the eye. A figure that is filled needs no outline."""
    if element.fill == "ink":
        return [edge for edge in element.edges if len(edge.points) == 2 and not element.dashed]
    if element.clip is not None and not element.clip.buffer(0.01 * _box(element).length).covers(_box(element)):
        raise Problem(f"{element.name} is an outline that is partly clipped; fill it, or release the clipping")
    return [edge for edge in element.edges if edge.closed or not element.dashed]


def _check_strokes(elements: list[Drawn], loose: list[Edge]) -> None:
    inked = [element for element in elements if "ink" in (element.fill, element.stroke)]
    if not inked:
        return
    size = np.ptp(np.concatenate([edge.points for element in inked for edge in element.edges]), axis=0).max()
    loose_names = {edge.name for edge in loose}
    for element in elements:
        is_loose = element.name in loose_names or (element.stroke == "white" and element.fill == "none")
        broadest = _BROADEST_LOOSE_LINE if is_loose else _BROADEST_OUTLINE
        if element.stroke != "none" and element.stroke_width > broadest * size:
            raise Problem(f"{element.name} has a broad stroke; convert the stroke to a path, or make it thin")


def _traces(ring: Figure, borders: shapely.STRtree) -> bool:
    """Whether the ring only traces an edge of the filled figures, as round a hole that is painted white."""
    near = 1e-4 * ring.region.length
    touching = borders.geometries[borders.query(ring.region.boundary, "dwithin", near)]
    return len(touching) > 0 and shapely.union_all(touching).buffer(near).covers(ring.region.boundary)


def _check_none_hidden(fills: list[Figure], rings: list[Figure]) -> None:
    """A figure inside another may be a hole in a colour of its own, or the other may be a background."""
    figures = fills + rings
    regions = np.array([figure.region for figure in figures], dtype=object)
    for inner, outer in nested_pairs(regions).T:
        if min(inner, outer) < len(fills) and inner != outer and not regions[inner].equals(regions[outer]):
            raise Problem(
                f"is ambiguous, as {figures[inner].name} lies inside {figures[outer].name}; "
                "choose one with id, or combine them into one path with a hole"
            )


def _check_no_white_over(elements: list[Drawn], rings: list[Figure]) -> None:
    """White paint that hides a part of a line leaves it open."""
    order = {element.name: index for index, element in enumerate(elements)}
    tree = shapely.STRtree([ring.region.boundary for ring in rings])
    for index, element in enumerate(elements):
        if element.fill == "white" and element.stroke != "ink":
            for ring in (rings[hit] for hit in tree.query(_area(element), "intersects")):
                if order[ring.name] < index:
                    raise Problem(f"the white {element.name} hides a part of {ring.name}; cut the path instead")


def _check_no_white_cuts(elements: list[Drawn], fills: list[Figure]) -> None:
    """A white line over a filled figure shows as a slit."""
    order = {element.name: index for index, element in enumerate(elements)}
    tree = shapely.STRtree([fill.region for fill in fills])
    for index, element in enumerate(elements):
        for edge in element.edges if element.stroke == "white" else ():
            if element.fill == "ink" and len(edge.points) > 2:  # the pen round a filled figure
                continue
            line = shapely.LineString([*edge.points, edge.points[0]] if edge.closed else edge.points)
            for name, region in (fills[hit] for hit in tree.query(line, "intersects")):
                if order[name] < index and region.buffer(-1e-4 * region.length).intersects(line):
                    raise Problem(f"the white line {element.name} cuts into {name}; convert the stroke to a path")


def _check_page(fills: list[Figure], rings: list[Figure], page: shapely.Polygon) -> None:
    with_margin = page.buffer(_PAGE_MARGIN * page.length / 4, join_style="mitre")
    for name, region in fills + rings:
        if not with_margin.covers(region):
            raise Problem(f"{name} reaches off the page; fit the page to the drawing, or choose it with id")
        if region.area < 0.999 * page.area and region.boundary.covers(page.exterior) and len(fills) == 1:
            raise Problem(f"is ambiguous, as {name} may be a background; choose a figure with id, or enlarge the page")
