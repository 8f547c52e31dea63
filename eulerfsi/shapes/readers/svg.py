"""The filled or closed figures of an SVG drawing, in its own units and with y turned upwards."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.regions import Region, Ring, areas_of, polygons_of, simple_ring

_POINTS_ON_A_CURVE = 32
_POINTS_IN_A_TURN = 512
_NOT_DRAWN = ("marker", "mask", "image", "text", "metadata", "foreignObject")


def read_svg(text: str, element_id: str | None) -> Region:
    """All figures joined, or only those of the element or group with this id."""
    root = _parse(text)
    page_bottom = _drop_page_scale(root)
    figures = []
    budget = limits.POINTS
    try:
        drawing = svg.SVG.parse(io.StringIO(ElementTree.tostring(root, "unicode")), reify=False, on_error="raise")
        for element in _chosen(drawing, element_id):
            rings = []
            for ring in _rings(element, page_bottom):
                budget -= len(ring)
                if budget < 0:
                    raise _too_many_points()
                rings.append(ring)
            if not (region := _filled(rings, element.values.get("fill-rule") == "evenodd")).is_empty:
                figures.append((element.id or element.values["tag"], region))
    except Problem:
        raise
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError):
        raise Problem("holds a figure that cannot be read; save the drawing as plain SVG") from None
    if not figures:
        raise Problem("holds no closed or filled figure; close the path, and convert text and strokes to paths")
    _check_none_hidden(figures)
    return areas_of(shapely.union_all([region for _, region in figures]))


def _parse(text: str) -> ElementTree.Element:
    try:
        # The text is decoded already, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", lambda m: "\n" * m[0].count("\n"), text))
    except ElementTree.ParseError as error:
        raise Problem(f"is not valid XML ({error}); save the drawing as plain SVG") from None
    if _tag(root) != "svg":
        raise Problem("is not an SVG drawing; save it as plain SVG")
    _check_size(root)
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if _tag(child) not in _NOT_DRAWN]
        for child in [child for child in parent if _tag(child) == "symbol"]:  # drawn only where it is used
            parent.remove(child)
            ElementTree.SubElement(parent, "defs").append(child)
    return root


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _check_size(root: ElementTree.Element) -> None:
    """Counts clones too, since a few clones of clones can make millions of figures."""
    by_id = {f"#{element.get('id')}": element for element in root.iter()}
    pending, elements, numbers = [root], 0, 0
    while pending:
        element = pending.pop()
        elements += 1
        numbers += len(re.findall(r"\d*\.\d+|\d+", element.get("d", "") + element.get("points", "")))
        if numbers > 2 * limits.POINTS:
            raise _too_many_points()
        if elements > limits.SHAPES:
            raise Problem(f"has more than the limit of {limits.SHAPES:,} elements; keep only the outline")
        pending.extend(element)
        if _tag(element) == "use":
            pending.extend(by_id[link] for key, link in element.items() if key.endswith("href") and link in by_id)


def _too_many_points() -> Problem:
    return Problem(f"needs more than the limit of {limits.POINTS:,} points; simplify its paths")


def _drop_page_scale(root: ElementTree.Element) -> float:
    """Make coordinates come out as they are written. Returns y + y', where y' is y turned upwards."""
    try:
        if not root.get("viewBox"):
            return float(svg.Length(root.get("height", "0")).value(ppi=96, relative_length=0))
        _, top, width, height = map(float, root.attrib["viewBox"].replace(",", " ").split())
    except (ValueError, TypeError):
        raise Problem("has a viewBox or height that cannot be read; save the drawing as plain SVG") from None
    root.attrib.update(width=repr(width), height=repr(height), viewBox=f"0 0 {width!r} {height!r}")
    return 2 * top + height


def _chosen(drawing: svg.SVG, element_id: str | None) -> list[svg.Shape]:
    elements = list(drawing.elements())
    if element_id is not None:
        ids = {element.id: element for element in elements if element.id}
        if element_id not in ids:
            raise Problem(f"has no element {shown(element_id)}; {suggestion(element_id, ids)}", "id")
        found = ids[element_id]
        elements = list(found.select()) if hasattr(found, "select") else [found]
    return [e for e in elements if isinstance(e, svg.Shape) and e.values.get("visibility") != "hidden"]


def _rings(element: svg.Shape, page_bottom: float) -> Iterator[Ring]:
    # Points are moved after sampling, because an arc does not stay an arc of the same kind under a skew.
    m = element.transform
    filled = element.fill is not None and element.fill.value is not None
    for subpath in svg.Path(list(element.segments(transformed=False))).as_subpaths():
        if len(subpath) * _POINTS_ON_A_CURVE > limits.POINTS and sum(map(_samples, subpath)) > limits.POINTS:
            raise _too_many_points()
        x, y = np.concatenate([_sampled(segment) for segment in subpath]).T
        points = np.column_stack([m.a * x + m.c * y + m.e, page_bottom - (m.b * x + m.d * y + m.f)])
        if not np.all(np.abs(points) < limits.MAGNITUDE):
            raise ValueError
        size = np.ptp(points, axis=0).max()
        closed = math.dist(points[0], points[-1]) <= 1e-6 * size
        # Relative moves add up their rounding, which leaves the last point a hair past the first.
        while len(points) > 1 and math.dist(points[0], points[-1]) <= 1e-5 * size:
            points = points[:-1]
        if (closed or filled) and shapely.multipoints(points).convex_hull.area > 1e-9 * size**2:
            yield tuple(map(tuple, points.tolist()))


def _samples(segment: Any) -> int:
    if isinstance(segment, svg.Arc):
        return max(2, round(abs(segment.sweep) / (2 * math.pi) * _POINTS_IN_A_TURN))
    return _POINTS_ON_A_CURVE if isinstance(segment, svg.Curve) else 1


def _sampled(segment: Any) -> np.ndarray:
    """The points of a segment after its start."""
    end = np.array([[segment.end.x, segment.end.y]], dtype=float)
    if (count := _samples(segment)) == 1:
        return end
    return np.concatenate([np.asarray(segment.npoint(np.arange(1, count) / count), dtype=float), end])


def _filled(rings: list[Ring], even_odd: bool) -> Region:
    """What the rings of one figure enclose, by SVG's two rules."""
    polygons = [shapely.Polygon(simple_ring(ring)) for ring in rings]
    if len(polygons) < 2:
        return areas_of(shapely.GeometryCollection(polygons))
    turns = np.array([1 if shapely.LinearRing(ring).is_ccw else -1 for ring in rings])
    edges = shapely.get_parts(shapely.union_all([polygon.exterior for polygon in polygons]))
    tree = shapely.STRtree(polygons)
    faces = []
    for face in polygons_of(shapely.polygonize(edges)):
        around = turns[tree.query(face.representative_point(), predicate="within")]
        if len(around) % 2 if even_odd else around.sum():
            faces.append(face)
    return areas_of(shapely.union_all(faces))


def _check_none_hidden(figures: list[tuple[str, Region]]) -> None:
    """A figure inside another may be a hole painted white, or the other may be a background."""
    regions = [region for _, region in figures]
    for inner, outer in shapely.STRtree(regions).query(regions, predicate="within").T:
        if not regions[inner].equals(regions[outer]):
            raise Problem(
                f"is ambiguous, as {shown(figures[inner][0])} lies inside {shown(figures[outer][0])}; "
                "choose one with id, or combine them into one path with a hole"
            )
