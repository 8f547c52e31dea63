"""A field through time, as GIF or MP4."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from eulerfsi.analysis.frames import frame_at
from eulerfsi.analysis.moving_grid import grid_offset, shift_of
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.plots.common import picture_file
from eulerfsi.plots.fields import Field, colour_scale, plot_field, shown_values
from eulerfsi.plots.framing import Framing, extent
from eulerfsi.plots.slices import Slice
from eulerfsi.plots.views import LABORATORY, seen


def save_movie(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    field: Field = None,
    *,
    fps: float = 15,
    dpi: float = 100,
    view: Sequence[float] | None = None,
    **style: Any,
) -> Path:
    """Write every saved time to a .gif or .mp4 file, on one colour scale.

    `view` and `style` go to `plot_field`. A slice keeps its place on the grid throughout. Seen from the
    laboratory, the default view takes in the whole path of a grid that moves.
    """
    path = Path(path)
    write = {".gif": _write_gif, ".mp4": _write_mp4}.get(path.suffix.lower())
    if write is None:
        raise CaseError(f"output: a movie's name ends in .gif or .mp4, unlike {path.name}.")
    if not (fps > 0 and math.isfinite(fps)):
        raise CaseError(f"fps: give a positive number of frames a second, not {fps}.")
    frame_at(ds)  # refuses what is no result
    if isinstance(field, xr.DataArray) and "time" in field.dims and "time" in ds.dims:
        ds = ds.sel(time=field.time, method="nearest")
    times = np.atleast_1d(ds.time.values)
    later = times[len(times) // 4 :]  # an abrupt start should not set the scales
    observer = style.setdefault("seen_from", LABORATORY)
    samples = [seen(frame_at(ds, time), observer) for time in later[:: -max(1, len(later) // 12)]]
    middle = samples[len(samples) // 2]
    style["view"] = _whole_path(ds) if view is None and observer == LABORATORY and "frame_x" in ds else view
    framing = Framing.of(middle, style)
    style["slice"] = _moved(framing.cut, -shift_of(middle))
    framed = [
        (frame, Framing.of(frame, style | {"slice": _moved(style["slice"], shift_of(frame))})) for frame in samples
    ]
    if "norm" not in style:
        style = {**colour_scale(shown_values(frame, field, own) for frame, own in framed), **style}
    if style.get("arrows") is True:
        style["arrows"] = max(float(shown_values(frame, "speed", own).max()) for frame, own in framed) or 1.0
    figure = Figure(figsize=framing.figure_size(), dpi=dpi, layout="compressed")
    with picture_file(path) as draft:
        write(draft, _pictures(figure, ds, field, style), fps)
    return path


def _whole_path(ds: xr.Dataset) -> list[float]:
    offsets = np.array([grid_offset(frame_at(ds, time)) for time in np.atleast_1d(ds.time.values)])
    # A layer that was picked from three dimensions keeps its own two axes, in the picture's order.
    axes = "xyz" if {"x", "y", "z"} <= set(ds.dims) else Framing.of(frame_at(ds), {}).axes
    moved = {axis: (shifts.min(), shifts.max()) for axis, shifts in zip("xyz", offsets.T, strict=True)}
    return [float(end) for axis in axes for end in np.add(extent(ds, axis), moved[axis])]


def _moved(cut: Slice | None, offset: Floats) -> Slice | None:
    return cut and cut._replace(at=cut.at + float(offset["xyz".index(cut.normal)]))


def _pictures(figure: Figure, ds: xr.Dataset, field: Field, style: dict[str, Any]) -> Iterator[Image.Image]:
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()

    def draw(time: float | None, **changes: Any) -> None:
        cut = _moved(style["slice"], grid_offset(frame_at(ds, time)) * (style["seen_from"] == LABORATORY))
        plot_field(ds, field, time, ax=ax, **{**style, "slice": cut, **changes})

    # The last time sets the layout and the colour bar. They then stay, so that nothing jumps.
    draw(None)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for time in np.atleast_1d(ds.time.values):
        for artist in [*ax.collections, *ax.patches, *ax.images, *ax.texts]:
            artist.remove()
        draw(time, colorbar=False)
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _write_gif(path: Path, pictures: Iterator[Image.Image], fps: float) -> None:
    next(pictures).save(path, save_all=True, append_images=pictures, duration=1000 / fps, loop=0)


def _write_mp4(path: Path, pictures: Iterator[Image.Image], fps: float) -> None:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise CaseError("output: MP4 needs `pip install imageio-ffmpeg`; a .gif needs nothing.") from None
    first = next(pictures)
    size = (first.width // 2 * 2, first.height // 2 * 2)  # H.264 wants even sides
    encoder = imageio_ffmpeg.write_frames(str(path.absolute()), size, fps=fps, quality=7, macro_block_size=2)
    encoder.send(None)
    try:
        for picture in chain([first], pictures):
            encoder.send(picture.crop((0, 0, *size)).tobytes())
    finally:
        encoder.close()
