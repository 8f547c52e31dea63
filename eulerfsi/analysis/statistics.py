"""Picking a series by name, and summing it up in one number."""

from __future__ import annotations

import xarray as xr

from eulerfsi.analysis.oscillations import oscillation
from eulerfsi.errors import CaseError
from eulerfsi.reading.messages import unknown

STATISTICS = ("final", "mean", "amplitude", "frequency", "max", "min")
NAMED = ("marker", "body", "solid", "probe", "side", "pin", "control_name")


def named_series(data: xr.Dataset | xr.DataArray, name: str | None) -> xr.DataArray:
    """The series that a name such as "force_x" or "force_x:plate" stands for."""
    if isinstance(data, xr.DataArray):
        return data
    known = [
        str(key)
        for key, variable in data.data_vars.items()
        if variable.dtype.kind in "iuf" and not {"x", "y", "z"} & set(variable.dims)
    ]
    name, _, which = (name or "").partition(":")
    if name not in known:
        raise unknown("series", name, known)
    series = data[name]
    if not which:
        return series
    for dimension in set(NAMED) & set(series.dims):
        if which not in series[dimension].values:
            raise unknown(f"series: {dimension}", which, list(series[dimension].values))
        return series.sel({dimension: [which]})
    raise CaseError(f"series: {name} belongs to no marker, body or probe; drop ':{which}'.")


def reduce_series(series: xr.DataArray, statistic: str, start: float | None) -> xr.DataArray:
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)
    if statistic == "final":
        last = (
            series.series_time.size - 1 - series.notnull()[{"series_time": slice(None, None, -1)}].argmax("series_time")
        )
        return series.isel(series_time=last).drop_vars("series_time")
    window = series.sel(series_time=slice(start, None))
    if not window.series_time.size:
        raise CaseError(f"start: the series end at t = {float(series.series_time.max()):g}; give an earlier time.")
    if statistic in ("max", "min"):
        return getattr(window, statistic)("series_time")
    return xr.DataArray(getattr(oscillation(window), statistic))
