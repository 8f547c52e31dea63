"""Sheets, as lines: those of a result over its field, and those of a case before it runs."""

from __future__ import annotations

import contextlib
import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from eulerfsi.analysis.frames import cell_faces
from eulerfsi.case import Case
from eulerfsi.case.sheet_lines import centre_line
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.plots.setup_looks import LOOKS, write_names

_HELD_LOOKS = {"hinged": ("o", "hinge"), "clamped": ("s", "clamp")}


def draw_sheets(ax: Axes, frame: xr.Dataset) -> None:
    if "sheet_x" not in frame:
        return
    points = np.stack([frame[name].transpose("sheet", "point").values for name in ("sheet_x", "sheet_y")], axis=-1)
    lines = [line[np.isfinite(line[:, 0])] for line in points]
    spans = np.array([cell_faces(frame, axis)[[0, -1]] for axis in "xy"])
    if any(((line < spans[:, 0]) | (line > spans[:, 1])).any() for line in lines) and "case" in frame.attrs:
        lines = [image for line in lines for image in _images(line, Case.stored(frame))]
    if "sheet_hoop_tension" in frame:  # the other half of a shell of revolution
        lines += [line * (1, -1) for line in lines]
    halo = withStroke(linewidth=3.2, foreground="white", alpha=0.5)
    ax.add_collection(LineCollection(lines, colors="black", linewidths=1.6, path_effects=[halo], gid="sheets"))


def draw_given_sheets(ax: Axes, case: Case) -> None:
    for name, given in case.sheets.items():
        with contextlib.suppress(CaseError):  # a case that fails its checks is drawn as far as it can be
            line, colour = centre_line(case, name), LOOKS["solid"]["edgecolor"]
            images = _images(line.points, case)
            ax.add_collection(LineCollection(images, colors=colour, linewidths=2, label="sheet", gid="sheet"))
            for end, point in zip(given.ends.values(), line.points[[0, -1]], strict=True):
                if end.is_held:
                    symbol, label = _HELD_LOOKS[end.type]
                    ax.plot(*point, symbol, color=LOOKS["clamp"]["edgecolor"], zorder=4, label=label, gid=label)
            write_names(ax, {name: line.at(np.array([line.length / 2]))[0]}, offset=(0, -10))


def _images(points: Floats, case: Case) -> list[Floats]:
    """A line's periodic images that reach into the domain."""
    shifts = []
    for along, (low, high), side in zip(points.T, case.domain.spans, [*case.sides.values()][::2], strict=True):
        period = high - low
        turns = np.arange(np.floor((low - along.max()) / period) + 1, np.ceil((high - along.min()) / period))
        shifts.append(period * turns if side.type == "periodic" else [0.0])
    return [points + shift for shift in itertools.product(*shifts)]
