"""The volume where a distance function is negative."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.expressions.fields import Field
from eulerfsi.expressions.sampling import Points, finite_values
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.distance_functions import filled_span
from eulerfsi.shapes.volumes import Indices, Volume, area_vectors, halved

# Fixed, so that the shape stays the same when the grid is refined.
_FIRST_LOOK = 97  # samples along each axis
_MOST_SAMPLES = 160
_QUADS = 24_000  # that the finer look aims at
_RIM = 2  # samples beyond the box: one to carry the surface past it, and one to close the surface


def trace_volume(distance: Field, box: Sequence[tuple[float, float]]) -> Volume:
    """Looks over the whole box, then again over just the part that the shape fills."""
    inside = _sampled(distance, box, _FIRST_LOOK) < 0
    if not inside.any():
        raise Problem(
            "is nowhere negative; it must be negative inside the shape. Give a small shape's box as x, y and z",
            "function",
        )
    if all(inside.take([0, -1], axis).all() for axis in range(3)) and not inside.all():
        raise Problem(
            "is negative all round the edge; it must be negative inside the shape, so change its sign. "
            "For a shape that lines the walls, give it as a hole in a box",
            "function",
        )
    filled = np.nonzero(inside)
    spans = [
        filled_span(np.linspace(*span, _FIRST_LOOK), np.bincount(at) > 0) for span, at in zip(box, filled, strict=True)
    ]
    inside = np.pad(_sampled(distance, spans, 48) < 0, 1)
    quads = sum(np.diff(inside, axis=axis).sum() for axis in range(3))
    count = int(np.clip(48 * np.sqrt(_QUADS / max(quads, 1)), 48, _MOST_SAMPLES))
    traced = _traced(distance, np.array(spans), count) & Volume.box(box)
    return traced.simplified(1e-7 * np.ptp(spans, axis=1).min())


def _values(distance: Field, points: Points) -> Floats:
    try:
        return finite_values(distance, points)
    except Problem as problem:
        raise Problem(str(problem), "function") from problem.__cause__


def _sampled(distance: Field, box: Sequence[tuple[float, float]] | Floats, count: int) -> Floats:
    return _values(distance, np.ix_(*(np.linspace(low, high, count) for low, high in box)))


def _traced(distance: Field, box: Floats, count: int) -> Volume:
    values = np.pad(np.pad(_sampled(distance, box, count), _RIM - 1, mode="edge"), 1, constant_values=1e100)
    places, quads = _net(values)
    spacing = np.ptp(box, axis=1) / (count - 1)

    def at(places: Floats) -> Floats:
        points = np.clip(box[:, 0] + (places - _RIM) * spacing, *box.T)
        return _values(distance, tuple(points.T))

    def step_to_surface(places: Floats) -> Floats:
        slope = np.column_stack([at(places + step) - at(places - step) for step in 0.05 * np.eye(3)]) / 0.1
        step = -slope * (at(places) / ((slope**2).sum(axis=1) + 1e-200))[:, None]
        # A long step is from the closing rim, or where the function is not smooth.
        return step * (np.abs(step).max(axis=1, keepdims=True) < 0.5)

    places += step_to_surface(places)
    # Flat faces cut inside a convex surface, so each vertex makes up for those around it.
    triangles = halved(quads)
    corners = places[triangles]
    sag = sum(step_to_surface((corners[:, k] + corners[:, k - 1]) / 2) for k in range(3)) / 3
    weights = np.linalg.norm(area_vectors(corners), axis=1, keepdims=True) + 1e-12
    totals = np.zeros((len(places), 4))
    np.add.at(totals, triangles, np.hstack([sag * weights, weights])[:, None])
    return Volume(box[:, 0] + (places + totals[:, :3] / totals[:, 3:] - _RIM) * spacing, triangles)


def _net(values: Floats) -> tuple[Floats, Indices]:
    """A vertex in each cell that the surface passes, counted in samples, and a quad for each cut edge."""
    cells, crossings = [], []
    for axis in range(3):
        step, first, second = np.roll(np.eye(3, dtype=np.int64), -axis, axis=0)
        low = np.argwhere(np.diff(values < 0, axis=axis))
        before, after = values[*low.T], values[*(low + step).T]
        around = low[:, None] - np.array([first + second, second, 0 * step, first])
        around = np.where((before < 0)[:, None, None], around, around[:, ::-1])
        cells.append(np.ravel_multi_index(tuple(around.reshape(-1, 3).T), values.shape))
        crossings.append(np.repeat(low + step * (before / (before - after))[:, None], 4, axis=0))
    _, corners, counts = np.unique(np.concatenate(cells), return_inverse=True, return_counts=True)
    places = np.column_stack([np.bincount(corners, along) / counts for along in np.concatenate(crossings).T])
    return places, corners.reshape(-1, 4)
