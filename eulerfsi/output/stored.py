"""Reading back a result file, to carry its run on."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eulerfsi.dataset.netcdf import FRAMES, ROWS, WORDS, Variable
from eulerfsi.dataset.variables import FORMAT_VERSION
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import raw_netcdf
from eulerfsi.reading.netcdf_length import CHECKPOINTS

_ROWS_AT_ONCE = 4096
_NEEDED = ("format_version", "eulerfsi_version", "case", "status", "reason", "wall_time", "storage")


class Extent(NamedTuple):
    """Where a checkpoint lies: in the variable that holds them, or in the file if it is of format 1 or 2."""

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
    has_variable: bool  # for its checkpoints

    @classmethod
    def read(cls, path: Path) -> StoredResult:
        try:
            with raw_netcdf(path) as file:
                attrs = {name: file.getncattr(name) for name in file.ncattrs()}
                _check_version(path, int(attrs.get("format_version", 0)))
                lacking = [name for name in (*_NEEDED, FRAMES, ROWS) if name not in {*attrs, *file.variables}]
                if lacking:
                    raise _no_result(path, f"it has no {lacking[0]}")
                times = {dimension: np.ravel(file[dimension][...]) for dimension in (FRAMES, ROWS)}
                has_variable = CHECKPOINTS in file.variables and file[CHECKPOINTS].dimensions == (WORDS,)
        except OSError as error:
            if (error.errno or 0) < 0:  # the netCDF library's own
                raise _no_result(path, error.strerror) from error
            raise CaseError(f"{path} cannot be read, and is left as it was: {error.strerror or error}.") from error
        numbers = [int(number) for number in attrs["storage"]]
        return cls(path, attrs, times, Room(*numbers[:3]), Extent(*numbers[3:5]), Extent(*numbers[5:7]), has_variable)

    @contextmanager
    def open_checkpoint(self, extent: Extent) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            if self.has_variable:
                read = partial(_read_words, stack.enter_context(raw_netcdf(self.path))[CHECKPOINTS])
            else:
                read = partial(_read_bytes, stack.enter_context(self.path.open("rb")))
            yield io.BufferedReader(_Excerpt(read, extent))

    def records(self, dimension: str, count: int, variables: Mapping[str, Variable]) -> Iterator[Mapping[str, NDArray]]:
        """The first `count` frames or rows. A variable that an older release did not write has missing values."""
        with raw_netcdf(self.path) as file:
            present = [name for name in variables if name in file.variables]
            blanks = {name: variable.missing() for name, variable in variables.items() if name not in present}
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

    def __init__(self, read_at: Callable[[int, int], bytes], extent: Extent) -> None:
        self._read_at, self._extent, self._position = read_at, extent, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._extent.size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), max(self._extent.size - self._position, 0))
        data = self._read_at(self._extent.offset + self._position, count)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _read_words(variable: Any, offset: int, count: int) -> bytes:
    words = variable[offset // 4 : (offset + count + 3) // 4]
    return bytes(words.astype(">i4").tobytes()[offset % 4 :][:count])


def _read_bytes(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _no_result(path: Path, evidence: str | None) -> CaseError:
    return CaseError(
        f"{path} cannot be resumed, and is left as it was: it is damaged, or not a result of `eulerfsi run` "
        f"({evidence}). Resume another copy of it, or choose another output."
    )


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise CaseError(
            f"{path} has format_version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade eulerfsi to resume it."
        )
