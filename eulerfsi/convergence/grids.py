"""The grids of a study. Each level halves h, and has a few placements of the bodies within their cells."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from eulerfsi.case import Case
from eulerfsi.case.definition import grid_layout
from eulerfsi.case.sheet_lines import centre_line
from eulerfsi.case.side_parts import side_parts
from eulerfsi.grid import Floats, GridLayout
from eulerfsi.shapes.measures import extent

Changes = dict[str, Any]

_PLACEMENTS = 3
_FINEST_PLACEMENTS = 2  # they cost the most
_SHIFTS = (0, 1 / 3, -1 / 3, 1 / 2)  # of a cell
_EXTRA_CELLS = np.arange(0, 4.1, 0.5)
_MOST_SHRINKING = 0.125  # of h


def study_grids(case: Case, levels: int) -> list[list[Changes]]:
    """For each level, the changes that make each placement. The first is the case's own grid, refined."""
    grids = []
    for level in range(levels):
        refined = _refined(case, 0.5**level)
        count = _FINEST_PLACEMENTS if level == levels - 1 else _PLACEMENTS
        grids.append([refined | shift for shift in placements(case.replace(refined), count)])
    return grids


def _refined(case: Case, factor: float) -> Changes:
    """Whatever else bounds the error shrinks with the cells, or its share would go unseen."""
    sizes = {"domain.h": case.domain.h, "time.step": case.time.step, "interface.epsilon": case.interface.epsilon}
    if case.interface.method != "anchored":
        sizes["interface.eta"] = case.interface.eta
    return {key: factor * size for key, size in sizes.items() if size is not None}


def placements(case: Case, count: int) -> list[Changes]:
    """The grids on which the edges of bodies and openings fall most differently within their cells."""
    regions = [body.shape.geometry() for body in (case.solids | case.obstacles).values()]
    regions += [centre_line(case, name).geometry for name in case.sheets]
    openings = [np.array(part.spans) for part in side_parts(case) if part.is_opening]
    bounds = np.array([*map(extent, regions), *openings])
    if not bounds.size:
        return [{}]
    candidates = list(_candidates(case, bounds))
    phases = np.array([_phases(case, changes, bounds) for changes in candidates])
    # Of two grids that differ as much, the one whose h is nearer the level's is better.
    shrinking = np.array([1 - changes.get("domain.h", case.domain.h) / case.domain.h for changes in candidates])
    chosen = [0]
    while len(chosen) < count:
        along_axes = np.abs((phases[:, None] - phases[chosen] + 0.5) % 1 - 0.5).mean(axis=-1)
        # A shift along one axis alone hides the error at a corner, so the roots favour all.
        apart = (np.sqrt(along_axes).mean(axis=-1) ** 2).min(axis=1)
        if apart.max() < 0.01:
            break
        chosen.append(int(np.argmax(np.where(apart < 0.01, -1, apart - shrinking))))
    return [candidates[index] for index in chosen]


def _candidates(case: Case, bounds: Floats) -> Iterator[Changes]:
    """A fine box with room on both sides moves. Along any other axis the cells are tied to the domain's sides, and
    only a slightly smaller h moves them against the bodies.
    """
    h, layout = case.domain.h, grid_layout(case)
    boxes: list[list[Changes]] = []
    tied = []
    for name, axis, ends in zip("xyz", layout.axes, bounds.swapaxes(0, 1), strict=False):
        (low, high), (start, end) = axis.fine, axis.span
        if case.dimensions == 3 and ends[:, 0].max() <= start and ends[:, 1].min() >= end and end - start < 8 * h:
            continue  # a slab is placed as its plane is
        if min(low - start, end - high) >= 4.5 * h:  # a nearer box would be drawn out to the side
            boxes.append([{f"domain.fine.{name}": [low + s * h, high + s * h]} if s else {} for s in _SHIFTS])
        else:
            tied.append((high - low) / h)
    sizes: list[Changes] = [{}]
    if tied:
        factors = min(tied) / (min(tied) + _EXTRA_CELLS[1:])
        sizes += [{"domain.h": float(h * factor)} for factor in factors if factor >= 1 - _MOST_SHRINKING]
    for parts in product(sizes, *boxes):
        yield {key: value for part in parts for key, value in part.items()}


def _phases(case: Case, changes: Changes, bounds: Floats) -> Floats:
    """Where the sides of the bodies' bounding boxes lie, counted in cells: a row for each axis."""
    domain = case.domain
    names = "xyz"[: case.dimensions]
    fine = [changes.get(f"domain.fine.{name}", getattr(domain.fine, name, None)) for name in names]
    faces = [axis.faces() for axis in GridLayout.of(domain.spans, fine, changes.get("domain.h", domain.h)).axes]
    return np.array([np.interp(bounds[:, i].ravel(), row, np.arange(len(row))) for i, row in enumerate(faces)])
