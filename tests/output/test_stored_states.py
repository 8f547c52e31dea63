"""Every kind of state that an earlier release stored still opens, and its run goes on."""

import shutil
from fnmatch import filter as matching
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from data.make_stored_states import CASE, END, ENDINGS, states_of
from scipy.ndimage import binary_dilation

import eulerfsi
from eulerfsi.dataset.variables import FORMAT_VERSION
from eulerfsi.output.checkpoint import Checkpoint
from eulerfsi.output.stored import StoredResult
from eulerfsi.solver.state_format import KEYS

VERSIONS = range(1, FORMAT_VERSION + 1)
LATER = 0.4

# The numerics improve from release to release, and these grids are very coarse. A state that is lost or
# misread errs by the whole of the motion.
SHARE_OF_THE_MOTION = 0.25


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    @cache
    def folder_of(version):
        folder = tmp_path_factory.mktemp("stored")
        shutil.unpack_archive(Path(__file__).parents[1] / "data" / f"states-{version}.tar.xz", folder)
        return folder

    return folder_of


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def stored(unpacked, version):
    return unpacked(version)


@cache
def table_of(stored):
    return eulerfsi.open_sweep(stored / "sweep")


def extend(original, folder, changes):
    """The stored result, the same after it has gone on, and the series times that were computed for that."""
    path = shutil.copy(original, folder / "copy.nc")
    old, times = xr.load_dataset(path, drop_variables="checkpoints"), []
    new = eulerfsi.run(path, changes, output=path, resume=True, callback=lambda sim: times.append(sim.time))
    assert new.status == "complete"
    return old, new, times


def assert_records_kept(old, new, until):
    old = old.sel(time=slice(until), series_time=slice(until))
    xr.testing.assert_equal(new[list(old.variables)].sel(time=old.time, series_time=old.series_time), old)


def assert_like_a_fresh_run(new):
    fresh = eulerfsi.run(new.case)
    np.testing.assert_array_equal(new.series_time, fresh.series_time)
    np.testing.assert_array_equal(new.time, fresh.time)
    for names in (["u", "v"], ["marker_dx", "marker_dy"]):
        if names[0] in fresh:
            ours, theirs = (ds[names].to_dataarray().values for ds in (new, fresh))
            np.testing.assert_array_equal(np.isnan(ours[:, -1]), np.isnan(theirs[:, -1]))
            motion = max(np.linalg.norm(np.nan_to_num(record)) for record in theirs.swapaxes(0, 1))
            assert np.linalg.norm(np.nan_to_num(ours - theirs)[:, -1]) <= SHARE_OF_THE_MOTION * motion, names
    ours, theirs = (ds.phi[-1].values > 0 for ds in (new, fresh))
    assert (ours != theirs).sum() <= SHARE_OF_THE_MOTION * theirs.sum()


@pytest.mark.slow
def test_the_newest_archive_holds_every_key_of_a_checkpoint(unpacked):
    held = set()
    for result in map(StoredResult.read, unpacked(FORMAT_VERSION).glob("sweep/members/*.nc")):
        with result.open_checkpoint(result.latest) as stream:
            held |= set(Checkpoint.read(stream).simulation)
    assert [pattern for pattern in KEYS if not matching(held, pattern)] == []


@pytest.mark.slow
@pytest.mark.parametrize(("version", "state"), [(n, state) for n in VERSIONS for state in states_of(n)])
def test_a_stored_state_extends(stored, version, state, tmp_path):
    original = table_of(stored).file.sel(variant=state).item()
    old, new, times = extend(original, tmp_path, {"time.end": LATER})
    assert times == [0.35, 0.4]
    assert_records_kept(old, new, END)
    # Format 1 had softer contacts, so its solids lie deeper in each other than a fresh run's, and part faster.
    # Format 2 kept bodies 1.5 cells from a wall, which held up its ball.
    if (version, state) not in ((1, "pressed together"), (2, "three dimensions, free body")):
        assert_like_a_fresh_run(new)


