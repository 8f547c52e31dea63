"""Series against time, and a sweep's summary against a varied key."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from eulerfsi.analysis.statistics import NAMED, named_series, reduce_series
from eulerfsi.errors import CaseError
from eulerfsi.plots.common import add_legend, drawable, label, new_axes
from eulerfsi.reading.messages import unknown


def plot_series(
    data: xr.Dataset | xr.DataArray, name: str | None = None, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw a series against time: a line for each marker, body or probe, and for each member of a sweep.

    Give a dataset and a name such as "force_x" or "force_x:plate", or a DataArray. `style` goes to `plot`.
    """
    series = named_series(data, name)
    axis = "series_time" if "series_time" in series.dims else "time"
    if axis not in series.dims:
        raise CaseError(f"series: {series.name} has no time axis.")
    ax = ax or new_axes()
    for legend, line in _lines(series, axis):
        known = np.isfinite(line.values)  # a sweep's members need not share their times
        if known.any():
            ax.plot(line[axis].values[known], line.values[known], **{"label": legend, **style})
    ax.margins(x=0)
    return _finish(ax, label(series[axis], "time"), label(series))


def plot_sweep(
    data: xr.Dataset | xr.DataArray,
    name: str | None = None,
    statistic: str = "final",
    *,
    start: float | None = None,
    x: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw one number for each member against the varied key `x` (the first by default).

    `statistic` reduces a series from time `start` on: final, mean, amplitude, frequency, max or min. A
    DataArray with no time axis is drawn as it is. Members that did not finish are left out.
    """
    values = named_series(data, name)
    if "status" in data and isinstance(data, xr.Dataset):
        values = values.where(data.status == "complete").assign_attrs(values.attrs)
    ylabel = label(values)
    if "series_time" in values.dims:
        ylabel = "frequency of " + str(values.name) if statistic == "frequency" else f"{statistic}: {ylabel}"
        values = reduce_series(values, statistic, start)
    keys = [str(key) for key in values.dims if key not in NAMED]
    if not keys:
        raise CaseError("x: this has no varied key to draw against; give a sweep's dataset.")
    x = x or keys[0]
    choices = [str(key) for key in values.coords if values[key].ndim == 1]
    if x not in choices:
        raise unknown("x", x, choices)
    places = values[x].values
    numeric = places.dtype.kind in "iuf"
    order = np.argsort(places) if numeric else np.arange(places.size)
    places = places[order] if numeric else np.array([drawable(str(place)) for place in places])
    ax = ax or new_axes()
    for legend, line in _lines(values, values[x].dims[0]):
        look = {"label": legend, "marker": "o", "linestyle": "-" if numeric else "none"}
        ax.plot(places, line.values[order], **{**look, **style})
    if numeric and places[0] > 0 and places[-1] >= 20 * places[0]:
        ax.set_xscale("log")
    return _finish(ax, x, ylabel)


def _lines(values: xr.DataArray, along: Hashable) -> Iterator[tuple[str, xr.DataArray]]:
    """Each line along one dimension, with the labels of the others as its legend."""
    values = values.load()
    others = [dimension for dimension in values.dims if dimension != along]
    for place in np.ndindex(*(values.sizes[dimension] for dimension in others)):
        line = values.isel(dict(zip(others, place, strict=True)))
        yield drawable(", ".join(place_labels(line, others))), line


def place_labels(picked: xr.DataArray | xr.Dataset, dimensions: Sequence[Hashable]) -> list[str]:
    """Where something lies on these dimensions. A dotted key is cut to its last word if that is clear."""
    words = [str(dimension).rpartition(".")[2] for dimension in dimensions]
    labels = []
    for dimension, word in zip(dimensions, words, strict=True):
        value = picked[dimension].item()
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        key = word if words.count(word) == 1 and word.isidentifier() else dimension
        labels.append(text if dimension in (*NAMED, "variant") else f"{key} = {text}")
    return labels


def _finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel if "$" in ylabel else textwrap.fill(ylabel, 30))
    ax.grid(True, alpha=0.3)
    add_legend(ax)
    return ax
