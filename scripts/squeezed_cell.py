"""Draw a cell in a pore, and its time of transit against its stiffness.

python scripts/squeezed_cell.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from studies.page import save_small

import eulerfsi

ROOT = Path(__file__).resolve().parents[1]
MODULI = [250, 375, 500, 625, 750]
PORE = 14e-6, 22e-6  # where the centroid is timed


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "results" / "cells"
    table = eulerfsi.sweep("squeezed-cell", {"parameters.modulus": MODULI}, output=folder, jobs=1)
    paths = np.fmax.accumulate(table.centroid_x.squeeze("solid").transpose(..., "series_time").values, axis=1)
    times = np.array([np.interp(PORE, path, table.series_time, right=np.nan) for path in paths])
    figure = Figure(figsize=(9.5, 3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    with eulerfsi.open_member(table, {"parameters.modulus": MODULI[-1]}) as ds:
        eulerfsi.plot_field(ds, "p", 0.2 * times[-1, 0] + 0.8 * times[-1, 1], ax=left)
    right.plot(MODULI, 1e3 * np.diff(times), "o-")
    right.set(xlabel="shear modulus (Pa)", ylabel="time of transit (ms)", ylim=(0, 1.1e3 * np.diff(times).max()))
    save_small(figure, ROOT / "docs" / "images" / "squeezed-cell.png")


if __name__ == "__main__":
    main()
