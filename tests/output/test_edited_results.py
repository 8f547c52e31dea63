"""Results that another program has added to, or that lack what this release writes, go on from their checkpoint."""

import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi import CaseError, SimulationError
from eulerfsi.dataset.netcdf import GrowingFile
from eulerfsi.dataset.variables import FORMAT_VERSION

LONG = "n" * 9000


@pytest.fixture
def path(small_case, tmp_path):
    """A run that was stopped twice, so that its checkpoint is in the slot next to the header."""
    path = tmp_path / "a.nc"
    for end in (0.1, 0.2):
        eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim, end=end: sim.time >= end).close()
    return path


def long_attribute(path):
    with netCDF4.Dataset(path, "a") as file:
        file.comment = LONG


def appended_by_xarray(path):
    ds = xr.load_dataset(path)
    xr.Dataset({"speed": np.hypot(ds.u, ds.v)}, attrs={"comment": LONG}).to_netcdf(path, mode="a")


def rewritten(change, **options):
    return lambda path: change(xr.load_dataset(path)).to_netcdf(path, **options)


def of_every_kind(ds):
    ds = ds.assign(index=("series_time", np.arange(ds.sizes["series_time"])), wet=ds.phi < 0, author="Jörg")
    return ds.assign(measured=("gauge", [1.5, 2])).assign_coords(gauge=["a", "größer"]).assign_attrs(trial=2**40)


def nco(program, *options, files=2):
    def edit(path):
        if not shutil.which(program):
            pytest.skip("needs NCO")
        subprocess.run([program, *options, *[path] * files], check=True)

    return edit


EDITS = {
    "netCDF4": long_attribute,
    "xarray appends": appended_by_xarray,
    "xarray rewrites": rewritten(of_every_kind),
    "xarray compresses": rewritten(lambda ds: ds, encoding={"checkpoints": {"zlib": True}, "u": {"zlib": True}}),
    "ncatted": nco("ncatted", "-a", f"comment,global,c,c,{LONG}", files=1),
    "ncap2": nco("ncap2", "-O", "-s", "speed=sqrt(u*u+v*v)"),
    "ncks": nco("ncks", "-O", "-4", "-L", "1"),
}


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
def test_no_addition_costs_the_checkpoint(small_case, path, unbroken, edit):
    EDITS[edit](path)
    before, times = xr.load_dataset(path, drop_variables="checkpoints"), []
    after = eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: times.append(sim.time))
    assert times[0] == 0.24
    xr.testing.assert_equal(after[list(unbroken.variables)], unbroken)
    xr.testing.assert_equal(after.sel(time=before.time, series_time=before.series_time), before)
    assert all(after.attrs[name] == before.attrs[name] for name in set(before.attrs) - set(unbroken.attrs))


def with_a_group(path):
    xr.load_dataset(path).to_netcdf(path)
    xr.Dataset({"lift": 1.0}).to_netcdf(path, mode="a", group="measured")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (with_a_group, "group measured"),
        (rewritten(lambda ds: ds.assign_attrs(authors=["a", "b"])), "attribute authors"),
        (rewritten(lambda ds: ds.assign(label=ds.time.astype(str))), "variable label"),
        (rewritten(lambda ds: ds.isel(x=slice(9))), "variable x "),
        (rewritten(lambda ds: ds.isel(y=slice(None, None, -1))), "variable y "),
        (rewritten(lambda ds: ds.isel(marker=[1, 0])), "variable marker "),
        (rewritten(lambda ds: ds.isel(time=[2, 1, 0])), "its time"),
        (rewritten(lambda ds: ds, encoding={"u": {"dtype": "f4"}}), "variable u "),
        (rewritten(lambda ds: ds.drop_vars("checkpoints")), "checkpoint is missing"),
        (rewritten(lambda ds: ds.assign(checkpoints=ds.checkpoints * 2)), "checkpoint is missing"),
        (rewritten(lambda ds: xr.Dataset(ds.data_vars)), "no format_version"),
        (lambda path: path.write_text("my notes"), "not a result"),
    ],
)
def test_what_cannot_be_extended_is_named_and_left_alone(small_case, path, edit, named):
    edit(path)
    before = path.read_bytes()
    with pytest.raises(CaseError, match=named) as refusal:
        eulerfsi.run(small_case, output=path, resume=True)
    assert "overwrite" not in str(refusal.value)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def replaced_by_an_edited_copy(path):
    long_attribute(copy := shutil.copy(path, path.with_suffix(".tmp")))
    copy.replace(path)


@pytest.mark.slow
@pytest.mark.parametrize("edit", [long_attribute, replaced_by_an_edited_copy])
def test_a_run_stops_rather_than_write_over_an_edit(small_case, path, unbroken, edit):
    with pytest.raises(SimulationError, match="Another program changed"):
        eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: sim.time == 0.32 and edit(path))
    resumed = eulerfsi.run(small_case, output=path, resume=True)
    xr.testing.assert_equal(resumed, unbroken)
    assert resumed.comment == LONG


def test_an_older_result_gains_what_it_lacks_and_a_break_meanwhile_loses_nothing(
    small_case, path, unbroken, monkeypatch
):
    old = xr.load_dataset(path).drop_dims("probe").drop_vars(["force_x", "kinetic_energy", "vorticity"])
    old.attrs = {name: value for name, value in old.attrs.items() if name not in ("warnings", "Conventions")}
    old.assign_attrs(format_version=np.int32(FORMAT_VERSION - 1)).to_netcdf(path, format="NETCDF3_64BIT")
    before, publish = path.read_bytes(), GrowingFile.publish

    def killed(file, live):
        assert path.read_bytes() == before
        raise KeyboardInterrupt

    monkeypatch.setattr(GrowingFile, "publish", killed)
    with pytest.raises(KeyboardInterrupt):
        eulerfsi.run(small_case, output=path, resume=True)
    monkeypatch.setattr(GrowingFile, "publish", publish)

    new = eulerfsi.run(small_case, output=path, resume=True)
    assert new.format_version == FORMAT_VERSION and set(new.attrs) == set(unbroken.attrs)
    expected = unbroken.copy()
    for name in set(unbroken) - set(old):
        expected[name] = unbroken[name].where(unbroken[unbroken[name].dims[0]] > 0.2)
    xr.testing.assert_equal(new, expected)