@pytest.mark.slow
@pytest.mark.parametrize(("version", "state"), [(n, state) for n in VERSIONS for state in states_of(n)])
def test_a_stored_state_goes_on_from_its_own_last_frame(stored, version, state, tmp_path):
    """Whatever the numerics were that led there. A field that is lost, shifted or misread shows at once."""
    original = table_of(stored).file.sel(variant=state).item()
    old, new, _ = extend(original, tmp_path, {"time.end": END + 1e-4})
    # Format 1 had other surfaces, so its flow is projected once more round any obstacle.
    redrawn = version == 1 and "obstacle" in old
    for names, share in ((["u", "v"], 0.07 if redrawn else 0.01), (["marker_dx", "marker_dy"], 0.005), (["phi"], 0.02)):
        if names[0] in old:
            before, after = (np.nan_to_num(ds[names].to_dataarray().values[:, -1]) for ds in (old, new))
            # It also left out the root of a solid within an obstacle, whose phase field reaches two cells beyond.
            wet = ~binary_dilation(old.obstacle[-1] > 0, iterations=2) if redrawn and names == ["phi"] else True
            assert np.linalg.norm((after - before) * wet) <= share * np.linalg.norm(before), names


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status", "kept_until", "computed"),
    [
        ("signal", "interrupted", 0.2, [0.25, 0.3]),
        ("signal-implicit", "interrupted", 0.2, [0.25, 0.3]),
        ("killed", "running", 0.15, [0.2, 0.25, 0.3]),
        ("between-multiples", "complete", 0.25, [0.3]),
    ],
)
def test_a_run_that_stopped_between_output_times_goes_on(stored, tmp_path, ending, status, kept_until, computed):
    old, new, times = extend(stored / f"{ending}.nc", tmp_path, {"time.end": END})
    assert (old.status, times) == (status, computed)
    assert_records_kept(old, new, kept_until)
    assert_like_a_fresh_run(new)


def test_a_steady_run_stays_finished_and_goes_on_under_a_tighter_tolerance(stored, tmp_path):
    old, new, times = extend(stored / "steady.nc", tmp_path, {})
    assert "steady" in old.reason and not times
    xr.testing.assert_identical(new, old)
    new.close()
    old, new, times = extend(stored / "steady.nc", tmp_path, {"time.steady": ENDINGS["steady"]["time.steady"] / 1000})
    assert "steady" in new.reason and times[0] == 0.35
    assert_records_kept(old, new, END)


def test_a_variable_added_to_a_stored_result_outlives_its_extension(stored, tmp_path):
    annotated = shutil.copy(stored / "between-multiples.nc", tmp_path / "annotated.nc")
    with netCDF4.Dataset(annotated, "a") as file:
        file.createVariable("twice", "f8", ("time", "y", "x"))[:] = 2 * file["phi"][:]
        file.createVariable("weight", "f8", ("x",))[:] = 3
    old, new, _ = extend(annotated, tmp_path, {"time.end": END})
    assert {"twice", "weight"} <= set(old)
    assert_records_kept(old, new, 0.25)


@pytest.mark.slow
def test_a_stored_sweep_is_recognised_and_grows(stored, version, tmp_path):
    states = states_of(version)
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    members = {path: path.read_bytes() for path in folder.glob("members/*.nc")}
    table = eulerfsi.sweep(CASE, {**states, "new": {"initial.u": 0}, "newer": {"time.end": 0.1}}, output=folder, jobs=1)
    assert (table.status == "complete").all()
    assert len(list(folder.glob("members/*.nc"))) == len(states) + 2
    assert all(path.read_bytes() == data for path, data in members.items())


@pytest.mark.parametrize("state", ["obstacle clamp", "active", "stretched"])
def test_a_stored_result_is_analysed(stored, state):
    ds = eulerfsi.open_member(table_of(stored), {"variant": state})
    assert len(eulerfsi.interface(ds, solid="body")) == 1
    assert float(eulerfsi.solid_strain(ds).jacobian.median()) == pytest.approx(1, abs=0.02)
    assert float(eulerfsi.solid_stress(ds).max_shear.max()) > 0
