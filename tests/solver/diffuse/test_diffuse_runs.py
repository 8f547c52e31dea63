"""The diffuse coupling as a user meets it: its keys, its results, and resuming."""

import copy

import numpy as np
import pytest
from solver_helpers import FEATURES, LID, advanced, assert_same_bits, box, circle, history, outline, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation, SimulationError

DIFFUSE = {"interface.coupling": "diffuse", "interface.method": "igp"}
EXTRA = {"output.extra": ["gmv", "stress", "faces"]}


@pytest.mark.parametrize(
    ("feature", "changes"),
    [
        ("on an obstacle", {"time.step": 0.03}),
        ("heavy", {"interface.method": "ip", "time.spectral_radius": 0.5, "solver.pressure": "pyamg"}),
        ("fluid alone", {}),
        ("stretched", {"prescribed": {"u": "1 + t", "v": "0.2 * x"}, "boundaries": None, "initial": None}),
    ],
)
def test_neither_watching_nor_resuming_changes_a_bit(feature, changes):
    case = FEATURES[feature]().replace(DIFFUSE | EXTRA | changes)
    unbroken, watched, resumed = (Simulation(case) for _ in range(3))
    unbroken.advance(0.3)
    history(watched, 0.14, 3)
    state = watched.state()
    kept = copy.deepcopy(state)
    resumed.restore(state)
    assert_same_bits(resumed.fields() | resumed.series(), watched.fields() | watched.series())
    for sim in (watched, resumed):
        sim.advance(0.3)
        assert sim.steps == unbroken.steps
        assert_same_bits(sim.fields() | sim.series(), unbroken.fields() | unbroken.series())
    assert_same_bits(state, kept)


@pytest.mark.slow
def test_a_result_has_the_usual_variables_and_can_be_extended(small_case, unbroken, tmp_path):
    whole = eulerfsi.run(small_case, DIFFUSE)
    assert {name: whole[name].dims for name in whole.variables} == {n: unbroken[n].dims for n in unbroken.variables}
    assert all(np.isfinite(whole[name]).all() for name in whole.data_vars if not name.startswith("xi_"))
    assert Case.stored(whole).interface.coupling == "diffuse"

    path = tmp_path / "run.nc"
    eulerfsi.run(small_case, DIFFUSE | {"time.end": 0.4}, output=path).close()
    with eulerfsi.run(small_case, DIFFUSE, output=path, resume=True) as extended:
        assert_same_bits(dict(extended.data_vars), dict(whole.data_vars))


@pytest.mark.slow
def test_igp_keeps_a_blocks_corners_with_a_far_lower_mobility_than_ip():
    changes = DIFFUSE | {"domain.h": 0.0125, "time.end": 3, "markers.corner": [0.3, 0.2]}
    gaps, mobilities = [], []
    for method, step in (("igp", 0.04), ("ip", 0.01)):  # the fluid carries ip's φ, which so needs the paper's step
        sim = Simulation(Case.load("channel-block", changes | {"interface.method": method, "time.step": step}))
        series = history(sim, 3, 1)
        corner = np.array([0.3 + series["marker_dx"][-1, 1], 0.2 + series["marker_dy"][-1, 1]])
        gaps.append(np.linalg.norm(outline(sim) - corner, axis=1).min() / 0.0125)
        mobilities.append(series["mobility"][-1])
        assert series["area"][-1] == pytest.approx(series["area"][0], rel=0.01)
    assert gaps[0] < 0.6 and gaps[1] > 1
    assert mobilities[1] > 20 * mobilities[0]


