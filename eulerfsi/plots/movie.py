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
from eulerfsi.errors import CaseError
from eulerfsi.plots.common import picture_file
from eulerfsi.plots.fields import Field, colour_scale, plot_field, shown_values
from eulerfsi.plots.framing import Framing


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

    `view` and `style` go to `plot_field`. A slice keeps its place throughout.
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
    samples = [frame_at(ds, time) for time in later[:: -max(1, len(later) // 12)]]
    framing = Framing.of(samples[len(samples) // 2], style | {"view": view})
    style |= {"view": view, "slice": framing.cut}
    if "norm" not in style:
        style = {**colour_scale(shown_values(frame, field, framing) for frame in samples), **style}
    if style.get("arrows") is True:
        style["arrows"] = max(float(shown_values(frame, "speed", framing).max()) for frame in samples) or 1.0
    figure = Figure(figsize=framing.figure_size(), dpi=dpi, layout="compressed")
    with picture_file(path) as draft:
        write(draft, _pictures(figure, ds, field, style), fps)
    return path


def _pictures(figure: Figure, ds: xr.Dataset, field: Field, style: dict[str, Any]) -> Iterator[Image.Image]:
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    # The last time sets the layout and the colour bar. They then stay, so that nothing jumps.
    plot_field(ds, field, ax=ax, **style)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for time in np.atleast_1d(ds.time.values):
        for artist in [*ax.collections, *ax.patches, *ax.images, *ax.texts]:
            artist.remove()
        plot_field(ds, field, time, ax=ax, **{**style, "colorbar": False})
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
