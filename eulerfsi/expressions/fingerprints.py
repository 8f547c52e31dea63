"""A label that identifies a Python function across processes, since a file cannot store the function."""

from __future__ import annotations

import functools
import hashlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

PREFIX = "python:"

_DEPTH = 30
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def label(function: Any) -> str:
    """The function's name and a hash of its code, its defaults and the values that it reads."""
    digest = hashlib.sha256()
    for piece in _pieces(function, {}, 0):
        digest.update(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
        digest.update(b"\0")
    return f"{PREFIX}{_name(function)}#{digest.hexdigest()[:16]}"


def _name(value: Any) -> str:
    return str(getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__qualname__))


def _pieces(value: Any, seen: dict[int, Any], depth: int) -> Iterator[str | bytes]:
    """What `value` is made of, free of addresses, file names, line numbers and the order of sets."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic | range):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}"
        yield value.tobytes()
    elif isinstance(value, set | frozenset):
        yield from sorted(repr(list(_pieces(item, dict(seen), depth + 1))) for item in value)
    else:
        yield _name(value) if isinstance(value, types.ModuleType | type) else type(value).__qualname__
        if id(value) in seen or depth > _DEPTH:
            yield str(seen.get(id(value), ("",))[0])
            return
        if not isinstance(value, tuple):  # whether equal tuples are one object is the compiler's whim
            seen[id(value)] = len(seen), value  # kept alive, so that its id is not used again
        for part in _parts(value):
            yield from _pieces(part, seen, depth + 1)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if hasattr(type(value), "__array__"):  # xarray and pandas, whose inner state changes as they are used
        axes = value.coords.values() if hasattr(value, "coords") else getattr(value, "axes", ())
        return [np.asarray(array) for array in (value, *axes)]
    if isinstance(value, types.ModuleType):
        return []
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        methods = {name: item for name, item in vars(value).items() if not name.startswith("_")}
        return [] if _in_library(value) else [methods, vars(value).get("__call__")]
    if hasattr(value, "py_func"):  # compiled by Numba, whose own state changes with every compilation
        return [value.py_func]
    try:
        recipe = value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    except Exception:  # a lock, an open file and the like each refuse in their own way
        return [_name(value)]
    return [recipe] if isinstance(recipe, str) else [type(value), *recipe[1:3]]


def _function_parts(function: types.FunctionType) -> list[Any]:
    closure = []
    for cell in function.__closure__ or ():
        try:
            closure.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            closure.append(None)
    if _in_library(function):
        return [_name(function), closure]
    scope = function.__globals__
    used = {name: scope[name] for name in _names(function.__code__) if name in scope}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _in_library(value: Any) -> bool:
    """Installed code is known by its name, so that an upgrade does not make a run look changed."""
    if value.__module__ == "__main__":
        return False
    file = getattr(sys.modules.get(value.__module__), "__file__", None)
    return value.__module__ == "builtins" or str(file).startswith(_LIBRARY_FOLDERS)
