"""Inflows that are given by their flow rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import assert_same_bits, box, history, rectangle, solid

from eulerfsi import Case, CaseError, Simulation, SimulationError
from eulerfsi.estimate import report

BEAT = [[0, 0.1], [0.1, 0.15], [0.2, 0.5], [0.3, 0.3], [0.45, 0.12], [0.6, 0.1]]


def channel(cells=16, flow_rate=0.3, profile="developed", sides=None, **sections):
    inlet = {"type": "inflow", "flow_rate": flow_rate, "profile": profile}
    return box(cells, boundaries={"left": inlet, "right": "outflow"} | (sides or {}), **sections)


def entering(case):
    """The velocity on the left side, and the coordinates of its faces."""
    sim = Simulation(case)
    return sim.velocity()[0][..., 0], *np.meshgrid(*(axis.centres for axis in sim.grid.axes[1:]))


def elastic_channel(scheme):
    walls = {"a": solid(rectangle((0, 1), (0, 0.3)), 1, 4), "b": solid(rectangle((0, 1), (0.72, 1)), 1, 4)}
    tables = {"beat": {"points": BEAT, "periodic": True}}
    sections = {"solids": walls, "markers": {"lip": [0.1, 0.3]}, "time": {"end": 0.35, "scheme": scheme}}
    return channel(16, "beat(t)", tables=tables, **sections)


@pytest.mark.parametrize(
    ("sides", "shape"),
    [
        ({}, lambda y: 6 * y * (1 - y)),
        ({"bottom": "symmetry"}, lambda y: 1.5 * (1 - y**2)),
        ({"bottom": "slip", "top": "slip"}, np.ones_like),
        ({"bottom": "periodic", "top": "periodic"}, np.ones_like),
    ],
)
def test_a_developed_profile_suits_the_neighbouring_sides(sides, shape):
    u, y = entering(channel(32, sides=sides))
    assert_allclose(u, 0.3 * shape(y), atol=1e-3)


@pytest.mark.parametrize(("side", "opposite"), [("right", "left"), ("bottom", "top"), ("top", "bottom")])
def test_a_positive_rate_enters_by_any_side_of_a_stretched_grid(side, opposite):
    case = box(16, boundaries={side: {"type": "inflow", "flow_rate": 0.3}, opposite: "outflow"})
    sim = Simulation(case.replace({"domain.fine": {"x": [0, 0.3], "y": [0.6, 1]}}))
    assert_allclose(sim.snapshot().side_flux.sel(side=[side, opposite]), [-0.3, 0.3])


@pytest.mark.parametrize("floor", [0.25, 0.26, 0.27, 0.275])
def test_a_profile_keeps_to_the_gap_between_bodies(floor):
    obstacles, gap = {"floor": {"shape": rectangle((0, 1), (0, floor))}}, 1 - floor
    u, y = entering(channel(32, obstacles=obstacles))
    assert_allclose(u, np.maximum(1.8 * (y - floor) * (1 - y) / gap**3, 0), atol=0.012)
    u, y = entering(channel(32, profile="plug", obstacles=obstacles))
    assert_allclose(u, 0.3 / gap * np.clip(0.5 + 32 * (y - floor), 0, 1), atol=1e-3)


@pytest.mark.slow
def test_a_square_duct_and_a_round_pipe_get_their_own_profiles():
    duct = channel(24).replace({"domain.z": [0, 1], "domain.x": [0, 0.25]})
    u, y, z = entering(duct)
    m, n = np.ix_(*[np.arange(1, 80, 2)] * 2)
    terms = np.sin(np.pi * m * y[..., None, None]) * np.sin(np.pi * n * z[..., None, None]) / (m * n * (m**2 + n**2))
    assert_allclose(u, 0.3 * terms.sum(axis=(2, 3)) / terms.sum(axis=(2, 3)).mean(), atol=0.005)

    bore = {"type": "cylinder", "ends": [[-1, 0.51, 0.48], [2, 0.51, 0.48]], "radius": 0.4}
    block = {"type": "box", "x": [0, 0.25], "y": [0, 1], "z": [0, 1], "holes": [bore]}
    u, y, z = entering(duct.replace({"obstacles.pipe.shape": block}))
    peak = 0.6 / (np.pi * 0.4**2)
    assert_allclose(u, peak * np.maximum(1 - ((y - 0.51) ** 2 + (z - 0.48) ** 2) / 0.4**2, 0), atol=0.03 * peak)
    assert u.mean() == pytest.approx(0.3)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_the_rate_is_met_at_every_sample_between_moving_walls(scheme):
    sim = Simulation(elastic_channel(scheme))
    first = sim.velocity()[0][:, 0]
    rows = history(sim, 0.35, 100)
    assert_allclose(-rows["side_flux"][:, 0], np.interp(rows["time"], *np.transpose(BEAT)), rtol=1e-3)
    last = sim.velocity()[0][:, 0]
    assert np.ptp(rows["marker_dy"]) > 0.3 / 16
    assert last.max() / last.mean() < 0.97 * first.max() / first.mean()  # the profile has widened with the gap
    assert not last[:3].any()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_it_goes_on_bit_for_bit_from_a_saved_state(scheme):
    first, second = (Simulation(elastic_channel(scheme)) for _ in range(2))
    first.advance(0.16)
    second.restore(first.state())
    for sim in (first, second):
        sim.advance(0.19)
    assert_same_bits(first.state(), second.state())


@pytest.mark.slow
def test_it_all_passes_a_driven_wall_until_that_shuts_the_side():
    gate = {"shape": rectangle((-0.5, 0.4), (0.6, 2.5)), "motion": {"dy": "-0.7*t"}}
    sim = Simulation(channel(16, obstacles={"gate": gate}, sides={"top": "outflow"}))
    for time in (0.1, 0.23, 0.4):
        sim.advance(time)
        u, v = sim.velocity()
        assert u[:, 0].mean() == pytest.approx(0.3)
        assert_allclose(u[:, 1] - u[:, 0], -np.diff(v[:, 0]), atol=1e-6)  # the projection saw the same inflow
    with pytest.raises(SimulationError, match=r"cover all of boundaries\.left|shut in"):
        sim.advance(1)


@pytest.mark.slow
def test_a_piston_through_an_inflow_takes_its_place_in_the_flux_and_the_budget():
    rod = {"rod": {"shape": rectangle((-1, 0.4), (0.36, 0.68)), "motion": {"dx": "0.2*t"}}}
    case = box(20, viscosity=0.1, boundaries={"left": {"type": "inflow", "u": 0.3}, "right": "outflow"}, obstacles=rod)
    series = history(Simulation(case), 0.4, 2)
    assert_allclose(series["side_flux"][-1, :2], [-0.3 * 0.68, 0.3 * 0.68 + 0.2 * 0.32], rtol=1e-3)
    assert abs(np.diff(series["energy_imbalance"])[-1]) < 0.1 * 0.2 * series["dissipation"][-1]


def test_the_budget_and_the_estimate_count_it():
    case = channel(24, viscosity=0.5)
    series = history(Simulation(case), 0.5, 1)
    assert_allclose([series["side_power"][-1], series["dissipation"][-1]], 12 * 0.5 * 0.3**2, rtol=0.01)
    assert "top speed 0.44" in dict(report(channel(24, "0.3*ramp(t, 0.5)")))["Reynolds number"]


def test_a_stored_case_keeps_it():
    case = channel(flow_rate="0.3*t", profile="plug")
    assert Case.load(case.to_toml()) == case != case.replace({"boundaries.left.profile": "developed"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundaries.left.u": 1}, "left.u: cannot go with flow_rate"),
        ({"boundaries.left.type": "wall"}, "left.flow_rate: a side of type wall takes none"),
        ({"boundaries.left": {"type": "inflow", "u": 1, "profile": "plug"}}, "left.profile: spreads a flow_rate"),
        ({"boundaries.left.profile": "flat"}, "left.profile: 'flat' is not a choice"),
        ({"boundaries.left.flow_rate": "y"}, "left.flow_rate: cannot depend on y"),
        ({"boundaries.left.flow_rate": "1/t"}, "left.flow_rate: gives inf"),
        ({"boundaries.right": "wall"}, "left: the inflow has no way out"),
        ({"boundaries.right": {"type": "inflow", "flow_rate": -0.2}}, "left: the inflow has no way out"),
        ({"obstacles.lid.shape": rectangle((0, 0.3), (0, 1))}, "left.flow_rate: cannot enter"),
        ({"interface": {"coupling": "diffuse", "method": "igp"}}, "left.flow_rate: needs sharp surfaces"),
    ],
)
def test_a_bad_inlet_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=f"boundaries.{message}"):
        channel().replace(changes)


def test_what_enters_may_be_drawn_out_by_another_rate():
    sim = Simulation(channel(sides={"right": {"type": "inflow", "flow_rate": -0.3, "profile": "plug"}}))
    assert_allclose(sim.velocity()[0].mean(axis=0), 0.3)
