"""Results as xarray datasets."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import Observable, dataset_attributes, dataset_variables


def open_result(path: Path) -> xr.Dataset:
    """The dataset of a result file, read from disk as it is used."""
    return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


def snapshot(sim: Observable) -> xr.Dataset:
    """The present fields and series, laid out like one instant selected from a result."""
    variables = {
        name: xr.Variable(v.dims[1:] if v.grows_along else v.dims, v.values, dict(v.attrs))
        for name, v in dataset_variables(sim).items()
    }
    attrs = {**dataset_attributes(sim.case), "steps": sim.steps}
    return xr.Dataset(variables, attrs=attrs).set_coords([FRAMES, ROWS])
