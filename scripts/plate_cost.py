"""Draw the plate's error against its run time, from the table in docs/performance.md.

python scripts/plate_cost.py
"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from studies.page import save_small

DOCS = Path(__file__).resolve().parents[1] / "docs"


def points(solver: str) -> list[tuple[float, float, str]]:
    """The seconds, the error in percent and the grid of each of its rows."""
    lines = (DOCS / "performance.md").read_text(encoding="utf-8").splitlines()
    rows = ([cell.strip() for cell in line.split("|")[2:6]] for line in lines if line.startswith(f"| {solver} |"))
    return [(float(seconds), float(error.rstrip("%")), grid) for grid, error, _, seconds in rows]


def main() -> None:
    figure = Figure(figsize=(6, 3.6))
    ax = figure.subplots()
    for solver, style in (("eulerfsi", "o-"), ("Body-fitted", "s--")):
        found = points(solver)
        ax.loglog(*list(zip(*found, strict=True))[:2], style, label=solver)
        for seconds, error, grid in found:
            ax.annotate(grid, (seconds, error), xytext=(6, 4), textcoords="offset points", fontsize=8)
    ax.set(xlabel="Seconds to t = 6, on one core", ylabel="Worst error (%)", xlim=(25, 1200), ylim=(0.2, 3))
    for axis, ticks in ((ax.xaxis, (30, 100, 300, 1000)), (ax.yaxis, (0.25, 0.5, 1, 2))):
        axis.set_ticks(ticks, map(str, ticks))
        axis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.3)
    ax.legend(loc="lower left")
    save_small(figure, DOCS / "images" / "plate-cost.png")


if __name__ == "__main__":
    main()
