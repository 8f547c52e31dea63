"""The kinds of value in a case, and the base of its tables."""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from eulerfsi.expressions import fingerprints
from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.curves import Curve
from eulerfsi.expressions.fields import ConstantField, ExpressionField, Field, FunctionField, MissingField
from eulerfsi.expressions.parser import Expression
from eulerfsi.reading import limits
from eulerfsi.reading.messages import DECIMAL_COMMA, Problem, shown, suggestion


@dataclass
class Reading:
    """What the values of one case share while it is validated."""

    folder: Path  # that paths are relative to
    stored: bool = False  # a result's case: to look at, not to run
    outlines: dict[tuple[str, Any], Any] = field(default_factory=dict)  # files already read
    parameters: dict[str, float] = field(default_factory=dict)
    used_parameters: set[str] = field(default_factory=set)  # and controls
    curves: dict[str, Curve] = field(default_factory=dict)
    controls: Controls | None = None
    dimensions: int = 2  # of the case, but 2 within an extrusion
    domain: Any = None
    read_shape: Any = None  # the reader at work, for the shapes within a shape
    points: int = 0
    triangles: int = 0
    shapes: int = 0

    @property
    def axisymmetric(self) -> bool:
        return bool(self.domain and self.domain.axisymmetric)

    def compile(self, text: str, variables: str) -> Expression:
        expression = Expression(text, self.parameters, variables, self.curves, self.controls)
        self.used_parameters.update(expression.parameters, expression.control_names)
        return expression


def reading(info: ValidationInfo) -> Reading:
    if not isinstance(info.context, Reading):
        raise TypeError("make a case with Case.load(name, path or dict), and change it with replace()")
    return info.context


