"""Quantities that may vary in space and time."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eulerfsi.errors import CaseError
from eulerfsi.expressions import fingerprints
from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.curves import OutsideTable
from eulerfsi.expressions.parser import Expression
from eulerfsi.reading.messages import Problem

Floats = NDArray[np.float64]


class Field:
    """A number, an expression or a Python function, called as `field(x, y, t)` or `field.at((x, y, z), t)`."""

    steady: bool  # true if it does not depend on t, or on a control
    control_names: frozenset[str] = frozenset()
    is_only_steered = False  # true if nothing but its controls change it
    needs_z = False
    calls_tables = False
    constant: float | None = None  # its value, if that is the same everywhere and always
    source: float | str | Callable[..., Any]  # what `Case.to_dict` gives
    stored: float | str  # what `Case.to_toml` writes

    def __call__(self, x: ArrayLike, y: ArrayLike, t: float = 0.0) -> Floats:
        """A new array of the shape that x and y broadcast to."""
        return self.at((x, y), t)

    def at(self, points: Sequence[ArrayLike] | Floats, t: float = 0.0) -> Floats:
        """A new array of the shape that the two or three coordinates broadcast to."""
        if self.needs_z and len(points) < 3:
            raise TypeError(f"{self!r} depends on z; call it as field.at((x, y, z), t)")
        coordinates = [np.asarray(along, dtype=np.float64) for along in points]
        values = np.empty(np.broadcast(*coordinates).shape)
        values[...] = self._evaluate(coordinates, float(t))
        return values

    def write(self, out: Floats, points: Sequence[ArrayLike], t: float) -> None:
        """`at`, into an array that is there already."""
        out[...] = self.at(points, t)

    def phase(self, t: float) -> object:
        """Something that stays equal for as long as the field does not change, as after a ramp."""
        return t

    def varies_along(self, axis: int) -> bool:
        """Whether it may depend on this coordinate."""
        return self.constant is None

    def with_controls(self, controls: Controls) -> Field:
        """The same field, reading these controls."""
        return self

    def history(self, *points_and_times: Floats) -> Floats:
        """A row for each time, of the values at some points. It is NaN from where the field is not defined."""
        *points, times = points_and_times
        rows = np.full((len(times), len(points[0])), np.nan)
        with np.errstate(all="ignore"), contextlib.suppress(Exception):
            for row, time in zip(rows, times, strict=True):
                row[:] = self.at(points, time)
        return rows

    def _evaluate(self, points: list[Floats], t: float) -> Any:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self.stored)

    def __repr__(self) -> str:
        return f"Field({self.stored!r})"

    def _identity(self) -> object:
        return self.stored


class ConstantField(Field):
    steady = True

    def __init__(self, value: float) -> None:
        self.constant = self.source = self.stored = value

    def _evaluate(self, points: list[Floats], t: float) -> Any:
        return self.constant


class ExpressionField(Field):
    def __init__(self, expression: Expression) -> None:
        self.source = self.stored = expression.text
        self.steady = "t" not in expression.variables
        self.needs_z = "z" in expression.variables
        self.calls_tables = bool(expression.curves)
        self.control_names = frozenset(expression.control_names)
        self.is_only_steered = bool(self.control_names) and not expression.mentions_time
        self._expression = expression

    def varies_along(self, axis: int) -> bool:
        return "xyz"[axis] in self._expression.variables

    def with_controls(self, controls: Controls) -> Field:
        return ExpressionField(self._expression.with_controls(controls)) if self.control_names else self

    def at(self, points: Sequence[ArrayLike] | Floats, t: float = 0.0) -> Floats:
        values = super().at(points, t)
        if self.calls_tables and (undefined := np.isnan(values)).any():
            x, y, z, *_ = *(np.asarray(along, float) for along in points), None
            if cause := self._expression.missed_table(x, y, z, float(t), undefined):
                raise OutsideTable(cause, t, self._expression.text)
        return values

    def write(self, out: Floats, points: Sequence[ArrayLike], t: float) -> None:
        is_uniform = self._expression.variables == {"t"} and not self.calls_tables  # and so spared NumPy's overheads
        out[...] = self._expression.evaluate(0.0, 0.0, 0.0, float(t)) if is_uniform else self.at(points, t)

    def phase(self, t: float) -> object:
        return [clock(0.0, 0.0, 0.0, float(t)) for clock in self._expression.clocks]

    def history(self, *points_and_times: Floats) -> Floats:
        *points, times = points_and_times
        return np.broadcast_to(self._evaluate(points, times[:, None]), (len(times), len(points[0]))).astype(float)

    def _evaluate(self, points: list[Floats], t: Any) -> Any:
        with np.errstate(all="ignore"):  # where() evaluates both branches everywhere
            return self._expression.evaluate(points[0], points[1], points[2] if self.needs_z else None, t)

    def _identity(self) -> object:
        return self.stored, self._expression.parameters, self._expression.curves


class FunctionField(Field):
    """A Python function f(x, y, t), or f(x, y, z, t) in 3D. It may leave out t, or be f(t) where only t is allowed."""

    def __init__(self, function: Callable[..., Any], variables: str, dimensions: int = 2) -> None:
        self.source = self._function = function
        self.stored = fingerprints.label(function)
        self._arguments = _arguments_of(function, variables, "xyz"[:dimensions])
        self.steady = "t" not in self._arguments
        self.needs_z = "z" in self._arguments

    def _evaluate(self, points: list[Floats], t: float) -> Any:
        if any(along.shape != points[0].shape for along in points):
            points = list(np.broadcast_arrays(*points))
        # Copies, so that a function that works in place cannot move the grid.
        arguments = [t if name == "t" else points["xyz".index(name)].copy() for name in self._arguments]
        try:
            values = self._function(*arguments)
        except (TypeError, ValueError):  # written for single numbers, with `math` or `if`
            values = np.vectorize(self._function, otypes=[np.float64])(*arguments)
        return np.nan if values is None else values


class MissingField(Field):
    """Stands for a Python function in a case that was read back from a result."""

    steady = False

    def __init__(self, label: str) -> None:
        self.source = self.stored = label

    @property
    def complaint(self) -> str:
        name = str(self.stored).removeprefix(fingerprints.PREFIX).partition("#")[0]
        return (
            f"this was the Python function {name}, which a file cannot store; "
            "pass the function again from Python, or set an expression in its place"
        )

    def phase(self, t: float) -> object:
        """Something that stays equal for as long as the field does not change, as after a ramp."""
        return t

    def _evaluate(self, points: list[Floats], t: float) -> Any:
        raise CaseError(self.complaint)


def _arguments_of(function: Callable[..., Any], variables: str, space: str) -> str:
    whole = space + "t"
    if variables in ("s", "st"):  # along a sheet, whose arc length is passed in the place of x
        space, whole = "x", "xt"
    forms: tuple[str, ...] = {"t": (whole, "t"), space: (space, whole), "s": (space,)}.get(variables, (whole, space))
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # a compiled function need not have one
        return variables.replace("s", "x")
    names = list(signature.parameters)
    # In `lambda x, y, speed=2: ...` the third argument is a captured value, not the time.
    if len(names) > len(space) and names[len(space)] not in ("t", "time"):
        last = signature.parameters[names[len(space)]]
        if last.default is not last.empty:
            forms = ("t" if variables == "t" else space, *forms)
    if "z" in space and names[2:3] in (["t"], ["time"]):  # written for the plane, it would take z for the time
        forms = ()
    for form in forms:
        try:
            signature.bind(*form)
        except TypeError:
            continue
        return form
    raise Problem(f"the function takes {signature}; write it as f({', '.join(variables)})")


ZERO = ConstantField(0.0)
