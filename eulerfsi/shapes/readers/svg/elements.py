"""The elements that a viewer draws, in its order, each with its place, paint and clipping resolved."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal
from xml.etree.ElementTree import Element

import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.edges import Edge
from eulerfsi.shapes.readers.svg.document import PIXELS_PER_INCH, Document, length, link, numbers, tag, too_many_points
from eulerfsi.shapes.readers.svg.paths import filled, subpaths
from eulerfsi.shapes.regions import Region, areas_of

Paint = Literal["ink", "white", "none"]

_SHAPES = {
    "path": svg.Path,
    "rect": svg.Rect,
    "circle": svg.Circle,
    "ellipse": svg.Ellipse,
    "line": svg.SimpleLine,
    "polyline": svg.Polyline,
    "polygon": svg.Polygon,
}
_GEOMETRY = ("d", "points", "x", "y", "width", "height", "rx", "ry", "cx", "cy", "r", "x1", "y1", "x2", "y2")
_INHERITED = re.compile(r"(fill|stroke)(-.*)?|color|visibility|clip-rule")
_WHITE = 245  # of 255, in every channel
_FAINT = 0.02  # the opacity below which nothing shows


@dataclass(frozen=True)
class Drawn:
    name: str
    ids: tuple[str, ...]  # its own, and those of the groups that hold it
    edges: list[Edge]
    fill: Paint
    stroke: Paint
    stroke_width: float  # 0 unless the file gives one
    even_odd: bool
    dashed: bool
    unpainted: bool  # it says fill="none" and has no stroke
    clip: Region | None
    refusal: str  # why it cannot be read, which matters only if it is chosen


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
        is_drawn = kind in (*_SHAPES, "g", "a", "switch", "use", "svg") or (kind == "symbol" and user is not None)
        if not is_drawn or own.get("display", "").lower() == "none":
            return
        try:
            context = self._entered(element, outer)
            if kind in _SHAPES:
                yield self._drawn(element, context)
            elif kind == "use":
                yield from self._clone(element, context)
            else:
                if kind in ("svg", "symbol") and element is not self._document.root:
                    context = self._in_viewport(element, context, user)
                for child in _first_choice(element) if kind == "switch" else element:
                    yield from self.visit(child, context)
        except Problem:
            raise
        except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError):
            raise Problem(f"{self._document.names[element]} cannot be read; save the drawing as plain SVG") from None

    def _entered(self, element: Element, outer: _Context) -> _Context:
        own = self._document.declared[element]
        context = replace(
            outer.moved(own.get("transform", "").replace("none", "")),
            style=outer.style | {key: value for key, value in own.items() if _INHERITED.fullmatch(key)},
            opacity=outer.opacity * _share(own.get("opacity", "1")),
            ids=(*outer.ids, *filter(None, [element.get("id")])),
        )
        if self._target(own.get("mask")) is not None:
            return self._refused(element, context, "has a mask; release it, and cut the paths instead")
        if "transform" in own and own.get("transform-origin", "0").split() not in (["0"], ["0", "0"]):
            return self._refused(element, context, "has a transform-origin; save the drawing as plain SVG")
        return self._with_clip_path(element, context)

    def _with_clip_path(self, element: Element, context: _Context) -> _Context:
        wanted = self._document.declared[element].get("clip-path", "none")
        path = self._target(wanted)
        if wanted == "none" or (path is None and wanted.startswith("url")):
            return context
        if path is None or path.get("clipPathUnits") == "objectBoundingBox":
            return self._refused(element, context, "has a kind of clipping that is not read; cut the paths instead")
        inside = self._entered(path, _Context(context.viewport, transform=context.transform))
        parts = [part for child in path for part in self.visit(child, replace(inside, style=inside.style | _CLIPPING))]
        regions = [filled(part.edges, part.even_odd) for part in parts]
        cut = [region if part.clip is None else region & part.clip for part, region in zip(parts, regions, strict=True)]
        return context.clipped(areas_of(shapely.union_all(cut)))

    def _clone(self, use: Element, context: _Context) -> Iterator[Drawn]:
        if not link(use).startswith("#"):
            raise Problem(f"{self._document.names[use]} refers to another file; paste that figure in")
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
        shape = _SHAPES[tag(element)]({key: own[key] for key in _GEOMETRY if key in own})
        shape.render(ppi=PIXELS_PER_INCH, width=width, height=height)
        shows = style.get("visibility", "").lower() not in ("hidden", "collapse")
        opacity = context.opacity if shows else 0.0
        fill, stroke = _paint(style, "fill", "black", opacity), _paint(style, "stroke", "none", opacity)
        pen = length(style.get("stroke-width", "0"), math.hypot(width, height) / math.sqrt(2))
        scale = math.sqrt(abs(svg.Matrix(context.transform).determinant))
        edges = [] if shape.is_degenerate() or not shows else self._edges(name, shape, context)
        return Drawn(
            name,
            context.ids,
            edges,
            fill,
            "none" if "stroke-width" in style and pen == 0 else stroke,
            stroke_width=0.0 if own.get("vector-effect") == "non-scaling-stroke" else pen * scale,
            even_odd=style.get("clip-rule" if "clipping" in style else "fill-rule") == "evenodd",
            dashed=bool(re.search("[1-9]", style.get("stroke-dasharray", ""))),
            unpainted=opacity > _FAINT and style.get("fill") == "none" and stroke == "none",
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

    def _target(self, reference: str | None) -> Element | None:
        found = re.match(r"""url\(\s*["']?#(.*?)["']?\s*\)""", reference or "")
        return self._document.by_id.get(found[1]) if found else None

    def _refused(self, element: Element, context: _Context, reason: str) -> _Context:
        return replace(context, refusal=f"{self._document.names[element]} {reason}")


_CLIPPING = {"clipping": ""}  # marks the figures of a <clipPath>, which follow clip-rule


def _first_choice(switch: Element) -> list[Element]:
    """The first child that asks for nothing special of the viewer."""
    plain = [child for child in switch if not {"requiredExtensions", "systemLanguage"} & set(child.keys())]
    return [child for child in plain if tag(child) not in ("title", "desc", "metadata")][:1]


def _share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _paint(style: dict[str, str], key: str, default: str, opacity: float) -> Paint:
    text = style.get(key, default).lower()
    text = style.get("color", "black").lower() if text == "currentcolor" else text
    if text in ("none", "transparent"):
        return "none"
    colour = svg.Color("black" if text.startswith(("url", "var")) else text)
    opacity *= _share(style.get(f"{key}-opacity", "1")) * colour.opacity
    if min(colour.red, colour.green, colour.blue) >= _WHITE:
        return "white" if opacity > 0.5 else "none"
    return "ink" if opacity > _FAINT else "none"
