"""Sudden motions and pushes, which the steps must follow whatever the output asks for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import interp1d
from solver_helpers import PERIODIC_X, advanced, box, history

from eulerfsi import Case, Simulation, SimulationError
from eulerfsi.validation.transients import case_text

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])


def case(name, changes=None):
    return Case.load(case_text(name), changes)


def pushed(force, **changes):
    sides = PERIODIC_X | {"bottom": "slip", "top": "slip"}
    return box(8, viscosity=1e-7, boundaries=sides, forces={"body": [force, 0]}).replace(changes)


@SCHEMES
def test_a_piston_feels_the_fluid_that_it_accelerates(scheme):
    path = history(Simulation(case("piston", {"domain.h": 1 / 32, "time.scheme": scheme})), 2, 97)
    assert_allclose(path["force_x"][:, 0], -0.5 * (0.18 + 0.5 * (0.1 * path["time"]) ** 2), rtol=0.02)


def test_the_force_on_a_shaken_cylinder_is_smooth():
    path = history(Simulation(case("oscillating-cylinder")), 1, 301)
    time, force = path["time"][30:], path["force_x"][30:, 0]
    assert force.max() == pytest.approx(0.22, rel=0.02)
    assert_allclose(force, np.polynomial.Chebyshev.fit(time, force, 12)(time), atol=0.02 * 0.22)


@SCHEMES
def test_a_gate_that_shuts_an_inflow_in_stops_the_run(scheme):
    with pytest.raises(SimulationError, match=r"At t = 0\.2[5-8]\d* obstacle 'gate' .* no way out"):
        advanced(case("closing-gate", {"time.scheme": scheme}))


@SCHEMES
@pytest.mark.parametrize(
    "force",
    ["exp(-((t - 0.55)/0.001)^2)/(0.001*sqrt(pi))", "1000*(0.9 < t < 0.901)", "1000*(0.002 < t < 0.003)"],
)
def test_a_pulse_a_thousandth_of_the_run_long_gives_its_impulse(force, scheme):
    sim = advanced(pushed(force, **{"time.scheme": scheme}))
    assert sim.series()["momentum_x"] == pytest.approx(1, rel=0.005)
    assert sim.steps < 1500  # though a Gaussian's foot grows through 300 powers of ten


def test_a_periodic_push_leaves_no_momentum():
    assert abs(advanced(case("periodic-push", {"domain.h": 1 / 8}), 20).series()["momentum_x"]) < 0.002 / np.pi


def test_a_table_of_forces_need_not_reach_past_the_end():
    table = interp1d([0, 1], [0, 2])
    sim = advanced(pushed(lambda x, y, t: table(t) + 0 * x))
    assert sim.series()["momentum_x"] == pytest.approx(1)


@pytest.mark.slow
def test_the_schemes_agree_on_a_valve_that_closes():
    explicit, implicit = (
        history(Simulation(case("valve", {"time.scheme": scheme})), 0.5, 5)["marker_dy"]
        for scheme in ("explicit", "implicit")
    )
    assert explicit[-1] == pytest.approx(0.0095, rel=0.03)
    assert_allclose(implicit, explicit, atol=0.03 * explicit.max())


@pytest.mark.slow
@pytest.mark.parametrize("h", [0.02, 0.016])
def test_leaflets_that_meet_in_long_steps_gain_no_energy(h):
    changes = {"domain.h": h, "time.scheme": "explicit", "solids.lower.friction": 0, "solids.upper.friction": 0}
    sim = Simulation(case("valve", changes))
    path = history(sim, 1.25, 25)
    assert sim.steps < 800 and np.abs(path["contact_force_y"]).max() > 0.1  # short steps would be 2,000
    assert path["energy_imbalance"].max() < 0.05 * (path["kinetic_energy"] + path["strain_energy"]).max()


@pytest.mark.slow
def test_a_very_light_disc_rises_as_in_potential_flow():
    assert 0.058 < advanced(case("light-disc")).series()["centroid_y"][0] < 0.067
