"""Draw the gallery's pictures and the README's films.

python scripts/gallery.py [NAME ...] [--results FOLDER]

Results that `eulerfsi validate --output FOLDER` left are used; a missing one is computed and kept there.
"""

import argparse
import io
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from studies.page import save_small

import eulerfsi

ROOT = Path(__file__).resolve().parents[1]
SPATIAL_MOVIE = "leaf"
MOVIE = "cylinder-plate"
_MOVIE_BYTES = 900_000
_SPATIAL_MOVIE_BYTES = 590_000
_MOVIE_FRAMES = 30


@dataclass(frozen=True)
class Picture:
    field: str
    moments: tuple[float, ...]  # one panel for each, as a fraction of the run
    columns: int
    view: tuple[float, ...] | None = None
    material_grid: bool = True
    limits: tuple[float, float] | None = None  # of the colours; a three-dimensional picture needs them


PICTURES = {
    "leaf": Picture("vorticity", (0.15, 0.45, 0.7), 3, view=(-0.3, 0.9, 0, 0.9, -0.34, 0.34), limits=(-8, 8)),
    "soft-ball": Picture("stretch", (0.25, 0.45, 0.75), 3, limits=(1, 3)),
    "turek-fsi2": Picture("vorticity", (0.98, 1), 2, view=(0.1, 1.1, 0, 0.41)),
    "settling-disc": Picture("speed", (0.1, 0.5, 1), 3, view=(-1, 1, 2, 5)),
    "collision": Picture("vorticity", (0.1, 0.33, 0.5, 1), 2),
    "sedimentation": Picture("speed", (0.03, 0.3, 1), 3, material_grid=False),
    "constriction": Picture("speed", (0.1, 0.25, 0.35, 1), 2),
    "pressure-valve": Picture("speed", (0.1, 0.24, 0.7, 1), 2, material_grid=False),
    "vibrating-cylinder": Picture("vorticity", (0.965, 1), 2, view=(-1.5, 8, -2.5, 2.5)),
    "collapsing-ring": Picture("speed", (0.1, 0.2, 0.32, 1), 4),
    "flag": Picture("vorticity", (0.9, 0.98), 2, view=(-0.3, 3.2, -1, 1)),
    "leaflets": Picture("speed", (0.15, 0.3, 0.55, 1), 2, view=(0.2, 2, 0, 1)),
    "capsule": Picture("vorticity", (0.05, 0.2, 1), 3, view=(-2, 2, -1.5, 1.5)),
    "swimmer": Picture("vorticity", (0.4, 1), 2, material_grid=False),
    "capillary": Picture("speed", (0.05, 1), 2),
    "artery-pulse": Picture("p", (0.4, 0.6, 0.8, 1), 2, material_grid=False),
}


def result_path(name: str, folder: Path) -> Path:
    """The newest finished run of the built-in case, whatever markers and output times it has."""
    case = eulerfsi.Case.load(name)
    for path in sorted(folder.glob(f"{name}*.nc"), key=lambda path: -path.stat().st_mtime):
        with xr.open_dataset(path) as ds:
            changed = {key.partition(".")[0] for key in eulerfsi.Case.stored(ds).differences(case)}
            if ds.status == "complete" and changed <= {"markers", "output", "description"}:
                return path
    path = folder / f"{name}.nc"
    eulerfsi.run(case, output=path, resume=True).close()
    return path


def draw(ds: xr.Dataset, picture: Picture) -> Figure:
    times = [moment * float(ds.time[-1]) for moment in picture.moments]
    frames = ds.sel(time=times, method="nearest")
    if picture.limits:
        style = {"vmin": picture.limits[0], "vmax": picture.limits[1], "camera": (-20, 18)}
    elif picture.field == "speed":
        style = {"cmap": "YlGnBu", "vmin": 0, "vmax": np.percentile(np.hypot(frames.u, frames.v), 99.5)}
    else:
        limit = np.percentile(np.abs(frames[picture.field]), 98)
        style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    rows = len(times) // picture.columns
    figure = Figure(figsize=(9.5, 4.5), layout="compressed")
    axes = figure.subplots(rows, picture.columns, squeeze=False)
    options = {"view": picture.view, "material_grid": picture.material_grid, "colorbar": False}
    for time, ax in zip(times, axes.flat, strict=True):
        eulerfsi.plot_field(ds, picture.field, time, ax=ax, **options, **style)
        ax.label_outer()
        _hide_labels(ax)
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label=picture.field, pad=0.02, aspect=12 * rows)
    return figure


def _hide_labels(ax: Axes) -> None:
    """Those on the box round a three-dimensional picture, which crowd a small one."""
    for text in ax.texts:
        text.set_visible(False)


