"""Every release opens and resumes the results and sweeps of the releases before it."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from data.make_stored_run import CASE, VARIANTS

import eulerfsi
from eulerfsi.dataset.variables import FORMAT_VERSION

VERSIONS = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))


def stored_sweep(version, folder):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / f"format-{version}.zip", folder)
    return eulerfsi.open_sweep(folder)


def stored_run(version, variant, folder):
    return stored_sweep(version, folder).file.sel(variant=variant).item()


@pytest.mark.slow
@VERSIONS
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_stored_run_opens_and_resumes(version, variant, tmp_path):
    path = stored_run(version, variant, tmp_path)
    old = xr.load_dataset(path, drop_variables="checkpoints")
    assert (old.format_version, old.status) == (version, "complete")

    times = []
    resumed = eulerfsi.run(
        path, {"time.end": 0.6}, output=path, resume=True, callback=lambda sim: times.append(sim.time)
    )
    assert times == [0.45, 0.5, 0.55, 0.6]
    xr.testing.assert_equal(resumed[list(old.variables)].sel(time=old.time, series_time=old.series_time), old)

    # Format 1 came with other surfaces, which on so coarse a grid give results that differ by a tenth.
    share = 0.12 if version == 1 else 0.05
    fresh = eulerfsi.run(resumed.case)
    for name in ["u", "v", "phi", "marker_dx", "kinetic_energy"]:
        np.testing.assert_allclose(resumed[name], fresh[name], atol=share * float(abs(fresh[name]).max()))


@pytest.mark.slow
@VERSIONS
def test_a_stored_sweep_opens_and_computes_nothing_again(version, tmp_path):
    old = stored_sweep(version, tmp_path)
    assert (old.status == "complete").all()
    members = {path: path.read_bytes() for path in tmp_path.glob("members/*.nc")}
    again = eulerfsi.sweep(CASE, VARIANTS, output=tmp_path)
    xr.testing.assert_equal(again.marker_dx, old.marker_dx)
    assert {path: path.read_bytes() for path in tmp_path.glob("members/*.nc")} == members


def test_a_newer_format_is_refused(tmp_path):
    path = stored_run(FORMAT_VERSION, "explicit", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = np.int32(FORMAT_VERSION + 1)
    with pytest.raises(eulerfsi.CaseError, match="Upgrade"):
        eulerfsi.run(path, {"time.end": 0.6}, output=path, resume=True)
