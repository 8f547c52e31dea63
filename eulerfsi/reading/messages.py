"""Wording shared by the messages about bad input."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Iterable, Sequence

from eulerfsi.errors import CaseError

DECIMAL_COMMA = "write decimals with a point, as in 0.5, not with a decimal comma"

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70
_SHORT.maxlevel = 2


class Problem(ValueError):
    """A fault in a value, raised where its full key is not known. `key` continues that key."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    return _SHORT.repr(value)


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or else the list of them."""
    names = list(known)
    if match := nearest(word, names):
        return f"did you mean '{match}'?"
    if not names:
        return "there are none"
    return f"use one of {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"


def unknown(option: str, name: object, known: Sequence[str]) -> CaseError:
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return CaseError(f"{option}: there is no {name!r}.{hint} Choose from: {', '.join(known)}.")


def place(*coordinates: float) -> str:
    return f"({', '.join(f'{value:.6g}' for value in coordinates)})"


def spans(extent: Iterable[Iterable[float]]) -> str:
    """A box, from the low and the high end along each axis."""
    return " × ".join(f"[{low:g}, {high:g}]" for low, high in extent)
