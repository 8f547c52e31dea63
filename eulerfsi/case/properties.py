"""The values that a solid's properties take, where they are fields of its material x and y."""

from __future__ import annotations

import numpy as np
import shapely

from eulerfsi.case.definition import Definition
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import place
from eulerfsi.shapes.regions import Region

_SURVEY_POINTS = 200  # along each axis


def sample_property(key: str, field: Field, region: Region, x: Floats, y: Floats) -> Floats:
    """At each (x[i], y[j]), or NaN outside the `region`, where it need not be defined. A bad value is refused."""
    points = np.meshgrid(x, y, indexing="ij")
    inside = shapely.contains_xy(region, *points)
    values = np.full(inside.shape, np.nan)
    values[inside] = field(points[0][inside], points[1][inside])
    may_vanish = key.endswith("viscosity")
    good = (values >= (0 if may_vanish else 1 / limits.MAGNITUDE)) & (values <= limits.MAGNITUDE)
    if (inside & ~good).any():
        i, j = np.argwhere(inside & ~good)[0]
        raise CaseError(
            f"{key}: is {values[i, j]:g} at {place(x[i], y[j])}; "
            f"it must be {'zero or ' * may_vanish}positive, and finite, throughout the solid"
        )
    return values


def surveyed(key: str, value: Field, region: Region) -> Floats:
    """A property's values all over a solid, without regard to any grid."""
    left, bottom, right, top = region.bounds
    steps = (np.arange(_SURVEY_POINTS) + 0.5) / _SURVEY_POINTS
    inner = region.representative_point()
    x, y = np.append(left + (right - left) * steps, inner.x), np.append(bottom + (top - bottom) * steps, inner.y)
    values = sample_property(key, value, region, x, y)
    return values[np.isfinite(values)]


def density_ratio(case: Definition) -> float:
    """The greatest density over the least. It is 1 only if all are surely the same."""
    assert case.fluid is not None
    densities = [case.fluid.density]
    domain = shapely.box(case.domain.x[0], case.domain.y[0], case.domain.x[1], case.domain.y[1])
    for name, solid in case.solids.items():
        if isinstance(solid.density, Field):
            values = surveyed(f"solids.{name}.density", solid.density, solid.shape.geometry() & domain)
            densities += [values.min(), np.nextafter(values.max(), np.inf)]
        else:
            densities.append(solid.density or 0.0)
    return float(max(densities) / min(densities))
