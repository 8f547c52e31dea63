"""A varied key's values as a coordinate, which can hold only numbers or text."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eulerfsi.case.sources import plain

_LONGEST = 80


def coordinate(values: list[Any]) -> tuple[NDArray[Any], list[int]]:
    """The labels of the distinct values in their order, and the place of each value among them."""
    values = [_number_if_possible(plain(value)) for value in values]
    identities = [
        value if isinstance(value, int | float) else id(value) if callable(value) else repr(value) for value in values
    ]
    distinct = dict(zip(identities, values, strict=True))
    order = {identity: place for place, identity in enumerate(distinct)}
    places = [order[identity] for identity in identities]
    if all(isinstance(value, int | float) for value in values):
        numbers = np.array(list(distinct.values()))
        return numbers.astype(float) if numbers.dtype.hasobject else numbers, places
    labels: list[str] = []
    for text in map(label, distinct.values()):
        labels.append(f"{text} #{len(labels) + 1}" if text in labels else text)  # lambdas share a name
    return np.array(labels), places


def _number_if_possible(value: Any) -> Any:
    with suppress(ValueError):
        if isinstance(value, str) and math.isfinite(float(value)):
            return float(value)
    return value


def label(value: Any) -> str:
    """A value as it would be typed on the command line, cut short if it is long."""
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key}={label(item)}" for key, item in value.items()) + "}"
    elif isinstance(value, list | tuple):
        text = "[" + ", ".join(map(label, value[:_LONGEST])) + "]"
    elif callable(value):
        text = getattr(value, "__name__", type(value).__name__)
    elif isinstance(value, float):
        text = f"{value:.12g}"
    else:
        text = str(value).lower() if value is None or isinstance(value, bool) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
