"""What a convergence study found, as numbers, a table and a plot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from eulerfsi.convergence.extrapolation import extrapolate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `converge`. Printing it gives a table.

    Attributes:
        runs: Every run's value on `(h, placement)`. Placement 0 is unshifted, and NaN marks one that was not run.
        order: The observed order of convergence, or NaN if the values show none.
        limit: The value extrapolated to h = 0.
        error: The true value is expected within `limit ± error`.
        converged: False if the changes do not shrink. `error` is then only a guess.
        verdict: A sentence on how the values behave.
    """

    runs: xr.DataArray
    order: float
    limit: float
    error: float
    converged: bool
    verdict: str

    @property
    def values(self) -> xr.DataArray:
        """The value on each unshifted grid, over `h` from the coarsest to the finest."""
        return self.runs.isel(placement=0, drop=True).drop_vars("cell_size")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values against h, with the limit and its error bar."""
        from eulerfsi.plots.common import label, new_axes

        ax, runs = ax or new_axes((6, 4)), self.runs
        band = (self.limit - self.error, self.limit + self.error)
        ax.axhspan(*band, color="C1", alpha=0.2, linewidth=0, label=self._summary())
        ax.axhline(self.limit, color="C1", linewidth=1)
        ax.plot(runs.h, self.values, "o-", color="C0", label="refined grids")
        if runs.sizes["placement"] > 1:
            ax.plot(runs.cell_size.values[:, 1:].ravel(), runs.values[:, 1:].ravel(), "C0+", label="shifted grids")
        title = self._order_text() if self.converged else "The values do not converge"
        ax.set(xlabel=label(runs.h), ylabel=label(runs), xlim=(0, None), title=title)
        ax.grid(True, alpha=0.3)
        ax.legend(fontsize="small")
        return ax

    def __repr__(self) -> str:
        lines = [f"{'h':<13}{'value':<15}on shifted grids"]
        for h, (value, *shifted) in zip(self.runs.h.values, self.runs.values, strict=True):
            lines.append(f"{h:<13.5g}{value:<15.7g}{'  '.join(f'{v:.7g}' for v in shifted if not math.isnan(v))}")
        return "\n".join([*map(str.rstrip, lines), "", self._order_text(), self._summary(), self.verdict])

    def _order_text(self) -> str:
        return f"Observed order: {'none' if math.isnan(self.order) else f'{self.order:.2f}'}"

    def _summary(self) -> str:
        share = f" ({100 * self.error / abs(self.limit):.2g}%)" if self.error < abs(self.limit) else ""
        return f"{'Limit' if self.converged else 'Finest value'}: {self.limit:.6g} ± {self.error:.2g}{share}"


def study_of(runs: xr.DataArray) -> Study:
    h, values = (np.nanmean(array.values, axis=1) for array in (runs.cell_size, runs))
    scatter = (runs.max("placement") - runs.min("placement")).values / 2
    return Study(runs, **vars(extrapolate(h, values, scatter)))
