"""How a stored result differs from the one that this release would write.

What the user has added, a run that goes on must keep. What an older format lacks, it fills with missing values.
Anything else is refused, before a byte is written.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from eulerfsi.dataset.netcdf import FRAMES, ROWS, WORDS, Variable, as_stored, fixed_lengths
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import raw_netcdf
from eulerfsi.reading.netcdf_length import CHECKPOINTS


class _Obstacle(Exception):
    """What keeps the file from being extended, and the mend."""


@dataclass(frozen=True)
class Additions:
    """A variable along a time axis has its missing value as the sample, since later records get that."""

    variables: dict[str, Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)  # attributes added to our own variables

    @classmethod
    def read(cls, path: Path, own_variables: Mapping[str, Variable], own_attrs: Collection[str]) -> Additions:
        try:
            with raw_netcdf(path) as file:
                if file.groups:
                    raise _Obstacle(f"the added group {next(iter(file.groups))} would be lost. Move it to another file")
                stored = {name: v for name, v in file.variables.items() if v.dimensions != (WORDS,)}
                kept = {name: own for name, own in own_variables.items() if name in stored}
                for name, own in kept.items():
                    _require_unchanged(stored[name], own)
                lengths = fixed_lengths(own_variables)
                return cls(
                    {name: _added(stored[name], lengths) for name in stored if name not in kept},
                    _attributes(file, own_attrs),
                    {name: _attributes(stored[name], own.attrs) for name, own in kept.items()},
                )
        except _Obstacle as obstacle:
            raise CaseError(f"{path} cannot be resumed, and is left as it was: {obstacle}.") from None

    def joined_to(self, own: Mapping[str, Variable]) -> dict[str, Variable]:
        noted = {name: replace(v, attrs={**v.attrs, **self.notes.get(name, {})}) for name, v in own.items()}
        return noted | self.variables

    def blanks(self) -> dict[str, np.ndarray]:
        return {name: variable.values for name, variable in self.variables.items() if variable.grows_along}


def _attributes(holder: Any, own: Collection[str]) -> dict[str, Any]:
    attrs = {name: holder.getncattr(name) for name in holder.ncattrs() if name not in own}
    for name, value in attrs.items():
        if not (isinstance(value, str | bytes) or np.asarray(value).dtype.kind in "iuf"):
            raise _Obstacle(f"the added attribute {name} is neither one text nor numbers. Make it so, or delete it")
    return attrs


def _require_unchanged(stored: Any, own: Variable) -> None:
    """Or old records and new would not mean the same."""
    if own.values.dtype.kind == "S":  # names, which another program may have stored as strings
        is_same = np.array_equal(_whole(stored).values, own.values)
    else:
        shape = stored.shape[1:] if own.grows_along else stored.shape
        is_same = (stored.dimensions, shape, stored.dtype) == (own.dims, own.values.shape, own.values.dtype)
        is_same = is_same and not {"scale_factor", "add_offset"} & set(stored.ncattrs())
        if is_same and own.dims == (stored.name,) and not own.grows_along:
            is_same = np.allclose(stored[...], own.values, rtol=0, atol=1e-6 * np.ptp(own.values))
    if not is_same:
        raise _Obstacle(
            f"its variable {stored.name} is not as a run writes it, but cut, reordered, packed or replaced. "
            "Resume a copy from before that change, or rename the variable if it is your own"
        )


def _added(stored: Any, own_lengths: Mapping[str, int]) -> Variable:
    name, dims = stored.name, stored.dimensions
    grows = dims[:1] in [(FRAMES,), (ROWS,)]
    if {FRAMES, ROWS} & set(dims[1:]):
        raise _Obstacle(f"the added variable {name} has a time axis that is not its first. Put that axis first")
    if name == CHECKPOINTS:
        raise _Obstacle(f"the added variable {name} has a name that eulerfsi needs. Rename it")
    for dim, length in zip(dims, stored.shape, strict=True):
        if dim == WORDS or length != own_lengths.get(dim, length):
            raise _Obstacle(f"the added variable {name} has a dimension {dim}, which eulerfsi needs. Rename that")
    is_plain = isinstance(stored.datatype, np.dtype) or (stored.dtype is str and not grows)
    if not is_plain or 0 in stored.shape:
        raise _Obstacle(f"the added variable {name} is empty, or of a type that cannot grow. Move it to another file")
    if not grows:
        return _whole(stored)
    sample = Variable(dims, np.broadcast_to(np.zeros((), stored.dtype), stored.shape[1:]), _attributes(stored, ()))
    return replace(sample, values=sample.missing())


def _whole(stored: Any) -> Variable:
    values = np.asarray(stored[...], str if stored.dtype is str else None)
    return as_stored(Variable(stored.dimensions, values, _attributes(stored, ["_FillValue"] * (stored.dtype is str))))
