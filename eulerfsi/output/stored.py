"""Reading back a result file, to carry its run on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import FORMAT_VERSION
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import raw_netcdf


class Extent(NamedTuple):
    """Where a checkpoint lies in the file."""

    offset: int = 0
    size: int = 0


@dataclass(frozen=True)
class Room:
    """The space that a file sets aside for series and checkpoints."""

    rows: int
    slots: int
    slot_bytes: int


def storage_attribute(room: Room, latest: Extent, regular: Extent) -> list[float]:
    return [*astuple(room), *latest, *regular]


@dataclass(frozen=True)
class StoredResult:
    """`latest` is the newest checkpoint, and `regular` the newest that a longer run would pass through."""

    path: Path
    attrs: dict[str, Any]
    times: dict[str, NDArray]
    room: Room
    latest: Extent
    regular: Extent

    @classmethod
    def read(cls, path: Path) -> StoredResult:
        try:
            with raw_netcdf(path) as file:
                attrs = {name: file.getncattr(name) for name in file.ncattrs()}
                _check_version(path, int(attrs["format_version"]))
                times = {dimension: file[dimension][:] for dimension in (FRAMES, ROWS)}
            numbers = [int(number) for number in attrs["storage"]]
        except (OSError, KeyError, IndexError) as error:
            raise CaseError(
                f"{path} cannot be resumed: it is not a result of `eulerfsi run`. "
                "Choose another output, or replace it with --overwrite."
            ) from error
        return cls(path, attrs, times, Room(*numbers[:3]), Extent(*numbers[3:5]), Extent(*numbers[5:7]))

    def checkpoint_bytes(self, extent: Extent) -> bytes:
        with self.path.open("rb") as stream:
            stream.seek(extent.offset)
            return stream.read(extent.size)

    def records(self, dimension: str, count: int, samples: dict[str, NDArray]) -> Iterator[dict[str, NDArray]]:
        """The first `count` frames or rows. A variable that an older release did not write is NaN."""
        block = 1 if dimension == FRAMES else 4096
        with raw_netcdf(self.path) as file:
            present = [name for name in samples if name in file.variables]
            blanks = {name: np.full(samples[name].shape, np.nan) for name in samples if name not in present}
            for start in range(0, count, block):
                stop = min(start + block, count)
                arrays = {name: file[name][start:stop] for name in present}
                for index in range(stop - start):
                    yield blanks | {name: array[index] for name, array in arrays.items()}


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise CaseError(
            f"{path} has format_version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade eulerfsi to resume it."
        )
