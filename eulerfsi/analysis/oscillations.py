"""The mean, amplitude and frequency of a series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats


@dataclass(frozen=True)
class Oscillation:
    """Floats for one series, and a DataArray each where the series has further dimensions."""

    mean: Any
    amplitude: Any
    frequency: Any

    def __str__(self) -> str:
        if isinstance(self.mean, xr.DataArray):
            return xr.Dataset(vars(self)).to_dataframe()[list(vars(self))].to_string()
        cycles = "no full period" if np.isnan(self.frequency) else f"{self.frequency:.4g}"
        return f"{self.mean:.4g} ± {self.amplitude:.4g} [{cycles}]"


def oscillation(series: Any, start: float | None = None, end: float | None = None) -> Oscillation:
    """Mean ± amplitude and frequency of a series from `start` to `end`, as Turek and Hron report them.

    The mean is (max + min) / 2 and the amplitude (max − min) / 2. The frequency comes from the crossings
    of the mean, and is NaN without a full period. `series` is a DataArray or a pair (times, values).
    """
    series, axis = _as_series(series)
    times = series[axis].values
    slack = 1e-9 * np.abs(times).max(initial=0)  # output times carry round-off
    inside = (times >= (-np.inf if start is None else start - slack)) & (
        times <= (np.inf if end is None else end + slack)
    )
    if not inside.any():
        covered = f"runs from t = {times.min():g} to {times.max():g}" if times.size else "is empty"
        raise CaseError(f"start, end: no sample lies between them; the series {covered}.")
    results = xr.apply_ufunc(
        lambda values: _measure(times[inside], values),
        series.isel({axis: inside}).load(),
        input_core_dims=[[axis]],
        output_core_dims=[[], [], []],
        output_dtypes=[float] * 3,
        vectorize=True,
        keep_attrs=False,
    )
    return Oscillation(*(float(result) if result.ndim == 0 else result for result in results))


def _as_series(series: Any) -> tuple[xr.DataArray, str]:
    if isinstance(series, tuple | list) and len(series) == 2 and np.ndim(series[0]) == 1:
        series = xr.DataArray(np.asarray(series[1], float), {"time": np.asarray(series[0], float)}, "time")
    if isinstance(series, xr.DataArray):
        for axis in ("series_time", "time", *(series.dims if series.ndim == 1 else ())):
            if axis in series.dims and axis in series.coords:
                return series, str(axis)
    raise CaseError("series: give a variable with a time axis, such as ds.force_y, or (times, values).")


def _measure(times: Floats, values: Floats) -> tuple[float, float, float]:
    known = np.isfinite(values)
    times, values = times[known], values[known].astype(float)
    if not values.size:
        return np.nan, np.nan, np.nan
    middle, half_range = (values.max() + values.min()) / 2, np.ptp(values) / 2
    noise = _noise(values)
    period = _period(times, values - middle, band=max(half_range / 4, 4 * noise))
    if np.isnan(period):
        return middle, half_range, np.nan
    # The noisier the series, the more samples are fitted around a peak.
    reach = period * min(0.25, np.sqrt(noise / half_range))
    high, low = _peak(times, values, reach), -_peak(times, -values, reach)
    return (high + low) / 2, (high - low) / 2, 1 / period


def _noise(values: Floats) -> float:
    """The standard deviation of white noise, from sixth differences, which a smooth signal hardly has."""
    if values.size < 20:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 6))) / (0.6745 * np.sqrt(924)))


def _period(times: Floats, values: Floats, band: float) -> float:
    """The mean time between like crossings of zero. A crossing counts if it goes through all of ±band."""
    outside = np.flatnonzero(np.abs(values) > band)
    crossings = []
    for k in np.flatnonzero(np.diff(values[outside] > 0)):
        i = outside[k] + np.flatnonzero(np.diff(values[outside[k] : outside[k + 1] + 1] > 0))
        share = values[i] / (values[i] - values[i + 1])
        crossings.append(np.mean(times[i] + share * (times[i + 1] - times[i])))
    if len(crossings) < 3:
        return np.nan
    gaps = np.subtract(crossings[2:], crossings[:-2])
    cycles = np.maximum(1, np.round(gaps / np.median(gaps)))  # weak cycles may not have left the band
    return float(gaps.sum() / cycles.sum())


def _peak(times: Floats, values: Floats, reach: float) -> float:
    """The top of a quartic fitted around the largest sample."""
    top = int(values.argmax())
    near = (np.abs(times - times[top]) <= reach) | (np.abs(np.arange(times.size) - top) <= 2)
    fit = np.polynomial.Polynomial.fit(times[near], values[near], min(4, int(near.sum()) - 1))
    return float(fit.linspace(801)[1].max())
