"""How a case is run and recorded."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from eulerfsi.reading.messages import Problem
from eulerfsi.tables import (
    Count,
    Fraction,
    NonNegative,
    Positive,
    Table,
    Tolerance,
    choice,
)


class Time(Table):
    end: Positive
    step: Positive | None = None
    scheme: Annotated[Literal["auto", "explicit", "implicit"], choice("auto", "explicit", "implicit")] = "auto"
    spectral_radius: Fraction = 0.0
    tolerance: Tolerance = 5e-4
    max_iterations: Count = 12
    steady: Positive | None = None


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Output(Table):
    # Zero stands for "not given" until the case, which knows time.end, fills these two in.
    every: Positive = 0.0
    series_every: Positive = 0.0
    extra: Annotated[
        tuple[Annotated[Literal["gmv", "stress", "faces"], choice("gmv", "stress", "faces")], ...],
        BeforeValidator(_as_list),
        AfterValidator(lambda names: tuple(dict.fromkeys(names))),
    ] = ()
    checkpoint_every: NonNegative = 60.0
    precision: Annotated[Literal["double", "single"], choice("double", "single")] = "double"

    later_keys = ("precision",)

    def resolved(self, end: float) -> Output:
        every = self.every or _tidy(end / 20)
        return self.model_copy(update={"every": every, "series_every": self.series_every or _tidy(every / 10)})


def _tidy(interval: float) -> float:
    """Drop the division's rounding error, so that 0.7 / 20 is stored as 0.035."""
    return float(f"{interval:.15g}")


class Solver(Table):
    pressure: Annotated[Literal["auto", "pyamg", "direct"], choice("auto", "pyamg", "direct")] = "auto"
    threads: Count | None = None
    tolerance: Tolerance = 1e-8


def _unit(name: str) -> str:
    if not (name.strip().isalpha() and len(name) <= 20):
        raise Problem('must be the name of a unit, such as "m", "s" or "kg"')
    return name.strip()


class Units(Table):
    length: Annotated[str, AfterValidator(_unit)]
    time: Annotated[str, AfterValidator(_unit)]
    mass: Annotated[str, AfterValidator(_unit)]
