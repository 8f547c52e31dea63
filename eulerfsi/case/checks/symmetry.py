"""Checks on half and quarter models."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import Obstacle, freedoms, slides
from eulerfsi.errors import CaseError
from eulerfsi.shapes import measures
from eulerfsi.shapes.sides import mirrors_through

_PAST = 0.01  # of a cell: less is only touching


def check_symmetry(case: Definition, space: Space) -> None:
    """A rigid body that is joined to its mirror image can only move along the mirror."""
    for name, obstacle in case.obstacles.items():
        mirrors = mirrors_through(space.obstacles[name], space.grid, space.side_types)
        for index, side in enumerate(case.sides):
            for key in _moves_across(obstacle, index // 2, case.dimensions) if mirrors[index] else ():
                raise CaseError(
                    f"obstacles.{name}.{key}: would move it across the {side} side, a plane of symmetry that cuts it; "
                    "remove it, or model the whole domain"
                )
            centre = obstacle.free.centre_of_mass if obstacle.free and mirrors[index] else None
            if centre and abs(centre[index // 2] - space.spans.flat[index]) > _PAST * space.h:
                raise CaseError(
                    f"obstacles.{name}.free.centre_of_mass: must lie on the {side} side, "
                    "a plane of symmetry that cuts the body; move it there"
                )


def cut_by_slip(case: Definition, yielding: bool) -> Iterator[str]:
    """A warning for each body that reaches past a slip side: of those that are `yielding` to the flow, or the rest."""
    if case.prescribed or not any(side.type == "slip" for side in case.sides.values()):
        return
    spans, slips = np.array(case.domain.spans), [side.type == "slip" for side in case.sides.values()]
    shapes = {f"solids.{name}": solid.shape for name, solid in case.solids.items() if yielding}
    shapes |= {f"obstacles.{name}": item.shape for name, item in case.obstacles.items() if bool(item.free) == yielding}
    for key, shape in shapes.items():
        past = (measures.extent(shape.geometry()) - spans) * (-1, 1) > _PAST * case.domain.h
        cut = past & np.reshape(slips, (-1, 2))
        if not yielding:
            cut &= ~cut.all(axis=1, keepdims=True)  # it runs right through, as a plane body does through a slab
        for side, is_cut in zip(case.sides, cut.flat, strict=True):
            if is_cut:
                yield (
                    f"boundaries.{side}: is a slip wall, which mirrors only the fluid, and it cuts {key}. "
                    'For half of a symmetric case, make it "symmetry".'
                )


def _moves_across(obstacle: Obstacle, direction: int, dimensions: int) -> Iterator[str]:
    if motion := obstacle.motion:
        if motion.displacement[direction].constant != 0:
            yield f"motion.d{'xyz'[direction]}"
        if motion.angle.constant != 0 and abs(motion.axis[direction]) < 1 - 1e-9:
            yield "motion.angle"
    if free := obstacle.free:
        barred = [way for way in freedoms(dimensions) if not slides(way, direction)]
        yield from (f"free.velocity.{way}" for way in barred if getattr(free.velocity, way))
        if set(free.moves) <= set(barred):
            yield "free.moves"
