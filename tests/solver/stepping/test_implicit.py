"""The generalized-α scheme, and the choice between the schemes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import FEATURES, LID, PERIODIC, advanced, assert_same_bits, box, circle, history, rectangle, solid

from eulerfsi import Case, Simulation
from eulerfsi.solver.stepping.implicit import factors


def shear_wave(step, spectral_radius):
    """A standing wave of period 1, in a solid that fills a periodic box."""
    return box(
        16,
        width=0.5,
        viscosity=0,
        boundaries=PERIODIC,
        initial={"u": "0.01 * sin(2*pi*y)"},
        solids={"all": solid(rectangle((0, 0.5), (0, 1)))},
        time={
            "end": 1,
            "scheme": "implicit",
            "step": step,
            "spectral_radius": spectral_radius,
            "tolerance": 1e-8,
        },
    )


@pytest.mark.slow
@pytest.mark.parametrize("spectral_radius", [0, 0.5, 1])
def test_a_vibrating_solid_converges_at_second_order_in_time(spectral_radius):
    coarse, middle, fine = (
        advanced(shear_wave(1 / steps, spectral_radius), 0.75).velocity()[0] for steps in (40, 80, 160)
    )
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) > 1.8


@pytest.mark.parametrize("spectral_radius", [0.3, 0.6, 0.9])
def test_an_unresolved_vibration_decays_by_the_spectral_radius_each_step(spectral_radius):
    case = shear_wave(1, spectral_radius).replace({"solids.all.shear_modulus": 1e8})
    energy = history(Simulation(case), 14, 14)["kinetic_energy"]
    assert (energy[14] / energy[8]) ** (1 / 12) == pytest.approx(spectral_radius, rel=0.15)


@pytest.mark.slow
def test_steps_that_shorten_under_old_factors_leave_no_false_pressure_on_an_obstacle():
    case = box(
        32,
        width=1.25,
        viscosity=0.03,
        boundaries={"left": {"type": "pressure", "p": "1.7*ramp(t, 0.2)"}, "right": "outflow"},
        solids={"disc": solid(circle(0.48, 0.6, 0.17), density=0.3, shear_modulus=300, poisson_ratio=0.3)},
        obstacles={"post": {"shape": circle(0.9, 0.3, 0.12)}},
    )
    explicit, implicit = (
        history(Simulation(case.replace(changes)), 0.05, 25)["force_x"]
        for changes in ({"time.scheme": "explicit", "time.step": 4e-4}, {"time.scheme": "implicit"})
    )
    assert_allclose(implicit, explicit, atol=0.02 * explicit.max())


def block(modulus, scheme):
    changes = {"domain.h": 0.025, "solids.block.shear_modulus": modulus, "time.scheme": scheme}
    return advanced(Case.load("channel-block", changes), 2)


@pytest.mark.slow
def test_a_stiff_block_bends_in_proportion_and_takes_no_more_steps():
    runs = {modulus: block(modulus, "implicit") for modulus in (2e6, 2e8, 2e10)}
    bends = [modulus * sim.series()["marker_dx"][0] for modulus, sim in runs.items()]
    assert_allclose(bends, bends[0], rtol=0.02)
    assert runs[2e10].steps < 2 * runs[2e6].steps


@pytest.mark.slow
def test_the_block_agrees_with_the_explicit_scheme_and_neither_follows_its_waves():
    implicit, explicit = block(2e6, "implicit"), block(2e6, "explicit")
    for name in ("marker_dx", "force_x"):
        assert_allclose(implicit.series()[name], explicit.series()[name], rtol=0.01)
    wave_steps = 2 / (0.6 * 0.025 / np.sqrt(2e6 / 1000))
    assert implicit.steps < wave_steps / 10 and explicit.steps < wave_steps / 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feature", "method"),
    [(feature, "anchored") for feature in FEATURES if feature not in ("viscous", "sheets")]
    + [("disc", "igp"), ("heavy", "igp"), ("disc", "ip")],
)
def test_the_schemes_agree(feature, method):
    case = FEATURES[feature]().replace({"interface.method": method, "time.step": 0.005})
    explicit, implicit = (advanced(case.replace({"time.scheme": name}), 0.15) for name in ("explicit", "implicit"))
    assert (explicit.scheme, implicit.scheme) == ("explicit", "implicit")
    first, second = explicit.series(), implicit.series()
    energy = first["kinetic_energy"] + first["strain_energy"]
    for name in ("kinetic_energy", "strain_energy"):
        assert second[name] == pytest.approx(first[name], abs=0.05 * energy), name
    for name in ("centroid_x", "centroid_y"):
        assert_allclose(second[name], first[name], atol=0.1 * case.domain.h, err_msg=name)
    assert_allclose(implicit.fields()["phi"], explicit.fields()["phi"], atol=0.15)


def test_a_step_that_does_not_converge_is_halved_and_the_answer_holds():
    case = FEATURES["across a periodic side"]().replace({"time.scheme": "implicit", "time.step": 0.1})
    sim = Simulation(case)
    sim.step(0.1)  # the disc would cross four cells
    assert sim.time in (0.1 / 2**halvings for halvings in range(1, 9))
    sim.advance(0.2)
    assert_allclose([sim.series()["centroid_x"][0], sim.series()["centroid_y"][0]], [1.05, 0.94], atol=0.002)


@pytest.mark.parametrize(
    ("case", "changes", "scheme"),
    [
        ("channel-block", {"domain.h": 0.02, "solids.block.shear_modulus": 2e10}, "implicit"),
        ("channel-block", {"domain.h": 0.02, "solids.block.shear_modulus": 2e4}, "explicit"),
        ("channel-block", {"domain.h": 0.02, "time.step": 0.01}, "implicit"),
        ("channel-block", {"domain.h": 0.00125}, "implicit"),
        ("soft-disc", {"domain.h": 1 / 32}, "explicit"),
    ],
)
def test_auto_picks_the_cheaper_scheme(case, changes, scheme):
    assert Simulation(Case.load(case, changes)).scheme == scheme


def test_a_steady_flow_is_reached_in_few_steps():
    case = box(viscosity=0.05, boundaries=LID)
    implicit, explicit = (advanced(case.replace({"time.scheme": name}), 20) for name in ("implicit", "explicit"))
    assert_allclose(implicit.fields()["u"], explicit.fields()["u"], atol=1e-3)
    assert_allclose(implicit.fields()["p"], explicit.fields()["p"], atol=1e-2)
    assert implicit.steps < explicit.steps / 4


SMALL = circle(0.3, 0.5, 0.09)
CROSSING_CELLS = {
    "solid": {"solids": {"disc": solid(SMALL, 2, 50)}},
    "compressible": {"solids": {"disc": solid(SMALL, 1, 50) | {"poisson_ratio": 0.3}}},
    "free": {"obstacles": {"disc": {"shape": SMALL, "free": {"density": 2}}}},
    "driven": {"obstacles": {"disc": {"shape": SMALL, "motion": {"dy": "0.5 * t^2"}}}},
}


@pytest.mark.slow
@pytest.mark.parametrize("body", CROSSING_CELLS)
@pytest.mark.parametrize("sides", [{"left": {"type": "inflow", "u": 0.5}, "right": "outflow"}, PERIODIC])
def test_a_body_that_crosses_cells_has_only_its_patch_factorised_anew_and_the_answer_holds(body, sides, monkeypatch):
    time = {"end": 0.3, "step": 0.01, "scheme": "implicit", "tolerance": 1e-6}
    case = box(
        48, width=1.5, boundaries=sides, initial={"u": "0.5 + 0.1 * sin(2*pi*y)"}, time=time, **CROSSING_CELLS[body]
    )
    wholes, renew = [], factors.Factors.renew
    monkeypatch.setattr(factors.Factors, "renew", lambda *given: wholes.append(renew(*given)) or wholes[-1])
    sim, resumed = advanced(case, 0.2), Simulation(case)
    assert not wholes[-1]
    resumed.restore(sim.state())
    sim.advance(0.3)
    assert sum(wholes) < len(wholes) / 4
    resumed.advance(0.3)
    assert_same_bits(resumed.fields(), sim.fields())

    monkeypatch.setattr(factors, "_LARGEST_PATCH", 0)
    assert_allclose(sim.velocity()[0], advanced(case).velocity()[0], atol=1e-4)
