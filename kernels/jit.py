"""The compile options that all kernels share."""

import hashlib
import re
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from eulerfsi_kernels.numba_internals import install_cache
from eulerfsi_kernels.thread_pool import pool
from eulerfsi_kernels.turns import take_turns

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]
Index = int | np.int64  # a cast to np.int64 tells Numba that an index is signed, or not negative
Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: dict[str, Any] = {}  # as "module.function"

# All of fastmath but `nnan` and `ninf`, which would hide a run that has blown up.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# Numba optimises the body of a threaded loop once more for its cache. If that could reorder sums, the first run
# would round differently from all later ones.
_IN_ORDER = {"contract"}
_IMPORT = re.compile(r"^from eulerfsi_kernels\.(\w+) import", re.MULTILINE)


def _compile(function: Function, **options: Any) -> Function:
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
    njit: Any = numba.njit
    name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    function = cast(Function, _renamed(function, _mark_of_imports(Path(function.__code__.co_filename))))
    kernel = njit(**options)(function)
    if hasattr(kernel, "py_func"):  # and is no plain function, as under NUMBA_DISABLE_JIT
        install_cache(kernel, function)
        take_turns(kernel)
        KERNELS[name] = kernel
    return cast(Function, kernel)


def serial(function: Function) -> Function:
    """Compile a kernel that runs on the calling thread."""
    return _compile(function)


def scalar(function: Function) -> Function:
    """Like `serial`, but sums keep their order: vectorising one of a dozen scattered terms only slows it."""
    return _compile(function, fastmath=_IN_ORDER)


def inlined(function: Function) -> Function:
    """Compile a helper into its callers. It counts no references, and so can neither make nor return an array."""
    helper: Any = _compile(function, forceinline=True, no_cpython_wrapper=True, fastmath=_IN_ORDER, _nrt=False)
    if typing := getattr(helper, "get_call_template", None):  # which would compile it anew for each constant argument
        helper.get_call_template = lambda kinds, keywords: typing(tuple(map(numba.types.unliteral, kinds)), keywords)
    return cast(Function, helper)


def threaded(function: Function) -> Function:
    """Compile a kernel whose `prange` loops are shared among the threads. Call it from Python, not from a kernel.

    Where the `pool` is not in use, a `scalar` twin runs instead, which compiles three times as fast.
    """
    return _twins(function, lambda arguments: True)


def threaded_by(share: Callable[..., None]) -> Callable[[Function], Function]:
    """Like `threaded`, for a kernel that only calls `share` with each thread's number and its own arguments.

    It needs no twin, which would compile all of `share` once more.
    """
    return lambda function: _twins(function, lambda arguments: True, partial(share, 0))


def threaded_if_many(listing: str, least: int = 5000) -> Callable[[Function], Function]:
    """Like `threaded`, if the argument named `listing` has at `least` so many rows.

    With fewer, waking a thread costs more than it saves.
    """

    def decorate(function: Function) -> Function:
        position = function.__code__.co_varnames.index(listing)
        return _twins(function, lambda arguments: len(arguments[position]) >= least)

    return decorate


def _twins(
    function: Function, is_large: Callable[[tuple[Any, ...]], bool], twin: Callable[..., Any] | None = None
) -> Function:
    alone = twin or scalar(_renamed(function, "_alone"))
    shared = _compile(_renamed(function, "_threaded"), parallel={"fusion": False}, fastmath=_IN_ORDER)

    @wraps(function)
    def kernel(*arguments: Any) -> Any:
        if not (pool.is_in_use and is_large(arguments)):
            return alone(*arguments)
        if pool.is_shareable:
            return shared(*arguments)
        with pool.turn:
            return shared(*arguments)

    return cast(Function, kernel)


@cache
def _mark_of_imports(file: Path) -> str:
    """Numba's cache would miss an edit to a file that this one imports, or to one that they do."""
    imported = [Path(__file__).with_name(f"{name}.py") for name in _IMPORT.findall(file.read_text(encoding="utf-8"))]
    contents = (other.read_bytes() + _mark_of_imports(other).encode() for other in imported)
    return "_" + hashlib.sha256(b"".join(contents)).hexdigest()[:6]


def _renamed(function: Callable[..., Any], suffix: str) -> FunctionType:
    """Numba's cache tells kernels apart by name, and not by their options."""
    twin = FunctionType(function.__code__, function.__globals__, argdefs=function.__defaults__)
    twin.__qualname__, twin.__doc__ = function.__qualname__ + suffix, function.__doc__
    return twin
