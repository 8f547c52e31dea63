"""The outline of the region where a distance function is negative."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from eulerfsi.expressions.fields import Field
from eulerfsi.expressions.sampling import finite_values
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.contours import negative_region
from eulerfsi.shapes.regions import Region, areas_of

Span = tuple[float, float]

_SAMPLES = 513  # fixed, so that the shape stays the same when the grid is refined


def trace(distance: Field, x: Span, y: Span) -> Region:
    """Looks over the whole box, then again over just the part that the shape fills."""
    xs, ys, values = _sample(distance, x, y)
    inside = values < 0
    if not inside.any():
        raise Problem(
            "is nowhere negative; it must be negative inside the shape. Give a small shape's box as x and y",
            "function",
        )
    if inside[[0, -1]].all() and inside[:, [0, -1]].all() and not inside.all():
        raise Problem(
            "is negative all round the edge; it must be negative inside the shape, so change its sign. "
            "For a shape that lines the walls, give it as a hole in a rectangle",
            "function",
        )
    xs, ys, values = _sample(distance, filled_span(xs, inside.any(axis=0)), filled_span(ys, inside.any(axis=1)))
    return areas_of(negative_region(xs, ys, values).simplify(1e-5 * min(np.ptp(xs), np.ptp(ys))))


def _sample(distance: Field, x: Span, y: Span) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    xs, ys = np.linspace(*x, _SAMPLES), np.linspace(*y, _SAMPLES)
    try:
        return xs, ys, finite_values(distance, np.meshgrid(xs, ys))
    except Problem as problem:
        raise Problem(str(problem), "function") from problem.__cause__


def filled_span(positions: np.ndarray, inside: ArrayLike) -> Span:
    first, last = np.flatnonzero(inside)[[0, -1]]
    return positions[max(first - 2, 0)], positions[min(last + 2, len(positions) - 1)]
