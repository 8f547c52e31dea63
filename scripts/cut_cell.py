"""Draw the cut cell of docs/method.md.

python scripts/cut_cell.py
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from studies.page import save_small

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "cut-cell.png"
SLOPE, HEIGHT = -0.35, 0.55  # of the surface, in cells
BODY, FLUID = "#e8c9a0", "#1f5fa8"


def aperture(distance):
    """At so many cells outside the surface, for a half-width of one cell."""
    return np.clip(0.5 + distance / 2, 0, 1)


def draw_cell(ax: Axes) -> None:
    x, cosine = np.array([-1.2, 2.2]), 1 / np.hypot(1, SLOPE)
    surface = HEIGHT + SLOPE * x
    ax.fill_between(x, -1.2, surface, color=BODY)
    ax.plot(x, surface, "k")
    for side in (-1, 1):
        ax.plot(x, surface + side / cosine, "k--", linewidth=0.8)
    ax.hlines(range(-1, 3), *x, "0.7", linewidth=0.6)
    ax.vlines(range(-1, 3), *x, "0.7", linewidth=0.6)
    ax.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], "s-", color="0.25", markersize=5)
    ax.plot(0.5, 0.5, "ko")
    ax.text(0.5, 0.6, "p, d", ha="center")
    ax.text(1.07, 1.07, "σ")
    faces = {(0, 0.5, ">"): (-0.5, -0.1), (1, 0.5, ">"): (0.5, 0), (0.5, 0, "^"): (0, -0.25), (0.5, 1, "^"): (0, 0.2)}
    for (i, j, arrow), (right, up) in faces.items():
        label = f"a = {aperture((j - HEIGHT - SLOPE * i) * cosine):.2f}"
        ax.plot(i, j, arrow, color=FLUID, markersize=8)
        ax.text(i + right, j + up, label, color=FLUID, ha="center", va="center")
    ax.text(1.1, 1.6, "fluid, a = 1")
    ax.text(-1.1, -0.85, "body, a = 0")
    ax.set(xlim=x, ylim=x, aspect="equal", xticks=[], yticks=[])


def draw_profiles(ax: Axes) -> None:
    n = np.linspace(-2, 2, 81)
    ax.axvspan(-2, 0, color=BODY)
    ax.vlines([-1, 1], -0.1, 2, "k", "--", linewidth=0.8)
    ax.plot(n, aperture(n), color=FLUID, label="aperture a")
    ax.plot(n, np.maximum(n, 0), "k:", label="true shear flow")
    ax.plot(n, np.where(n > 1, n, aperture(n) ** 2), "k", label="averaged, H")
    ax.set(xlim=(-2, 2), ylim=(-0.1, 2), xticks=range(-2, 3), yticks=range(3), xlabel="n, in cells from the surface")
    ax.legend(loc="upper left", framealpha=1)


def main() -> None:
    figure = Figure(figsize=(8, 3.6))
    left, right = figure.subplots(1, 2)
    draw_cell(left)
    draw_profiles(right)
    save_small(figure, PICTURE)


if __name__ == "__main__":
    main()
