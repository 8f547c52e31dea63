"""The properties of SVG elements that are understood, and the values that they may have. Others are refused."""

from __future__ import annotations

import re

import svgelements as svg

from eulerfsi.reading.messages import shown

PLAIN = "save the drawing as plain SVG"
LENGTHS = ("x", "y", "width", "height", "rx", "ry", "cx", "cy", "r", "x1", "y1", "x2", "y2")
MARKERS = ("marker", "marker-start", "marker-mid", "marker-end")

_NUMBER = r"[-+]?(?>\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_LENGTH = rf"{_NUMBER}(px|pt|pc|mm|cm|in|%)?"
_TRANSFORM = (
    rf"(translate[xy]?\s*\(([\s,]*{_NUMBER}(px)?){{1,2}}|scale[xy]?\s*\(([\s,]*{_NUMBER}){{1,2}}"
    rf"|matrix\s*\(([\s,]*{_NUMBER}){{6}}|skew[xy]\s*\(\s*{_NUMBER}(deg|rad|turn)?"
    rf"|rotate\s*\(\s*{_NUMBER}(deg|rad|turn|([\s,]*{_NUMBER}){{2}})?)\s*\)"
)
_ANY = r"[\s\S]*"  # checked where it is used

# The values that are read, or that leave the picture as it is; and what to do about the others.
_VALUES = {
    **dict.fromkeys(LENGTHS, (rf"{_LENGTH}|auto", "give it in px, mm or %")),
    **dict.fromkeys(["fill", "stroke", "color", "background", "background-color", *MARKERS], (_ANY, "")),
    **dict.fromkeys(["opacity", "fill-opacity", "stroke-opacity"], (rf"{_NUMBER}%?", "give it as a number")),
    **dict.fromkeys(["fill-rule", "clip-rule"], ("nonzero|evenodd", PLAIN)),
    **dict.fromkeys(["requiredExtensions", "systemLanguage"], ("", PLAIN)),
    "d": (r"[-+.,\s\dmzlhvcsqtae]*|none", PLAIN),
    "points": (r"[-+.,\s\de]*", PLAIN),
    "transform": (rf"([\s,]*{_TRANSFORM})*[\s,]*|none", "apply the transform to the path"),
    "transform-origin": (_ANY, ""),
    "transform-box": (_ANY, ""),
    "display": (r"[-a-z ]+", PLAIN),
    "visibility": ("visible|hidden|collapse", PLAIN),
    "overflow": ("visible|auto|hidden|scroll|clip", PLAIN),
    "stroke-width": (_LENGTH, "give it in px or mm"),
    "stroke-dasharray": (r"[^(]*", PLAIN),
    "vector-effect": ("none|non-scaling-stroke", PLAIN),
    "clip-path": (_ANY, ""),
    "clip": ("auto", "cut the paths instead"),
    "mask": ("none", "release it, and cut the paths instead"),
    "filter": ("none", "remove the filter, blur or shadow"),
    "mix-blend-mode": ("normal", "set the blend mode to normal"),
    "color-scheme": (r".*\blight\b.*|normal", "export the drawing with a light appearance"),
}

# Properties of text, of the editor, of a web page round the drawing, or of the finish of thin lines.
_HARMLESS = re.compile(
    r"--.*|-inkscape-.*|inkscape-.*|(font|text|line|word|letter|white-space|shape|color|stop|flood|solid)(-.*)?"
    r"|stroke-(linecap|linejoin|miterlimit|dashoffset)|paint-order|isolation|enable-background|lighting-color"
    r"|writing-mode|direction|unicode-bidi|block-progression|inline-size|kerning|glyph-orientation-.*|.*baseline.*"
    r"|(image|buffered)-rendering|cursor|pointer-events|(-\w+-)?user-select|touch-action|transition(-.*)?"
    r"|(margin|padding|border|outline|flex|max|min)(-.*)?|position|top|left|right|bottom|z-index|vertical-align"
    r"|box-sizing|overflow-wrap|hyphens|will-change|-webkit-tap-highlight-color"
)


class NotRead(Exception):
    """Something about an element that would change the picture. The text follows the element's name."""


def check_properties(declared: dict[str, str], styled: set[str], is_page: bool) -> None:
    """`styled` are the keys that come from CSS. A viewer ignores any other attribute that SVG does not define."""
    for key, value in declared.items():
        if is_page and key in LENGTHS:  # the coordinates are those of the viewBox
            continue
        if key in _VALUES:
            pattern, advice = _VALUES[key]
            if not re.fullmatch(pattern, value, re.IGNORECASE):
                raise NotRead(f"has a {key}, {shown(value)}, that is not read; {advice}")
        elif key in styled and not _HARMLESS.fullmatch(key) and value.lower() != "none":
            raise NotRead(f"has the style {shown(f'{key}: {value}')}, which is not read; remove it, or {PLAIN}")
    if not svg.Matrix(declared.get("transform", "").replace("none", "")).is_identity():
        if is_page:
            raise NotRead("has a transform of the whole page; put it on a group instead")
        for key, neutral in (("transform-origin", r"0(px|%)?( 0(px|%)?){0,2}"), ("transform-box", "view-box")):
            if key in declared and not re.fullmatch(neutral, declared[key]):
                raise NotRead(f"has a {key}; {PLAIN}")
