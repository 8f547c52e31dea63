"""Controls: values that a script changes between steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC, PERIODIC_X, assert_same_bits, box, circle, history, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation
from eulerfsi.solver.state_format import unlisted_keys

SCHEMES = {
    "explicit": {"time.scheme": "explicit"},
    "implicit": {"time.scheme": "implicit"},
    "diffuse": {"interface": {"coupling": "diffuse", "method": "igp"}},
    "3d": {"domain.z": [0, 0.5], "boundaries.back": "slip", "boundaries.front": "slip"},
}
each_scheme = pytest.mark.parametrize("changes", SCHEMES.values(), ids=SCHEMES)


def lid(speed="gain", **sections):
    return box(8, controls={"spare": 7, "gain": 0}, boundaries={"top": {"u": speed}}, **sections)


def pushed(force="gain"):
    return box(8, viscosity=1e-3, controls={"gain": 0}, boundaries=PERIODIC, forces={"body": [force, 0]})


def paddle(dy="gain"):
    obstacles = {"paddle": {"shape": circle(0.5, 0.4, 0.17), "motion": {"dy": dy}}}
    return box(20, controls={"gain": 0}, obstacles=obstacles)


def everything():
    """The control is in each kind of drive."""
    pin = {"shape": rectangle((0, 0.45), (0, 1)), "dy": "0.02*gain"}
    beam = solid(rectangle((0.3, 0.9), (0.35, 0.65)), 1, 10, pins={"end": pin}, active={"stretch": "1 + 0.02*gain"})
    return box(
        16,
        width=1.75,
        controls={"gain": 0},
        boundaries={
            "left": {"type": "inflow", "flow_rate": "0.1*gain*cos(5*t)"},
            "right": {"type": "pressure", "p": "gain"},
            "top": {"u": "0.2*gain"},
        },
        forces={"body": ["gain*y", 0]},
        solids={"beam": beam},
        obstacles={"post": {"shape": circle(1.3, 0.5, 0.15), "motion": {"dy": "0.01*gain"}}},
    )


def feed_back(sim):
    sim.set("gain", 1 - 3 * sim.series()["probe_u"][0])


@pytest.mark.slow
@each_scheme
def test_a_change_acts_as_a_jump_in_the_expression_does(changes):
    changes = changes | {"time.step": 1 / 32}
    steered, written = (Simulation(lid(speed).replace(changes)) for speed in ("gain", "where(t > 0.25, 0.5, 0.2)"))
    steered = Simulation(steered.case.replace({"controls.gain": 0.2}))
    steered.advance(0.25)
    before = steered.fields()
    steered.set("gain", 0.5)
    assert_same_bits(before, steered.fields())
    for sim in (steered, written):
        sim.advance(0.5)
    assert_allclose(steered.velocity()[0], written.velocity()[0], atol=1e-9)


def test_a_prescribed_flow_is_steered():
    shapes = {"disc": {"shape": circle(0.4, 0.5, 0.2)}}
    sim = Simulation(box(20, controls={"gain": 0}, prescribed={"u": "gain"}, solids=shapes))
    sim.advance(0.3, exact=True)
    sim.set("gain", 0.5)
    sim.advance(0.7)
    assert sim.series()["centroid_x"] == pytest.approx(0.6, abs=1e-3)


def test_after_an_exact_advance_a_change_acts_from_that_time():
    sim = Simulation(pushed())
    for time, value in ((0.113, 2), (0.37, -1), (0.52, 0)):
        sim.advance(time, exact=True)
        sim.set("gain", value)
    sim.advance(1, exact=True)
    assert_allclose(sim.velocity()[0], 2 * (0.37 - 0.113) - (0.52 - 0.37), rtol=1e-12)


def test_otherwise_it_comes_at_most_one_series_interval_late():
    sim = Simulation(pushed())
    sim.advance(0.513)
    sim.set("gain", 1)
    sim.advance(1)
    assert 1 - 0.513 - 0.05 <= sim.velocity()[0].mean() <= 1 - 0.513


def test_a_change_may_take_its_time():
    sim = Simulation(pushed())
    sim.set("gain", 2, over=0.4)
    sim.advance(0.1)
    assert sim.series()["control"] == pytest.approx([0.5])
    sim.advance(0.4, exact=True)
    assert_allclose(sim.velocity()[0], 0.4)


def test_the_steps_follow_a_drive_that_a_control_switches_on():
    sim = Simulation(pushed("gain*cos(200*t)"))
    sim.advance(0.2, exact=True)
    sim.set("gain", 1)
    rows = history(sim, 0.3, 20)
    assert_allclose(200 * rows["momentum_x"], np.sin(200 * rows["time"]) - np.sin(40), atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_steered_obstacle_pushes_the_fluid_as_a_driven_one_does(scheme):
    steered, driven = (Simulation(paddle(dy).replace({"time.scheme": scheme})) for dy in ("gain", "0.4*t^2"))
    while steered.time < 0.5:
        end = steered.time + 1 / 64
        steered.set("gain", 0.4 * end**2, over=1 / 64)
        steered.advance(end, exact=True)
    driven.advance(0.5)
    assert steered.series()["body_dy"] == pytest.approx([0.1])
    assert_allclose(steered.velocity()[1], driven.velocity()[1], atol=0.03)
    shear = [eulerfsi.surface_stress(sim.snapshot(), "paddle") for sim in (steered, driven)]
    assert_allclose(shear[0].y, shear[1].y)


@pytest.mark.slow
def test_a_stress_counts_the_stretch_that_was_set():
    disc = solid(circle(0.5, 0.5, 0.25), 1, 10, active={"stretch": "1 + gain"})
    sim = Simulation(box(24, viscosity=0.5, controls={"gain": 0}, solids={"disc": disc}))
    sim.set("gain", 0.1, over=0.2)
    sim.advance(1.5)
    now = sim.snapshot()
    assert float(eulerfsi.solid_strain(now).stretch.mean()) == pytest.approx(1.1, abs=0.005)
    assert eulerfsi.solid_stress(now).max_shear.mean() < 0.1  # it would be 1.9 without


@pytest.mark.slow
def test_an_obstacle_never_jumps():
    sim = Simulation(paddle())
    sim.advance(0.1, exact=True)
    with pytest.raises(CaseError, match=r"controls.gain: 0.2 would move obstacles.paddle by 4 cells.*over="):
        sim.set("gain", 0.2)
    sim.set("gain", 0.01)
    sim.step(1)
    assert sim.velocity()[1][8, 10] * sim.series()["dt"] == pytest.approx(0.01, rel=1e-3)
    sim.set("gain", 0.21, over=0.05)
    sim.step(1)
    assert 0.01 < sim.series()["body_dy"][0] <= 0.01 + 0.5001 / 20


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_saved_state_gives_the_same_bits_in_this_simulation_and_in_another(scheme):
    def steer(sim, steps, size=1.0):
        for _ in range(steps):
            sim.set("gain", size * np.sin(8 * sim.time + 0.1), over=0.01 * (sim.steps % 3 == 0))
            sim.step(1)
        sim.set("gain", size * np.sin(8 * sim.time + 0.2))
        return sim.state()

    case = everything().replace({"time.scheme": scheme})
    first, second = Simulation(case), Simulation(case)
    start = first.state()
    middle, end = steer(first, 7), steer(first, 6)
    assert not unlisted_keys(end)
    assert second.series()["control"] == [0] and case.sides["top"].u(0, 0, 1) == 0
    steer(first, 3, 1.5)
    for sim in (first, second):
        sim.restore(middle)
        assert_same_bits(steer(sim, 6), end)
    first.restore(start)
    assert_same_bits(steer(first, 7), middle)


@pytest.mark.slow
@each_scheme
def test_a_callback_steers_a_run_that_is_recorded_and_resumed(changes, tmp_path):
    case = lid().replace(changes | {"time.end": 0.4})
    case = case.replace({"probes.gauge": [0.5, 0.85, 0.25][: case.dimensions]})
    whole = eulerfsi.run(case, callback=feed_back)
    assert whole.control.dims == ("series_time", "control_name")
    assert_allclose(whole.control.sel(control_name="gain"), [0, *(1 - 3 * whole.probe_u.values[:-1, 0])])
    assert (whole.control.sel(control_name="spare") == 7).all() and whole.probe_u[-1] > 0.01

    path = tmp_path / "run.nc"
    eulerfsi.run(case, output=path, callback=lambda sim: feed_back(sim) or sim.time > 0.17).close()
    with eulerfsi.run(path, output=path, resume=True, callback=feed_back) as resumed:
        assert resumed.equals(whole)


@pytest.mark.slow
def test_the_budget_counts_what_a_control_puts_in():
    sim = Simulation(box(24, viscosity=0.1, controls={"gain": 0}, boundaries=PERIODIC_X, forces={"body": ["gain", 0]}))
    for value in (1, 0.3, 2):
        sim.set("gain", value)
        sim.advance(sim.time + 0.3)
    series = sim.series()
    assert abs(series["energy_imbalance"]) < 0.03 * series["kinetic_energy"]


@pytest.mark.slow
@pytest.mark.parametrize("over", [0, 0.1])
def test_the_budget_follows_the_jumps_of_a_steered_inflow(over):
    sides = {"left": {"type": "inflow", "flow_rate": "gain"}, "right": "outflow"}
    sim = Simulation(box(20, width=3, controls={"gain": 0}, boundaries=sides, time={"end": 2, "scheme": "explicit"}))
    for n in range(1, 9):
        sim.set("gain", 0.3 * np.sin(n / 5) ** 2, over=over)
        sim.advance(0.2 * n, exact=True)
    series = sim.series()
    assert abs(series["energy_imbalance"]) < 0.03 * series["kinetic_energy"]


@pytest.mark.slow
def test_a_sweep_varies_the_first_value_and_a_plot_names_it(tmp_path):
    table = eulerfsi.sweep(lid(), {"controls.gain": [0.5, 1]}, {"time.end": 0.1}, output=tmp_path, jobs=1)
    assert table.control.sel(control_name="gain").max("series_time").values.tolist() == [0.5, 1]
    assert len(eulerfsi.plot_series(table, "control:gain").lines) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid.viscosity": "1 + gain"}, "fluid.viscosity: cannot change during a run.*control gain"),
        ({"parameters.a": "gain"}, "parameters.a: cannot change during a run"),
        ({"solids.a": solid(circle(0.5, 0.5, 0.3), "1 + x*gain")}, "solids.a.density: cannot change"),
        ({"parameters": {"gain": 1}}, "controls.gain: a parameter or a table has this name"),
        ({"controls": {"t": 1}}, "controls.t: this name already has a meaning"),
        ({"controls.gain": "t"}, "controls.gain: cannot depend on t"),
        ({"controls.gian": 1}, "controls.gian: the case has no such control.*did you mean 'gain'"),
        ({"boundaries.top.v": "gain"}, r"boundaries.top.v: a wall cannot.*once the control gain is 0.1"),
        ({"boundaries.left": {"type": "inflow", "flow_rate": "gain"}}, "boundaries.left: the inflow has no way out"),
    ],
)
def test_a_control_out_of_place_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        lid().replace(changes)


@pytest.mark.parametrize(
    ("name", "value", "over", "message"),
    [
        ("gian", 1, 0, "controls: there is no 'gian'; did you mean 'gain'"),
        ("gain", np.nan, 0, "controls.gain: must be finite"),
        ("gain", [1, 2], 0, "controls.gain: must be one number"),
        ("gain", "1", 0, "controls.gain: must be one number"),
        ("gain", 1, -1, "over: must be zero or positive"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(name, value, over, message):
    sim = Simulation(lid())
    sim.set("gain", np.array([0.25]))
    with pytest.raises(CaseError, match=message):
        sim.set(name, value, over=over)
    assert sim.series()["control"].tolist() == [7, 0.25]
    assert Case.load(sim.case.to_toml()) == lid()
