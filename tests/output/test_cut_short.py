"""A result that was cut short, as by a copy that broke off, is never taken as whole."""

import os
import re
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi import CaseError
from eulerfsi.cli.plot import plot_command
from eulerfsi.dataset.views import open_result
from eulerfsi.reading.netcdf_length import require_whole


@pytest.fixture
def path(small_case, tmp_path):
    eulerfsi.run(small_case, {"time.end": 0.4}, output=tmp_path / "a.nc").close()
    return tmp_path / "a.nc"


@pytest.mark.slow
@pytest.mark.parametrize(("rewritten", "cuts"), [(False, 100), (True, 10)], ids=["as run", "as HDF5"])
def test_every_reader_refuses_it_at_any_length(small_case, path, rewritten, cuts):
    if rewritten:
        xr.load_dataset(path).to_netcdf(path)
    whole = path.read_bytes()
    readers = [
        lambda: eulerfsi.run(small_case, output=path, resume=True),
        lambda: eulerfsi.run(path, output=path, resume=True),
        lambda: eulerfsi.Case.load(small_case, {"initial.result": str(path)}),
        lambda: plot_command(path),
        lambda: open_result(path),
    ]
    for length in [0, 3, 4, 9, 100, 3000, len(whole) - 1, *np.random.default_rng(0).integers(len(whole), size=cuts)]:
        path.write_bytes(whole[:length])
        for read in readers:
            with pytest.raises(CaseError, match=re.escape(f"{path} is cut short")) as refusal:
                read()
            assert "overwrite" not in str(refusal.value)
        assert path.read_bytes() == whole[:length] and list(path.parent.iterdir()) == [path]


@pytest.mark.slow
@pytest.mark.parametrize("is_filled_up", [False, True])
def test_the_advice_rescues_the_whole_frames_and_the_run(small_case, path, unbroken, monkeypatch, is_filled_up):
    size, frame = path.stat().st_size, sum(v[0].nbytes for v in unbroken.values() if "time" in v.dims)
    os.truncate(path, size - 3 * frame // 2)
    if is_filled_up:
        os.truncate(path, size)
    with pytest.raises(CaseError, match="first 3 of its 5 frames") as refusal:
        open_result(path)
    monkeypatch.chdir(path.parent)
    exec(str(refusal.value).splitlines()[1].strip(), {"xarray": xr})
    eulerfsi.run(small_case, output="rescued.nc", resume=True, callback=lambda sim: sim.time > 0.5).close()
    resumed = eulerfsi.run(small_case, output="rescued.nc", resume=True)
    xr.testing.assert_equal(resumed, unbroken.drop_sel(time=[0.3, 0.4]))


@pytest.mark.slow
def test_a_sweep_names_a_member_or_a_table_that_is_cut_short(small_case, tmp_path):
    def sweep():
        return eulerfsi.sweep(small_case, {"time.end": [0.1, 0.2]}, output=tmp_path / "sweep", jobs=1)

    table = sweep()
    member = table.file.values[1]
    original = shutil.copy(member, tmp_path)
    os.truncate(member, size := os.path.getsize(member) - 1000)
    with pytest.raises(CaseError, match="cut short"):
        eulerfsi.open_member(table.isel({"time.end": 1}))
    for read in (lambda: eulerfsi.open_sweep(tmp_path / "sweep"), sweep):
        with pytest.warns(Warning) as said:
            assert read().status.values.tolist() == ["complete", "failed"]
        assert any(f"{member} is cut short" in str(warning.message) for warning in said)
        assert os.path.getsize(member) == size

    shutil.copy(original, member)
    os.truncate(tmp_path / "sweep" / "sweep.nc", 5000)
    with pytest.raises(CaseError, match=r"sweep\.nc is cut short.*delete it"):
        sweep()
    (tmp_path / "sweep" / "sweep.nc").unlink()
    xr.testing.assert_equal(sweep(), table)


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("growing", [0, 1, 2])
def test_the_length_is_what_the_netcdf_library_writes(tmp_path, layout, growing):
    path = tmp_path / "other.nc"
    with netCDF4.Dataset(path, "w", format=layout) as file:
        file.createDimension("record", None)
        file.createDimension("odd", 3)
        file.createVariable("fixed", "i1", ("odd",))[:] = 1
        for index in range(growing):
            file.createVariable(f"v{index}", "i2", ("record", "odd"))[:] = np.ones((4, 3))
    require_whole(path)
    os.truncate(path, path.stat().st_size - 1)
    with pytest.raises(CaseError, match="cut short"):
        require_whole(path)
