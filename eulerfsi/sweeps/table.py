"""A sweep as one dataset: the members' series side by side, and the way to each member's fields."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.dataset.views import open_result, opened_result
from eulerfsi.errors import CaseError, CaseWarning
from eulerfsi.reading.netcdf_length import CutShort
from eulerfsi.sweeps.folder import Folder
from eulerfsi.version import __version__

_PER_MEMBER = {
    "status": "complete, failed, interrupted, running, pending or absent",
    "reason": "why the member ended",
    "warnings": "the reasons not to trust the member, a line each",
    "file": "the member's result",
    "steps": "time steps",
    "wall_time": "wall time in seconds",
}
_UNREAD = "To compute this member afresh, move its file away and run the sweep again."


def open_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """The dataset of a sweep's folder as it stands now, finished or not."""
    path = Path(folder).expanduser().absolute()
    place = Folder(path.parent if path.name == "sweep.nc" and path.is_file() else path)
    table = place.read_table()
    if place.members_path.is_dir():  # without them, the table is all there is
        table = gather(place, table.member).assign_attrs(table.attrs)
    for reason in dict.fromkeys(map(str, table.reason.values.flat)):
        if reason.endswith(_UNREAD):  # or a plot would only lack a line
            warnings.warn(reason, CaseWarning, stacklevel=2)
    files = [str(place.result_path(name)) if name else "" for name in table.member.values.flat]
    return table.assign(file=table.file.copy(data=np.reshape(files, table.member.shape)))


def open_member(table: xr.Dataset, where: Mapping[str, Any] | None = None) -> xr.Dataset:
    """One member's whole result, with its fields, read from disk as it is used.

    Pick the member with `where`, as in {"fluid.viscosity": 2}, or beforehand with `sel` or `isel`.
    """
    if "file" not in table:
        raise CaseError("table: give the dataset that `sweep` or `open_sweep` returned.")
    choices = "; ".join(f"{key} in {table[key].values.tolist()}" for key in table.file.dims)
    try:
        member = table.sel(where)
    except (KeyError, ValueError):
        raise CaseError(f"where: no member has {where}. Choose {choices}.") from None
    if member.file.size != 1:
        raise CaseError(f"where: {member.file.size} members fit, and it takes one. Choose {choices}.")
    if not os.path.isfile(member.file.item()):
        raise CaseError(
            f"where: this member has no result on disk (its status is {member.status.item()}). "
            "Run the sweep again, or if its folder has moved, open that with `open_sweep`."
        )
    return open_result(Path(member.file.item()))


def gather(folder: Folder, layout: xr.DataArray) -> xr.Dataset:
    """The table of the members that `layout` names, from what is on disk."""
    names = [str(name) for name in layout.values.flat]
    found = {name: _read(folder, name) for name in set(names)}
    members = [found[name] for name in names]
    table = xr.Dataset(coords=layout.coords, attrs={"eulerfsi_version": __version__})
    table["member"] = (layout.dims, layout.values, {"long_name": "hash of the member's case"})
    for key, long_name in _PER_MEMBER.items():
        values = np.reshape([member.attrs[key] for member in members], layout.shape)
        table[key] = (layout.dims, values, {"long_name": long_name})
    samples = {name: series for member in members for name, series in member.data_vars.items()}
    for dimension in dict.fromkeys(str(dim) for series in samples.values() for dim in series.dims):
        table.coords[dimension] = _union([m[dimension] for m in members if dimension in m.dims])
    for name, sample in samples.items():
        values = np.full((len(members), *(table.sizes[dim] for dim in sample.dims)), np.nan)
        for row, member in zip(values, members, strict=True):
            if name in member:
                places = (table.indexes[dim].get_indexer(member[dim].values) for dim in sample.dims)
                row[np.ix_(*places)] = member[name].values
        shape = (*layout.shape, *values.shape[1:])
        table[name] = ((*layout.dims, *sample.dims), values.reshape(shape), sample.attrs)
    return table


def _read(folder: Folder, name: str) -> xr.Dataset:
    """A member's series, with what the table says of it as attributes."""
    facts: dict[str, Any] = {"status": "absent", "reason": "", "warnings": "", "file": "", "steps": 0, "wall_time": 0.0}
    series = xr.Dataset()
    if name:
        path = folder.result_path(name)
        facts.update(status="pending", file=path.relative_to(folder.path).as_posix())
        try:
            with opened_result(path) as result:
                series = result[[key for key in result.data_vars if "series_time" in result[key].dims]]
                series = series.isel(series_time=np.isfinite(series.series_time.values)).load()
                facts.update({key: result.attrs[key] for key in _PER_MEMBER if key in result.attrs})
        except FileNotFoundError:
            pass
        except (OSError, ValueError, AttributeError) as error:
            cause = str(error) if isinstance(error, CutShort) else f"{path} cannot be read ({error})."
            return xr.Dataset(attrs=facts | {"status": "failed", "reason": f"{cause} {_UNREAD}"})
        if facts["status"] != "complete" and (failure := folder.failure(name)):
            facts.update(status="failed", reason=failure.reason)
    series.attrs = facts
    return series


def _union(coordinates: list[xr.DataArray]) -> xr.Variable:
    """All members' times in order, or all their names as they first appear."""
    first = coordinates[0]
    values = np.concatenate([coordinate.values for coordinate in coordinates])
    distinct = np.unique(values) if values.dtype.kind == "f" else np.array(list(dict.fromkeys(values)))
    return xr.Variable(first.dims, distinct, first.attrs)
