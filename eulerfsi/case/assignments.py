"""Values as they are typed on a command line, where TOML's quotes are a nuisance."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from eulerfsi.case.dotted_keys import split
from eulerfsi.errors import CaseError
from eulerfsi.reading import limits
from eulerfsi.reading.messages import DECIMAL_COMMA, shown

_WORDS = {"true": True, "false": False, "none": None}


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the value of `KEY=VALUE`. The value `none` removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise CaseError(f"cannot read {shown(text)}; write KEY=VALUE, as in fluid.viscosity=0.5")
    split(key)
    try:
        return key, _value(value, depth=0)
    except CaseError as error:
        raise CaseError(f"{key}: {error}") from None


def parse_values(text: str) -> list[Any]:
    """The values of `V1,V2,...`. Commas inside brackets and quotes do not separate."""
    return [_value(item, depth=0) for item in _items(text)]


def _value(text: str, depth: int) -> Any:
    if depth > limits.NESTING:
        raise CaseError(f"the value is nested deeper than the limit of {limits.NESTING} levels")
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    inside = text[1:-1].strip()
    if text[0] + text[-1] == "[]":
        return [_value(item, depth + 1) for item in _items(inside)] if inside else []
    if text[0] + text[-1] == "{}":
        return dict(_entry(item, depth + 1) for item in _items(inside)) if inside else {}
    if text[0] + text[-1] in ('""', "''"):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:  # such as a Windows path
            return inside
    return text


def _entry(text: str, depth: int) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise CaseError(f"cannot read {shown(text)}; write a table as {{type=inflow, u=0.5}}")
    return key.strip("\"'"), _value(value, depth)


def _items(text: str) -> list[str]:
    items, start, depth = [], 0, 0
    for token in re.finditer(r""""(?:[^"\\]|\\.)*"|'[^']*'|[][(){},]""", text):
        depth += (token[0] in ("[", "(", "{")) - (token[0] in ("]", ")", "}"))
        if token[0] == "," and depth == 0:
            items.append(text[start : token.start()].strip())
            start = token.end()
    if depth:
        raise CaseError(f"cannot read {shown(text)}; its brackets do not match")
    if last := text[start:].strip():
        items.append(last)
    if not items or not all(items):
        raise CaseError(f"a value is missing in {shown(text)}; write V1,V2,...")
    if any(re.fullmatch(r"0\d+", item) for item in items[1:]):
        raise CaseError(f"cannot read {shown(text)}; {DECIMAL_COMMA}")
    return items
