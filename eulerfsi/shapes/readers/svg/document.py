"""An SVG file as a tree of elements: its page, and each element's name and declared style."""

from __future__ import annotations

import math
import re
from collections import Counter
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely
import svgelements as svg

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.readers.svg.styles import declared_styles

PIXELS_PER_INCH = 96
_NAMESPACE = "{http://www.w3.org/2000/svg}"


class Document:
    """`page` is the box that a viewer shows, if the file states one. y + y' is `mirror`, for y' pointing upwards."""

    def __init__(self, text: str) -> None:
        self.root = _parse(text)
        self.by_id = {element.get("id"): element for element in reversed(list(self.root.iter()))}
        self._check_size()
        self.names = _names(self.root)
        sheets = ("".join(element.itertext()) for element in self.root.iter() if tag(element) == "style")
        self.declared, self.styled = declared_styles(self.root, "\n".join(sheets))
        try:
            self._read_page()
        except Problem:
            raise
        except (ValueError, TypeError):
            raise Problem("has a viewBox or height that cannot be read; save the drawing as plain SVG") from None

    def _read_page(self) -> None:
        left = top = 0.0
        if self.root.get("viewBox"):
            left, top, width, height = numbers(self.root.attrib["viewBox"])
            self._check_proportions(width, height)
        else:
            width, height = (length(self.root.get(key, "0"), 0) for key in ("width", "height"))
        self.mirror = 2 * top + height
        self.size = (width or 1000.0, height or 1000.0)
        self.page = shapely.box(left, top, left + width, top + height) if min(width, height) > 0 else None

    def _check_proportions(self, width: float, height: float) -> None:
        sizes = [self.root.get(key, "%") for key in ("width", "height")]
        if self.root.get("preserveAspectRatio", "").strip() == "none" and "%" not in "".join(sizes):
            across, up = (length(size, 0) for size in sizes)
            if not math.isclose(across * height, up * width, rel_tol=0.01):
                raise Problem(
                    'is stretched by preserveAspectRatio="none"; give the page the proportions of the viewBox'
                )

    def _check_size(self) -> None:
        """Counts clones too, since a few clones of clones can make millions of figures."""
        pending, elements, count = [self.root], 0, 0
        while pending:
            element = pending.pop()
            elements += 1
            count += len(re.findall(r"\d*\.\d+|\d+", element.get("d", "") + element.get("points", "")))
            # A step along one axis is a point with one number, and a Z is one with none.
            count += sum(element.get("d", "").lower().count(letter) for letter in "hvzz")
            if count > 2 * limits.POINTS:
                raise too_many_points()
            if elements > limits.SHAPES:
                raise Problem(f"has more than the limit of {limits.SHAPES:,} elements; keep only the outline")
            pending.extend(element)
            if tag(element) == "use" and link(element)[1:] in self.by_id:
                pending.append(self.by_id[link(element)[1:]])


def tag(element: Element) -> str:
    """An element from another namespace keeps its prefix, and so is none that is drawn."""
    return element.tag.removeprefix(_NAMESPACE)


def link(element: Element) -> str:
    return next((value.strip() for key, value in sorted(element.items()) if key.endswith("href")), "#")


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.replace(",", " ").split()]


def length(text: str, whole: float) -> float:
    """In pixels. A percentage is of `whole`."""
    return float(svg.Length(text).value(ppi=PIXELS_PER_INCH, relative_length=whole, font_size=16))


def too_many_points() -> Problem:
    return Problem(f"needs more than the limit of {limits.POINTS:,} points; simplify its paths")


def _parse(text: str) -> Element:
    if "<?xml-stylesheet" in text:
        raise Problem("takes its styles from another file (xml-stylesheet); save the drawing as plain SVG")
    try:
        # The text is decoded already, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", lambda m: "\n" * m[0].count("\n"), text))
    except ElementTree.ParseError as error:
        raise Problem(f"is not valid XML ({error}); save the drawing as plain SVG") from None
    if tag(root) != "svg":
        raise Problem("is not an SVG drawing; save it as plain SVG")
    return root


def _names(root: Element) -> dict[Element, str]:
    names: dict[Element, str] = {}
    seen: Counter[str] = Counter()
    for element in root.iter():
        seen[tag(element)] += 1
        names[element] = (
            shown(element.get("id")) if element.get("id") else f"<{tag(element)}> number {seen[tag(element)]}"
        )
    return names
