"""Fibres that bear tension only, and beds of springs and dampers."""

import math

import numpy as np
import pytest
from solver_helpers import PERIODIC, advanced, assert_passed, box, circle, rectangle, series_of, solid

import eulerfsi
from eulerfsi import CaseError
from eulerfsi.validation import axisymmetry
from eulerfsi.validation import blood_and_tissue as cases

IN_SPACE = {
    "domain.z": [0, 0.25],
    "boundaries.back": "periodic",
    "boundaries.front": "periodic",
    "solids.layer.shape": {"type": "box", "x": [-1, 2], "y": [0, 0.5], "z": [-1, 2]},
    "markers.top": [0.1, 0.5, 0.1],
}


@pytest.mark.slow
@pytest.mark.parametrize("angle", list(cases.SHEARS))
def test_a_layer_shears_as_its_fibres_allow(angle):
    assert_passed(cases.layer_checks(angle, eulerfsi.run(cases.fibred_layer(angle, 24), {"time.scheme": "implicit"})))


@pytest.mark.slow
def test_so_it_does_in_three_dimensions():
    changes = {"solids.layer.fibres": [cases.FIBRE | {"direction": [1, 1, 0]}], "domain.x": [0, 0.25], "time.end": 5}
    changes |= {"fluid.viscosity": 0.25, "boundaries.top.u": "ramp(t, 1)"}  # the same stress, in longer steps
    assert_passed(cases.layer_checks(45, eulerfsi.run(cases.fibred_layer(45, 20), IN_SPACE | changes)))


@pytest.mark.slow
def test_fibres_round_a_tube_hold_it():
    case = axisymmetry.inflated_tube(0.46298, 32, 0.4, fibres=[cases.FIBRE | {"direction": [0, 0, 1]}])
    ds = eulerfsi.run(case, {"time.scheme": "implicit", "time.end": 20})
    assert_passed(axisymmetry.inflation_checks("tube", 0.46298, 2, (2, 1), 2, ds))
    assert axisymmetry.inflating_pressure(1.2, 2, (2, 1)) == pytest.approx(0.46298, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "modulus", "ratio"), [("implicit", 10, 0.5), ("explicit", 10, 0.5), ("explicit", 1e4, 0.3)]
)
@pytest.mark.parametrize("pull", [1, -1])
def test_stiff_fibres_resist_a_pull_and_not_a_push(scheme, modulus, ratio, pull):
    grip = {"shape": rectangle((0.65, 1), (0, 1)), "dx": f"{0.002 * pull}*ramp(t, 0.8)"}
    strip = solid(
        rectangle((0, 0.8), (0.35, 0.65)), 1, modulus, poisson_ratio=ratio, pins={"grip": grip}, viscosity=0.2
    )
    case = box(boundaries={"left": "symmetry", "right": "outflow"}, solids={"strip": strip}, markers={"m": [0.3, 0.5]})
    half = {"domain.y": [0.5, 1], "boundaries.bottom": "symmetry", "time.scheme": scheme}
    rows = series_of(case.replace(half | {"solids.strip.fibres": {"stiffness": 10 * modulus}}), 1)
    stiffness = rows["pin_force_x"][1, 0] / 0.15 / (rows["marker_dx"][1, 0] / 0.3) / modulus
    assert stiffness == pytest.approx(2 / (1 - ratio) + 40 * (pull > 0), rel=0.03)


@pytest.mark.slow
def test_a_layer_in_a_bed_of_springs_shears_as_a_hyperbolic_sine():
    assert_passed(cases.bed_checks(16, eulerfsi.run(cases.bedded_layer(16, 2, 24))))


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "modulus"), [("explicit", 30), ("explicit", 1e5), ("implicit", 30)])
def test_a_soft_pin_makes_a_damped_oscillator(scheme, modulus):
    """The solid is far heavier than the fluid, so the pin alone moves it."""
    pin = {"shape": rectangle((0, 1), (0, 1)), "stiffness": 4000, "damping": 100, "dx": "0.01*ramp(t, 0.01)"}
    disc = solid(circle(0.5, 0.5, 0.25), 100, 100 * modulus, pins={"bed": pin})
    case = box(viscosity=1e-4, boundaries=PERIODIC, solids={"disc": disc}, markers={"m": [0.5, 0.5]})
    half = {"domain.y": [0.5, 1], "boundaries.bottom": "symmetry", "boundaries.top": "symmetry"}
    rows = series_of(case.replace(half | {"fluid.density": 0.1, "time.scheme": scheme}), 20)
    t, frequency = rows["t"][1:] - 0.005, math.sqrt(40 - 0.25)
    exact = 0.01 * (1 - np.exp(-t / 2) * (np.cos(frequency * t) - 0.5 / frequency * np.sin(frequency * t)))
    assert np.abs(rows["marker_dx"][1:, 0] - exact).max() < 3e-4
    assert not rows["sim"].warnings or "boundary layer" in rows["sim"].warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fibres": [{"angle": 10}]}, "solids.a.fibres.0.stiffness: is missing"),
        ({"fibres": [{"stiffness": 1, "hardening": -1}]}, "solids.a.fibres.0.hardening: must be zero or positive"),
        ({"fibres": [{"stiffness": 1, "direction": [1, 0]}]}, "direction: belongs to three dimensions; use angle"),
        ({"fibres": [{"stiffness": 1, "angle": "sqrt(x - 0.5)"}]}, "solids.a.fibres.0.angle: gives nan"),
        ({"pins": {"p": {"shape": circle(0.5, 0.5, 0.1), "damping": 1}}}, "solids.a.pins.p.damping: belongs to a soft"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(CaseError, match=message):
        box(solids={"a": solid(circle(0.5, 0.5, 0.2), **keys)})


def test_fibres_may_turn_from_place_to_place():
    """Those round a disc resist nothing when it only turns."""
    spin = {"u": "0.5 - y", "v": "x - 0.5"}
    disc = solid(
        circle(0.5, 0.5, 0.3),
        20,
        100,
        initial=spin,
        fibres=[{"stiffness": 500, "angle": "90 + atan2(y - 0.5, x - 0.5)*180/pi"}],
    )
    series = advanced(box(viscosity=1e-3, solids={"disc": disc}), 0.2).series()
    assert series["strain_energy"] < 0.01 * series["kinetic_energy"]


def test_a_pin_may_reach_far_beyond_the_domain():
    bed = {"shape": rectangle((-1e4, 1e4), (0.5, 1e4)), "stiffness": 10, "dx": 0.01}
    sim = advanced(box(solids={"a": solid(circle(0.5, 0.5, 0.3), pins={"bed": bed})}), 1e-3)
    assert sim.series()["pin_force_x"][0] == pytest.approx(0.1 * math.pi * 0.3**2 / 2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fibres", "active"])
def test_a_slanted_direction_puts_no_shear_on_a_plane_of_symmetry(kind):
    """Nothing else acts along x, so the solid would drive itself along the plane."""
    given = {"fibres": {"angle": 30, "stiffness": 30}, "active": {"angle": 30, "stretch": "1 + 0.2*ramp(t, 0.1)"}}
    block = solid(rectangle((0.25, 0.75), (-0.25, 0.25)), 1, 10, initial={"u": "2*(x - 0.5)", "v": "-2*y"})
    case = box(boundaries={"left": "periodic", "right": "periodic", "bottom": "symmetry", "top": "slip"})
    rows = series_of(case.replace({"solids.a": block | {kind: given[kind]}, "time.end": 0.15}), 3)
    assert np.ptp(rows["momentum_x"]) < 1e-3
