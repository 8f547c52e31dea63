"""Checks on where the rigid bodies that the flow moves start."""

from __future__ import annotations

import shapely

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.errors import CaseError
from eulerfsi.reading.messages import place
from eulerfsi.shapes.regions import areas_of

_OVERLAP = 0.01  # of a cell's area: less is only touching


def check_free_bodies(case: Definition, space: Space) -> None:
    free = {name: obstacle.free for name, obstacle in case.obstacles.items() if obstacle.free}
    if not free:
        return
    others = {f"obstacles.{name}": space.wrapped(region) for name, region in space.obstacles.items()}
    others |= {f"solids.{name}": space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    keys, tree = list(others), shapely.STRtree(list(others.values()))
    for name, given in free.items():
        own = f"obstacles.{name}"
        _check_sides(case, space, name, given.moves)
        for key in (keys[index] for index in tree.query(others[own])):
            if key != own and (shared := areas_of(others[own] & others[key])).area > _OVERLAP * space.h**2:
                raise CaseError(
                    f"{own}.shape: overlaps {key} near {place(*shared.representative_point().coords[0])}; "
                    "move them apart, since nothing can be attached to a free body. A hinge needs only free.pivot"
                )


def _check_sides(case: Definition, space: Space, name: str, moves: tuple[str, ...]) -> None:
    left, bottom, right, top = space.obstacles[name].bounds
    (x0, x1), (y0, y1) = case.domain.x, case.domain.y
    beyond = {"left": x0 - left, "right": right - x1, "bottom": y0 - bottom, "top": top - y1}
    for side, depth in beyond.items():
        boundary, along = getattr(case.boundaries, side), "y" if side in ("left", "right") else "x"
        if depth > _OVERLAP * space.h and not (boundary.is_open or boundary.type == "periodic" or moves == (along,)):
            raise CaseError(
                f"obstacles.{name}.shape: reaches past the {side} side; move it inside, "
                f'or let it only slide there, with free.moves = ["{along}"]'
            )