class Table(BaseModel):
    """A table of the case file. Its keys may come in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)
    # A sweep names its members by their stored cases, so keys that came later are left out at their defaults.
    later_keys: ClassVar[tuple[str, ...]] = ()
    # The keys that only a plane case takes, and those that only a three-dimensional one does.
    plane_keys: ClassVar[tuple[str, ...]] = ()
    spatial_keys: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            raise Problem(f"must be a table with keys such as {next(iter(cls.model_fields))}, not {shown(data)}")
        foreign = cls._foreign_keys(getattr(info.context, "dimensions", 2))
        table = {}
        for typed, value in data.items():
            key = spelled(typed)
            if key not in cls.model_fields:
                known = [name for name in cls.model_fields if name not in foreign]
                raise Problem(f"unknown key; {cls._mend_for(key, known)}", typed)
            if key in table:
                raise Problem("is given twice, in different spellings; remove one", key)
            if value is None:
                continue
            if key in foreign and key in cls.plane_keys:
                others = ", ".join(name for name in cls.spatial_keys if name.startswith(key))
                mend = f"use {others}" if others else "remove it"
                raise Problem(f"belongs to the plane, and the case has domain.z; {mend}", typed)
            if key in foreign:
                raise Problem(f"belongs to three dimensions; remove it{spatial_mend(info)}", typed)
            table[key] = value
        return table

    @classmethod
    def _mend_for(cls, unknown_key: str, known: list[str]) -> str:
        return suggestion(unknown_key, known)

    @classmethod
    def _foreign_keys(cls, dimensions: int | None) -> tuple[str, ...]:
        return cls.spatial_keys * (dimensions != 3) + cls.plane_keys * (dimensions != 2)

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        """`dimensions` are those of the case, or None for a table on its own."""
        optional = self.later_keys + self._foreign_keys(dimensions)
        return [
            key
            for key, given in type(self).model_fields.items()
            if getattr(self, key) is not None and not (key in optional and getattr(self, key) == given.default)
        ]


def spatial_mend(info: ValidationInfo) -> str:
    """The end of a message about something that needs three dimensions where there are two."""
    extruded = getattr(reading(info).domain, "z", None) is not None
    return ", since the shape of an extrusion is a plane one" if extruded else ", or add domain.z"


def spelled(word: str) -> str:
    """A key or a choice as the schema spells it."""
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def number(value: Any, info: ValidationInfo) -> float:
    if isinstance(value, str):
        value = reading(info).compile(value, variables="").constant
    if isinstance(value, Real | Decimal) and not isinstance(value, int):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        comma = isinstance(value, list) and len(value) == 2 and all(type(item) is int for item in value)
        raise Problem(f"must be a number, not {shown(value)}" + (f"; {DECIMAL_COMMA}" if comma else ""))
    if not isinstance(value, int) and not math.isfinite(value):
        raise Problem(f"must be finite, not {value}")
    if abs(value) > limits.MAGNITUDE:
        raise Problem(f"is beyond the limit of ±{limits.MAGNITUDE:g}; choose units that make it smaller")
    return float(value)


def _bounded(allowed: Callable[[float], bool], wording: str) -> AfterValidator:
    def check(value: float) -> float:
        if not allowed(value):
            raise Problem(f"must be {wording}, not {'the negative ' * (value < 0)}{value:g}")
        return value

    return AfterValidator(check)


def _count(value: Any, info: ValidationInfo) -> int:
    count = number(value, info)
    if count < 1 or count != int(count):
        raise Problem(f"must be a whole number, 1 or more, not {count:g}")
    return int(count)


def _pair(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 2:
        return value
    comma = isinstance(value, list) and len(value) > 2
    raise Problem(
        f"must be two values in brackets, as in [0, 1.5], not {shown(value)}" + (f"; {DECIMAL_COMMA}" if comma else "")
    )


def counted_points(points: Any, info: ValidationInfo) -> Any:
    reading(info).points += len(points) if isinstance(points, list | tuple) else 0
    if reading(info).points > limits.POINTS:
        raise Problem(f"takes the case past the limit of {limits.POINTS:,} points; use fewer")
    return points


def _one_for_each_axis(value: Any, info: ValidationInfo) -> Any:
    count = len(value) if isinstance(value, list) else 0
    if count == reading(info).dimensions:
        return value
    if reading(info).dimensions == 3:
        mend = "; the case has domain.z" if count == 2 else f"; {DECIMAL_COMMA}" * (count > 3)
        raise Problem(f"must be three values in brackets, as in [0, 1.5, 2], not {shown(value)}{mend}")
    try:
        return _pair(value)
    except Problem as problem:
        raise Problem(str(problem) + f". If the third is z, remove it{spatial_mend(info)}" * (count == 3)) from None


def _one_for_each_direction(value: Any, info: ValidationInfo) -> Any:
    """Round an axis a direction has a third value, for the hoop."""
    if not reading(info).axisymmetric:
        return _one_for_each_axis(value, info)
    if not (isinstance(value, list) and len(value) == 3):
        raise Problem(f"must be three values in brackets: along the axis, the radius and the hoop; not {shown(value)}")
    return value


def _zeros_if_none(value: Any, info: ValidationInfo) -> Any:
    return [0.0] * reading(info).dimensions if value is None else value


def _unit(vector: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*vector)
    if not length:
        raise Problem("is a direction, so it cannot be zero; write it as in [0, 0, 1]")
    # One that was stored must come back the same.
    return vector if abs(length - 1) < 1e-14 else tuple(value / length for value in vector)


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise Problem(f"must be [low, high] with low below high, not [{span[0]:g}, {span[1]:g}]")
    return span


def choice(*options: str) -> BeforeValidator:
    def pick(value: Any) -> str:
        return chosen(value, options)

    return BeforeValidator(pick)


def chosen(value: Any, options: tuple[str, ...], key: str | None = None) -> str:
    word = spelled(value) if isinstance(value, str) else shown(value)
    if word not in options:
        raise Problem(f"{shown(value)} is not a choice; {suggestion(word, options)}", key)
    return word


def _named(table: Any) -> Any:
    """A table whose keys are the user's own names. They end up in dotted keys and in netCDF."""
    if not isinstance(table, dict):
        raise Problem(f"must be a table of named entries, not {shown(table)}")
    for name in table:
        if len(name) > limits.NAME_LENGTH or not re.fullmatch(r"\w([\w -]*\w)?", name):
            raise Problem(
                f"{shown(name)} cannot be a name; use up to {limits.NAME_LENGTH} letters, digits, '_' and '-'"
            )
    return {name: value for name, value in table.items() if value is not None}


