"""Opening netCDF files: only whole ones, under any name, and by one thread at a time, as the library needs."""

from __future__ import annotations

import mmap
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from eulerfsi.reading.netcdf_length import require_whole

_turn = [threading.RLock()]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _turn.append(threading.RLock()))


@contextmanager
def netcdf_turn() -> Iterator[None]:
    with _turn[-1]:
        yield


def library_finds(path: Path) -> bool:
    """On Windows the netCDF library misreads a path with an accent (netcdf4-python#941)."""
    return sys.platform != "win32" or os.path.abspath(path).isascii()


def open_netcdf(path: Path, mode: Literal["r"] = "r") -> Any:
    import netCDF4

    if library_finds(path):
        return netCDF4.Dataset(path, mode)
    with open(path, "rb") as file:  # a map, too, is read only as it is used
        return netCDF4.Dataset("mapped.nc", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


@contextmanager
def raw_netcdf(path: Path) -> Iterator[Any]:
    """The file, with its values and its characters as they are stored."""
    require_whole(path)
    with netcdf_turn(), open_netcdf(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file
