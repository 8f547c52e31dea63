"""Trying a user's field before a run depends on it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.reading.messages import Problem, place

Points = Sequence[ArrayLike] | NDArray[np.float64]


def finite_values(field: Field, points: Points, t: float = 0.0) -> NDArray[np.float64]:
    """The field's values. Raises `Problem` if it fails or gives one that is not finite."""
    try:
        with np.errstate(all="ignore"):
            values = field.at(points, t)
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


def checked_values(key: str, field: Field, points: Points, t: float = 0.0) -> NDArray[np.float64]:
    """`finite_values` for a field whose key is known."""
    try:
        return finite_values(field, points, t)
    except Problem as problem:
        raise CaseError(f"{key}: {problem}") from problem.__cause__
