"""What a valid case does that its author may not expect."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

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
    messages = dict.fromkeys(message for case in cases for message in (*_unbonded(case), *_overruled(case)))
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


def _overruled(case: Definition) -> Iterator[str]:
    if case.prescribed is None:
        return
    velocities = {"initial": case.initial} | {f"boundaries.{side}": getattr(case.boundaries, side) for side in SIDES}
    for key, velocity in velocities.items():
        if velocity.u.constant != 0 or velocity.v.constant != 0:
            yield f"{key}: its velocity has no effect, since [prescribed] sets the flow everywhere."
