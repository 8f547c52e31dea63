"""A sweep's folder. It stores no absolute path, so it can be moved.

sweep.nc                 the table
members/<name>.nc        a member's result
members/<name>.json      why it failed, if it did
"""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from eulerfsi.dataset.views import opened_result
from eulerfsi.errors import CaseError
from eulerfsi.reading.netcdf_files import library_finds, netcdf_turn
from eulerfsi.reading.netcdf_length import CutShort, require_whole
from eulerfsi.sweeps.worker import Outcome
from eulerfsi_kernels.locks import has_locks

FORMAT_VERSION = 1
_READ_AHEAD = 8192  # bytes; from memory, the library refuses a file that ends so soon after its header


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def table_path(self) -> Path:
        return self.path / "sweep.nc"

    @property
    def members_path(self) -> Path:
        return self.path / "members"

    def result_path(self, name: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{16}", name):  # the table may come from someone else
            raise CaseError(f"{self.table_path} is damaged: {name[:40]!r} is no member. Run the sweep again.")
        return self.members_path / f"{name}.nc"

    def check_usable(self) -> None:
        """Refuse, without touching anything, a place that holds something other than a sweep."""
        if self.path.exists() and not self.path.is_dir():
            raise CaseError(f"output: {self.path} is a file. A sweep needs a folder; choose another name.")
        if self.table_path.exists():
            self.read_table()

    def read_table(self) -> xr.Dataset:
        if not self.table_path.is_file():
            raise CaseError(f"{self.path} holds no sweep.nc. Give the folder that a sweep wrote.")
        try:
            require_whole(self.table_path)
            with _local_scratch() as copy, opened_result(shutil.copyfile(self.table_path, copy)) as table:
                version = int(table.attrs["sweep_format_version"])
                table.load()
        except CutShort as error:
            raise CaseError(
                f"{error.cause} Copy it again, or delete it and run the sweep again, which keeps the finished members."
            ) from None
        except PermissionError as error:
            raise CaseError(f"{self.table_path} cannot be read: {error.strerror}.") from None
        except (OSError, KeyError, ValueError):
            raise CaseError(f"{self.table_path} is not a sweep's table. Choose another folder.") from None
        if version > FORMAT_VERSION:
            raise CaseError(
                f"{self.path} has sweep_format_version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade eulerfsi."
            )
        return table

    def write_table(self, table: xr.Dataset) -> None:
        """By renaming, so that neither a crash nor a notebook that holds the old table does harm."""
        draft = self.path / ".sweep.nc.new"
        self.members_path.mkdir(exist_ok=True)
        try:
            draft.unlink(missing_ok=True)
            with netcdf_turn():
                _write(table.assign_attrs(sweep_format_version=FORMAT_VERSION), draft)
            draft.replace(self.table_path)
        except RuntimeError as error:  # HDF5's way to report a full disk
            raise OSError(str(error)) from error
        finally:
            draft.unlink(missing_ok=True)

    def failure(self, name: str) -> Outcome | None:
        with suppress(OSError, ValueError, TypeError):
            return Outcome(**json.loads(self._note_path(name).read_text()))
        return None

    def note_failure(self, name: str, outcome: Outcome | None) -> None:
        with suppress(OSError):  # on a full disk; the member then counts as unfinished
            if outcome is None:
                self._note_path(name).unlink()
            else:
                self._note_path(name).write_text(json.dumps(outcome._asdict()))

    def _note_path(self, name: str) -> Path:
        return self.result_path(name).with_suffix(".json")

    def is_settled(self, name: str) -> bool:
        """Whether the member is complete, or blew up and so would again."""
        failure = self.failure(name)
        try:
            with opened_result(self.result_path(name)) as result:
                status = result.attrs.get("status")
        except (OSError, ValueError):
            return False
        return status == "complete" or (failure is not None and failure.kind == "failed")


def _write(table: xr.Dataset, path: Path) -> None:
    if library_finds(path):
        # HDF5 locks each file that it opens, and the classic format does not.
        table.to_netcdf(path, format="NETCDF4" if has_locks(path.parent) else "NETCDF3_64BIT", engine="netcdf4")
        return
    import netCDF4

    in_memory: Any = netCDF4.Dataset("table.nc", "w", format="NETCDF3_64BIT_OFFSET", memory=0)
    table.dump_to_store(xr.backends.NetCDF4DataStore(in_memory))
    path.write_bytes(bytes(in_memory.close()) + bytes(_READ_AHEAD))


@contextmanager
def _local_scratch() -> Iterator[Path]:
    """A table in HDF5 may have been copied to a file system without locks, where it cannot be opened."""
    with tempfile.TemporaryDirectory(prefix="eulerfsi-") as folder:
        yield Path(folder, "sweep.nc")
