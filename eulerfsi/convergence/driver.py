"""A convergence study from start to end: a sweep over the grids, and one number from each member."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.case import Case
from eulerfsi.convergence.grids import Changes, study_grids
from eulerfsi.convergence.study import Study, study_of
from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.reading.messages import shown
from eulerfsi.sweeps.driver import sweep
from eulerfsi.sweeps.plan import make_plan
from eulerfsi.sweeps.table import open_member

_MOST_LEVELS = 8

Measure = Callable[[xr.Dataset], Any]


def converge(
    case: Any,
    measure: Measure,
    levels: int = 3,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Study:
    """Run a case on finer and shifted grids, and estimate a number's true value and its error.

    It warns if the values do not converge.

    Args:
        case: A built-in name, the path of a case file, a dict or a Case. Its h is the coarsest.
        measure: Takes one run's dataset and returns a number.
        levels: How many cell sizes to use. Each is half the one before, and costs about eight times as much.
        overrides: Values to change in every run, by dotted key.
        output: The folder of the sweep. Runs that it already holds are not computed again, so a study can be
            resumed, given another level, or asked for another number. Without one, nothing stays on disk.
        jobs: How many local processes to use, as in `sweep`.
        scheduler: A Dask client, cluster or scheduler address, as in `sweep`.
        progress: Show progress. By default, only in a terminal or a notebook.

    Raises:
        CaseError: The input is bad, or `measure` gave no number.
        SimulationError: A run failed.
    """
    if not callable(measure):
        raise CaseError("measure: give a function of a run's dataset, such as lambda ds: ds.kinetic_energy[-1].")
    if not (isinstance(levels, Integral) and 2 <= levels <= _MOST_LEVELS):
        raise CaseError(f"levels: give a whole number from 2 to {_MOST_LEVELS}, not {shown(levels)}.")
    loaded = Case.load(case, overrides)
    try:
        grids = study_grids(loaded, levels)
    except CaseError as error:
        raise CaseError(f"levels: {levels} are too many for this case; use fewer. On a finer grid, {error}") from None
    places = {_name(level, index): (level, index) for level, row in enumerate(grids) for index in range(len(row))}
    variants = {name: grids[level][index] for name, (level, index) in places.items()}
    make_plan(loaded, variants, None)  # refuses a bad grid before any is run

    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="eulerfsi-")) if output is None else output
        options: dict[str, Any] = {"output": folder, "jobs": jobs, "scheduler": scheduler, "progress": progress}
        # The cheap level goes first, so that a slip in `measure` shows before the long runs.
        _measured(loaded, {name: variants[name] for name in places if places[name][0] == 0}, measure, options)
        measured = _measured(loaded, variants, measure, options)

    study = study_of(_as_array(loaded, grids, {places[name]: value for name, value in measured.items()}))
    if not study.converged:
        warnings.warn(study.verdict, RuntimeWarning, stacklevel=2)
    return study


def _name(level: int, placement: int) -> str:
    return (f"h/{2**level}" if level else "h") + (f", shift {placement}" if placement else "")


def _measured(
    case: Case, variants: dict[str, Changes], measure: Measure, options: dict[str, Any]
) -> dict[str, xr.DataArray]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* of the sweep's members failed")  # that is an error here
        table = sweep(case, variants, **options)
    values = {}
    for name in variants:
        member = table.sel(variant=name)
        if member.status != "complete":
            raise SimulationError(f"The run on the grid {name} failed: {member.reason.item() or member.status.item()}")
        with open_member(member) as result:
            values[name] = _one_number(measure(result), name)
    return values


def _one_number(value: Any, grid: str) -> xr.DataArray:
    array = np.asarray(value) if not isinstance(value, xr.Dataset) else np.array(None)
    if array.size != 1 or array.dtype.kind not in "iuf":
        what = f"{array.size} values" if array.size != 1 else shown(value)
        raise CaseError(f"measure: must return one number, not {what}. Pick one time, and one marker or body.")
    if not np.isfinite(array).all():
        raise CaseError(f"measure: is {array.item()} on the grid {grid}; a frequency, for one, needs a full period.")
    attrs = getattr(value, "attrs", {})
    labels = {key: attrs[key] for key in ("long_name", "units") if key in attrs}
    return xr.DataArray(float(array.item()), name=getattr(value, "name", None), attrs=labels)


def _as_array(case: Case, grids: list[list[Changes]], measured: dict[tuple[int, int], xr.DataArray]) -> xr.DataArray:
    values, sizes = np.full((2, len(grids), max(map(len, grids))), np.nan)
    for (level, index), value in measured.items():
        values[level, index], sizes[level, index] = float(value), grids[level][index]["domain.h"]
    h_attrs = {"long_name": "h", **({"units": case.units.length} if case.units else {})}
    coords = {"h": ("h", sizes[:, 0], h_attrs), "cell_size": (("h", "placement"), sizes)}
    return xr.DataArray(values, coords, ("h", "placement"), measured[0, 0].name or "value", measured[0, 0].attrs)
