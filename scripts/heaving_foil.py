"""Run the heaving foil, and draw its thrust, power and efficiency.

python scripts/heaving_foil.py [FOLDER]

The result and the picture go to FOLDER, by default results/. A result that is there already is used.
"""

import sys
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import eulerfsi


def propulsion(ds: xr.Dataset) -> xr.Dataset:
    """The thrust and the power, and Froude's efficiency over the period before each time."""
    given = eulerfsi.Case.stored(ds).parameters
    thrust, power = -ds.force_x.sel(body="foil"), ds.drive_power.sel(body="foil")
    rows = round(1 / given["frequency"] / float(ds.series_time[1]))
    means = xr.Dataset({"thrust": thrust, "power": power}).load().rolling(series_time=rows).mean()
    return xr.Dataset({"thrust": thrust, "power": power, "efficiency": means.thrust * given["speed"] / means.power})


def draw(ds: xr.Dataset, found: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9.5, 4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[5, 4])
    eulerfsi.plot_field(ds, "vorticity", ax=left.add_subplot(), view=(-0.05, 0.35, -0.15, 0.15), colorbar=False)
    labels = {"thrust": "thrust [N/m]", "power": "power [W/m]", "efficiency": "efficiency"}
    for ax, (name, label) in zip(right.subplots(3, sharex=True), labels.items(), strict=True):
        eulerfsi.plot_series(found[name], ax=ax).set_ylabel(label)
        ax.label_outer()
    return figure


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
    with eulerfsi.run("heaving-foil", output=folder / "heaving-foil.nc", resume=True) as ds:
        found = propulsion(ds)
        draw(ds, found).savefig(picture := folder / "heaving-foil.png", dpi=100)
        print(f"The efficiency over the last period is {float(found.efficiency[-1]):.1%}. Wrote {picture}.")


if __name__ == "__main__":
    main()
