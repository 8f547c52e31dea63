"""Compile on spare cores the kernels that a first step is about to need.

`first_steps.json` lists them by group, in the order of their use; `scripts/list_kernels.py` writes it. A run that finds
one missing from the cache starts helpers. They work from the end of the list, and so meet the run in the middle. A list
that is out of date only wastes their time.
"""

import atexit
import importlib
import json
import os
import subprocess
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from eulerfsi_kernels import turns
from eulerfsi_kernels.children import pipe_from_parent, start_child
from eulerfsi_kernels.jit import KERNELS
from eulerfsi_kernels.numba_internals import before_compiling

LIST = Path(__file__).with_name("first_steps.json")
_MOST_HELPERS = 3  # each needs a compiler's memory
_TYPES: Any = numba.types

Written = str | list["Written"]  # a type, as "float64" or "int32[2]", or a tuple of them


class Helpers:
    def __init__(self) -> None:
        self._groups: list[str] = []
        self._count = 0
        self._served: set[str] = set()
        before_compiling(self._start_for)

    def expect(self, groups: list[str], cores: int) -> None:
        """Say which groups the run needs, and how many cores it may use."""
        self._groups, self._count = groups, min(cores - 1, _MOST_HELPERS)

    def _start_for(self, kernel: Any) -> None:
        groups = [group for group in self._groups if group not in self._served]
        if not (self._count and any(KERNELS.get(name) is kernel for name, _ in _listed(groups))):
            return
        self._served.update(groups)
        program, quiet = f"from {__name__} import serve; serve({groups!r})", subprocess.DEVNULL
        for _ in range(self._count * turns.can_take_turns(kernel)):
            with suppress(OSError):
                atexit.register(_end, start_child(program, {}, stdout=quiet, stderr=quiet))


def _end(helper: subprocess.Popen[bytes]) -> None:
    """A kill leaves the cache whole, and lifts the helper's locks."""
    helper.kill()
    helper.communicate()


def serve(groups: list[str]) -> None:
    """It stops once its input is closed, as when the run is killed."""
    listed, pipe = _listed(groups), pipe_from_parent()
    for name, _ in listed:
        importlib.import_module(f"{__package__}.{name.partition('.')[0]}")
    listener = threading.Thread(target=os.read, args=(pipe.fileno(), 1), daemon=True)
    listener.start()
    for name, arguments in reversed(listed):
        if listener.is_alive() and name in KERNELS and not turns.is_taken(KERNELS[name]):
            KERNELS[name].compile(tuple(map(_read, arguments)))


def written(kind: Any) -> Written:
    if isinstance(kind, _TYPES.BaseTuple):
        return [written(part) for part in kind]
    if isinstance(kind, _TYPES.Array):
        layout = "" if kind.layout == "C" else kind.layout
        return f"{kind.dtype}[{kind.ndim}{layout}]" + " readonly" * (not kind.mutable)
    return str(kind)


def _read(text: Written) -> Any:
    if isinstance(text, list):
        return _TYPES.BaseTuple.from_types([_read(part) for part in text])
    name, _, shape = text.partition("[")
    scalar = getattr(_TYPES, "boolean" if name == "bool" else name)
    if not shape:
        return scalar
    return _TYPES.Array(scalar, int(shape[0]), shape[1].replace("]", "C"), readonly=shape.endswith("readonly"))


def _listed(groups: list[str]) -> list[tuple[str, list[Written]]]:
    return [(name, arguments) for group in groups for name, *arguments in _whole_list()[group]]


@cache
def _whole_list() -> Any:
    return json.loads(LIST.read_text(encoding="utf-8"))


helpers = Helpers()
