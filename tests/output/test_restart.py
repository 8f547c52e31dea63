"""Resuming, extending and protecting a result."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi import CaseError, SimulationError


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.nc"


@pytest.mark.parametrize("first_end", [0.4, 0.32, 0.3, 0.355], ids=["both", "row", "frame", "neither"])
def test_a_copy_of_a_finished_run_extends_bit_for_bit(small_case, path, unbroken, first_end):
    changes = {"output.checkpoint_every": 0}
    short = eulerfsi.run(small_case, {**changes, "time.end": first_end}, output=path)
    assert short.time[-1] == short.series_time[-1] == first_end
    copy = shutil.copy(path, path.with_name("copy.nc"))
    extended = eulerfsi.run(small_case, changes, output=copy, resume=True)
    xr.testing.assert_equal(extended, unbroken)
    assert (extended.status, extended.steps) == ("complete", unbroken.steps)
    assert eulerfsi.Case.load(copy).time.end == 0.6


def test_an_extension_computes_only_the_rest(small_case, path):
    eulerfsi.run(small_case, {"time.end": 0.5}, output=path, resume=True)  # no file yet: it starts
    times = []
    eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: times.append(sim.time))
    assert times == [0.52, 0.56, 0.6]


@pytest.mark.slow
def test_an_extension_keeps_the_default_intervals_it_began_with(small_case, path):
    small_case = {key: small_case[key] for key in ["domain", "fluid", "boundaries", "time"]}
    eulerfsi.run(small_case, {"time.end": 0.1}, output=path)
    extended = eulerfsi.run(small_case, {"time.end": 0.15}, output=path, resume=True)
    np.testing.assert_allclose(extended.time, 0.005 * np.arange(31))
    xr.testing.assert_equal(extended, eulerfsi.run(extended.case))


def test_a_state_that_grows_is_still_saved(small_case, path, monkeypatch, unbroken):
    state = eulerfsi.Simulation.state
    monkeypatch.setattr(
        eulerfsi.Simulation, "state", lambda sim, copy: {**state(sim, copy), "ballast": np.ones(2000 * sim.steps)}
    )
    eulerfsi.run(small_case, {"time.end": 0.4, "output.checkpoint_every": 0}, output=path)
    xr.testing.assert_equal(eulerfsi.run(small_case, output=path, resume=True), unbroken)


def test_resuming_a_finished_run_leaves_it_alone(small_case, path):
    eulerfsi.run(small_case, output=path)
    before = path.read_bytes()
    assert eulerfsi.run(small_case, {"time.end": 0.6 + 1e-13}, output=path, resume=True).status == "complete"
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_run_with_a_python_function_resumes(small_case, path):
    small_case["boundaries"]["top"]["u"] = lambda x, y, t: np.tanh(10 * t)
    eulerfsi.run(small_case, output=path, callback=lambda sim: sim.time > 0.21)
    xr.testing.assert_equal(eulerfsi.run(small_case, output=path, resume=True), eulerfsi.run(small_case))


@pytest.mark.slow
def test_steady_state_is_found_at_the_same_time_after_a_break(small_case, path):
    case = {key: small_case[key] for key in ["domain", "boundaries", "output"]}
    case |= {"fluid": {"density": 1, "viscosity": 1}, "time": {"end": 10, "steady": 1e-2}}
    unbroken = eulerfsi.run(case)
    assert "steady" in unbroken.reason
    eulerfsi.run(case, output=path, callback=lambda sim: sim.time >= unbroken.series_time[-2])
    xr.testing.assert_equal(eulerfsi.run(case, output=path, resume=True), unbroken)
    stricter = {"time.steady": 1e-3}
    xr.testing.assert_equal(eulerfsi.run(case, stricter, output=path, resume=True), eulerfsi.run(case, stricter))


def test_an_error_in_the_callback_costs_no_work(small_case, path, unbroken):
    with pytest.raises(ZeroDivisionError):
        eulerfsi.run(small_case, output=path, callback=lambda sim: sim.time > 0.5 and 1 / 0)
    assert xr.load_dataset(path).status == "failed"
    times = []
    resumed = eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: times.append(sim.time))
    assert times == [0.56, 0.6]
    xr.testing.assert_equal(resumed, unbroken)


def test_a_failed_run_keeps_its_output_and_the_reason(small_case, path):
    with pytest.raises(SimulationError) as failure:
        eulerfsi.run(small_case, {"forces.body": ["where(t > 0.25, 1e50 * y, 0)", 0]}, output=path)
    ds = xr.load_dataset(path)
    assert (ds.status, ds.reason) == ("failed", str(failure.value))
    assert ds.time.values.tolist() == [0, 0.1, 0.2]
    assert np.isfinite(ds.u).all()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "already exists"),
        ({}, {"resume": True, "overwrite": True}, "one of them"),
        ({"solids.disc.shear_modulus": 2, "time.end": 1}, {"resume": True}, "solids.disc.shear_modulus"),
        ({"output.every": 0.2}, {"resume": True}, "output.every"),
        ({"time.end": 0.02}, {"resume": True}, "time.end"),
        ({"fluid.density": -1}, {"overwrite": True}, "fluid.density"),
        (
            {"time.step": 1, "time.scheme": "explicit", "boundaries.top.u": 1},
            {"overwrite": True},
            "time.step",
        ),
    ],
)
def test_a_refusal_touches_nothing(small_case, path, changes, options, message):
    eulerfsi.run(small_case, {"time.end": 0.04}, output=path)
    before = path.read_bytes()
    with pytest.raises(CaseError, match=message):
        eulerfsi.run(small_case, changes, output=path, **options)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_only_a_result_with_its_checkpoint_resumes(small_case, path):
    path.write_text("my notes")
    with pytest.raises(CaseError, match="not a result"):
        eulerfsi.run(small_case, output=path, resume=True)
    eulerfsi.run(small_case, {"time.end": 0.2}).to_netcdf(path)
    with pytest.raises(CaseError, match="checkpoint is missing"):
        eulerfsi.run(small_case, output=path, resume=True)


@pytest.mark.slow
def test_a_note_added_with_the_netcdf_library_does_no_harm(small_case, path, unbroken):
    eulerfsi.run(small_case, output=path, callback=lambda sim: sim.time >= 0.2).close()
    with netCDF4.Dataset(path, "a") as file:
        file.comment = "worth carrying on"
    xr.testing.assert_equal(eulerfsi.run(small_case, output=path, resume=True), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"fluid.viscosity": 1}, {"overwrite": True}),
        ({}, {"resume": True}),
        ({"time.end": 1}, {"resume": True}),
    ],
)
def test_a_notebook_that_holds_the_file_keeps_its_view(small_case, path, changes, options):
    held = eulerfsi.run(small_case, output=path, callback=lambda sim: sim.time > 0.21)
    expected = xr.load_dataset(path, drop_variables="checkpoints")
    xr.testing.assert_equal(
        eulerfsi.run(small_case, changes, output=path, **options), eulerfsi.run(small_case, changes)
    )
    xr.testing.assert_equal(held, expected)


@pytest.mark.slow
def test_two_runs_cannot_write_one_file_under_any_name(small_case, path):
    link = path.with_name("link.nc")
    link.symlink_to(path)

    def start_another(sim):
        for output, option in [(path, "overwrite"), (link, "resume")]:
            with pytest.raises(CaseError, match="Another run"):
                eulerfsi.run(small_case, output=output, **{option: True})

    xr.testing.assert_equal(eulerfsi.run(small_case, output=path, callback=start_another), eulerfsi.run(small_case))
