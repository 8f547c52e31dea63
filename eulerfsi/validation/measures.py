"""Numbers read from a result, for the benchmarks and the studies in scripts/."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
import xarray as xr

import eulerfsi
from eulerfsi.validation.references import floor_interface


def during(series: xr.DataArray, start: float, end: float = math.inf) -> xr.DataArray:
    return series.sel(series_time=slice(start * (1 - 1e-9), end * (1 + 1e-9)))


def value_at(series: xr.DataArray, time: float) -> float:
    return float(np.interp(time, series.series_time, series))


def cycle_average(series: xr.DataArray, start: float, end: float, frequency: float) -> float:
    """The average over as many whole cycles as fit between the two times, or over all of it if none does."""
    if (end - start) * frequency >= 1:
        start = end - math.floor((end - start) * frequency) / frequency
    times = np.linspace(start, end, 20_001)
    return float(np.interp((times[1:] + times[:-1]) / 2, series.series_time, series).mean())


def amplitude(series: xr.DataArray, start: float, end: float = math.inf) -> float:
    """Half the distance between the extremes, so that any jitter counts."""
    return float(np.ptp(during(series, start, end).values)) / 2


def harmonic(series: xr.DataArray, frequency: float) -> tuple[float, float]:
    """The amplitude, and the lag behind a cosine in degrees, over the last period of this angular frequency."""
    times = series[series.dims[0]].values
    last = times > times[-1] - 2.0001 * math.pi / frequency
    phases = frequency * times[last]
    parts = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(phases))])
    in_phase, behind, _ = np.linalg.lstsq(parts, series.values[last], rcond=None)[0]
    return math.hypot(in_phase, behind), math.degrees(math.atan2(behind, in_phase))


def spread(values: Sequence[float] | np.ndarray) -> float:
    """From the least to the greatest, in percent of the mean."""
    return float(100 * np.ptp(values) / abs(np.mean(values)))


def slope(series: xr.DataArray) -> float:
    return float(np.polyfit(series.series_time, series, 1)[0])


def order(errors: Sequence[float]) -> float:
    """The order of convergence over the last halving."""
    return math.log2(errors[-2] / errors[-1]) if min(errors[-2:]) > 0 else math.nan


def area_change(ds: xr.Dataset) -> float:
    """The largest change in any solid's area or volume, in percent."""
    sizes = ds["area" if "area" in ds else "volume"].values
    return float(100 * np.abs(sizes / sizes[0] - 1).max())


def outline(ds: xr.Dataset, time: float | None = None, solid: str | None = None) -> shapely.MultiLineString:
    return shapely.MultiLineString(eulerfsi.interface(ds, time, solid))


def corner_gap(ds: xr.Dataset, markers: Sequence[str], times: Iterable[float]) -> float:
    """How far the interface strays from markers that start on its corners, at most, in cells."""
    case = eulerfsi.Case.stored(ds)
    gaps = []
    for time in times:
        now = ds[["marker_dx", "marker_dy"]].sel(marker=list(markers)).sel(series_time=time, method="nearest")
        places = np.column_stack([now.marker_dx, now.marker_dy]) + [case.markers[name] for name in markers]
        if not np.isfinite(places).all():  # the corner's material has left the solid
            return math.nan
        gaps.append(shapely.distance(outline(ds, time), shapely.points(places)))
    return float(np.max(gaps)) / case.domain.h


def floor_gap(ds: xr.Dataset) -> float:
    """The largest difference in height from the body-fitted interface of `cavity-floor`, off the walls."""
    x, y = floor_interface().T
    trusted = (x > 0.1) & (x < 1.9)
    return float(np.abs(floor_height(ds, x[trusted]) - y[trusted]).max())


def floor_height(ds: xr.Dataset, x: np.ndarray) -> np.ndarray:
    curve = eulerfsi.interface(ds)[0]
    return np.interp(x, *curve[np.argsort(curve[:, 0])].T)


def flapping(ds: xr.Dataset, start: float, end: float) -> tuple[float, float, float]:
    """A plate's tip amplitude in mm, its frequency, and the average drag on plate and cylinder together."""
    swing = eulerfsi.oscillation(ds.marker_dy.sel(marker="tip"), start, end)
    drag = cycle_average(ds.force_x.sum("body"), start, end, swing.frequency)
    return 1000 * swing.amplitude, swing.frequency, drag
