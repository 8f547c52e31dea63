"""The energy budget, against closed forms and against the energy itself."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import FEATURES, PERIODIC, PERIODIC_X, box, circle, combined, rectangle, series_of, solid

import eulerfsi
from eulerfsi import AccuracyWarning, Simulation, SimulationError
from eulerfsi.solver.stepping.explicit import long_steps, step_control

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])


@SCHEMES
def test_couette_flow_dissipates_the_work_of_its_wall(scheme):
    sides = PERIODIC_X | {"top": {"type": "wall", "u": 2}}
    rows = series_of(box(16, viscosity=1, boundaries=sides, time={"end": 1.5, "scheme": scheme}), 3)
    assert_allclose([rows["dissipation"][-1], rows["side_power"][-1]], 4, rtol=1e-3)
    assert_allclose(rows["side_flux"][-1], [-1, 1, 0, 0], atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("left", [{"type": "pressure", "p": 1e5 + 12}, {"type": "inflow", "u": "6*y*(1 - y)"}])
def test_poiseuille_flow_dissipates_its_drop_of_pressure_times_its_flux(left, dimensions):
    case = box(32, viscosity=1, boundaries={"left": left, "right": {"type": "pressure", "p": 1e5}}, time={"end": 0.8})
    depth = 0.125 if dimensions == 3 else 1
    if dimensions == 3:
        case = case.to_dict()
        case = {key: case[key] for key in ("fluid", "time")} | {
            "domain": {"x": [0, 1], "y": [0, 1], "z": [0, depth], "h": 1 / 32},
            "boundaries": {"left": left, "right": {"type": "pressure", "p": 1e5}, "back": "slip", "front": "slip"},
        }
    rows = series_of(case, 2)
    assert_allclose([rows["dissipation"][-1], rows["side_power"][-1]], 12 * depth, rtol=0.01)
    assert_allclose(rows["side_flux"][-1, :2], [-depth, depth], rtol=0.005)
    assert_allclose(rows["side_pressure"][-1, :2] - 1e5, [12, 0], atol=0.12)


def test_fluid_that_falls_between_walls_is_driven_by_gravity_and_not_by_the_sides():
    sides = {side: {"type": "pressure", "p": 7} for side in ("bottom", "top")}
    rows = series_of(box(32, viscosity=1, boundaries=sides, forces={"gravity": [0, -12]}), 2)
    assert_allclose([rows[name][-1] for name in ("force_power", "dissipation", "side_power")], [12, 12, 0], atol=0.12)


def test_a_cylinder_that_turns_in_a_pipe_is_driven_against_its_torque():
    pipe = rectangle((-1, 2), (-1, 2)) | {"holes": [circle(0.5, 0.5, 0.45)]}
    rotor = {"shape": circle(0.5, 0.5, 0.2), "motion": {"angle": "degrees(t)"}}
    rows = series_of(box(48, viscosity=1, obstacles={"rotor": rotor, "pipe": {"shape": pipe}}, time={"end": 0.1}), 2)
    power = 4 * math.pi / (0.2**-2 - 0.45**-2)
    assert_allclose([rows["drive_power"][-1, 0], rows["dissipation"][-1]], power, rtol=0.02)


@pytest.mark.slow
@SCHEMES
def test_a_pin_bears_the_weight_of_a_beam_and_its_moment(scheme):
    pins = {"root": {"shape": rectangle((0.1, 0.4), (0, 1))}}
    beam = solid(rectangle((0.2, 0.8), (0.4, 0.6)), 3, 200, pins=pins, viscosity=3)
    case = box(viscosity=0.1, solids={"beam": beam}, forces={"gravity": [0, -1]}, time={"end": 2, "scheme": scheme})
    ds = eulerfsi.run(case).sel(pin="beam.root", body="beam").isel(series_time=-1)
    assert_allclose([ds.pin_force_y, ds.pin_force_x, ds.drive_power], [0.24, 0, 0], atol=0.005)
    assert float(ds.pin_torque) == pytest.approx(0.24 * 0.2, rel=0.05)


@pytest.mark.slow
@SCHEMES
@pytest.mark.parametrize("name", ["body force", "sliding clamp", "layer", "pressure sides", "pin", "leaving"])
def test_the_budget_closes(name, scheme):
    rows = series_of(FEATURES[name]().replace({"time.end": 0.5, "time.scheme": scheme}), 100)
    energy = rows["kinetic_energy"] + rows["strain_energy"]
    given = rows["side_power"] + rows["force_power"] + rows["drive_power"].sum(axis=1)
    put_in = energy[0] + np.maximum(given, 0).mean() * 0.5
    net = given - rows["dissipation"]
    gained = energy[-1] - energy[0] - (net[1:] + net[:-1]).mean() / 2 * 0.5
    assert abs(gained) < 0.05 * put_in
    assert rows["energy_imbalance"][-1] == pytest.approx(gained, abs=0.015 * put_in)


def test_the_imbalance_does_not_depend_on_how_often_it_is_read():
    often, once = (series_of(FEATURES["pin"](), rows)["energy_imbalance"][-1] for rows in (50, 1))
    assert often == once


def test_a_damper_dissipates_what_its_spring_held():
    free = {"density": 20, "stiffness": {"x": 100}, "damping": {"x": 15}, "velocity": {"x": 0.2}, "moves": ["x"]}
    rows = series_of(box(boundaries=PERIODIC, obstacles={"mass": {"shape": circle(0.5, 0.5, 0.2), "free": free}}))
    assert rows["kinetic_energy"][-1] < 0.1 * rows["kinetic_energy"][0]
    assert np.abs(rows["energy_imbalance"]).max() < 0.04 * rows["kinetic_energy"][0]


@pytest.mark.slow
def test_steps_that_are_too_long_for_a_pin_are_noticed(monkeypatch):
    """A step that slows the solid's waves, as if it had no pin, feeds the pin's own."""
    case = combined("fixed-pin", {"time.end": 0.05})
    assert not series_of(case, 5)["sim"].warnings
    monkeypatch.setattr(step_control, "possible_gain", lambda solid, system: 4.0)
    monkeypatch.setattr(long_steps, "possible_for", lambda system: [])
    with pytest.warns(AccuracyWarning, match="energy had come from nowhere"), pytest.raises(SimulationError):
        eulerfsi.run(case, {"output.series_every": 2e-4})


@pytest.mark.parametrize(
    ("name", "changes", "limit"),
    [
        ("pin", {}, "elastic waves in solid 'beam'"),
        ("pin", {"time.step": 0.002}, "time.step"),
        ("across a periodic side", {}, "the flow's speed"),
        ("viscous", {"time.scheme": "explicit"}, "viscosity"),
    ],
)
def test_a_result_says_what_set_its_steps(name, changes, limit):
    assert eulerfsi.run(FEATURES[name]().replace({"time.end": 0.5} | changes)).step_limit == limit
    assert Simulation(FEATURES[name]()).snapshot().step_limit
