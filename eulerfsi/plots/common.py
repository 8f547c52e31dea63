"""Axes, labels and picture files, as all plots use them."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from matplotlib.axes import Axes

from eulerfsi.errors import CaseError


def new_axes(size: tuple[float, float] = (7, 4)) -> Axes:
    import matplotlib.pyplot as plt  # only here: pyplot looks for a screen

    return plt.subplots(figsize=size, layout="compressed")[1]


def label(variable: xr.DataArray, name: str | None = None) -> str:
    """The variable's long name, with its units if the case declares them."""
    text = name or str(variable.attrs.get("long_name", variable.name or ""))
    units = variable.attrs.get("units")
    return text if units in (None, "", "1") else f"{text} [{units}]"


def unknown(option: str, name: object, known: Sequence[str]) -> CaseError:
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return CaseError(f"{option}: there is no {name!r}.{hint} Choose from: {', '.join(known)}.")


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
