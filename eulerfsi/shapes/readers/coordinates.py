"""The vertices in the text of a surface's file."""

from __future__ import annotations

import contextlib
import re

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown


def coordinates(text: str, vertex: re.Pattern[str]) -> Floats:
    """A row for each match, from the first three numbers in its group. A weight or a colour may follow them."""
    lines = vertex.findall(text)
    if lines and all(lines):
        with contextlib.suppress(ValueError):
            return np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2)
    return np.array([_point(match) for match in vertex.finditer(text)]).reshape(-1, 3)


def _point(match: re.Match[str]) -> list[float]:
    """Spaces part the numbers, so a comma within one is its decimal point."""
    words = match[1].replace("−", "-").split()[:3]
    with contextlib.suppress(ValueError):
        if len(words) == 3:
            return [float(word.rstrip(",").replace(",", ".").replace("d", "e")) for word in words]
    raise Problem(f"line {line_of(match)}: a vertex needs three numbers, not {shown(match[1].strip())}")


def line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
