"""Whether the error bars of `converge` hold the references, and are no wider than they need be."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import xarray as xr

import eulerfsi
from eulerfsi.validation import fluid, many_bodies, solids, turek_hron
from eulerfsi.validation.checks import Check, at_most
from eulerfsi.validation.runs import Runs

Checks = Callable[[xr.Dataset], Iterable[Check]]


def error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on three levels, the finest of which is the benchmark's own grid"""
    for case, checks in (
        ("lid-cavity", fluid.cavity_checks),
        ("cylinder-drag", fluid.cylinder_checks),
        ("channel-block", partial(solids.block_checks, modulus=2e6)),
        ("soft-disc", solids.disc_checks),
        ("cavity-floor", solids.floor_extremes),
        ("settling-disc", many_bodies.settling_checks),
    ):
        yield from _study(runs, case, {"domain.h": 4 * eulerfsi.Case.load(case).domain.h}, 3, checks)


def plate_error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on the plates, from h = 0.005 and 0.0025; a coarser grid cannot hold them"""
    for case, checks in (
        ("turek-fsi1", turek_hron.fsi1_checks),
        ("cylinder-plate", solids.plate_checks),
        ("turek-fsi2", partial(turek_hron.flapping_checks, case="turek-fsi2")),
    ):
        yield from _study(runs, case, {"domain.h": 0.005}, 2, checks)


def _study(runs: Runs, case: str, coarsest: dict[str, Any], levels: int, checks: Checks) -> Iterator[Check]:
    """Of each check that has a reference."""
    changes = coarsest | {"output.every": eulerfsi.Case.load(case).time.end}
    with warnings.catch_warnings(action="ignore"):  # of coarse grids and poor convergence, which the checks judge
        for number, check in enumerate(checks(runs.result(case, changes))):
            if math.isnan(check.target):
                continue
            measure = partial(_measured, checks, number)
            study = eulerfsi.converge(
                case, measure, levels, overrides=changes, output=runs.folder(case), progress=False
            )
            error, label = abs(study.limit - check.target), f"{case}, {check.quantity}"
            yield at_most(f"{label}: error over the bar", error / study.error, 1)
            # The true error is that of the value which the user would otherwise take.
            true_error = abs(float(study.values[-1]) - check.target)
            widest = max(5 * true_error, 0.01 * abs(check.target))
            yield at_most(f"{label}: bar over 5 true errors or 1%", study.error / widest, 1)


def _measured(checks: Checks, number: int, result: xr.Dataset) -> float:
    return list(checks(result))[number].measured
