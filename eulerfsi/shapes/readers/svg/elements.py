"""The elements that a viewer draws, in its order, each with its place, paint and clipping resolved.

An element that is not listed here is refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element

import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.edges import Edge
from eulerfsi.shapes.readers.svg.colours import FAINT, Paint, paint, share
from eulerfsi.shapes.readers.svg.document import Document, length, link, numbers, tag, too_many_points
from eulerfsi.shapes.readers.svg.paths import SHAPES, filled, has_area, shape_of, subpaths
from eulerfsi.shapes.readers.svg.properties import MARKERS, PLAIN, NotRead, check_properties
from eulerfsi.shapes.regions import Region, areas_of

_GROUPS = {"g", "a", "switch", "svg"}
_TAKE_MARKERS = {"path", "polygon", "polyline"}
_TEXT = {"text", "flowRoot", "foreignObject"}
_NOT_DRAWN = {
    *("defs", "symbol", "clipPath", "mask", "marker", "pattern", "filter", "linearGradient", "radialGradient"),
    *("style", "title", "desc", "metadata", "view", "cursor", "font", "font-face", "color-profile"),
}
_ADVICE = {
    "image": "trace it with a path, and delete or hide it",
    **dict.fromkeys(["script", "set", "animate", "animateMotion", "animateTransform"], "remove it"),
}
_CLIPPING = "clipping"  # marks the style of the figures in a <clipPath>, which follow clip-rule and have no paint
_INHERITED = re.compile(r"(fill|stroke|marker)(-.*)?|color|visibility|clip-rule|--.*")


@dataclass(frozen=True)
class Drawn:
    name: str
    ids: tuple[str, ...]  # its own, and those of the groups that hold it
    edges: list[Edge] = field(default_factory=list)
    fill: Paint = "none"
    stroke: Paint = "none"
    stroke_width: float = 0.0  # unless the file gives one
    even_odd: bool = False
    dashed: bool = False
    unpainted: bool = False  # it says fill="none" and has no stroke
    clip: Region | None = None
    refusal: str = ""  # why it cannot be read, which matters only if it is chosen


@dataclass(frozen=True)
class _Context:
    """What an element takes from those around it."""

    viewport: tuple[float, float]
    style: dict[str, str] = field(default_factory=dict)
    transform: str = ""
    opacity: float = 1.0
    clip: Region | None = None
    ids: tuple[str, ...] = ()
    refusal: str = ""

    @property
    def is_hidden(self) -> bool:
        return self.style.get("visibility", "").lower() in ("hidden", "collapse")

    @property
    def shows(self) -> bool:
        return self.opacity > FAINT and not self.is_hidden

    def moved(self, transform: str) -> _Context:
        return replace(self, transform=f"{self.transform} {transform}")

    def clipped(self, region: Region) -> _Context:
        return replace(self, clip=region if self.clip is None else areas_of(self.clip & region))


def drawn_elements(document: Document) -> list[Drawn]:
    return list(_Walk(document).visit(document.root, _Context(document.size)))


class _Walk:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._points_left = limits.POINTS

    def visit(self, element: Element, outer: _Context, user: Element | None = None) -> Iterator[Drawn]:
        """`user` is the <use> that clones the element."""
        kind, own = tag(element), self._document.declared[element]
        # A viewer skips the elements of other namespaces, in which editors keep their settings.
        is_skipped = kind.startswith("{") or (kind in _NOT_DRAWN and not (kind == "symbol" and user is not None))
        is_text = kind in _TEXT and _CLIPPING not in outer.style
        if is_skipped or is_text or own.get("display", "").lower() == "none":
            return
        context = replace(outer, ids=(*outer.ids, *filter(None, [element.get("id")])))
        try:
            try:
                context = self._entered(element, context)
            except NotRead as reason:  # the figures in it are still listed, since only a chosen one matters
                context = replace(context, refusal=f"{self._document.names[element]} {reason}")
            yield from self._contents(element, context, user)
        except Problem:
            raise
        except NotRead as reason:
            yield self._refused(element, context, str(reason))
        except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError):
            yield self._refused(element, context, f"cannot be read; {PLAIN}")

    def _contents(self, element: Element, context: _Context, user: Element | None) -> Iterator[Drawn]:
        kind = tag(element)
        if kind in (*_GROUPS, "symbol"):
            if kind in ("svg", "symbol") and element is not self._document.root:
                context = self._in_viewport(element, context, user)
            for child in _first_choice(element) if kind == "switch" else element:
                yield from self.visit(child, context)
        elif kind not in (*SHAPES, "use"):
            if context.shows:
                raise NotRead(f"is of a kind, <{kind}>, that is not read; {_ADVICE.get(kind, 'convert it to a path')}")
        else:
            for held in map(tag, element):  # such as an animation
                if not held.startswith("{") and held not in _NOT_DRAWN:
                    raise NotRead(f"holds a <{held}>, which is not read; remove it")
            yield from self._clone(element, context) if kind == "use" else [self._drawn(element, context)]

    def _entered(self, element: Element, outer: _Context) -> _Context:
        own = self._document.declared[element]
        check_properties(own, self._document.styled[element], is_page=element is self._document.root)
        context = replace(
            outer.moved(own.get("transform", "").replace("none", "")),
            style=outer.style | {key: value for key, value in own.items() if _INHERITED.fullmatch(key)},
            opacity=outer.opacity * share(own.get("opacity", "1")),
        )
        for key in ("background", "background-color") if element is self._document.root else ():
            if paint(own.get(key, "none"), context.style, 1, self._document) == "ink":
                raise NotRead(f"has the {key} {own[key]}; make the page white or transparent")
        return self._with_clip_path(element, context)

    def _with_clip_path(self, element: Element, context: _Context) -> _Context:
        wanted = self._document.declared[element].get("clip-path", "none")
        found = re.fullmatch(r"""url\(\s*["']?#(.*?)["']?\s*\)""", wanted)
        path = self._document.by_id.get(found[1]) if found else None
        if wanted == "none" or (found and path is None):
            return context
        if path is None or tag(path) != "clipPath" or path.get("clipPathUnits") == "objectBoundingBox":
            raise NotRead("has a kind of clipping that is not read; cut the paths instead")
        inside = self._entered(path, _Context(context.viewport, {_CLIPPING: ""}, context.transform))
        parts = [part for child in path for part in self.visit(child, inside)]
        if refusal := next((part.refusal for part in parts if part.refusal), ""):
            raise NotRead(f"has a clipping path, in which {refusal}")
        regions = [filled(part.edges, part.even_odd) for part in parts]
        cut = [region if part.clip is None else region & part.clip for part, region in zip(parts, regions, strict=True)]
        return context.clipped(areas_of(shapely.union_all(cut)))

    def _clone(self, use: Element, context: _Context) -> Iterator[Drawn]:
        if not link(use).startswith("#"):
            raise NotRead("refers to another file; paste that figure in")
        if (original := self._document.by_id.get(link(use)[1:])) is not None:
            x, y = (length(use.get(key, "0"), whole) for key, whole in zip("xy", context.viewport, strict=True))
            yield from self.visit(original, context.moved(f"translate({x!r}, {y!r})"), use)

    def _in_viewport(self, element: Element, context: _Context, user: Element | None) -> _Context:
        """An inner <svg> or a <symbol> fits its viewBox into a rectangle, and is cut off there."""
        own = self._document.declared[element]
        sizes = own | {key: value for key, value in (user.items() if user is not None else ()) if key not in ("x", "y")}
        x, y, width, height = (
            length(sizes.get(key, default).replace("auto", default), whole)
            for key, default, whole in zip(
                ("x", "y", "width", "height"), ("0", "0", "100%", "100%"), 2 * context.viewport, strict=True
            )
        )
        if own.get("overflow") not in ("visible", "auto"):
            context = context.clipped(filled(self._edges("", svg.Rect(x, y, width, height), context), False))
        left, top, inner_width, inner_height = numbers(own["viewBox"]) if "viewBox" in own else (0, 0, width, height)
        if min(width, height, inner_width, inner_height) <= 0:
            return replace(context, opacity=0.0)
        fit = svg.Viewbox.viewbox_transform(
            x, y, width, height, left, top, inner_width, inner_height, own.get("preserveAspectRatio")
        )
        return replace(context.moved(fit), viewport=(inner_width, inner_height))

    def _drawn(self, element: Element, context: _Context) -> Drawn:
        own, style, name = self._document.declared[element], context.style, self._document.names[element]
        width, height = context.viewport
        shape = shape_of(tag(element), own, context.viewport)
        fill, stroke = self._paint(context, "fill", "black"), self._paint(context, "stroke", "none")
        pen = length(style.get("stroke-width", "0"), math.hypot(width, height) / math.sqrt(2))
        scale = math.sqrt(abs(svg.Matrix(context.transform).determinant))
        edges = [] if shape.is_degenerate() or context.is_hidden else self._edges(name, shape, context)
        is_marked = tag(element) in _TAKE_MARKERS and any(style.get(key, "none") != "none" for key in MARKERS)
        # On an open line they are arrowheads.
        if is_marked and context.shows and any(e.closed or (fill != "none" and has_area(e.points)) for e in edges):
            raise NotRead("has markers, which are not read; remove them, or convert the stroke to a path")
        return Drawn(
            name,
            context.ids,
            edges,
            fill,
            "none" if "stroke-width" in style and pen == 0 else stroke,
            stroke_width=0.0 if own.get("vector-effect") == "non-scaling-stroke" else pen * scale,
            even_odd=style.get("clip-rule" if _CLIPPING in style else "fill-rule", "").lower() == "evenodd",
            dashed=bool(re.search("[1-9]", style.get("stroke-dasharray", ""))),
            unpainted=context.shows and style.get("fill") == "none" and stroke == "none",
            clip=context.clip,
            refusal=context.refusal,
        )

    def _edges(self, name: str, shape: svg.Shape, context: _Context) -> list[Edge]:
        edges = []
        for edge in subpaths(name, shape, svg.Matrix(context.transform), self._document.mirror):
            self._points_left -= len(edge.points)
            if self._points_left < 0:
                raise too_many_points()
            edges.append(edge)
        return edges

    def _paint(self, context: _Context, key: str, default: str) -> Paint:
        if not context.shows or _CLIPPING in context.style:
            return "none"
        opacity = context.opacity * share(context.style.get(f"{key}-opacity", "1"))
        return paint(context.style.get(key, default), context.style, opacity, self._document)

    def _refused(self, element: Element, context: _Context, reason: str) -> Drawn:
        name = self._document.names[element]
        return Drawn(name, context.ids, refusal=context.refusal or f"{name} {reason}")


def _first_choice(switch: Element) -> list[Element]:
    """The first child that asks for nothing special of the viewer."""
    plain = [child for child in switch if not {"requiredExtensions", "systemLanguage"} & set(child.keys())]
    return [child for child in plain if tag(child) not in ("title", "desc", "metadata")][:1]
