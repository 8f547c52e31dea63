"""The values that a solid's properties take, where they are fields of its material position."""

from __future__ import annotations

import numpy as np

from eulerfsi.case.definition import Definition
from eulerfsi.errors import CaseError
from eulerfsi.expressions.curves import OutsideTable
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import place
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion

_SURVEY_POINTS = {2: 200, 3: 48}  # along each axis, by the number of dimensions


def sample_property(key: str, field: Field, region: AnyRegion, *lines: Floats) -> Floats:
    """At each (x[i], y[j], ...), or NaN outside the `region`, where it need not be defined. A bad value is refused."""
    points = np.meshgrid(*lines, indexing="ij", copy=False)
    inside = measures.contains(region, *np.ix_(*lines))
    values = np.full(inside.shape, np.nan)
    try:
        values[inside] = field.at([along[inside] for along in points])
    except OutsideTable as error:
        raise CaseError(f"{key}: {error.cause}") from None
    may_vanish = key.endswith("viscosity")
    good = (values >= (0 if may_vanish else 1 / limits.MAGNITUDE)) & (values <= limits.MAGNITUDE)
    if (inside & ~good).any():
        at = tuple(np.argwhere(inside & ~good)[0])
        raise CaseError(
            f"{key}: is {values[at]:g} at {place(*(along[at] for along in points))}; "
            f"it must be {'zero or ' * may_vanish}positive, and finite, throughout the solid"
        )
    return values


def surveyed(key: str, value: Field, region: AnyRegion) -> Floats:
    """A property's values all over a solid, without regard to any grid."""
    extent, inner = measures.extent(region), measures.inner_point(region)
    count = _SURVEY_POINTS[len(extent)]
    steps = (np.arange(count) + 0.5) / count
    lines = [np.append(low + (high - low) * steps, sure) for (low, high), sure in zip(extent, inner, strict=True)]
    values = sample_property(key, value, region, *lines)
    return values[np.isfinite(values)]


def density_ratio(case: Definition) -> float:
    """The greatest density over the least. It is 1 only if all are surely the same."""
    assert case.fluid is not None
    densities = [case.fluid.density]
    for name, solid in case.solids.items():
        if isinstance(solid.density, Field):
            values = surveyed(
                f"solids.{name}.density", solid.density, solid.shape.geometry() & algebra.box(case.domain.spans)
            )
            densities += [values.min(), np.nextafter(values.max(), np.inf)]
        else:
            densities.append(solid.density or 0.0)
    return float(max(densities) / min(densities))
