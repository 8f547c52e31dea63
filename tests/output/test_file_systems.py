"""Results on file systems without locks, beyond 4 GiB, and after the user has added to them."""

import errno
import shutil
import subprocess
import sys
from io import FileIO

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi.dataset.netcdf import FRAMES, ROWS, GrowingFile, Variable

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs flock and sparse files")

KILLED_WHILE_CLAIMING = """
import errno, fcntl, os, pathlib, sys
from eulerfsi.output.claim import claimed

def refuse(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")

fcntl.flock = refuse
with claimed(pathlib.Path(sys.argv[1])):
    os._exit(0)
"""


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_a_run_starts_after_a_kill_and_keeps_others_out(small_case, tmp_path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, "No locks available")

    def start_another(sim):
        with pytest.raises(eulerfsi.CaseError, match=r"Another run.*delete .*\.a\.nc\.claim"):
            eulerfsi.run(small_case, output=path, overwrite=True)
        return True

    path = tmp_path / "a.nc"
    subprocess.run([sys.executable, "-c", KILLED_WHILE_CLAIMING, path], check=True)
    monkeypatch.setattr("fcntl.flock", refuse)
    assert eulerfsi.run(small_case, output=path, callback=start_another).status == "interrupted"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_without_locks_a_sweep_writes_a_table_that_needs_none(small_case, tmp_path, monkeypatch):
    monkeypatch.setattr("eulerfsi.sweeps.folder.has_locks", lambda folder: False)
    vary = {"fluid.convection": [False], "description": ["größer"], "time.max_iterations": [3]}
    table = eulerfsi.sweep(small_case, vary, {"time.end": 0.04}, output=tmp_path, jobs=1)
    assert (tmp_path / "sweep.nc").read_bytes()[:3] == b"CDF"
    assert table.status.sel({key: values[0] for key, values in vary.items()}) == "complete"
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "sweep.nc").marker_dx, table.marker_dx)


def test_series_beyond_4_gib_are_read(tmp_path):
    rows, row = 10_000_000, np.arange(60.0)
    variables = {
        "dx": Variable((ROWS, "marker"), row, {"long_name": "dx"}),
        "dy": Variable((ROWS, "marker"), row),
        "u": Variable((FRAMES, "x"), row[:3]),
    }
    with FileIO(tmp_path / "long.nc", "w+") as stream:
        file = GrowingFile(stream, variables, {"title": "long"}, {"steps": 1}, row_capacity=rows, spare_bytes=10)
        file.write_fixed_part()
        file.lengths[ROWS] = rows - 1  # the rows before stay a hole in the file, which takes no room
        file.append(ROWS, {"dx": row, "dy": -row})
        file.append(FRAMES, {"u": [1, 2, 3]})
        file.publish({"steps": 2})
    with xr.open_dataset(tmp_path / "long.nc") as ds:
        assert ds.dx.nbytes > 2**32 and ds.attrs == {"steps": 2, "title": "long"}
        np.testing.assert_array_equal([ds.dx[-1], -ds.dy[-1]], [row, row])
        np.testing.assert_array_equal(ds.u, [[1, 2, 3]])
    (tmp_path / "long.nc").unlink()


def test_a_file_with_64_bit_counts_resumes(small_case, tmp_path, monkeypatch, unbroken):
    path = tmp_path / "a.nc"
    monkeypatch.setattr("eulerfsi.dataset.netcdf._LARGEST_CLASSIC_VARIABLE", 100)
    eulerfsi.run(small_case, {"time.end": 0.2}, output=path).close()
    xr.testing.assert_equal(eulerfsi.run(path, {"time.end": 0.6}, output=path, resume=True), unbroken)
    assert path.read_bytes()[:4] == b"CDF\x05"


@pytest.mark.parametrize("first_end", [0.2, 0.6])
def test_what_the_user_added_outlives_an_extension(small_case, tmp_path, unbroken, first_end):
    path = tmp_path / "a.nc"
    eulerfsi.run(small_case, {"time.end": first_end}, output=path, callback=lambda sim: sim.time >= 0.2).close()
    with netCDF4.Dataset(path, "a") as file:
        file.comment, file.trial = "für später", np.int16(3)
        file["u"].note = "checked"
        file.createDimension("gauge", 50_000)
        file.createVariable("measured", "f4", ("gauge",))[:] = np.arange(50_000)
        file.createVariable("reynolds", "f8")[...] = 28
        file.createVariable("speed", "f8", ("time", "y", "x"))[:] = np.hypot(file["u"][:], file["v"][:])
        file.createVariable("phase", "i2", ("series_time",), fill_value=-9)[:] = 7
    before = xr.load_dataset(path)
    eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: sim.time >= 0.4).close()
    after = eulerfsi.run(small_case, output=path, resume=True)

    added = ["measured", "reynolds", "speed", "phase"]
    xr.testing.assert_equal(after.drop_vars(added), unbroken)
    xr.testing.assert_equal(after[added].sel(time=before.time, series_time=before.series_time), before[added])
    assert after.speed[-1].isnull().all() and after.phase[-1].isnull()
    assert (after.comment, after.trial, after.u.note) == ("für später", 3, "checked")


def test_an_addition_that_cannot_grow_is_named_and_nothing_is_lost(small_case, tmp_path):
    path = tmp_path / "a.nc"
    eulerfsi.run(small_case, {"time.end": 0.2}, output=path).close()
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("turned", "f8", ("marker", "series_time"))[:] = 1
    copy = shutil.copy(path, tmp_path / "b.nc")
    with pytest.raises(eulerfsi.CaseError, match="added variable turned"):
        eulerfsi.run(small_case, output=path, resume=True)
    assert path.read_bytes() == copy.read_bytes()
