"""Results as xarray datasets."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import Observable, dataset_attributes, dataset_variables
from eulerfsi.reading.netcdf_files import library_finds, netcdf_turn, open_netcdf
from eulerfsi.reading.netcdf_length import CHECKPOINTS, require_whole


def open_result(path: Path) -> xr.Dataset:
    """The dataset of a result file without its checkpoints, read from disk as it is used. May raise `CutShort`."""
    require_whole(path)
    options: Any = {"decode_times": False, "decode_timedelta": False, "drop_variables": [CHECKPOINTS]}
    with netcdf_turn():
        if library_finds(path):
            return xr.open_dataset(path, engine="netcdf4", **options)
        file = xr.backends.CachingFileManager(open_netcdf, os.path.abspath(path), mode="r")
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file), **options)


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
