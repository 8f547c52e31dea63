"""The wall shear stress along a wall, or as a map on it."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from eulerfsi.errors import CaseError
from eulerfsi.plots.common import label, new_axes
from eulerfsi.reading.messages import unknown

_NAMES = ("mean_magnitude", "osi", "stress")
_FLAT = 1e-6  # of a wall's greatest extent: with no more along an axis, it is drawn without that axis
_GAP = 3.0  # times the points' own lengths: no line joins two that are farther apart


def plot_wall_shear(shear: xr.Dataset, name: str = "mean_magnitude", *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw `mean_magnitude`, `osi` or `stress` from the dataset that `wall_shear` returns.

    In the plane the first two are a line along the wall, and `stress` is a map over that and time. In three
    dimensions each is a map on the wall, with `stress` at the last time; a curved wall needs axes with
    `projection="3d"`. `style` goes to `plot`, `pcolormesh` or `scatter`.
    """
    if not isinstance(shear, xr.Dataset) or "osi" not in shear:
        raise CaseError("shear: give the dataset that `wall_shear` returns.")
    if name not in _NAMES:
        raise unknown("name", name, _NAMES)
    ax = (_on_surface if "z" in shear.coords else _along_line)(shear, shear[name], ax, style)
    ax.set_title(str(shear.attrs.get("wall", "")), parse_math=False)
    return ax


def _along_line(shear: xr.Dataset, values: xr.DataArray, ax: Axes | None, style: dict[str, Any]) -> Axes:
    ax, lengths = ax or new_axes(), shear.length.values
    places, words = np.cumsum(lengths) - lengths / 2, label(shear.x, "distance along the wall")
    for axis in sorted("xy", key=lambda axis: np.ptp(shear[axis].values))[-1:]:
        if abs(np.sign(np.diff(shear[axis].values)).sum()) == len(lengths) - 1:  # the wall never turns back
            places, words = shear[axis].values, label(shear[axis])
    gaps = 1 + np.flatnonzero(np.hypot(np.diff(shear.x), np.diff(shear.y)) > _GAP * (lengths[1:] + lengths[:-1]) / 2)
    if values.sizes.get("time", 1) > 1:
        most = float(abs(values).max())
        look = {"cmap": "RdBu_r", "vmin": -most, "vmax": most, "shading": "nearest", **style}
        for piece in np.split(np.arange(len(places)), gaps):
            mesh = ax.pcolormesh(places[piece], shear.time, values[:, piece], **look)
        ax.figure.colorbar(mesh, ax=ax, label=label(values))
        ax.set(xlabel=words, ylabel=label(shear.time, "time"))
        return ax
    ax.plot(np.insert(places, gaps, np.nan), np.insert(values.values.ravel(), gaps, np.nan), **style)
    ax.set(xlabel=words, ylabel=textwrap.fill(label(values), 30))
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    return ax


def _on_surface(shear: xr.Dataset, values: xr.DataArray, ax: Any, style: dict[str, Any]) -> Axes:
    import matplotlib.pyplot as plt

    extents = np.array([np.ptp(shear[axis].values) for axis in "xyz"])
    axes = [
        axis for index, axis in enumerate("xyz") if index != extents.argmin() or extents.min() > _FLAT * extents.max()
    ]
    if ax is None:
        ax = plt.figure(figsize=(7, 4.5), layout="compressed").add_subplot(projection="3d" if len(axes) == 3 else None)
    if (ax.name == "3d") != (len(axes) == 3):
        raise CaseError('ax: a curved wall needs axes with projection="3d", and a flat one needs plain axes.')
    shown = values.isel(time=-1) if "time" in values.dims else values
    look = {"s": min(60_000 / shown.size, 150), "marker": "s", "linewidths": 0}
    look |= {"depthshade": False} if len(axes) == 3 else {}
    dots = ax.scatter(*(shear[axis].values for axis in axes), c=shown.values, **(look | style))
    ax.set(aspect="equal", **{f"{place}label": label(shear[axis]) for place, axis in zip("xyz", axes, strict=False)})
    ax.figure.colorbar(dots, ax=ax, label=label(values), shrink=0.8, pad=0.1 if len(axes) == 3 else 0.03)
    return ax
