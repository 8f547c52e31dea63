"""Reading back a result file, to carry its run on."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import FORMAT_VERSION
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import raw_netcdf

_ROWS_AT_ONCE = 4096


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

    def open_checkpoint(self, extent: Extent) -> IO[bytes]:
        return io.BufferedReader(_Excerpt(self.path, extent))

    def records(self, dimension: str, count: int, samples: dict[str, NDArray]) -> Iterator[Mapping[str, NDArray]]:
        """The first `count` frames or rows. A variable that an older release did not write is NaN."""
        with raw_netcdf(self.path) as file:
            present = [name for name in samples if name in file.variables]
            blanks = {name: np.broadcast_to(np.nan, samples[name].shape) for name in samples if name not in present}
            if dimension == FRAMES:
                yield from (_Frame(file, index, blanks) for index in range(count))
                return
            for start in range(0, count, _ROWS_AT_ONCE):
                stop = min(start + _ROWS_AT_ONCE, count)
                arrays = {name: file[name][start:stop] for name in present}
                for index in range(stop - start):
                    yield blanks | {name: array[index] for name, array in arrays.items()}


class _Frame(dict[str, NDArray]):
    """Reads each field when it is asked for, so that only one is in memory."""

    def __init__(self, file: Any, index: int, blanks: Mapping[str, NDArray]) -> None:
        super().__init__(blanks)
        self._file, self._index = file, index

    def __missing__(self, name: str) -> NDArray:
        return self._file[name][self._index]


class _Excerpt(io.RawIOBase):
    """A part of a file, read as if it were the whole."""

    def __init__(self, path: Path, extent: Extent) -> None:
        self._file, self._extent, self._position = io.FileIO(path), extent, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._extent.size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._extent.offset + self._position)
        count = self._file.readinto(memoryview(buffer)[: max(self._extent.size - self._position, 0)]) or 0
        self._position += count
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise CaseError(
            f"{path} has format_version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade eulerfsi to resume it."
        )
