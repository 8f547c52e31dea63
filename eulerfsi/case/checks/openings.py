"""Checks on where the openings lie."""

from __future__ import annotations

import numpy as np

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.side_parts import SidePart, side_parts
from eulerfsi.errors import CaseError
from eulerfsi.shapes import algebra, measures

_ROUNDING = 1e-6  # of a cell
_TOUCH = 1e-3  # of a cell


def check_openings(case: Definition, space: Space) -> None:
    parts = side_parts(case)
    for part in parts:
        if case.prescribed and (part.is_opening or part.given.type == "windkessel"):
            raise CaseError(
                f"{part.key}: cannot act in a prescribed flow; remove it, or replace [prescribed] with [fluid]"
            )
        if part.is_opening:
            _check_side(case, part, parts[part.side])
            _check_spans(part, space)
            _check_overlaps(part, space)
            _check_bodies(case, part, parts[part.side], space)


def _check_side(case: Definition, part: SidePart, side: SidePart) -> None:
    if part.name in case.sides:
        raise CaseError(f"{part.key}: a side has this name, and results list the two together; choose another")
    if case.domain.axisymmetric and side.name == "bottom" and not case.domain.y[0]:
        raise CaseError(f"{part.key}.side: the bottom side is the axis, which has no area; choose another")
    if side.given.type == "periodic":
        raise CaseError(
            f"{part.key}.side: the flow continues beyond the {side.name} side, which is of type {side.given.type}; "
            f'choose another side, or make {side.key} a "wall" or "slip"'
        )


def _check_spans(part: SidePart, space: Space) -> None:
    for d, shares in zip(part.along, part.shares(space.grid), strict=True):
        (low, high), (first, last), key = part.spans[d], space.spans[d], f"{part.key}.{'xyz'[d]}"
        if max(first - low, high - last) > _ROUNDING * space.h:
            raise CaseError(f"{key}: [{low:g}, {high:g}] reaches beyond its side; keep it within [{first:g}, {last:g}]")
        if shares.sum() < 1 - _ROUNDING:
            cell = space.axes[d].widths[shares.argmax()]
            raise CaseError(
                f"{key}: is {high - low:.3g} wide, which is narrower than the cells there ({cell:.3g}); "
                "widen it, or make them smaller with domain.h or domain.fine"
            )


def _check_overlaps(part: SidePart, space: Space) -> None:
    for other in part.earlier:
        shared = [
            min(part.spans[d][1], other.spans[d][1]) - max(part.spans[d][0], other.spans[d][0]) for d in part.along
        ]
        if min(shared) > _ROUNDING * space.h:
            raise CaseError(f"{part.key}: overlaps {other.key}; move them apart, or let them only touch")
    if not part.faces(space.grid).any():
        raise CaseError(f"{part.key}: is too narrow to have a cell of its own beside its neighbour; widen it")


def _check_bodies(case: Definition, part: SidePart, side: SidePart, space: Space) -> None:
    """What the flow moves meets a side as the side's own type says, so it must not lie where that is untrue."""
    if part.given.type == side.given.type or (part.given.is_open and side.given.is_open):
        return
    # The edges may lie in a wall's surface, as they do round a vessel's bore.
    spans = np.array(part.spans)
    spans += np.minimum(space.h / 2, np.ptp(spans, axis=1, keepdims=True) / 4) * np.array([1, -1])
    spans[part.direction] += _TOUCH * space.h * np.array([-1, 1])
    bodies = {f"solids.{name}": solid.shape.geometry() for name, solid in case.solids.items()}
    bodies |= {f"obstacles.{name}": space.obstacles[name] for name, item in case.obstacles.items() if item.free}
    for key, region in bodies.items():
        if measures.volume(algebra.bulk(space.wrapped(region) & algebra.box(spans))) > 0:
            raise CaseError(
                f"{part.key}: {key} lies on it, and would meet it as the rest of {side.key}, of type "
                f"{side.given.type}; end the opening at that body, or give its type to the side"
            )
