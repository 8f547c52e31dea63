"""A run that cannot go on stops at once, and says when, where and what to try."""

import re

import numpy as np
import pytest
from solver_helpers import FEATURES, LID, PERIODIC, STREAM, advanced, box, circle, rectangle, solid

from eulerfsi import Case, CaseError, Simulation, SimulationError

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])
# The message must be all that the user sees.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def failure(case, *phrases, until=None):
    """The time and the place, if any, in the message."""
    with pytest.raises(SimulationError) as caught:
        advanced(case, until)
    message = str(caught.value)
    for phrase in phrases:
        assert phrase in message
    place = re.search(r"near \((\S+), (\S+)\)", message)
    return float(re.match(r"At t = (\S+) ", message)[1]), place and np.array(place.groups(), float)


@SCHEMES
def test_a_boundary_velocity_that_stops_being_finite_is_named(scheme):
    case = box(boundaries={"top": {"type": "wall", "u": "sqrt(0.3 - t)"}}).replace({"time.scheme": scheme})
    time, _ = failure(case, "boundaries.top", "not finite")
    assert 0.29 < time < 0.4


@SCHEMES
def test_a_body_force_that_stops_being_finite_stops_the_run(scheme):
    case = box(forces={"body": ["y * sqrt(0.3 - t)", 0]}).replace({"time.scheme": scheme})
    time, _ = failure(case, "forces.body", "not finite")
    assert 0.29 < time < 0.4


def test_a_flow_that_blows_up_is_found_where_it_does():
    push = "exp(-200*((x - 0.3)^2 + (y - 0.7)^2)) * where(t > 0.2, 1e20, 0)"
    time, place = failure(box(forces={"body": [push, 0]}), "grows without bound", "time.step")
    assert 0.2 <= time < 0.35
    assert np.linalg.norm(place - [0.3, 0.7]) < 0.1


def test_a_flow_that_outgrows_a_fixed_step_gets_a_step_that_would_do():
    case = box(boundaries=PERIODIC, forces={"body": [10, 0]}, time={"end": 1, "step": 0.01, "scheme": "explicit"})
    time, _ = failure(case, "too fast for the fixed step", "Set time.step below 0.004")
    assert 10 * time * 0.01 * 24 == pytest.approx(1, abs=0.2)  # cells a step


@pytest.mark.slow
def test_a_solid_that_is_flung_far_beyond_its_wave_speed_is_named():
    changes = {"forces.body": ["where(t > 0.2, 1e5, 0)", 0], "solids.disc.shear_modulus": 100}
    time, _ = failure(FEATURES["body force"]().replace(changes), "solid 'disc'", "domain.h")
    assert 0.2 < time < 0.3


def test_a_solid_that_is_pulled_apart_is_named():
    pins = {
        name: {"shape": rectangle(span, (0.4, 0.6)), "dx": f"{speed} * t"}
        for name, span, speed in (("left", (0.3, 0.4), -0.25), ("right", (0.6, 0.7), 0.25))
    }
    case = box(solids={"bar": solid(rectangle((0.3, 0.7), (0.4, 0.6)), modulus=10, pins=pins)})
    _, place = failure(case, "solid 'bar' has become thinner", "solids.bar.shear_modulus", until=1.2)
    assert abs(place[1] - 0.5) < 0.1


def test_a_solid_that_thins_below_the_grid_does_not_vanish_silently():
    strip = solid(rectangle((0.6, 0.9), (0.43, 0.57)), modulus=10, active={"stretch": "1 + 2*t"})
    _, place = failure(box(width=1.5, solids={"strip": strip}), "'strip' has become thinner than two cells")
    assert abs(place[1] - 0.5) < 0.1


def test_implicit_iterations_that_never_converge_end_with_advice():
    time = {"end": 1, "scheme": "implicit", "tolerance": 1e-13, "max_iterations": 1}
    failure(box(boundaries={"top": {"type": "wall", "u": 1}}, time=time), "do not converge", "time.max_iterations")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["anchored", "igp"])
def test_a_solid_that_is_drawn_into_a_thread_is_named(method):
    case = box(boundaries=LID, viscosity=0.1, solids={"jelly": solid(circle(0.5, 0.7, 0.15), modulus=1e-5)})
    _, place = failure(case.replace({"interface.method": method}), "solid 'jelly'", "domain.h", until=30)
    assert ((place > 0) & (place < 1)).all()


@SCHEMES
def test_an_active_stretch_must_stay_positive(scheme):
    changes = {"solids.beam.active.stretch": "where(t < 0.2, 1, -1)", "time.scheme": scheme}
    time, _ = failure(FEATURES["active"]().replace(changes), "solids.beam.active.stretch", "1 means no stretch")
    assert 0.2 <= time < 0.5


@SCHEMES
def test_an_obstacles_path_must_stay_finite(scheme):
    changes = {"obstacles.paddle.motion.dx": "where(t < 0.1, 0, log(-t))", "time.scheme": scheme}
    time, _ = failure(FEATURES["moving obstacle"]().replace(changes), "obstacles.paddle.motion", "not finite")
    assert 0.099 < time < 0.2


@SCHEMES
def test_a_pins_path_must_stay_finite(scheme):
    changes = {"solids.beam.pins.end.dy": "where(t < 0.1, 0, log(-t))", "time.scheme": scheme}
    time, _ = failure(FEATURES["pin"]().replace(changes), "solids.beam.pins.end", "not finite")
    assert 0.099 < time < 0.3


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"prescribed.u": "sqrt(0.3 - t)"}, "prescribed.u or prescribed.v is not finite"),
        ({"prescribed.u": "where(t < 0.3, 0, 50)", "time.step": 0.01}, "too fast for time.step"),
    ],
)
def test_a_prescribed_flow_that_cannot_be_followed_is_named(changes, phrase):
    time, _ = failure(Case.load("stretch-circle", {"domain.h": 0.05} | changes), phrase)
    assert time == pytest.approx(0.3, abs=0.02)


def test_a_fixed_step_beyond_the_stable_one_is_refused_with_one_that_works():
    case = FEATURES["clamped"]().replace({"time.scheme": "explicit", "time.step": 0.05})
    with pytest.raises(CaseError, match=r"time\.step: 0\.05 is beyond") as caught:
        Simulation(case)
    step = float(re.search(r"about (\S+) here", str(caught.value))[1])
    assert np.abs(advanced(case.replace({"time.step": step}), 0.5).fields()["u"]).max() < 4


@pytest.mark.parametrize("until", [0.05, np.inf, np.nan])
def test_time_runs_only_forwards_and_finitely(until):
    sim = advanced(box(boundaries=STREAM), 0.1)
    with pytest.raises(CaseError, match="Cannot advance"):
        sim.advance(until)
    assert sim.time == 0.1
