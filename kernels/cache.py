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
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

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


def cache_for(function: Any) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # as in a read-only install, with no home folder
        return _NoCache()


class _Cache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        details: Any = self
        self._cache_file: Any = _Files(
            Path(self.cache_path), details._impl.filename_base, details._impl.locator.get_source_stamp()
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception as error:
            say_once(f"the kernel cache in {self.cache_path} cannot be read ({_cause(error)})")
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            say_once(f"the kernel cache in {self.cache_path} cannot be written ({_cause(error)})")


class _NoCache(caching.NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        say_once("there is no folder that the kernel cache can be written to")


class _Files:
    """Those of one kernel: one for each `key`, which is the types of the arguments and the processor."""

    def __init__(self, folder: Path, name: str, source_stamp: object) -> None:
        self._folder, self._name = folder, name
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
        rest = self._origin + serialize.dumps((key, compiled))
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


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
