"""All that a run needs to carry on: a NumPy archive, with checksums and without pickles.

It goes to and from its place in the file piece by piece, since a copy in memory would be a third of a large run's.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

_ENTRY_BYTES = 512  # more than the headers of an array and of its entry in the archive take, without its name
_PIECE_BYTES = 1 << 20


class DamagedCheckpoint(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    simulation: Mapping[str, NDArray]
    steadiness: Mapping[str, NDArray]

    @property
    def most_bytes(self) -> int:
        return sum(np.asarray(array).nbytes + _ENTRY_BYTES + 2 * len(name) for name, array in self._arrays().items())

    def write(self, write_at: Callable[[int, bytes], None]) -> int:
        """Hand over the archive in pieces, each with its offset. Returns its size."""
        pieces = _Pieces(write_at)
        np.savez(pieces, **self._arrays())
        pieces.send()
        return pieces.sent

    @classmethod
    def read(cls, stream: IO[bytes]) -> Checkpoint:
        """Each array is read when it is asked for, which may raise `DamagedCheckpoint` as this may."""
        with _noting_damage():
            archive = np.lib.npyio.NpzFile(stream, allow_pickle=False)
        return cls(_Part(archive, "simulation/"), _Part(archive, "steadiness/"))

    def _arrays(self) -> dict[str, Any]:
        return {f"{part}/{key}": array for part, state in vars(self).items() for key, array in state.items()}


class _Pieces(io.RawIOBase):
    """A stream that gathers small writes. It sends nothing unasked, as a buffered one would when it is collected."""

    def __init__(self, write_at: Callable[[int, bytes], None]) -> None:
        self._write_at, self._waiting, self.sent = write_at, bytearray(), 0

    def write(self, data: Any) -> int:
        self._waiting += data
        if len(self._waiting) >= _PIECE_BYTES:
            self.send()
        return len(data)

    def send(self) -> None:
        piece, self._waiting = bytes(self._waiting), bytearray()
        self._write_at(self.sent, piece)
        self.sent += len(piece)


class _Part(Mapping[str, NDArray]):
    def __init__(self, archive: Any, prefix: str) -> None:
        self._archive = archive
        self._names = {name.removeprefix(prefix): name for name in archive.files if name.startswith(prefix)}

    def __getitem__(self, key: str) -> NDArray:
        name = self._names[key]
        with _noting_damage():
            return self._archive[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@contextmanager
def _noting_damage() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, ValueError, EOFError, RuntimeError) as error:
        raise DamagedCheckpoint from error
