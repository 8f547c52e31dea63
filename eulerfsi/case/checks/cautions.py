"""What a valid case does that its author may not expect."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from eulerfsi.case.checks.flow import along_side
from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import SIDES
from eulerfsi.errors import CaseWarning
from eulerfsi.reading.messages import place

# In cells. Round bodies that only touch stay this near over a shorter length.
_GAP = 0.01
_SHARED_LENGTH = 2
_MOST_SAID = 5


def warn_of_surprises(cases: Iterable[Definition]) -> None:
    """Each distinct caution, as a `CaseWarning`."""
    kinds = (_unbonded, _overruled, _ramped_again)
    messages = dict.fromkeys(message for case in cases for kind in kinds for message in kind(case))
    for message in list(messages)[:_MOST_SAID]:
        warnings.warn(message, CaseWarning, stacklevel=3)


def _unbonded(case: Definition) -> Iterator[str]:
    if len(case.solids) < 2 or case.prescribed:
        return
    space, names = Space(case), list(case.solids)
    regions = np.array([space.wrapped(solid.shape.geometry()) for solid in case.solids.values()], dtype=object)
    tree, gap = shapely.STRtree(regions), _GAP * space.h
    for index, region in enumerate(regions):
        for image in space.images(region):
            for other in tree.query(image, "dwithin", gap):
                if other <= index:
                    continue
                shared = (regions[other].boundary & image.buffer(gap)) - space.fixed
                if shared.length >= _SHARED_LENGTH * space.h:
                    where = place(*shared.centroid.coords[0])
                    yield (
                        f"solids.{names[index]} and solids.{names[other]} abut near {where} but are not bonded, "
                        "so they can slide and part. To bond them, make them one solid with a union."
                    )


def _ramped_again(case: Definition) -> Iterator[str]:
    if not case.initial.time or case.dimensions == 3:
        return
    for side in SIDES:
        points, times = along_side(case, side, np.linspace(0, 1, 21)), np.array([0.0, case.initial.time])
        for key in ("u", "v", "p"):
            first, then = getattr(getattr(case.boundaries, side), key).history(*points, times)
            if np.abs(first - then).max() > 0.01 * np.abs(then).max() + 1e-9 * np.abs(first).max():
                yield (
                    f"boundaries.{side}.{key}: differs between t = 0, where this run starts, and t = {times[1]:g}, "
                    "the time of initial.result. A ramp would stop that flow and start it again, so leave it out."
                )


def _overruled(case: Definition) -> Iterator[str]:
    if case.prescribed is None:
        return
    velocities = {"initial": case.initial} | {f"boundaries.{side}": getattr(case.boundaries, side) for side in SIDES}
    for key, velocity in velocities.items():
        if velocity.u.constant != 0 or velocity.v.constant != 0:
            yield f"{key}: its velocity has no effect, since [prescribed] sets the flow everywhere."
    for side in SIDES:
        if getattr(case.boundaries, side).p.constant != 0:
            yield f"boundaries.{side}: its pressure has no effect, since [prescribed] sets the flow everywhere."