def usable_name(name: str, info: ValidationInfo) -> str:
    """A name that the user defines for expressions, as the parser will see it."""
    if name in ("x", "y", "t", "pi") or keyword.iskeyword(name):
        raise Problem("this name already has a meaning in expressions; choose another", name)
    if name == "z" and reading(info).dimensions == 3:
        raise Problem("is a coordinate in a case with domain.z; choose another name", name)
    if not name.isidentifier():
        raise Problem("expressions could not use this name; use a letter, then letters, digits, '_'", name)
    return unicodedata.normalize("NFKC", name)  # it folds look-alike letters, such as the micro sign and mu


def _parameters(table: Any, info: ValidationInfo) -> dict[str, float]:
    known = reading(info).parameters
    values = {}
    for name, value in _named(table).items():
        folded = usable_name(name, info)
        try:
            values[name] = known[folded] = number(value, info)
        except Problem as problem:
            raise Problem(str(problem), name) from None
    return values


def _controls(table: Any, info: ValidationInfo) -> dict[str, float]:
    context, values = reading(info), {}
    for name, value in _named(table).items():
        if usable_name(name, info) in {*context.parameters, *context.curves}:
            raise Problem("a parameter or a table has this name already; choose another", name)
        try:
            values[name] = number(value, info)
        except Problem as problem:
            raise Problem(str(problem), name) from None
    context.controls = Controls(values)
    return values


def field_of(in_plane: str) -> PlainValidator:
    """A field of these variables, and in three dimensions of z wherever it may use y."""

    def make(value: Any, info: ValidationInfo) -> Field:
        dimensions = reading(info).dimensions
        variables = in_plane.replace("y", "yz") if dimensions == 3 else in_plane
        if isinstance(value, str) and value.startswith(fingerprints.PREFIX):
            missing = MissingField(value)
            if not reading(info).stored:
                raise Problem(missing.complaint)
            return missing
        if isinstance(value, Field):  # taken from another case
            return make(value.source, info)
        if callable(value):
            return FunctionField(value, variables, dimensions)
        if isinstance(value, str):
            expression = reading(info).compile(value, variables)
            if expression.variables:
                return ExpressionField(expression)
        return ConstantField(number(value, info))

    return PlainValidator(make)


PAIR = BeforeValidator(_pair)
EACH_AXIS = BeforeValidator(_one_for_each_axis)
EACH_DIRECTION = BeforeValidator(_one_for_each_direction)
ZEROS_IF_NONE = BeforeValidator(_zeros_if_none)
NAMED = BeforeValidator(_named)

Number = Annotated[float, PlainValidator(number)]
Positive = Annotated[
    Number,
    _bounded(lambda value: value > 0, "positive"),
    _bounded(lambda value: value >= 1 / limits.MAGNITUDE, f"at least {1 / limits.MAGNITUDE:g}"),
]
NonNegative = Annotated[Number, _bounded(lambda value: value >= 0, "zero or positive")]
Fraction = Annotated[Number, _bounded(lambda value: 0 <= value <= 1, "from 0 to 1")]
Tolerance = Annotated[Number, _bounded(lambda value: 0 < value < 1, "above 0 and below 1")]
Count = Annotated[int, PlainValidator(_count)]
Pair = Annotated[tuple[Number, Number], PAIR]
Point = Annotated[tuple[Number, ...], EACH_AXIS]
Direction = Annotated[tuple[Number, ...], EACH_DIRECTION, AfterValidator(_unit)]
Span = Annotated[Pair, AfterValidator(_rising)]
Parameters = Annotated[dict[str, float], PlainValidator(_parameters)]
ControlValues = Annotated[dict[str, float], PlainValidator(_controls)]
Varying = Annotated[Field, field_of("xyt")]
VaryingInTime = Annotated[Field, field_of("t")]
