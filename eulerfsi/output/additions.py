"""What the user has added to a result with the netCDF library, which a run that goes on must keep."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from eulerfsi.dataset.netcdf import FRAMES, ROWS, Variable
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import raw_netcdf


@dataclass(frozen=True)
class Additions:
    """A variable along a time axis has its missing value as the sample, since later records get that."""

    variables: dict[str, Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)  # attributes added to our own variables

    @classmethod
    def read(cls, path: Path, own_variables: Mapping[str, Variable], own_attrs: Collection[str]) -> Additions:
        with raw_netcdf(path) as file:
            stored = file.variables
            return cls(
                {name: _variable(path, stored[name]) for name in stored if name not in own_variables},
                _attributes(file, own_attrs),
                {name: _attributes(stored[name], own.attrs) for name, own in own_variables.items() if name in stored},
            )

    def joined_to(self, own: Mapping[str, Variable]) -> dict[str, Variable]:
        noted = {name: replace(v, attrs={**v.attrs, **self.notes.get(name, {})}) for name, v in own.items()}
        return noted | self.variables

    def blanks(self) -> dict[str, np.ndarray]:
        return {name: variable.values for name, variable in self.variables.items() if variable.grows_along}


def _attributes(holder: Any, own: Collection[str]) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs() if name not in own}


def _variable(path: Path, stored: Any) -> Variable:
    from netCDF4 import default_fillvals

    dims, attrs = stored.dimensions, _attributes(stored, ())
    if {FRAMES, ROWS} & set(dims[1:]):
        raise CaseError(
            f"{path} cannot be resumed without losing the added variable {stored.name}, whose time axis is not its "
            "first. Add it with that axis first, or resume a copy from before it was added."
        )
    if dims[:1] not in [(FRAMES,), (ROWS,)]:
        return Variable(dims, np.asarray(stored[...]), attrs)
    missing = np.nan if stored.dtype.kind == "f" else default_fillvals[stored.dtype.str[1:]]
    return Variable(
        dims, np.broadcast_to(np.array(attrs.get("_FillValue", missing), stored.dtype), stored.shape[1:]), attrs
    )
