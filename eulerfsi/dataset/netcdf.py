"""A netCDF file that grows along two dimensions, and is whole at every instant.

The netCDF library cannot write one: its HDF5 format shuts readers out and may not survive a kill, and its
classic format lets only one dimension grow. The classic format (64-bit offsets) is simple, though, and its
header says where each variable starts, so room can be left after a variable for the rows still to come:

    header | fixed variables | each series, with room to grow | spare bytes | frame 0 | frame 1 | ...

Data goes where no reader looks yet, and one small write of the new lengths then publishes it.
"""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from io import FileIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

FRAMES = "time"  # the format's own unlimited dimension
ROWS = "series_time"  # to a reader, a dimension of fixed length

Attributes = Mapping[str, str | bytes | int | float | Sequence[float]]

_DIMENSION_LIST, _VARIABLE_LIST, _ATTRIBUTE_LIST = 10, 11, 12
_TYPE_CODES = {"S1": 2, "i2": 3, "i4": 4, "f8": 6}
_HEADER_ROOM = 1024  # lets another program add an attribute without moving the data


@dataclass(frozen=True)
class Variable:
    """`values` is all of a fixed variable, or one sample of a variable whose first dimension grows."""

    dims: tuple[str, ...]
    values: NDArray
    attrs: Attributes = field(default_factory=dict)

    @property
    def grows_along(self) -> str | None:
        return self.dims[0] if self.dims[:1] in [(FRAMES,), (ROWS,)] else None

    def encode(self, values: ArrayLike) -> bytes:
        return np.asarray(values, self.values.dtype.newbyteorder(">")).reshape(self.values.shape).tobytes()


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
        self._variables = variables
        self._attrs = attrs
        self._fixed_lengths = _fixed_lengths(variables)
        self._starts = dict.fromkeys(variables, 0)
        self._tail_start = len(self._head(live))

        fixed_end = self._place([None, ROWS], self._tail_start + len(self._tail()) + _HEADER_ROOM)
        self.spare_start = fixed_end
        self._frames_start = fixed_end + _aligned(spare_bytes)
        self._frame_bytes = self._place([FRAMES], self._frames_start) - self._frames_start

    def names(self, dimension: str | None) -> list[str]:
        return [name for name, variable in self._variables.items() if variable.grows_along == dimension]

    def write_fixed_part(self) -> None:
        self.write(self._tail_start, self._tail())
        for name in self.names(None):
            variable = self._variables[name]
            self.write(self._starts[name], variable.encode(variable.values))

    def has_this_layout(self) -> bool:
        """Whether the stream already holds the header that `write_fixed_part` would write."""
        tail = self._tail()
        self.stream.seek(self._tail_start)
        return self.stream.read(len(tail)) == tail

    def append(self, dimension: str, values: Mapping[str, ArrayLike]) -> None:
        """Add a frame or a row, which readers see after the next `publish`."""
        index = self.lengths[dimension]
        for name in self.names(dimension):
            data = self._variables[name].encode(values[name])
            if dimension == FRAMES:
                self.write(self._starts[name] + index * self._frame_bytes, _padded(data))
            else:
                self.write(self._starts[name] + index * len(data), data)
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

    def _place(self, dimensions: Sequence[str | None], offset: int) -> int:
        """Lay out, from `offset`, the variables that grow along `dimensions`. Returns where they end."""
        for name, variable in self._variables.items():
            if variable.grows_along in dimensions:
                self._starts[name] = offset
                offset += self._room(variable)
        return offset

    def _room(self, variable: Variable) -> int:
        return _aligned(variable.values.nbytes * (self.row_capacity if variable.grows_along == ROWS else 1))

    def _head(self, live: Attributes) -> bytes:
        """The start of the header, which holds all that changes."""
        lengths = {FRAMES: 0, ROWS: self.lengths[ROWS], **self._fixed_lengths}  # 0 stands for unlimited
        return b"".join(
            [
                b"CDF\x02",
                _integers(self.lengths[FRAMES], _DIMENSION_LIST, len(lengths)),
                *(_name(name) + _integers(length) for name, length in lengths.items()),
                _integers(_ATTRIBUTE_LIST, len(live) + len(self._attrs)),
                _attributes(live),
            ]
        )

    def _tail(self) -> bytes:
        """The rest of the header: the other attributes, and the variables."""
        dimensions = [FRAMES, ROWS, *self._fixed_lengths]
        parts = [_attributes(self._attrs), _integers(_VARIABLE_LIST, len(self._variables))]
        for name, variable in self._variables.items():
            parts += [
                _name(name),
                _integers(len(variable.dims), *map(dimensions.index, variable.dims)),
                _integers(_ATTRIBUTE_LIST if variable.attrs else 0, len(variable.attrs)),
                _attributes(variable.attrs),
                _integers(_type_code(variable.values), min(self._room(variable), 2**32 - 1)),
                struct.pack(">q", self._starts[name]),
            ]
        return b"".join(parts)


def _fixed_lengths(variables: Mapping[str, Variable]) -> dict[str, int]:
    lengths: dict[str, int] = {}
    for variable in variables.values():
        dims = variable.dims[1:] if variable.grows_along else variable.dims
        lengths.update(zip(dims, variable.values.shape, strict=True))
    return lengths


def _attributes(attrs: Attributes) -> bytes:
    parts = []
    for name, value in attrs.items():
        if isinstance(value, str | bytes):
            values = np.frombuffer(value.encode() if isinstance(value, str) else value, "S1")
        else:
            values = np.array(value, ">i4" if isinstance(value, int) else ">f8")
        parts += [_name(name), _integers(_type_code(values), values.size), _padded(values.tobytes())]
    return b"".join(parts)


def _type_code(values: NDArray) -> int:
    return _TYPE_CODES[values.dtype.str[1:]]


def _name(text: str) -> bytes:
    data = text.encode()
    return _integers(len(data)) + _padded(data)


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _padded(data: bytes) -> bytes:
    return data.ljust(_aligned(len(data)), b"\0")


def _aligned(size: int) -> int:
    return 4 * math.ceil(size / 4)
