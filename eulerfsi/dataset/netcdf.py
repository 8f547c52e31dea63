"""A netCDF file that grows along two dimensions, and is whole at every instant.

The netCDF library cannot write one: its HDF5 format shuts readers out and may not survive a kill, and its
classic format lets only one dimension grow. The classic format (64-bit offsets) is simple, though, and its
header says where each variable starts, so room can be left after a variable for the rows still to come:

    header | fixed variables | checkpoints | each series, with room to grow | frame 0 | frame 1 | ...

Data goes where no reader looks yet, and one small write of the new lengths then publishes it. The checkpoints' spare
bytes are a variable like any other, so every program that moves or rewrites the data takes them along. A variable too
large for the classic format, or of a type that it lacks, makes the file CDF-5, which counts with 64 bits.
"""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from io import FileIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eulerfsi.reading.netcdf_length import CHECKPOINTS

FRAMES = "time"  # the format's own unlimited dimension
ROWS = "series_time"  # to a reader, a dimension of fixed length
WORDS = "checkpoint_word"  # of 4 bytes, so that their number fits any classic dimension

Attributes = Mapping[str, str | bytes | int | float | Sequence[float] | NDArray]

_DIMENSION_LIST, _VARIABLE_LIST, _ATTRIBUTE_LIST = 10, 11, 12
_TYPE_CODES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6, "u1": 7, "u2": 8, "u4": 9, "i8": 10, "u8": 11}
_CLASSIC_TYPES = 6
_HEADER_ROOM = 8192  # lets another program add attributes and variables without moving the data
_PIECE_BYTES = 1 << 23
_LARGEST_CLASSIC_VARIABLE = 2**32 - 4


