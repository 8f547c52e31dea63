"""Every release opens and resumes the results of the releases before it."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi.output.variables import FORMAT_VERSION


def stored_copy(version, folder):
    return shutil.copy(Path(__file__).with_name("data") / f"format-{version}.nc", folder)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_and_resumes(version, tmp_path):
    path = stored_copy(version, tmp_path)
    old = xr.load_dataset(path)
    assert (old.format_version, old.status) == (version, "complete")

    times = []
    resumed = eulerfsi.run(
        path, {"time.end": 0.6}, output=path, resume=True, callback=lambda sim: times.append(sim.time)
    )
    assert times == [0.45, 0.5, 0.55, 0.6]
    xr.testing.assert_equal(resumed[list(old.variables)].sel(time=old.time, series_time=old.series_time), old)

    # The numerics may improve from release to release, so this is not bit for bit.
    fresh = eulerfsi.run(resumed.case)
    for name in ["u", "v", "phi", "marker_dx", "kinetic_energy"]:
        np.testing.assert_allclose(resumed[name], fresh[name], atol=0.05 * float(abs(fresh[name]).max()))


def test_a_newer_format_is_refused(tmp_path):
    path = stored_copy(FORMAT_VERSION, tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = np.int32(FORMAT_VERSION + 1)
    with pytest.raises(eulerfsi.CaseError, match="Upgrade"):
        eulerfsi.run(path, {"time.end": 0.6}, output=path, resume=True)
