"""Processes that share Numba's cache take turns at each kernel: one compiles it, and the others load it."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

_PATIENCE = 300  # seconds; then the lock's holder is taken to be stopped


def take_turns(kernel: Any) -> None:
    compile_or_load = kernel.compile

    def in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, or two threads could each hold one of the two.
        with global_compiler_lock, _without_collection(), ExitStack() as held:
            with suppress(OSError):  # a folder without locks, or a timeout
                held.enter_context(_lock(kernel).acquire(_PATIENCE, poll_interval=0.01))
            return compile_or_load(signature)

    kernel.compile = in_turn


def is_taken(kernel: Any) -> bool:
    try:
        with _lock(kernel).acquire(timeout=0):
            return False
    except OSError:
        return True


def _lock(kernel: Any) -> FileLock:
    function = kernel.py_func
    return FileLock(Path(kernel.stats.cache_path, f"{function.__module__}.{function.__qualname__}.lock"))


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking through them for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
