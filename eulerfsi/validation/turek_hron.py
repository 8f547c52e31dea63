"""Turek and Hron's plate as they publish it: a St. Venant-Kirchhoff solid with a Poisson's ratio of 0.4."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

import eulerfsi
from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, at_most, relative, worst
from eulerfsi.validation.runs import Runs


def turek_fsi1(runs: Runs) -> Iterator[Check]:
    """A plate bent a little by a steady flow"""
    yield from worst(runs.placed("turek-fsi1", count=3), fsi1_checks)


def fsi1_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield relative("drag, plate and cylinder", ds.force_x[-1].sum(), references.FSI1_DRAG, 2)
    yield relative("lift, plate and cylinder", ds.force_y[-1].sum(), references.FSI1_LIFT, 5)
    yield relative("tip dy (mm)", 1000 * ds.marker_dy.sel(marker="tip")[-1], references.FSI1_DY_MM, 3)
    yield at_most("wall time (s)", ds.wall_time, 300)


def turek_fsi2(runs: Runs) -> Iterator[Check]:
    """A flapping plate ten times as dense as the fluid"""
    yield from worst(runs.placed("turek-fsi2"), partial(flapping_checks, case="turek-fsi2"))


def turek_fsi3(runs: Runs) -> Iterator[Check]:
    """A flapping plate as dense as the fluid"""
    yield from worst(runs.placed("turek-fsi3"), partial(flapping_checks, case="turek-fsi3"))


def flapping_checks(ds: xr.Dataset, case: str) -> Iterator[Check]:
    """Over the last four periods."""
    end, (amplitude, frequency, lift) = eulerfsi.Case.stored(ds).time.end, references.FLAPPING[case]
    start = end - 4 / frequency.value
    measured = measures.flapping(ds, start, end)
    yield relative("tip amplitude (mm)", measured[0], amplitude, 3)
    yield relative("frequency (Hz)", measured[1], frequency, 1.5)
    yield relative("lift amplitude", measures.amplitude(ds.force_y.sum("body"), start), lift, 10)
    yield at_most("wall time (s)", ds.wall_time, 1800)


def turek_csm1(runs: Runs) -> Iterator[Check]:
    """The plate at rest under its weight. A viscous fluid brings it there, so it has that much more density"""
    yield from worst(runs.placed(csm1_case(), name="turek-csm1"), csm1_checks)


def csm1_case() -> dict[str, Any]:
    return _hanging_plate({"density": 300, "viscosity": 0.7, "convection": False}, density=1300, end=5)


def csm1_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield relative("tip dx (mm)", 1000 * ds.marker_dx[-1, 0], references.CSM1_DX_MM, 1.5)
    yield relative("tip dy (mm)", 1000 * ds.marker_dy[-1, 0], references.CSM1_DY_MM, 1.5)
    yield at_most("range of dy in the last second (%)", measures.spread(measures.during(ds.marker_dy, 4).values), 0.5)


def turek_csm3(runs: Runs) -> Iterator[Check]:
    """The plate let go under its weight, in a fluid too thin to matter; the last period before t = 10"""
    yield from worst(runs.placed(csm3_case(), name="turek-csm3"), csm3_checks)


def csm3_case() -> dict[str, Any]:
    return _hanging_plate({"density": 0.01, "viscosity": 1e-6}, density=1000, end=10)


def csm3_checks(ds: xr.Dataset) -> Iterator[Check]:
    frequency = references.CSM3_FREQUENCY
    for axis, (mean, amplitude) in references.CSM3_MM.items():
        last = 1000 * measures.during(ds[f"marker_d{axis}"][:, 0], 10 - 1 / frequency.value)
        yield relative(f"tip d{axis}: mean of the extremes (mm)", (last.max() + last.min()) / 2, mean, 1.5)
        yield relative(f"tip d{axis}: amplitude (mm)", (last.max() - last.min()) / 2, amplitude, 1.5)
    yield relative("frequency (Hz)", eulerfsi.oscillation(ds.marker_dy[:, 0], 5).frequency, frequency, 1.5)


def _hanging_plate(fluid: dict[str, float], density: float, end: float) -> dict[str, Any]:
    """That of FSI1, in a closed box."""
    case = eulerfsi.Case.load("turek-fsi1").to_dict()
    return {
        "domain": {"x": [0.15, 0.7], "y": [0.03, 0.27], "h": 0.02 / 6, "fine": {"x": [0.23, 0.62], "y": [0.05, 0.225]}},
        "fluid": fluid,
        "forces": {"gravity": [0, -2]},
        "obstacles": case["obstacles"],
        "solids": {"plate": case["solids"]["plate"] | {"density": density}},
        "markers": case["markers"],
        "time": {"end": end, "scheme": "explicit"},
        "output": {"every": end, "series_every": 0.01},
    }
