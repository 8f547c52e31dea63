"""The axes along which a case's grid follows a body, and what would hold it back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eulerfsi.case.definition import Definition, case_grid
from eulerfsi.errors import CaseError
from eulerfsi.reading.messages import shown, suggestion
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.sides import TOUCH, rests_on_side

_CLOSED = ("wall", "slip", "symmetry")


def followed_axes(case: Definition) -> list[int]:
    """Raises `CaseError` if the grid cannot follow as the case asks."""
    if (follow := case.domain.follow) is None:
        return []
    if problem := next(_problems(case, follow.body), None):
        raise CaseError(problem)
    hindrances = {name: next(_hindrances(case, axis), None) for axis, name in enumerate("xyz"[: case.dimensions])}
    axes = follow.axes or [name for name, hindrance in hindrances.items() if not hindrance]
    for name in axes or [_likeliest(case)]:
        if hindrances[name]:
            raise CaseError(f"{hindrances[name]}, or remove {f'{name} from ' * bool(follow.axes)}domain.follow")
    return ["xyz".index(name) for name in axes]


def _likeliest(case: Definition) -> str:
    """The axis that was probably meant: one with no closed end, or else the longest."""
    closed = np.reshape([side.type in _CLOSED for side in case.sides.values()], (-1, 2)).any(axis=1)
    return "xyz"[np.lexsort([-np.ptp(case.domain.spans, axis=1), closed])[0]]


def _problems(case: Definition, body: str) -> Iterator[str]:
    names = [*case.solids, *case.obstacles, *case.sheets]
    if body not in names:
        yield f"domain.follow.body: there is no body {shown(body)}; {suggestion(body, names) if names else 'add it'}"
    if body in case.obstacles and not case.obstacles[body].moves:
        yield f"domain.follow.body: obstacles.{body} never moves; give it `free` or `motion`, or follow another body"
    if case.prescribed:
        yield "domain.follow: cannot go with [prescribed]; remove one of them"
    if case.interface.method != "anchored":
        yield 'domain.follow: needs interface.method = "anchored"; remove one of them'


def _hindrances(case: Definition, axis: int) -> Iterator[str]:
    grid, moving = case_grid(case), f"a grid that moves along {'xyz'[axis]}"
    if axis and grid.axisymmetric:
        yield "domain.axisymmetric: lets the grid move only along the axis, x; remove it"
    for name in list(case.sides)[2 * axis : 2 * axis + 2]:
        if (kind := case.sides[name].type) in _CLOSED:
            yield f'boundaries.{name}: a side of type {kind} cannot go with {moving}; make it "outflow" or an inflow'
    for name, opening in case.openings.items():
        if list(case.sides).index(opening.side) // 2 != axis:
            yield f"openings.{name}: lies in a side that would slide with {moving}; remove it"
    fixed = {name: item.shape.geometry() for name, item in case.obstacles.items() if not item.moves}
    for name, region in fixed.items():
        if not _runs_through(region, np.array(case.domain.spans), axis):
            yield f"obstacles.{name}: is fixed, so it cannot go with {moving}; let it run right through, as a wall does"
    for name, solid in case.solids.items():
        region = solid.shape.geometry()
        walls = (side.type == "wall" and rests_on_side(region, grid, n) for n, side in enumerate(case.sides.values()))
        if any(walls) or any(measures.within(region, other, TOUCH * grid.h) for other in fixed.values()):
            yield f"solids.{name}: is clamped, so it cannot go with {moving}; move it clear of walls and obstacles"


def _runs_through(region: AnyRegion, spans: np.ndarray, axis: int) -> bool:
    """Whether it is the same all along an axis of the domain."""
    for share in (0.5, 1 / np.pi):  # no pattern repeats after both
        shift, shared = share * np.ptp(spans[axis]) * np.eye(len(spans))[axis], spans.copy()
        shared[axis, 0] += shift[axis]
        here, moved = (algebra.bulk(part & algebra.box(shared)) for part in (region, algebra.shifted(region, shift)))
        if measures.volume(here - moved) + measures.volume(moved - here) > 1e-6 * measures.volume(here):
            return False
    return True
