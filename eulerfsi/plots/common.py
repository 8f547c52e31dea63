"""Axes, labels and picture files, as all plots use them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser

from eulerfsi.errors import CaseError
from eulerfsi.plots.units import shown_unit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_LONGEST_LEGEND = 12


def new_axes(size: tuple[float, float] = (7, 4)) -> Axes:
    import matplotlib.pyplot as plt  # only here: pyplot looks for a screen

    return plt.subplots(figsize=size, layout="compressed")[1]


def label(variable: xr.DataArray, name: str | None = None) -> str:
    """The variable's long name, with its units if the case declares them."""
    text = name or str(variable.attrs.get("long_name", variable.name or ""))
    units = variable.attrs.get("units")
    if units in (None, "", "1"):
        return drawable(text)
    quantity = f"{variable.name} {variable.attrs.get('long_name', '')}"
    return drawable(f"{text} [{shown_unit(str(units), quantity)}]")


def drawable(text: str) -> str:
    """Matplotlib takes what lies between dollar signs for a formula, and fails as it draws if that is none."""
    if "$" in text:
        try:
            MathTextParser("path").parse(text)
        except ValueError:
            return re.sub(r"\\?\$", r"\\$", text)
    return text


def add_legend(ax: Axes, **placing: Any) -> None:
    """With the lines whose names start with an underscore too, which Matplotlib would leave out."""
    handles, texts = ax.get_legend_handles_labels()
    for line in ax.lines:
        if re.match(r"_(?!child\d+$|nolegend_$)", name := str(line.get_label())):
            handles.append(line)
            texts.append(name)
    if 0 < len(handles) <= _LONGEST_LEGEND:
        legend = ax.legend(handles, ["name"] * len(handles), fontsize="small", **placing)
        for entry, text in zip(legend.get_texts(), texts, strict=True):
            entry.set_text(text)


@contextmanager
def picture_file(path: Path) -> Iterator[Path]:
    """A file beside `path` to draw into, which takes its place only once it is whole."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CaseError(f"output: cannot write {path} ({error.strerror or error}).") from None


def save(figure: Figure, path: Path) -> None:
    with picture_file(path) as draft:
        figure.savefig(draft, dpi=150, bbox_inches="tight")
