"""Reading, changing and comparing nested tables by dotted keys."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from eulerfsi.errors import CaseError
from eulerfsi.reading import limits
from eulerfsi.reading.messages import shown, suggestion
from eulerfsi.shapes.reading import shape_table
from eulerfsi.tables import spelled

_BODIES = ("solids", "obstacles", "pins")
_NAMED = (*_BODIES, "markers", "probes", "openings")
_VECTORS = ("gravity", "body", "translate")  # the lists whose default is all zeros


def split(key: object) -> list[str]:
    parts = [part.strip() for part in re.sub(r"\[(-?\d+)\]", r".\1", str(key)).split(".")]
    if not isinstance(key, str) or not all(parts) or len(parts) > limits.NESTING:
        raise CaseError(f"{shown(key)} is not a key; write it with dots, as in solids.plate.density")
    return parts


def find(tables: Any, key: str) -> Any:
    """The value at a dotted key, or None."""
    for part in split(key):
        if isinstance(tables, dict):
            tables = tables.get(_existing(tables, part))
        elif isinstance(tables, list) and _is_index(part, tables):
            tables = tables[int(part)]
        else:
            return None
    return tables


def dimensions(tables: dict[str, Any]) -> int:
    return 2 if find(tables, "domain.z") is None else 3


def _existing(table: dict[str, Any], part: str) -> str:
    """The table's own spelling of a key."""
    return part if part in table else next((key for key in table if spelled(key) == spelled(part)), part)


def _is_index(part: str, items: list[Any]) -> bool:
    return bool(re.fullmatch(r"-?\d{1,9}", part)) and -len(items) <= int(part) < len(items)


def assign(tables: dict[str, Any], changes: list[tuple[str, Any]]) -> None:
    """Set each dotted key in place. None removes the key."""
    new_bodies = []
    for key, value in changes:
        parts = split(key)
        node: Any = tables
        axes = dimensions(tables)
        for depth, part in enumerate(parts):
            if spelled(part) == "shape" and spelled(str(find(node, "type"))) == "extrusion":
                axes = 2
            parent = spelled(parts[depth - 1]) if depth else ""
            last = depth == len(parts) - 1
            slot = _slot(node, parts[: depth + 1], exact=last and parent in _NAMED and value is not None)
            absent = isinstance(node, dict) and node.get(slot) is None
            if absent and parent in _NAMED:
                no_such_name = CaseError(f"{key}: there is no '{part}' in {parent}; {suggestion(part, node)}")
                if value is None:
                    raise no_such_name
                if parent in _BODIES and not last:
                    new_bodies.append((".".join(parts[: depth + 1]), no_such_name))
            if last:
                _put(node, slot, value)
            elif absent and value is None and spelled(part) not in _NAMED:
                break
            else:
                node[slot] = _opened(None if absent else node[slot], spelled(part), parent, axes)
                node = node[slot]
    for body, no_such_name in new_bodies:
        if find(tables, f"{body}.shape") is None:
            raise no_such_name


def _slot(node: Any, parts: list[str], exact: bool) -> Any:
    key, holder = ".".join(parts), ".".join(parts[:-1])
    if isinstance(node, dict):
        return parts[-1] if exact else _existing(node, parts[-1])
    if not isinstance(node, list):
        raise CaseError(f"{key}: {holder} is a single value; set {holder} itself")
    if not _is_index(parts[-1], node):
        raise CaseError(f"{key}: {holder} is a list of {len(node)}; use an index from 0 to {len(node) - 1}")
    return int(parts[-1])


def _put(node: Any, slot: Any, value: Any) -> None:
    if value is None and isinstance(node, list):
        del node[slot]
    else:
        node[slot] = value  # a None stays, so that the schema still refuses a misspelt key


def _opened(value: Any, key: str, parent: str, axes: int) -> Any:
    """A value about to be entered: a default or a shorthand, written out."""
    if value is None and key == "axis" and parent not in _NAMED:
        return [0.0, 0.0, 1.0]
    if value is None:
        return [0.0] * axes if key in _VECTORS and parent not in _NAMED else {}
    if parent == "boundaries" and isinstance(value, str):
        return {"type": value}
    return shape_table(value) if key == "shape" or parent in ("shapes", "holes") else value


def differing(first: Any, second: Any, key: str = "") -> Iterator[str]:
    """The dotted keys at which two nested tables differ. A list counts as one value."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        if first != second:
            yield key
        return
    for name in {**first, **second}:
        yield from differing(first.get(name), second.get(name), f"{key}.{name}" if key else name)
    # Bodies, points and controls are numbered in their order, in results and in checkpoints.
    if key in (*_NAMED, "controls") and first.keys() == second.keys() and list(first) != list(second):
        yield key
