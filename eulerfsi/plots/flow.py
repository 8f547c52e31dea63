"""The velocity as streamlines and as arrows, drawn over a field. `onto` takes its plane to the picture."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from eulerfsi.analysis.frames import sample
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats

View = tuple[float, float, float, float]

# Along the view's longer side.
_SAMPLES = 400
_ARROWS = 36
_LINE_DENSITY = 1.6  # Matplotlib's measure: 1 is 30 lines


def draw_streamlines(ax: Axes, frame: xr.Dataset, view: View, onto: Affine2D) -> None:
    """In the fluid alone, since in a solid that hardly moves they would show noise."""
    x, y, u, v = _on_even_grid(frame, view, _SAMPLES)
    u, v = (np.ma.masked_where(sample(frame, frame.phi.values, *np.meshgrid(x, y)) > 0, part) for part in (u, v))
    across, up = (max(_LINE_DENSITY * len(axis) / _SAMPLES, 0.6) for axis in (x, y))
    look: dict[str, Any] = {"color": "0.15", "linewidth": 0.6, "arrowsize": 0.7, "zorder": 1.5}
    drawn = ax.streamplot(x, y, u, v, density=(across, up), transform=onto + ax.transData, **look)
    drawn.lines.set_gid("streamlines")


def draw_arrows(ax: Axes, frame: xr.Dataset, view: View, onto: Affine2D, speed: float | None) -> None:
    """An arrow of `speed`, by default the highest, reaches to the next."""
    if speed is not None and not 0 < speed < np.inf:
        raise CaseError(f"arrows: give True, or the positive speed of a full arrow, not {speed}.")
    x, y, u, v = _on_even_grid(frame, view, _ARROWS)
    speed = speed or float(np.hypot(u, v).filled(0).max()) or 1.0
    spacing = min(x[1] - x[0], y[1] - y[0])
    size = {"scale": speed / spacing, "scale_units": "xy", "units": "xy", "width": 0.07 * spacing}
    (a, b, c), (d, e, f), _ = onto.get_matrix()
    x, y = np.meshgrid(x, y)
    x, y, u, v = a * x + b * y + c, d * x + e * y + f, a * u + b * v, d * u + e * v
    ax.quiver(x, y, u, v, angles="xy", pivot="middle", color="0.15", zorder=2.5, gid="arrows", **size)


def _on_even_grid(
    frame: xr.Dataset, view: View, count: int
) -> tuple[Floats, Floats, np.ma.MaskedArray, np.ma.MaskedArray]:
    """Matplotlib needs even spacing, which a stretched grid lacks. Obstacles are masked."""
    spans = (view[:2], view[2:])
    longest = max(high - low for low, high in spans)
    edges = (np.linspace(low, high, max(round(count * (high - low) / longest), 2) + 1) for low, high in spans)
    x, y = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
    points = np.meshgrid(x, y)
    u, v = (sample(frame, frame[name].values, *points) for name in "uv")
    hidden = np.isnan(u) | (sample(frame, frame.obstacle.values, *points) > 0.5 if "obstacle" in frame else False)
    return x, y, np.ma.array(u, mask=hidden), np.ma.array(v, mask=hidden)
