"""Noticing a netCDF file that was cut short. The netCDF library reads what is missing of a classic one as zeros."""

from __future__ import annotations

import math
import os
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eulerfsi.errors import CaseError

CHECKPOINTS = "checkpoints"  # the variable of a result that holds them

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}  # by the version of the superblock
_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], start=1))
_DOUBLE = 6


class CutShort(CaseError):
    """`cause` is the message without its advice."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause = cause


class _Place(NamedTuple):
    start: int
    size: int  # with its padding; of one record, if it has records
    has_records: bool
    type_code: int


def require_whole(path: Path) -> None:
    """Raises `CutShort`. A file that is not netCDF passes, and is left to the library to refuse."""
    with open(path, "rb") as file:
        start = file.read(64)
        try:
            if start[:4] in _CLASSIC:
                _check_classic(path, file, start[3])
            elif start.startswith(_HDF5):
                _check_hdf5(path, start)
            elif _HDF5.startswith(start) or b"CDF".startswith(start):
                raise EOFError
        except EOFError:
            size = path.stat().st_size
            raise _cut_short(path, f"it ends within its header, after {size:,} bytes") from None
        except LookupError:  # a header that makes no sense
            return


def _check_hdf5(path: Path, start: bytes) -> None:
    if len(start) < 64:
        raise EOFError
    (needed,), size = struct.unpack_from("<Q", start, _HDF5_LENGTH_AT[start[8]]), path.stat().st_size
    if size < needed and start[13 if start[8] < 2 else 9] == 8:  # bytes in an address
        raise _cut_short(path, f"it has {size:,} of its {needed:,} bytes")


def _check_classic(path: Path, file: BinaryIO, version: int) -> None:
    records, places = _Header(file, version).read()
    size = os.fstat(file.fileno()).st_size  # after the header, which a run in progress writes last
    fixed_end = max((place.start + place.size for place in places.values() if not place.has_records), default=0)
    growing = [place for place in places.values() if place.has_records]
    first, stride = min((place.start for place in growing), default=0), sum(place.size for place in growing)
    needed = max(fixed_end, first + records * stride if records else 0)
    if size < needed:
        whole = max(size - first, 0) // stride if stride and size >= fixed_end else 0
        evidence = f"it has {size:,} of its {needed:,} bytes"
    elif "x_face" in places and (written := _frames_with_a_time(file, places.get("time"), records, stride)) < records:
        # A program that opens such a file for writing fills it up with zeros, as do some that copy.
        whole, evidence = written - 1, "its last frames are zeros"
    else:
        return
    raise _cut_short(path, evidence, _salvage(path, whole, records, CHECKPOINTS in places))


def _frames_with_a_time(file: BinaryIO, time: _Place | None, records: int, stride: int) -> int:
    def is_zero(record: int) -> bool:
        assert time
        file.seek(time.start + record * stride)
        return file.read(8) == bytes(8)

    if time and time.has_records and time.type_code == _DOUBLE and records > 1 and is_zero(0):
        while records > 1 and is_zero(records - 1):
            records -= 1
    return records


def _salvage(path: Path, whole: int, records: int, has_checkpoint: bool) -> str:
    if not whole:
        return ""
    use = "plotted, and resumed without the lost frames" if has_checkpoint else "plotted, or given as initial.result"
    return (
        f" Failing that, the series and the first {whole} of its {records} frames are whole. Save them in Python with\n"
        f"  xarray.open_dataset({str(path)!r}).isel(time=slice({whole})).to_netcdf('rescued.nc')\n"
        f"That file can be {use}."
    )


def _cut_short(path: Path, evidence: str, salvage: str = "") -> CutShort:
    cause = f"{path} is cut short, as by a copy that broke off: {evidence}."
    return CutShort(cause, f"Copy it again from the original.{salvage}")


class _Header:
    """Walks the header of the classic formats, for the places of the variables, which the library does not tell."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def read(self) -> tuple[int, dict[str, _Place]]:
        """The number of records, and the variables."""
        self._file.seek(4)
        records = self._count()
        lengths = [(self._name(), self._count())[1] for _ in self._list()]
        self._skip_attributes()
        places = {}
        for _ in self._list():
            name, shape = self._name(), [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            code, _, start = self._number(4), self._count(), self._number(self._offset_bytes)
            size = _TYPE_BYTES[code] * math.prod(length or 1 for length in shape)  # 0 stands for unlimited
            places[name] = _Place(start, size, shape[:1] == [0], code)
        is_alone = sum(place.has_records for place in places.values()) == 1  # then its records are not padded
        return records, {
            name: place if is_alone and place.has_records else place._replace(size=place.size + -place.size % 4)
            for name, place in places.items()
        }

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._name()
            self._padded(_TYPE_BYTES[self._number(4)] * self._count())

    def _list(self) -> range:
        self._number(4)  # the tag
        return range(self._count())

    def _name(self) -> str:
        return self._padded(self._count()).decode(errors="replace")

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _number(self, size: int) -> int:
        return int.from_bytes(self._padded(size), "big")

    def _padded(self, size: int) -> bytes:
        if self._file.tell() + size + -size % 4 > self._size:
            raise EOFError
        return self._file.read(size + -size % 4)[:size]
