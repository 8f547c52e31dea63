"""The compiled kernels on disk. No state of that folder may stop a run or change an answer.

Numba's own cache has an index, which can name the machine code of an older source, and it trusts what it reads. Here
each compiled kernel is one file, which is renamed into place whole:

    checksum of the rest | hash of the source and the compiler | Numba's pickle
"""

import hashlib
import logging
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_HASH_BYTES = 32
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK")  # of Numba's, which change the machine code
_has_spoken = False


def say_once(trouble: str) -> None:
    """Through the log, since a filter can turn a warning into an error."""
    global _has_spoken
    if not _has_spoken:
        _has_spoken = True
        logging.getLogger("eulerfsi").warning(
            "Note: %s. Compiling the kernels again, which changes no result. "
            "If this recurs, set NUMBA_CACHE_DIR to a folder with room.",
            trouble,
        )


class KernelFiles:
    """Those of one kernel: one for each `key`, which is the types of the arguments and the processor."""

    def __init__(self, folder: Path, name: str, source_stamp: object, dumps: Callable[[Any], bytes]) -> None:
        self._folder, self._name, self._dumps = folder, name, dumps
        settings = [getattr(numba.config, setting) for setting in _SETTINGS]
        self._origin = _hash(repr((source_stamp, numba.__version__, settings)).encode())

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except FileNotFoundError:
            return None
        checksum, rest = content[:_HASH_BYTES], content[_HASH_BYTES:]
        if checksum != _hash(rest):
            raise ValueError("a file is damaged")
        if not rest.startswith(self._origin):
            return None
        stored_key, compiled = pickle.loads(rest[_HASH_BYTES:])
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        rest = self._origin + self._dumps((key, compiled))
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_hash(rest) + rest)
            os.replace(draft, self._path(key))
        finally:
            with suppress(OSError):
                draft.unlink()

    def _path(self, key: Any) -> Path:
        types, processor, _ = key  # without the hash of the code, so that an edit replaces the file
        return self._folder / f"{self._name}.{_hash(f'{types} {processor}'.encode()).hex()[:12]}.nbc"


def _hash(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