def one_cycle(path: Path) -> list[xr.Dataset]:
    """Snapshots through one more period. The saved fields are too far apart, so a copy is carried on."""
    with xr.open_dataset(path) as ds:
        case = eulerfsi.Case.load(ds)
        period = 1 / eulerfsi.oscillation(ds.marker_dy.sel(marker="tip"), start=case.time.end - 1).frequency
    if not np.isfinite(period):
        sys.exit(f"Error: the plate in {path} does not flap, so there is no cycle to show.")
    due = list(case.time.end + period * np.arange(1, _MOVIE_FRAMES + 1) / _MOVIE_FRAMES)
    snapshots = []

    def collect(sim: eulerfsi.Simulation) -> None:
        if due and sim.time >= due[0] - case.output.series_every / 2:
            snapshots.append(sim.snapshot())
            del due[0]

    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copy(path, scratch)
        eulerfsi.run(case, {"time.end": due[-1]}, output=copy, resume=True, callback=collect).close()
    return snapshots


def save_loop(snapshots: list[xr.Dataset], path: Path) -> None:
    """A GIF with no axes and one small palette, which is what keeps it light."""
    left, right, bottom, top = view = (0.1, 1.3, 0, 0.41)
    style = {"cmap": "RdBu_r", "vmin": -150, "vmax": 150, "colorbar": False, "material_grid": False}
    pictures = []
    for snapshot in snapshots:
        figure = Figure(figsize=(8, 8 * (top - bottom) / (right - left)))
        ax = figure.add_axes((0, 0, 1, 1))
        eulerfsi.plot_field(_resampled(snapshot), "vorticity", ax=ax, view=view, **style)
        ax.set_axis_off()
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100)
        pictures.append(Image.open(drawn).convert("RGB"))
    _save_gif(pictures, path, pictures[0], 50, _MOVIE_BYTES)


def save_surfaces(ds: xr.Dataset, path: Path) -> None:
    """The same for the leaf, from its saved fields."""
    style = {"vmin": -8, "vmax": 8, "colorbar": False, "slice": "z=0", "camera": (-28, 16)}
    pictures = []
    for time in ds.time.values:
        figure = Figure(figsize=(6.4, 4.2))
        ax = eulerfsi.plot_field(ds, "vorticity", time, ax=figure.add_axes((0, 0, 1, 1)), **style)
        _hide_labels(ax)
        ax.set_title("")
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100, bbox_inches="tight", pad_inches=0)
        pictures.append(Image.open(drawn).convert("RGB"))
    _save_gif(pictures, path, Image.fromarray(np.vstack(pictures[::3])), 100, _SPATIAL_MOVIE_BYTES)


def _save_gif(
    pictures: list[Image.Image], path: Path, typical: Image.Image, milliseconds: int, most_bytes: int
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    for colours in (192, 128, 96, 64, 48, 32, 24, 16):
        palette = typical.quantize(colours, Image.Quantize.MAXCOVERAGE)
        first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
        first.save(path, save_all=True, append_images=rest, duration=milliseconds, loop=0, optimize=True)
        if path.stat().st_size < most_bytes:
            return


def _resampled(snapshot: xr.Dataset) -> xr.Dataset:
    """On even, small cells, since the stretched ones far from the plate would show as blocks."""
    h = eulerfsi.Case.stored(snapshot).domain.h
    faces = {axis: np.arange(0, float(snapshot[f"{axis}_face"][-1]) + h / 2, h) for axis in "xy"}
    centres = {axis: (edges[1:] + edges[:-1]) / 2 for axis, edges in faces.items()}
    even = snapshot[["vorticity", "phi", "obstacle"]].interp(centres, kwargs={"fill_value": None})
    return even.assign_coords(x_face=faces["x"], y_face=faces["y"])


def main() -> None:
    known = [*PICTURES, MOVIE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--results", type=Path, default=ROOT / "results" / "validation")
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no picture of {', '.join(unknown)}; choose from {', '.join(known)}")
    for name in options.names or known:
        result = result_path(name, options.results)
        if name == MOVIE:
            save_loop(one_cycle(result), path := options.images / f"{name}.gif")
        else:
            with xr.open_dataset(result) as ds:
                save_small(draw(ds, PICTURES[name]), path := options.images / f"{name}.png")
                if name == SPATIAL_MOVIE:
                    save_surfaces(ds, path.with_suffix(".gif"))
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB, from {result}")


if __name__ == "__main__":
    try:
        main()
    except (eulerfsi.CaseError, eulerfsi.SimulationError) as error:
        sys.exit(f"Error: {error}")
