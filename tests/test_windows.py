"""What differs on Windows, tested on any system against its documented behaviour."""

import os
import pickle
import signal
import subprocess
import sys
from types import SimpleNamespace

import netCDF4
import pytest
import xarray as xr

import eulerfsi
from eulerfsi.solver import memory
from eulerfsi_kernels import children

WINDOWS = SimpleNamespace(platform="win32", path=sys.path, executable=sys.executable)


class Dataset(netCDF4.Dataset):
    def __init__(self, filename, *arguments, **options):
        if not os.path.abspath(filename).isascii() and "memory" not in options:
            raise FileNotFoundError(filename)
        super().__init__(filename, *arguments, **options)


@pytest.fixture
def accented(tmp_path, monkeypatch):
    """A folder in which the netCDF library finds nothing."""

    monkeypatch.setattr(netCDF4, "Dataset", Dataset)
    monkeypatch.setattr("eulerfsi.reading.netcdf_files.sys", WINDOWS)
    (folder := tmp_path / "Jörg").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


def test_a_path_with_an_accent_runs_and_resumes(small_case, unbroken, accented):
    path = accented / "é.nc"
    assert eulerfsi.run(small_case, {"time.end": 0.04}).status == "complete"
    eulerfsi.run(small_case, {"time.end": 0.2}, output=path).close()
    with eulerfsi.run(path, {"time.end": 0.6}, output=path, resume=True) as resumed:
        sent = pickle.dumps(resumed)
    xr.testing.assert_equal(pickle.loads(sent), unbroken)


@pytest.mark.slow
def test_a_path_with_an_accent_holds_a_sweep(small_case, accented):
    vary = {"description": ["größer"], "fluid.convection": [True]}
    table = eulerfsi.sweep(small_case, vary, {"time.end": 0.04}, output=accented, jobs=1)
    assert table.status.sel(description="größer").item() == eulerfsi.open_member(table).status == "complete"


def test_a_child_gets_a_process_group_that_ctrl_c_does_not_reach(monkeypatch):
    monkeypatch.setattr(children, "sys", WINDOWS)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    options = children.start_child("pass", {})
    assert options["creationflags"] == 0x200 and "process_group" not in options


def test_the_memory_is_found_without_resource_limits(monkeypatch):
    monkeypatch.setattr(memory, "sys", WINDOWS)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert 1e8 < memory.memory_available() < 1e15


def test_ctrl_break_saves_the_run(small_case, tmp_path, monkeypatch):
    if not hasattr(signal, "SIGBREAK"):
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    before = signal.signal(signal.SIGBREAK, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            eulerfsi.run(small_case, output=tmp_path / "a.nc", callback=lambda _: signal.raise_signal(signal.SIGBREAK))
    finally:
        signal.signal(signal.SIGBREAK, before)
    assert xr.load_dataset(tmp_path / "a.nc").reason.startswith(f"stopped by {signal.SIGBREAK.name}")
