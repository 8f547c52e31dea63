"""Trying a user's field before a run depends on it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eulerfsi.errors import CaseError
from eulerfsi.expressions.curves import OutsideTable
from eulerfsi.expressions.fields import Field
from eulerfsi.reading.messages import Problem, place

Points = Sequence[ArrayLike] | NDArray[np.float64]

_SAMPLES = 201  # in time, and at most in space, to look for a call outside a table


def finite_values(field: Field, points: Points, t: float = 0.0) -> NDArray[np.float64]:
    """The field's values. Raises `Problem` if it fails or gives one that is not finite."""
    try:
        with np.errstate(all="ignore"):
            values = field.at(points, t)
    except OutsideTable as error:
        raise Problem(error.cause) from None
    except Exception as error:  # a user's function may raise anything
        axes = "x and y" if len(points) == 2 else "x, y and z"
        raise Problem(
            f"the function failed with {type(error).__name__}: {error}; "
            f"it must take arrays {axes} and return one number for each point"
        ) from error
    if not np.isfinite(values).all():
        index = np.argmin(np.isfinite(values))
        where = place(*(np.broadcast_to(axis, values.shape).flat[index] for axis in points))
        raise Problem(
            f"gives {values.flat[index]} at {where} and t = {t:g}, and must be finite; "
            "guard it, as in where(x > 0, 1/x, 0)"
        )
    return values


def checked_values(key: str, field: Field, points: Points, t: float = 0.0, until: float = 0.0) -> NDArray[np.float64]:
    """`finite_values` for a field whose key is known. The tables that it calls must last `until` that time."""
    try:
        values = finite_values(field, points, t)
        if until and field.calls_tables and not field.steady:
            some = [along.ravel()[:: 1 + along.size // _SAMPLES] for along in np.broadcast_arrays(*points)]
            times = np.linspace(t, until, _SAMPLES)
            for time in times[np.isnan(field.history(*some, times)).any(axis=1)][-1:]:
                finite_values(field, some, time)
        return values
    except Problem as problem:
        raise CaseError(f"{key}: {problem}") from problem.__cause__
