"""What a valid case does that its author may not expect."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from eulerfsi.case.checks.sides import side_lattice
from eulerfsi.case.checks.space import Space
from eulerfsi.case.checks.symmetry import cut_by_slip
from eulerfsi.case.definition import Definition
from eulerfsi.case.side_parts import side_parts
from eulerfsi.errors import CaseWarning
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import place
from eulerfsi.shapes import measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.volumes import Volume

# In cells. Round bodies that only touch stay this near over a shorter length.
_GAP = 0.01
_SHARED_LENGTH = 2
_SAMPLES = 10_000  # on a surface in three dimensions
_MOST_SAID = 5
_JUMP = 0.01  # of a table's range


def warn_of_surprises(cases: Iterable[Definition]) -> None:
    """Each distinct caution, as a `CaseWarning`."""
    slip = partial(cut_by_slip, yielding=False)
    kinds = (_unbonded, _overruled, _ramped_again, _mirrored_gravity, _unclosed_cycles, slip)
    messages = dict.fromkeys(message for case in cases for kind in kinds for message in kind(case))
    for message in list(messages)[:_MOST_SAID]:
        warnings.warn(message, CaseWarning, stacklevel=3)


def _unbonded(case: Definition) -> Iterator[str]:
    if len(case.solids) < 2 or case.prescribed:
        return
    space, names = Space(case), list(case.solids)
    regions = [space.wrapped(solid.shape.geometry()) for solid in case.solids.values()]
    images = [(index, image) for index, region in enumerate(regions) for image in space.images(region)]
    for which, other in measures.neighbours([image for _, image in images], regions, _GAP * space.h):
        index, image = images[which]
        if other > index and (where := _shared_surface(regions[other], image, space)) is not None:
            yield (
                f"solids.{names[index]} and solids.{names[other]} abut near {place(*where)} but are not bonded, "
                "so they can slide and part. To bond them, make them one solid with a union."
            )


def _shared_surface(first: AnyRegion, second: AnyRegion, space: Space) -> Floats | None:
    """The middle of where two bodies lie against each other, if that is more than a touch."""
    gap, least = _GAP * space.h, (_SHARED_LENGTH * space.h) ** (space.dimensions - 1)
    if not measures.within(first, second, gap):
        return None
    if not isinstance(first, Volume):
        shared = (first.boundary & second.buffer(gap)) - space.fixed  # type: ignore[union-attr]
        return measures.centroid(shared) if shared.length >= least else None
    near = first & Volume.box(measures.extent(second) + np.array([-space.h, space.h]))
    points, normals = near.scattered(_SAMPLES)
    against = measures.contains(second, *(points + gap * normals).T) & ~measures.contains(space.fixed, *points.T)
    return points[against].mean(axis=0) if against.mean() * near.surface_area >= least else None


def _ramped_again(case: Definition) -> Iterator[str]:
    if not case.initial.time:
        return
    for part in side_parts(case):
        points, times = side_lattice(part, 21), np.array([0.0, case.initial.time])
        for key, field in part.given.fields.items() if len(points[0]) else ():
            first, then = field.history(*points, times)
            if np.abs(first - then).max() > 0.01 * np.abs(then).max() + 1e-9 * np.abs(first).max():
                yield (
                    f"{part.key}.{key}: differs between t = 0, where this run starts, and t = {times[1]:g}, "
                    "the time of initial.result. A ramp would stop that flow and start it again, so leave it out."
                )


def _mirrored_gravity(case: Definition) -> Iterator[str]:
    for index, (side, boundary) in enumerate(case.sides.items()):
        if boundary.type == "symmetry" and case.forces.gravity[index // 2]:
            yield f"forces.gravity: points across the {side} side, so in the mirror image it points the other way."


def _unclosed_cycles(case: Definition) -> Iterator[str]:
    for name, table in case.tables.items():
        if table.jump > _JUMP:
            (start, first), (end, last) = table.points[0], table.points[-1]
            yield (
                f"tables.{name}: repeats every {end - start:g}, and jumps from {last:g} to {first:g} each time. "
                "If its last point lies before the end of the period, give that as `period`."
            )


def _overruled(case: Definition) -> Iterator[str]:
    if case.prescribed is None:
        return
    velocities = {"initial": case.initial.velocity}
    velocities |= {f"boundaries.{side}": boundary.velocity for side, boundary in case.sides.items()}
    for key, velocity in velocities.items():
        if any(field.constant != 0 for field in velocity):
            yield f"{key}: its velocity has no effect, since [prescribed] sets the flow everywhere."
    for side, boundary in case.sides.items():
        if boundary.p.constant != 0 or boundary.flow_rate is not None:
            given = "pressure" if boundary.flow_rate is None else "flow rate"
            yield f"boundaries.{side}: its {given} has no effect, since [prescribed] sets the flow everywhere."
