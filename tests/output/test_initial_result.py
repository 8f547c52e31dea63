"""Starting from the flow of another result."""

import shutil

import numpy as np
import pytest
import xarray as xr
from solver_helpers import PERIODIC, STREAM, box, centres, circle

import eulerfsi
from eulerfsi import Case, CaseError, CaseWarning, Simulation

VORTICES = {"u": "sin(2*pi*x) * cos(2*pi*y)", "v": "-cos(2*pi*x) * sin(2*pi*y)"}


@pytest.fixture(scope="module")
def vortices(tmp_path_factory):
    path = tmp_path_factory.mktemp("first") / "vortices.nc"
    eulerfsi.run(box(16, viscosity=0.005, boundaries=PERIODIC, initial=VORTICES), output=path).close()
    return path


def started(path, cells=16, **more):
    return box(cells, boundaries=PERIODIC, initial={"result": path, **more})


@pytest.mark.parametrize(("time", "frame"), [(None, 1), (0.4, 0.5), (0, 0)])
def test_a_frame_carries_over_to_a_finer_grid(vortices, time, frame):
    sim = Simulation(started(vortices, 50, time=time))
    x, y = 2 * np.pi * np.array(centres(sim))
    exact = np.exp(-8 * np.pi**2 * 0.005 * frame) * np.sin(x) * np.cos(y)
    np.testing.assert_allclose(sim.fields()["u"], exact, atol=0.012 if frame else 0.005)
    assert (sim.time, sim.case.initial.time) == (0, frame)


def test_a_flow_round_an_obstacle_stays_as_it_is_on_its_own_grid_and_goes_on_in_a_longer_one(tmp_path):
    case = box(viscosity=0.1, boundaries=STREAM, obstacles={"post": {"shape": circle(0.4, 0.47, 0.15)}})
    with eulerfsi.run(case, output=tmp_path / "a.nc") as first:
        again = case.replace({"initial.result": tmp_path / "a.nc"})
        np.testing.assert_allclose(Simulation(again).fields()["u"], first.u[-1], atol=0.005)
        assert Simulation(again).series()["force_x"] == pytest.approx(first.force_x[-1].values, rel=0.03)
    longer = Simulation(again.replace({"domain.x": [0, 2]})).fields()["u"]
    np.testing.assert_allclose(longer.mean(axis=0), 1, rtol=1e-6)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_it_resumes_bit_for_bit_though_the_file_moves_but_not_if_it_changes(vortices, tmp_path, scheme):
    shutil.copy(vortices, tmp_path / "moved.nc")
    case, path = started(vortices, 12).replace({"time.scheme": scheme}), tmp_path / "run.nc"
    eulerfsi.run(case, {"time.end": 0.5}, output=path).close()
    with eulerfsi.run(case, {"initial.result": tmp_path / "moved.nc"}, output=path, resume=True) as resumed:
        xr.testing.assert_equal(resumed, eulerfsi.run(case))
    loaded = case.replace({"initial.result": tmp_path / "moved.nc"})
    eulerfsi.run(box(8, boundaries=PERIODIC), output=tmp_path / "moved.nc", overwrite=True).close()
    with pytest.raises(CaseError, match=r"another initial\.fingerprint"):
        eulerfsi.run(path, {"time.end": 2}, output=path, resume=True)
    with pytest.raises(CaseError, match=r"initial\.result: .* has changed"):
        Simulation(loaded)


def test_the_path_is_relative_to_the_case_file(vortices):
    (vortices.parent / "case.toml").write_text(
        box().to_toml().replace("[initial]", '[initial]\nresult = "vortices.nc"')
    )
    assert Case.load(vortices.parent / "case.toml").initial.result == str(vortices)


def test_a_ramp_that_would_stop_the_flow_is_warned_of(vortices):
    case = box(8, boundaries={"top": {"u": "ramp(t, 1)"}}, initial={"result": vortices})
    with pytest.warns(CaseWarning, match=r"boundaries\.top\.u: differs between t = 0"):
        eulerfsi.run(case, {"time.end": 0.05})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial.result": "nowhere.nc"}, "initial.result: there is no file"),
        ({"initial.result": __file__}, "initial.result: .* holds no flow"),
        ({"initial.result": 3}, "initial.result: must be text"),
        ({"initial.time": 7}, "initial.time: the result's fields run from t = 0 to 1"),
        ({"initial.time": 1, "initial.result": None}, "initial.time: picks a frame"),
        ({"initial.u": 1}, "initial.u: cannot go with initial.result"),
        ({"prescribed.u": 1}, r"initial.result: cannot go with \[prescribed\]"),
        ({"domain.x": [2, 3]}, "initial.result: .* misses domain.x"),
    ],
)
def test_refusals(vortices, changes, message):
    with pytest.raises(CaseError, match=message):
        started(vortices).replace(changes)
