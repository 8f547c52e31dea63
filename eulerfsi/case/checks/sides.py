"""Points on the sides of the domain, at which the checks try its fields."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.case.definition import Definition
from eulerfsi.grid import Floats

_ALONG_AN_EDGE = 4096
# Fibonacci numbers. No two of these points share a coordinate, so they find a narrow slot as well as a round hole.
_OVER_A_FACE, _STRIDE = 317_811, 196_418


def position(case: Definition, side: str) -> tuple[int, int]:
    """The axis across the side, and 0 at its low end or 1 at its high one."""
    return divmod(list(case.sides).index(side), 2)


def side_lattice(case: Definition, side: str, count: int) -> list[Floats]:
    """So many points along each of its axes, from end to end."""
    lattice = np.meshgrid(*[np.linspace(0, 1, count)] * (case.dimensions - 1))
    return _on_side(case, side, [fractions.ravel() for fractions in lattice])


def side_quadrature(case: Definition, side: str) -> tuple[list[Floats], float]:
    """Points to integrate over the side with, and the weight of each."""
    count = _ALONG_AN_EDGE if case.dimensions == 2 else _OVER_A_FACE
    steps = [np.arange(count), np.arange(count) * _STRIDE % count][: case.dimensions - 1]
    size = np.delete(np.ptp(case.domain.spans, axis=1), position(case, side)[0]).prod()
    return _on_side(case, side, [(step + 0.5) / count for step in steps]), float(size / count)


def _on_side(case: Definition, side: str, fractions: Sequence[Floats]) -> list[Floats]:
    across, end = position(case, side)
    shares = [*fractions[:across], np.full(len(fractions[0]), end), *fractions[across:]]
    return [np.interp(share, (0, 1), span) for share, span in zip(shares, case.domain.spans, strict=True)]
