"""Results as xarray datasets."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import Observable, dataset_attributes, dataset_variables
from eulerfsi.reading.netcdf_files import netcdf_turn


def open_result(path: Path) -> xr.Dataset:
    """The dataset of a result file, read from disk as it is used."""
    with netcdf_turn():
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


@contextmanager
def opened_result(path: Path) -> Iterator[xr.Dataset]:
    """`open_result` for a short read, during which no other thread of ours uses the netCDF library."""
    with netcdf_turn(), open_result(path) as dataset:
        yield dataset


def snapshot(sim: Observable) -> xr.Dataset:
    """The present fields and series, laid out like one instant selected from a result."""
    variables = {
        name: xr.Variable(v.dims[1:] if v.grows_along else v.dims, v.values, dict(v.attrs))
        for name, v in dataset_variables(sim).items()
    }
    attrs = dataset_attributes(sim.case) | {"steps": sim.steps, "step_limit": sim.step_limit}
    attrs["warnings"] = "\n".join(sim.warnings)
    return xr.Dataset(variables, attrs=attrs).set_coords([FRAMES, ROWS])
