"""Points on the sides of the domain and on their openings, at which the checks try its fields."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.case.side_parts import SidePart
from eulerfsi.grid import Floats

_ALONG_AN_EDGE = 4096
# Fibonacci numbers. No two of these points share a coordinate, so they find a narrow slot as well as a round hole.
_OVER_A_FACE, _STRIDE = 317_811, 196_418


def side_lattice(part: SidePart, count: int) -> list[Floats]:
    """So many points along each of its axes, from end to end, less those in its openings."""
    lattice = np.meshgrid(*[np.linspace(0, 1, count)] * len(part.along))
    return _on_side(part, [fractions.ravel() for fractions in lattice])


def side_quadrature(part: SidePart) -> tuple[list[Floats], float]:
    """Points to integrate over it with, and the weight of each."""
    count = _ALONG_AN_EDGE if len(part.along) == 1 else _OVER_A_FACE
    steps = [np.arange(count), np.arange(count) * _STRIDE % count][: len(part.along)]
    size = np.ptp(part.spans, axis=1)[part.along].prod()
    return _on_side(part, [(step + 0.5) / count for step in steps]), float(size / count)


def _on_side(part: SidePart, fractions: Sequence[Floats]) -> list[Floats]:
    shares = [*fractions[: part.direction], np.zeros(len(fractions[0])), *fractions[part.direction :]]
    points = [np.interp(share, (0, 1), span) for share, span in zip(shares, part.spans, strict=True)]
    own = part.contains(points)
    return [at[own] for at in points]
