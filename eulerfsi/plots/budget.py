"""Where a run's energy came from, and where it went."""

from __future__ import annotations

from typing import Any

import xarray as xr

from eulerfsi.errors import CaseError
from eulerfsi.plots.common import add_legend, label

_POWERS = {"side_power": "sides", "force_power": "forces", "drive_power": "drives", "dissipation": "dissipation"}
_ENERGIES = {"kinetic_energy": "kinetic", "strain_energy": "strain", "energy_imbalance": "imbalance"}


def draw_budget(ds: xr.Dataset, axes: Any) -> None:
    """The powers on the first of two axes, and the energies on the second. Terms that stay zero are left out."""
    if "dissipation" not in ds:
        raise CaseError("--budget: this result was stored before there was an energy budget. Run or extend it again.")
    for ax, terms, quantity in zip(axes, (_POWERS, _ENERGIES), ("power", "energy"), strict=True):
        for name, legend in terms.items():
            if name in ds and (name == "energy_imbalance" or (abs(ds[name]) > 0).any()):
                total = ds[name].sum("body", min_count=1) if "body" in ds[name].dims else ds[name]
                ax.plot(ds.series_time, total, label=legend)
        scale = ds[next(iter(terms))].assign_attrs(long_name=quantity)
        ax.set(xlabel=label(ds.series_time, "time"), ylabel=label(scale))
        ax.margins(x=0)
        ax.grid(True, alpha=0.3)
        ax.label_outer()
        add_legend(ax)
