"""The style that each element of an SVG file declares, through its attributes and CSS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.svg.properties import PLAIN

_Declaration = tuple[str, str, bool]  # the property, its value, and whether it is !important

_ALWAYS = re.compile(r"@media (only )?(screen|all)|@media \(prefers-color-scheme: ?light\)|@supports \(color:.*")
_NEVER = re.compile(
    r"@media (only )?print|@media \(prefers-color-scheme: ?dark\)|@import .*font.*"
    r"|@(font-face|charset|namespace|page|(-\w+-)?keyframes)\b.*"
)


def declared_styles(root: Element, sheet: str) -> tuple[dict[Element, dict[str, str]], dict[Element, set[str]]]:
    """Each element's attributes, overruled by the style sheet and then by its style; and the keys that CSS sets."""
    matcher = _matcher(sheet)
    styles, styled = {}, {}
    own_styles: dict[str, list[_Declaration]] = {}  # editors repeat one long style on every figure
    for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
        element = wrapper.etree_element
        if (own := element.get("style", "")) not in own_styles:
            own_styles[own] = _declarations(own)
        declarations = [declaration for *_, block in matcher.match(wrapper) for declaration in block] + own_styles[own]
        declarations.sort(key=lambda declaration: declaration[2])
        values = dict([*element.items(), *((key, value) for key, value, _ in declarations if value)])
        styles[element] = {key: value.strip() for key, value in values.items() if value.strip() not in ("", "inherit")}
        styled[element] = {key for key, *_ in declarations}
    return styles, styled


def _matcher(sheet: str) -> cssselect2.Matcher:
    if sheet.count("{") > limits.SHAPES:
        raise Problem(f"has more than the limit of {limits.SHAPES:,} style rules; {PLAIN}")
    matcher = cssselect2.Matcher()
    for rule, condition in _rules(tinycss2.parse_stylesheet(sheet), ""):
        try:
            selectors = cssselect2.compile_selector_list(rule.prelude)
        except cssselect2.SelectorError:  # a viewer drops such a rule too
            continue
        # What holds only under a condition becomes a property that is unknown, and so is refused where it applies.
        declarations = [(condition, "…", True)] if condition else _declarations(rule.content)
        for selector in selectors:
            if selector.pseudo_element is None:
                matcher.add_selector(selector, declarations)
    return matcher


def _rules(items: list[Any], condition: str) -> Iterator[tuple[Any, str]]:
    for item in items:
        if item.type == "qualified-rule":
            yield item, condition
        elif item.type == "at-rule":
            head = " ".join([f"@{item.lower_at_keyword}", *tinycss2.serialize(item.prelude).lower().split()])
            if _NEVER.fullmatch(head):
                continue
            if item.content is None:
                raise Problem(f"has the style rule {head[:70]}, which is not read; {PLAIN}")
            yield from _rules(tinycss2.parse_rule_list(item.content), condition if _ALWAYS.fullmatch(head) else head)


def _declarations(block: object) -> list[_Declaration]:
    items = tinycss2.parse_blocks_contents(block, skip_comments=True)
    if any(item.type in ("qualified-rule", "at-rule") for item in items):
        raise Problem(f"has style rules inside each other, which are not read; {PLAIN}")
    return [
        (item.lower_name, tinycss2.serialize(token for token in item.value if token.type != "comment"), item.important)
        for item in items
        if item.type == "declaration"
    ]
