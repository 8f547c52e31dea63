"""The measured curves under `[tables]`."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, ValidationInfo, model_validator

from eulerfsi.expressions.curves import Curve
from eulerfsi.reading.curve_files import Columns, disorder, read_curve
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.tables import Pair, Positive, Table, counted_points, reading

_SAME = 1e-9  # of the range of the times, or of the values


def _columns(value: Any) -> Columns:
    pair = value if isinstance(value, list) and len(value) == 2 else [None]
    if not all(isinstance(item, str) or (type(item) is int and item > 0) for item in pair):
        raise Problem(
            'must give the time\'s column and the value\'s, by name or by number from 1, as in ["time", "flow"] '
            f"or [1, 3], not {shown(value)}"
        )
    return value[0], value[1]


class MeasuredCurve(Table):
    """Once it is read it holds its `points`, so that a result does not need the file."""

    file: str | None = None
    columns: Annotated[Columns, PlainValidator(_columns)] | None = None
    points: Annotated[tuple[Pair, ...], BeforeValidator(counted_points)] = ()
    periodic: bool = False
    period: Positive | None = None
    smooth: bool = False

    @property
    def cycle(self) -> tuple[tuple[float, float], ...]:
        """The points, and the first once more if a `period` reaches past the last."""
        (start, first), (end, _) = self.points[0], self.points[-1]
        if self.period is None or self.period <= (end - start) * (1 + _SAME):
            return self.points
        return (*self.points, (start + self.period, first))

    @property
    def jump(self) -> float:
        """From the end of one period to the start of the next, as a share of the values' range."""
        values = [value for _, value in self.cycle]
        return self.periodic * abs(values[-1] - values[0]) / (max(values) - min(values) or 1.0)

    def curve(self, name: str) -> Curve:
        points = self.cycle
        if self.periodic and self.smooth:  # the spline wants the ends equal to the last bit
            points = (*points[:-1], (points[-1][0], points[0][1]))
        return Curve(name, points, self.periodic, self.smooth)

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        return [key for key in super().stored_keys(dimensions) if key not in ("file", "columns")]

    @model_validator(mode="after")
    def _has_points(self, info: ValidationInfo) -> Self:
        if self.file is None and "points" not in self.model_fields_set:
            raise Problem('needs a file or points, as in { file = "flow.csv" } or { points = [[0, 0], [1, 2]] }')
        if self.file is not None and "points" in self.model_fields_set:
            raise Problem("excludes points; remove one of the two", "file")
        if self.file is None and self.columns is not None:
            raise Problem("picks the columns of a file; add that, or remove this", "columns")
        table = self if self.file is None else self.model_copy(update={"points": self._read(self.file, info)})
        table._check_points()
        return table

    def _read(self, file: str, info: ValidationInfo) -> Any:
        context, key = reading(info), (file, ("table", self.columns))
        try:
            if key not in context.outlines:
                context.outlines[key] = read_curve(context.folder, file, self.columns)
            return counted_points(context.outlines[key], info)
        except Problem as problem:
            raise Problem(str(problem), problem.key or "file") from None

    def _check_points(self) -> None:
        if len(self.points) < 2:
            raise Problem("must be two or more, as in [[0, 0], [1, 2]]", "points")
        for index, (before, after) in enumerate(pairwise(self.points), start=1):
            if fault := disorder(before[0], after[0]):
                raise Problem(fault, f"points.{index}")
        span = self.points[-1][0] - self.points[0][0]
        if self.period is not None and not self.periodic:
            raise Problem("belongs to periodic = true; set that, or remove it", "period")
        if self.period is not None and self.period < span * (1 - _SAME):
            raise Problem(f"{self.period:g} is less than the {span:g} that the points span; give one period", "period")
        if self.smooth and self.jump > _SAME:
            raise Problem("cannot join a last value that differs from the first; mend it, or give `period`", "smooth")
