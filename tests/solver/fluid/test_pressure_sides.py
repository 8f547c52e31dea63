"""Sides at a given pressure, against flows that are known exactly."""

import numpy as np
import pytest
from solver_helpers import advanced, box, centres, history, rectangle

from eulerfsi import Case, CaseError, Simulation, SimulationError
from eulerfsi.validation.references import womersley_flux

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])


def at(p):
    return {"type": "pressure", "p": p}


@SCHEMES
@pytest.mark.parametrize(("inlet", "outlet", "along"), [("left", "right", "x"), ("top", "bottom", "y")])
def test_poiseuille_flow(scheme, inlet, outlet, along):
    case = box(viscosity=0.2, boundaries={inlet: at(1e4 + 4.8), outlet: at(1e4)}, probes={"middle": [0.5, 0.5]})
    series = advanced(case.replace({"time.scheme": scheme}), 5).series()
    assert series[f"momentum_{along}"] == pytest.approx(2 if inlet == "left" else -2, rel=0.005)
    assert series["probe_p"][0] == pytest.approx(1e4 + 2.4, abs=0.01)


@SCHEMES
def test_womersley_flow(scheme):
    case = box(viscosity=0.3, boundaries={"left": at("8*cos(2*pi*t)"), "right": at(0)})
    rows = history(advanced(case.replace({"time.scheme": scheme}), 3), 4, 16)
    flux = 2 * np.mean((rows["momentum_x"] * np.exp(-2j * np.pi * rows["time"]))[1:])
    assert flux == pytest.approx(womersley_flux(8, 2 * np.pi, 1, 0.3, 1), rel=0.01)


@SCHEMES
def test_the_given_pressure_is_the_whole_one_under_gravity(scheme):
    ends = {"left": "slip", "right": "slip", "top": at(5), "bottom": at(5)}
    case = box(12, boundaries=ends, forces={"gravity": [0, -3]}).replace({"time.scheme": scheme})
    falling = advanced(case, 0.2).fields()
    np.testing.assert_allclose(falling["v"], -0.6, rtol=1e-3)
    np.testing.assert_allclose(falling["p"], 5, atol=0.01)
    for sides in ({"boundaries.bottom.p": 8}, {"boundaries.top": "outflow", "boundaries.bottom": "outflow"}):
        held = advanced(case.replace(sides), 0.2)
        assert np.abs(held.fields()["v"]).max() < 1e-9
        np.testing.assert_allclose(np.ptp(held.fields()["p"] + 3 * centres(held)[1]), 0, atol=1e-9)


def test_eddies_may_cross_the_sides():
    sides = {"left": at("2*cos(t/2)"), "right": at(0)}
    step = {"step": {"shape": rectangle((1.3, 1.5), (0, 0.5))}}
    sim = advanced(box(16, width=2, viscosity=5e-4, boundaries=sides, obstacles=step), 3)
    assert sim.fields()["u"][:, -1].min() < -0.05 and sim.fields()["u"][:, -1].max() > 0.5
    assert np.abs(history(sim, 20, 20)["momentum_x"]).max() < 8  # twice the swing of an empty, inviscid channel


def test_a_sudden_pressure_on_thin_fluid_gets_short_steps():
    sim = Simulation(box(viscosity=1e-9, boundaries={"left": at(1), "right": at(0)}))
    sim.step(1)
    assert 0 < sim.time * np.abs(sim.fields()["u"]).max() < sim.grid.h


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ("pressure", "boundaries.left.p: is missing"),
        ({"type": "outflow", "p": 1}, "boundaries.left.p: a side of type outflow takes no pressure"),
        (at(1) | {"u": 1}, "boundaries.left.u: a side of type pressure takes no velocity"),
        (at("1/y"), "boundaries.left.p: gives inf"),
    ],
)
def test_refusals(side, message):
    with pytest.raises(CaseError, match=message):
        box(boundaries={"left": side})


def test_a_pressure_that_ceases_is_named():
    with pytest.raises(SimulationError, match=r"boundaries\.left\.p is not finite"):
        advanced(box(8, boundaries={"left": at("sqrt(0.5 - t)"), "right": "outflow"}))


def test_it_is_a_way_out_and_is_stored():
    case = box(boundaries={"left": {"type": "inflow", "u": 1}, "right": at("3*y")})
    assert Case.load(case.to_toml()).to_dict()["boundaries"]["right"] == at("3*y")
