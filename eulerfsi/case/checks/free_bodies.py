"""Checks on where the rigid bodies that the flow moves start."""

from __future__ import annotations

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import freedoms, slides
from eulerfsi.errors import CaseError
from eulerfsi.reading.messages import place
from eulerfsi.shapes import algebra, measures

_OVERLAP = 0.01  # of a cell: less is only touching


def check_free_bodies(case: Definition, space: Space) -> None:
    free = {name: obstacle.free for name, obstacle in case.obstacles.items() if obstacle.free}
    if not free:
        return
    others = {f"obstacles.{name}": space.wrapped(region) for name, region in space.obstacles.items()}
    others |= {f"solids.{name}": space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    keys, regions = list(others), list(others.values())
    for name, given in free.items():
        motion = case.obstacles[name].motion
        _check_sides(case, space, name, (*given.moves, *(motion.freedoms(case.dimensions) if motion else ())))
    owners = [f"obstacles.{name}" for name in free]
    for owner, other in measures.neighbours([others[own] for own in owners], regions):
        own, key = owners[owner], keys[other]
        if key != own and space.in_cell_volumes(shared := algebra.bulk(others[own] & others[key])) > _OVERLAP:
            raise CaseError(
                f"{own}.shape: overlaps {key} near {place(*measures.inner_point(shared))}; "
                "move them apart, since nothing can be attached to a free body. A hinge needs only free.pivot"
            )


def _check_sides(case: Definition, space: Space, name: str, moves: tuple[str, ...]) -> None:
    beyond = (measures.extent(space.obstacles[name]) - space.spans) * (-1, 1)
    for index, (side, boundary) in enumerate(case.sides.items()):
        sliding = [way for way in freedoms(case.dimensions) if slides(way, index // 2)]
        passes = boundary.is_open or boundary.type in ("periodic", "symmetry") or set(moves) <= set(sliding)
        if beyond.flat[index] > _OVERLAP * space.h and not passes:
            listed = ", ".join(f'"{way}"' for way in sliding)
            raise CaseError(
                f"obstacles.{name}.shape: reaches past the {side} side; move it inside, "
                f"or let it only slide there, with free.moves = [{listed}]"
            )
