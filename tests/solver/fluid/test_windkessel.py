"""Outlets that end in a resistance, or in a Windkessel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import advanced, assert_same_bits, box, circle, history, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation
from eulerfsi.solver.state_format import unlisted_keys
from eulerfsi.validation import vessels

SCHEMES = ["explicit", "implicit"]
OUTLET = {"type": "windkessel", "proximal": 2, "compliance": 0.05, "distal": 10}


def fed(flow_rate=0.3, outlet=OUTLET, cells=12, **sections):
    return box(cells, boundaries={"left": {"type": "inflow", "flow_rate": flow_rate}, "right": outlet}, **sections)


def vessel(**time):
    """Its walls are so stiff that the steps are long, and their free ends lie on the outlet."""
    walls = {"a": solid(rectangle((0, 1), (0, 0.3)), 1, 3e3), "b": solid(rectangle((0, 1), (0.72, 1)), 1, 3e3)}
    outlet = OUTLET | {"proximal": 500, "distal": 500, "compliance": 1e-4}
    return fed("0.1*sin(5*t)^2", outlet, 16, solids=walls, markers={"m": [0.9, 0.3]}, time={"end": 0.4, **time})


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_steady_flow_charges_the_compliance_from_its_initial_pressure(scheme):
    outlet = OUTLET | {"p": 5, "initial_pressure": 6}
    series = history(Simulation(fed(outlet=outlet, time={"end": 1, "scheme": scheme, "step": 0.02})), 0.4, 7)
    exact = 5 + 0.3 * (2 + 10) + (1 - 0.3 * 10) * np.exp(-series["time"] / 0.5)
    assert_allclose(series["side_pressure"][:, 1], exact, rtol=1e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_pressure_inside_follows_that_on_the_outlet(scheme):
    """In a plug flow between slip walls, it differs only by what accelerates the fluid."""
    case = fed("0.3*sin(4*t)", {"type": "windkessel", "proximal": 40}, probes={"p": [0.5, 0.5]})
    case = case.replace({"boundaries.top": "slip", "boundaries.bottom": "slip", "time.scheme": scheme})
    series = history(advanced(case, 0.2), 1, 8)
    t = series["time"]
    assert_allclose(series["probe_p"][:, 0], 12 * np.sin(4 * t) + 0.6 * np.cos(4 * t), atol=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
@pytest.mark.parametrize(("scheme", "proximal"), [("explicit", 2), ("explicit", 200), ("implicit", 200)])
def test_a_pulsing_channel_matches_its_network(scheme, proximal):
    ds = eulerfsi.run(vessels.PULSING, vessels.windkessel(proximal) | {"time.scheme": scheme, "time.end": 4 * np.pi})
    assert [check for check in vessels.windkessel_checks(ds) if not check.passed] == []


def test_no_resistance_rings_or_shortens_the_step():
    def after_a_jump(outlet):
        return advanced(box(12, boundaries={"left": {"type": "pressure", "p": 1}, "right": outlet}), 3)

    nearly_shut = after_a_jump({"type": "windkessel", "proximal": 1e9})
    assert nearly_shut.series()["side_flux"][1] == pytest.approx(1e-9, rel=1e-4)
    assert nearly_shut.steps <= after_a_jump("outflow").steps


@pytest.mark.slow
def test_long_steps_through_elastic_walls_agree_with_short_ones():
    long, short = Simulation(vessel(scheme="explicit")), Simulation(vessel(scheme="explicit", step=4e-4))
    first, second = history(long, 0.4, 8), history(short, 0.4, 8)
    assert long.steps < short.steps / 4
    for name in ("side_pressure", "marker_dx"):
        assert_allclose(first[name], second[name], atol=0.02 * np.abs(second[name]).max())
    assert_allclose(first["side_flux"].sum(axis=1), 0, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_goes_on_bit_for_bit_from_a_saved_state(scheme):
    for case in (vessel(scheme=scheme), fed("0.3*sin(9*t)", time={"end": 1, "scheme": scheme})):
        first, second = advanced(case, 0.05), Simulation(case)
        assert unlisted_keys(first.state()) == []
        second.restore(first.state())
        for sim in (first, second):
            sim.advance(0.1)
        assert_same_bits(first.state(), second.state())
        assert_same_bits(first.series(), second.series())


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_eddies_may_come_back_in_and_the_budget_still_closes(scheme):
    step = {"step": {"shape": rectangle((0.55, 0.75), (0, 0.5))}}
    case = fed("0.5*sin(2*t)", cells=20, viscosity=1e-3, obstacles=step, time={"end": 5, "scheme": scheme})
    sim = advanced(case, 1.3)
    across = sim.velocity()[0][:, -1]
    assert across.min() < -0.1 * across.max() < 0
    series = history(sim, 3.5, 10)
    assert np.abs(sim.velocity()[0]).max() < 3
    assert series["energy_imbalance"].max() < 0.01 * series["kinetic_energy"].max()


@pytest.mark.slow
def test_every_pressure_solver_agrees_beside_a_free_body_and_a_heavy_solid():
    bodies = {
        "obstacles": {"ball": {"shape": circle(0.3, 0.3, 0.14), "free": {"density": 2}}},
        "solids": {"disc": solid(circle(0.65, 0.65, 0.17), 3, 5)},
        "probes": {"p": [0.96, 0.3]},
    }
    case = fed("0.3*ramp(t, 0.2)", OUTLET | {"proximal": 1e3}, 20, time={"end": 1, "scheme": "explicit"}, **bodies)
    direct, multigrid = (advanced(case.replace({"solver.pressure": it}), 0.25).series() for it in ("direct", "pyamg"))
    assert_allclose(direct["force_x"], multigrid["force_x"], rtol=1e-3)
    assert direct["probe_p"][0] == pytest.approx(direct["side_pressure"][1], rel=1e-2)


def test_a_rod_that_leaves_by_it_does_not_fill_it():
    rod = {"rod": {"shape": rectangle((0.5, 2), (0.35, 0.65)), "motion": {"dx": "0.2*t"}}}
    series = advanced(fed(0.3, {"type": "windkessel", "proximal": 10}, 20, obstacles=rod), 0.1).series()
    assert series["side_pressure"][1] == pytest.approx(10 * (0.3 - 0.2 * 0.3), rel=1e-3)


def test_a_stored_case_keeps_it_and_a_sweep_may_vary_it():
    case = fed(outlet=OUTLET | {"p": "3*t", "initial_pressure": 1})
    assert Case.load(case.to_toml()) == case
    assert case.replace({"boundaries.right.distal": 7}).differences(case) == ["boundaries.right.distal"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundaries.right.proximal": -1}, r"boundaries.right.proximal: must be zero or positive"),
        ({"boundaries.right": "windkessel"}, r"boundaries.right.proximal: is missing"),
        ({"boundaries.right.distal": None}, r"boundaries.right.distal: is missing"),
        ({"boundaries.right.type": "outflow"}, r"boundaries.right.proximal: a side of type outflow takes none"),
        ({"boundaries.right.compliance": None, "boundaries.right.initial_pressure": 1}, r"initial_pressure: is that"),
        ({"boundaries.right.u": 1}, r"boundaries.right.u: a side of type windkessel takes no velocity"),
        ({"prescribed.u": 1}, r"boundaries.right: cannot act in a prescribed flow"),
        (
            {"interface": {"coupling": "diffuse", "method": "igp"}, "boundaries.left": "wall"},
            r"boundaries.right: the diffuse coupling has no windkessel side",
        ),
    ],
)
def test_a_bad_one_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        fed().replace(changes)
