"""A measured value, held against its reference and its bar. A value of NaN misses every bar."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import SupportsFloat

import xarray as xr

from eulerfsi.validation.references import Reference


@dataclass(frozen=True)
class Check:
    """The reference, the error and the bar are as they are printed."""

    quantity: str
    measured: float
    bar: str
    passed: bool
    reference: str = ""
    error: str = ""
    severity: float = 0.0  # larger is worse, among checks of one quantity
    target: float = math.nan  # the reference's value


def relative(quantity: str, measured: SupportsFloat, reference: Reference, percent: float) -> Check:
    error = reference.percent_off(float(measured))
    passed = abs(error) <= percent
    shown = f"{error:+.2f}%" if math.isfinite(error) else ""
    return Check(
        quantity, float(measured), f"±{percent:g}%", passed, str(reference), shown, abs(error), reference.value
    )


def absolute(quantity: str, measured: SupportsFloat, reference: Reference, bar: float) -> Check:
    error = float(measured) - reference.value
    passed, shown = abs(error) <= bar, f"{error:+.2g}"
    return Check(quantity, float(measured), f"±{bar:g}", passed, str(reference), shown, abs(error), reference.value)


def at_most(quantity: str, measured: SupportsFloat, bar: float, source: str = "") -> Check:
    return Check(quantity, float(measured), f"≤ {bar:g}", float(measured) <= bar, source, "", float(measured))


def at_least(quantity: str, measured: SupportsFloat, bar: float, source: str = "") -> Check:
    return Check(quantity, float(measured), f"≥ {bar:g}", float(measured) >= bar, source, "", -float(measured))


def worst(results: Sequence[xr.Dataset], checks_of: Callable[[xr.Dataset], Iterable[Check]]) -> Iterator[Check]:
    """Each check at the placement of the grid where it fares worst."""
    for checks in zip(*map(checks_of, results), strict=True):
        yield max(checks, key=lambda check: (not check.passed, check.severity))
