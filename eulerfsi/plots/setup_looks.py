"""How the parts of a case look in its picture, in the plane and in three dimensions."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from eulerfsi.case.checks.space import Space
from eulerfsi.case.schema import Boundary
from eulerfsi.grid import Floats

LOOKS: dict[str, dict[str, Any]] = {
    "obstacle": {"facecolor": "0.6", "edgecolor": "black"},
    "moving obstacle": {"facecolor": "0.8", "edgecolor": "black", "linestyle": "--"},
    "solid": {"facecolor": "#56b4e9b0", "edgecolor": "#004c7a"},
    "pin": {"facecolor": "#e69f00c0", "edgecolor": "#7a5500"},
    "clamp": {"facecolor": "#7b1fa2", "edgecolor": "#7b1fa2"},
    "too thin": {"facecolor": "red", "edgecolor": "red", "linewidth": 2},
}
TOUCH = 1e-3  # of a cell
_SIDE_LOOKS = {
    "wall": ("black", "-"),
    "sliding wall": ("black", "--"),
    "slip": ("0.55", "-"),
    "symmetry": ("0.55", "-."),
    "inflow": ("#009e73", "-"),
    "outflow": ("#d55e00", "--"),
    "pressure": ("#0072b2", "-."),
    "windkessel": ("#e69f00", "-."),
    "periodic": ("#cc79a7", ":"),
}
_MOST_NAMES = 20


def side_look(boundary: Boundary) -> dict[str, Any]:
    slides = boundary.type == "wall" and any(part.constant != 0 for part in boundary.velocity)
    kind = "sliding wall" if slides else boundary.type
    colour, dashes = _SIDE_LOOKS[kind]
    return {"color": colour, "linestyle": dashes, "label": kind}


def grid_lines(ax: Axes, space: Space, most: int) -> list[Floats]:
    """Where to draw them along each axis, since more would merge into grey. The title tells of the grid."""
    longest = max(axis.length for axis in space.axes)
    stride = int(np.ceil(longest / min(axis.finest for axis in space.axes) / most - 1e-6))
    drawn = f"; a line for every {stride}" if stride > 1 else ""
    cells = " × ".join(str(axis.size) for axis in space.axes)
    ax.set_title(f"{cells} cells, h = {space.h:.3g}{drawn}", fontsize="medium")
    return [axis.faces[::stride] for axis in space.axes]


def draw_points(ax: Axes, markers: dict[str, Any], probes: dict[str, Any]) -> None:
    for kind, points, symbol in (("marker", markers, "o"), ("probe", probes, "X")):
        if points:
            look: dict[str, Any] = {"color": "black", "mfc": "yellow", "zorder": 5, "label": kind, "gid": kind}
            ax.plot(*np.transpose(list(points.values())), symbol, **look)
        write_names(ax, points, offset=(0, 9))


def write_names(ax: Axes, places: dict[str, Any], offset: tuple[int, int]) -> None:
    look: dict[str, Any] = {"path_effects": [withStroke(linewidth=2.5, foreground="white")], "zorder": 6}
    for name, point in places.items() if len(places) <= _MOST_NAMES else ():
        ax.annotate(name, point, offset, textcoords="offset points", ha="center", va="center", **look)
