"""What a fill or a stroke does to a white page."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, Literal
from xml.etree.ElementTree import Element

import tinycss2
from tinycss2 import color4

from eulerfsi.reading import limits
from eulerfsi.reading.messages import shown
from eulerfsi.shapes.readers.svg.document import Document, link, tag
from eulerfsi.shapes.readers.svg.properties import NotRead

Paint = Literal["ink", "white", "none"]

FAINT = 0.02  # the opacity below which nothing shows
_WHITE = 245 / 255  # in every channel
_WHITE_IN_LAB = (96.5, 5.0)  # the same as a lightness, and the most chroma
_FLAT = "give it a plain colour"


def share(text: str) -> float:
    return min(max(float(text[:-1]) / 100 if text.endswith("%") else float(text), 0), 1)


def paint(text: str, style: dict[str, str], opacity: float, document: Document) -> Paint:
    """`style` has the values that `currentColor` and `var()` stand for."""
    if opacity <= FAINT:
        return "none"
    try:
        tones = {_tone(colour, opacity * alpha) for colour, alpha in _colours(_tokens(text), style, document, 0)}
    except (ValueError, IndexError, NotImplementedError):
        raise NotRead(f"has the colour {shown(text)}, which is not read; {_FLAT}, such as #000000") from None
    if len(tones) > 1:
        raise NotRead(f"has a gradient that fades out, so its edge is in doubt; {_FLAT}")
    return tones.pop() if tones else "none"


@lru_cache(maxsize=256)
def _tokens(text: str) -> list[Any]:
    return _bare(tinycss2.parse_component_value_list(text))


def _bare(tokens: list[Any]) -> list[Any]:
    return [token for token in tokens if token.type not in ("whitespace", "comment")]


def _colours(tokens: list[Any], style: dict[str, str], document: Document, depth: int) -> list[tuple[Any, float]]:
    """One colour or a gradient's several, each with a further opacity."""
    if depth > limits.NESTING:
        raise ValueError

    def of(tokens: list[Any]) -> list[tuple[Any, float]]:
        return _colours(tokens, style, document, depth + 1)

    first, *rest = tokens
    function, arguments = (first.lower_name, _bare(first.arguments)) if first.type == "function" else ("", [])
    if first.type == "ident" and first.lower_value == "none":
        return []
    if function == "light-dark":
        return of(arguments[:1])
    if function == "var":
        name = arguments[0].serialize().lower()
        return of(_tokens(style[name]) if name in style else arguments[2:])
    if first.type == "url" or function == "url":
        address = (arguments[0] if function else first).value
        if not address.startswith("#"):
            raise ValueError
        if (server := document.by_id.get(address[1:])) is None:
            return of(rest) if rest else []
        stops = (document.declared[stop] for stop in _stops(server, document))
        return [
            (colour, alpha * share(stop.get("stop-opacity", "1")))
            for stop in stops
            for colour, alpha in of(_tokens(stop.get("stop-color", "black")))
        ]
    if (colour := color4.parse_color(first)) is None:
        raise ValueError
    return of(_tokens(style.get("color", "black"))) if isinstance(colour, str) else [(colour, 1.0)]


def _stops(server: Element | None, document: Document) -> list[Element]:
    """A gradient without stops takes those of the one that it links to."""
    for _ in range(limits.NESTING):
        if server is None:
            break
        if tag(server) not in ("linearGradient", "radialGradient"):
            raise NotRead(f"is painted with a <{tag(server)}>, which is not read; {_FLAT}")
        if stops := [child for child in server if tag(child) == "stop"]:
            return stops
        server = document.by_id.get(link(server)[1:])
    return []


def _tone(colour: color4.Color, opacity: float) -> Paint:
    opacity *= colour.alpha
    if "rgb" in colour.space or colour.space in ("hsl", "hwb", "display-p3", "rec2020"):
        channels = colour.to("srgb" if colour.space in ("hsl", "hwb") else colour.space).coordinates
        is_white = min(channels) >= _WHITE - 1e-9
    else:
        lightness, *hue = colour.to("lab").coordinates
        is_white = lightness >= _WHITE_IN_LAB[0] and math.hypot(*hue) <= _WHITE_IN_LAB[1]
    if is_white:
        return "white" if opacity > 0.5 else "none"
    return "ink" if opacity > FAINT else "none"
