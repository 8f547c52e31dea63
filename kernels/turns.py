"""Processes that share Numba's cache take turns at each kernel: one compiles it, and the others load it."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eulerfsi_kernels.cache import say_once
from eulerfsi_kernels.locks import has_locks
from eulerfsi_kernels.numba_internals import COMPILER_LOCK

_PATIENCE = 60  # seconds; then the lock's holder is taken to be stopped
_takes_turns: dict[str | None, bool] = {}  # by folder


def take_turns(kernel: Any) -> None:
    compile_or_load = kernel.compile

    def in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, or two threads could each hold one of the two.
        with COMPILER_LOCK, _without_collection(), ExitStack() as held:
            if can_take_turns(kernel):
                _wait_for_turn(kernel, held)
            return compile_or_load(signature)

    kernel.compile = in_turn


def can_take_turns(kernel: Any) -> bool:
    """Only with the system's locks, which die with their process. A marker file would outlive a killed job."""
    folder = kernel.stats.cache_path
    if folder not in _takes_turns:
        _takes_turns[folder] = False
        with suppress(OSError):
            _takes_turns[folder] = folder is not None and has_locks(Path(folder))
    return _takes_turns[folder]


def is_taken(kernel: Any) -> bool:
    try:
        with _lock(kernel).acquire(timeout=0):
            return False
    except OSError:
        return True


def _wait_for_turn(kernel: Any, held: ExitStack) -> None:
    try:
        held.enter_context(_lock(kernel).acquire(_PATIENCE, poll_interval=0.01))
    except Timeout as timeout:
        _takes_turns[kernel.stats.cache_path] = False
        say_once(f"another process has held {timeout.lock_file} for {_PATIENCE} s")
    except OSError:  # turns only save work
        pass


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
