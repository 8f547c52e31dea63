"""What has no meaning round an axis."""

from __future__ import annotations

from collections.abc import Iterator

from eulerfsi.case.definition import Definition
from eulerfsi.errors import CaseError

_ONLY_ALONG = "an axisymmetric body can only move along x"


def check_axisymmetry(case: Definition) -> None:
    if case.domain.axisymmetric and (problem := next(_problems(case), None)):
        raise CaseError(problem)


def _problems(case: Definition) -> Iterator[str]:
    if case.domain.z is not None:
        yield "domain.axisymmetric: cannot go with domain.z, since x and the radius y describe it all; remove one"
    if (radius := case.domain.y[0]) < 0:
        yield f"domain.y: is the radius, so it cannot start at {radius:g}; start it at 0, which is the axis"
    if case.forces.gravity[1]:
        yield "forces.gravity: can only act along the axis, which is x; make its second value 0"
    if not radius and case.boundaries.bottom.type != "symmetry":
        yield "boundaries.bottom: is the axis, since domain.y starts at 0; remove it, or start domain.y further out"
    for name in ("bottom", "top")[not radius :]:
        if (kind := case.sides[name].type) in ("symmetry", "periodic"):
            yield f'boundaries.{name}: is a cylinder, so it cannot be of type {kind}; "slip" is the nearest'
    for name, obstacle in case.obstacles.items():
        for key in ("dy", "angle") if obstacle.motion else ():
            if getattr(obstacle.motion, key).constant != 0:
                yield f"obstacles.{name}.motion.{key}: cannot act, as {_ONLY_ALONG}; remove it"
        if obstacle.free and obstacle.free.moves != ("x",):
            yield f'obstacles.{name}.free.moves: {_ONLY_ALONG}; make it ["x"], or remove it'
    for name, solid in case.solids.items():
        if solid.active and solid.active.fibre[2] and any(solid.active.fibre[:2]):
            yield (
                f"solids.{name}.active.direction: would twist the solid, and an axisymmetric case has no swirl; "
                "make it [0, 0, 1] for the hoop, or make its third value 0"
            )
