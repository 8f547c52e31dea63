"""Opening netCDF files from several threads. The netCDF library is not safe for that, so they take turns."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_turn = [threading.RLock()]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _turn.append(threading.RLock()))


@contextmanager
def netcdf_turn() -> Iterator[None]:
    with _turn[-1]:
        yield


@contextmanager
def raw_netcdf(path: Path) -> Iterator[Any]:
    """The file, with its values and its characters as they are stored."""
    import netCDF4

    with netcdf_turn(), netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file