def test_a_solid_that_loses_its_shape_brings_a_warning():
    square = {"shape": rectangle((0.2, 0.8), (0.4, 0.6))}
    case = box(48, prescribed={"u": "0.02 * x"}, solids={"bar": square}).replace(DIFFUSE | {"interface.method": "ip"})
    for eta, count in ((0.1, 0), (1e-4, 1)):
        sim = Simulation(case.replace({"interface.eta": eta, "time.step": 0.02}))
        history(sim, 0.6, 1)
        assert sum("'bar' had lost its shape" in message for message in sim.warnings) == count


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"interface.method": None}, "interface.method"),
        ({"time.scheme": "explicit"}, "time.scheme"),
        ({"boundaries.left": "periodic", "boundaries.right": "periodic"}, "boundaries.left"),
        ({"boundaries.right": {"type": "pressure", "p": 1}}, "boundaries.right"),
        ({"solids.disc.viscosity": 0.1}, "solids.disc.viscosity"),
        ({"solids.disc.density": "1 + x"}, "solids.disc.density"),
        ({"solids.disc.shear_modulus": None, "solids.disc.youngs_modulus": 3}, "solids.disc.youngs_modulus"),
        ({"solids.disc.law": "gent", "solids.disc.limit": 5}, "solids.disc.law"),
        ({"solids.disc.initial": {"u": 1}}, "solids.disc.initial"),
        ({"solids.disc.active": {"stretch": 1.1}}, "solids.disc.active"),
        ({"solids.disc.pins.hold.shape": circle(0.5, 0.55, 0.1)}, "solids.disc.pins"),
        ({"solids.other": solid(circle(0.2, 0.15, 0.1))}, "solids.other"),
        ({"obstacles.rod": {"shape": circle(0.2, 0.15, 0.1), "motion": {"dx": "t"}}}, "obstacles.rod.motion"),
        ({"obstacles.rod": {"shape": circle(0.2, 0.15, 0.1), "free": {"density": 2}}}, "obstacles.rod.free"),
    ],
)
def test_what_the_paper_does_not_have_is_refused_by_its_key(changes, key):
    with pytest.raises(CaseError, match=rf'^{key}: .*interface.coupling = "sharp"'):
        FEATURES["disc"]().replace(DIFFUSE | changes)


@pytest.mark.slow
def test_a_map_that_folds_stops_the_run():
    case = FEATURES["disc"]().replace(DIFFUSE | {"domain.h": 1 / 16, "solids.disc.shear_modulus": 0.01, "time.end": 8})
    with pytest.raises(SimulationError, match=r"unstable near .*the reference map folds over"):
        advanced(case)


def test_a_drive_that_is_not_finite_is_named():
    case = box(8, boundaries=LID, forces={"body": ["sqrt(0.1 - t)", 0]}).replace(DIFFUSE | {"time.step": 0.04})
    with pytest.raises(SimulationError, match=r"forces\.body is not finite"):
        advanced(case)


def test_the_new_keys_stay_out_of_a_stored_case_until_they_are_set():
    case = Case.load("stretch-circle")
    assert "coupling" not in case.to_toml() and "gmv_length" not in case.to_toml()
    changed = case.replace(DIFFUSE | {"interface.gmv_length": 2})
    assert Case.load(changed.to_toml()) == changed != case


@pytest.mark.parametrize(
    "change",
    [{"gmv_spin": False}, {"gmv_held": False}, {"stress_reach": 20}, {"strain_rate": "gmv"}, {"smooth_strain": True}],
)
def test_a_key_of_the_papers_method_is_stored_only_when_set_and_refused_by_the_sharp_coupling(change):
    ((key, value),), case = change.items(), Case.load("stretch-circle")
    assert key not in case.replace(DIFFUSE).to_toml()
    assert getattr(Case.load(case.replace(DIFFUSE | {f"interface.{key}": value}).to_toml()).interface, key) == value
    with pytest.raises(CaseError, match=rf'^interface.{key}: .*interface.coupling = "diffuse"'):
        case.replace({f"interface.{key}": value})


@pytest.mark.slow
def test_a_solid_may_leave_by_an_outflow():
    sides = {"left": {"type": "inflow", "u": 1}, "right": "outflow", "bottom": "slip", "top": "slip"}
    case = box(32, boundaries=sides, solids={"disc": solid(circle(0.6, 0.5, 0.2))}, initial={"u": 1})
    sim = advanced(case.replace(DIFFUSE | {"time.step": 0.015}), 1.5)
    assert sim.series()["area"][0] == 0
    np.testing.assert_allclose(sim.fields()["u"], 1, atol=0.01)


def test_the_gmvs_length_acts_on_the_sharp_coupling_and_defaults_to_the_domains_size():
    case = Case.load("stretch-circle", {"domain.h": 0.04, "interface.method": "igp"})
    unset, same, short = (
        Simulation(case.replace({"interface.gmv_length": length})).series()["mobility"]
        for length in (None, "sqrt(2 * 1.5)", 0.01)
    )
    assert unset == pytest.approx(same) and short > 2 * unset