@dataclass(frozen=True)
class Variable:
    """`values` is all of a fixed variable, or like one sample of a variable whose first dimension grows."""

    dims: tuple[str, ...]
    values: NDArray
    attrs: Attributes = field(default_factory=dict)

    @property
    def grows_along(self) -> str | None:
        return self.dims[0] if self.dims[:1] in [(FRAMES,), (ROWS,)] else None

    def missing(self) -> NDArray:
        """A sample that readers take for missing values."""
        from netCDF4 import default_fillvals

        kind = self.values.dtype
        usual = np.nan if kind.kind == "f" else default_fillvals[kind.str[1:]]
        return np.broadcast_to(np.array(self.attrs.get("_FillValue", usual), kind), self.values.shape)

    def encode(self, values: ArrayLike) -> Iterator[bytes]:
        """In pieces, so that a large field is never copied whole."""
        array = np.atleast_1d(np.reshape(values, self.values.shape))
        step = max(_PIECE_BYTES * len(array) // max(array.nbytes, 1), 1)
        for start in range(0, len(array), step):
            yield array[start : start + step].astype(self.values.dtype.newbyteorder(">"), order="C").tobytes()


def as_stored(variable: Variable) -> Variable:
    """Classic netCDF has no strings: they become rows of UTF-8 bytes, which xarray joins again."""
    if variable.values.dtype.kind != "U":
        return variable
    encoded = np.array([text.encode() for text in variable.values.flat])
    letters = encoded.view("S1").reshape(*variable.values.shape, -1)
    dims = (*variable.dims, f"{variable.dims[0] if variable.dims else 'text'}_strlen{letters.shape[-1]}")
    return Variable(dims, letters, {**variable.attrs, "_Encoding": "utf-8"})


class GrowingFile:
    """Writes one such file. `live` attributes may change at each `publish`, but not in their length."""

    def __init__(
        self,
        stream: FileIO,
        variables: Mapping[str, Variable],
        attrs: Attributes,
        live: Attributes,
        row_capacity: int,
        spare_bytes: int,
    ) -> None:
        self.stream = stream
        self.lengths = {FRAMES: 0, ROWS: 0}
        self.row_capacity = row_capacity
        spare = np.broadcast_to(np.int32(0), _aligned(spare_bytes) // 4)
        self._variables = variables = {
            **variables,
            CHECKPOINTS: Variable((WORDS,), spare, {"long_name": "the state that eulerfsi resumes from"}),
        }
        self._attrs = attrs
        self._fixed_lengths = fixed_lengths(variables)
        self._starts = dict.fromkeys(variables, 0)
        is_large = max(map(self._room, variables.values())) > _LARGEST_CLASSIC_VARIABLE
        self._wide = is_large or _has_wide_types(variables, attrs)
        self._tail_start = len(self._head(live))

        rows_start = self._place(None, self._tail_start + len(self._tail()) + _HEADER_ROOM)
        self.spare_start = self._starts[CHECKPOINTS]
        self._frames_start = self._place(ROWS, rows_start)
        self._frame_bytes = self._place(FRAMES, self._frames_start) - self._frames_start
        self._placed_tail = self._tail()

    def names(self, dimension: str | None) -> list[str]:
        return [name for name, variable in self._variables.items() if variable.grows_along == dimension]

    def write_fixed_part(self) -> None:
        self.write(self._tail_start, self._placed_tail)
        for name in self.names(None):
            if name != CHECKPOINTS:
                self._write_values(name, 0, self._variables[name].values)

    def has_this_layout(self) -> bool:
        """Whether the stream already holds the header that `write_fixed_part` would write."""
        self.stream.seek(self._tail_start)
        return self.stream.read(len(self._placed_tail)) == self._placed_tail

    def append(self, dimension: str, values: Mapping[str, ArrayLike]) -> None:
        """Add a frame or a row, which readers see after the next `publish`."""
        index = self.lengths[dimension]
        for name in self.names(dimension):
            size = self._variables[name].values.nbytes
            end = self._write_values(name, index * (self._frame_bytes if dimension == FRAMES else size), values[name])
            if dimension == FRAMES and size % 4:
                self.write(end, bytes(-size % 4))
        self.lengths[dimension] += 1

    def publish(self, live: Attributes) -> None:
        """The write lies within the file's first page, so a kill cannot cut it and a full disk has room."""
        self.write(0, self._head(live))

    def write(self, offset: int, data: bytes) -> None:
        self.stream.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self.stream.write(rest) :]

    def sync(self) -> None:
        os.fsync(self.stream.fileno())

    def _write_values(self, name: str, offset: int, values: ArrayLike) -> int:
        """Write them so far from the variable's start. Returns where they end in the file."""
        offset += self._starts[name]
        for piece in self._variables[name].encode(values):
            self.write(offset, piece)
            offset += len(piece)
        return offset

    def _place(self, dimension: str | None, offset: int) -> int:
        """Lay out, from `offset`, the variables that grow along `dimension`. Returns where they end."""
        for name in self.names(dimension):
            self._starts[name] = offset
            offset += self._room(self._variables[name])
        return offset

    def _room(self, variable: Variable) -> int:
        return _aligned(variable.values.nbytes * (self.row_capacity if variable.grows_along == ROWS else 1))

    def _head(self, live: Attributes) -> bytes:
        """The start of the header, which holds all that changes."""
        lengths = {FRAMES: 0, ROWS: self.lengths[ROWS], **self._fixed_lengths}  # 0 stands for unlimited
        return b"".join(
            [
                b"CDF\x05" if self._wide else b"CDF\x02",
                self._counts(self.lengths[FRAMES]),
                self._list(_DIMENSION_LIST, len(lengths)),
                *(self._name(name) + self._counts(length) for name, length in lengths.items()),
                self._list(_ATTRIBUTE_LIST, len(live) + len(self._attrs)),
                self._attributes(live),
            ]
        )

    def _tail(self) -> bytes:
        """The rest of the header: the other attributes, and the variables in the order of their places."""
        dimensions = [FRAMES, ROWS, *self._fixed_lengths]
        parts = [self._attributes(self._attrs), self._list(_VARIABLE_LIST, len(self._variables))]
        for name in (*self.names(None), *self.names(FRAMES), *self.names(ROWS)):
            variable = self._variables[name]
            parts += [
                self._name(name),
                self._counts(len(variable.dims), *map(dimensions.index, variable.dims)),
                self._list(_ATTRIBUTE_LIST, len(variable.attrs)),
                self._attributes(variable.attrs),
                _type_code(variable.values) + self._counts(self._room(variable)),
                struct.pack(">q", self._starts[name]),
            ]
        return b"".join(parts)

    def _attributes(self, attrs: Attributes) -> bytes:
        parts = []
        for name, value in attrs.items():
            if isinstance(value, str | bytes):
                values = np.frombuffer(value.encode() if isinstance(value, str) else value, "S1")
            elif isinstance(value, np.ndarray | np.generic):
                values = np.asarray(value, value.dtype.newbyteorder(">"))
            else:
                values = np.array(value, ">i4" if isinstance(value, int) else ">f8")
            parts += [self._name(name), _type_code(values), self._counts(values.size), _padded(values.tobytes())]
        return b"".join(parts)

    def _list(self, tag: int, count: int) -> bytes:
        return struct.pack(">I", tag if count else 0) + self._counts(count)

    def _name(self, text: str) -> bytes:
        data = text.encode()
        return self._counts(len(data)) + _padded(data)

    def _counts(self, *values: int) -> bytes:
        return struct.pack(f">{len(values)}{'Q' if self._wide else 'I'}", *values)


def fixed_lengths(variables: Mapping[str, Variable]) -> dict[str, int]:
    lengths: dict[str, int] = {}
    for variable in variables.values():
        dims = variable.dims[1:] if variable.grows_along else variable.dims
        lengths.update(zip(dims, variable.values.shape, strict=True))
    return lengths


def _has_wide_types(variables: Mapping[str, Variable], attrs: Attributes) -> bool:
    values = [*attrs.values(), *(value for v in variables.values() for value in (v.values, *v.attrs.values()))]
    arrays = (value for value in values if isinstance(value, np.ndarray | np.number))
    return any(_TYPE_CODES[array.dtype.str[1:]] > _CLASSIC_TYPES for array in arrays)


def _type_code(values: NDArray) -> bytes:
    return struct.pack(">I", _TYPE_CODES[values.dtype.str[1:]])


def _padded(data: bytes) -> bytes:
    return data.ljust(_aligned(len(data)), b"\0")


def _aligned(size: int) -> int:
    return 4 * math.ceil(size / 4)
