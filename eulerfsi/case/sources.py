"""From whatever names a case to plain tables and lists, still as the user wrote them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eulerfsi.case.library import builtin_files, builtin_name, located_text
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, nearest, shown
from eulerfsi.reading.netcdf_files import raw_netcdf
from eulerfsi.reading.text_files import read_text, tidy_lines
from eulerfsi.reading.toml_text import parse_toml
from eulerfsi.tables import Table

_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read_source(source: object) -> tuple[dict[str, Any], Path]:
    """The case's tables, and the folder that its paths are relative to."""
    if hasattr(source, "data_vars") and hasattr(source, "attrs"):  # a result, opened with xarray
        if "case" not in source.attrs:
            raise CaseError("the dataset holds no case; give the result of a single run")
        source = source.attrs["case"]
    if isinstance(source, Mapping):
        return plain(source), Path.cwd()
    if isinstance(source, str) and "\n" in source:
        if len(source) > limits.CASE_FILE_BYTES:
            raise CaseError(f"the case's text is longer than the limit of {limits.CASE_FILE_BYTES / 1e6:g} MB")
        return plain(parse_toml(tidy_lines(source), "the case's text")), Path.cwd()
    if not isinstance(source, str | os.PathLike):
        raise CaseError(f"a case is a built-in name, a path, a dict or a Case, not {shown(source)}")
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))
    if not os.path.isfile(path) and builtin_name(name) in builtin_files():
        return plain(parse_toml(located_text(name), name)), Path.cwd()
    if not os.path.exists(path):
        match = name + ".toml" if os.path.isfile(f"{path}.toml") else nearest(name, builtin_files())
        mend = f"did you mean '{match}'?" if match else "`eulerfsi cases` lists the built-in ones"
        raise CaseError(f"there is no file or built-in case '{name[:300]}'; {mend}")
    try:
        text = _text_in_result(path) if _is_netcdf(path) else read_text(path, limits.CASE_FILE_BYTES)
    except Problem as problem:
        raise CaseError(str(problem)) from None
    return plain(parse_toml(text, name)), path.absolute().parent


def _is_netcdf(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return (mark := file.read(4)) in _NETCDF_MARKS or (len(mark) < 4 and path.suffix == ".nc")


def _text_in_result(path: Path) -> str:
    try:
        with raw_netcdf(path) as result:
            return str(result.getncattr("case"))
    except (OSError, AttributeError):
        raise Problem(f"{path} holds no case; give a case file, or the result of a single run") from None


def plain(value: Any, key: str = "", depth: int = 0, dimensions: int | None = None) -> Any:
    """A copy made of dicts, lists and scalars. Functions and Shapely geometries stay as they are."""
    if depth > limits.NESTING:
        raise CaseError(f"{key[:60]}...: is nested deeper than the limit of {limits.NESTING} levels")
    if isinstance(value, float | int | str) and not isinstance(value, np.generic):
        return value
    if isinstance(value, Table):
        value = {name: getattr(value, name) for name in value.stored_keys(dimensions)}
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {str(name): plain(item, f"{prefix}{name}", depth + 1, dimensions) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray) and getattr(value, "shape", None) != ():
        if len(value) > limits.POINTS:
            raise CaseError(f"{key}: has {len(value):,} entries and the limit is {limits.POINTS:,}; use fewer")
        return [plain(item, key, depth + 1, dimensions) for item in value]
    if isinstance(value, Field):
        return value.source
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    # NumPy's scalars, and the single values that come out of xarray.
    return value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value
