"""Features that must hold together."""

import pytest
from numpy.testing import assert_allclose
from solver_helpers import box, combined, rectangle, series_of, solid

from eulerfsi import Case, SimulationError
from eulerfsi.validation.mixed.frame import Frame
from eulerfsi.validation.mixed.generator import mixed_case
from eulerfsi.validation.mixed.judge import RIGHT, judge


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "dimensions"), [(1, 2), (4, 2), (7, 2), (9, 2), (14, 2), (3, 3)])
def test_a_mixed_case_is_right(seed, dimensions):
    verdict = judge(seed, dimensions)
    assert verdict.outcome == RIGHT, verdict


def test_a_mixed_cilium_stands_on_an_annulus_s_inner_wall():
    case = Case.load(mixed_case(3124, Frame())).to_dict()
    assert case["sheets"]["sheet"]["line"][0][1] == case["domain"]["y"][0] > 0


@pytest.mark.slow
def test_a_pinned_solid_moves_with_default_steps_as_with_short_ones():
    rows = series_of(combined("fixed-pin", {"time.end": 0.1}), 5)
    # With time.step = 6e-5.
    assert_allclose(rows["marker_dy"][-1], 8.86e-5, rtol=0.02)
    assert_allclose(rows["force_y"][-1], -0.107, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("leaving-crash", {}),
        ("leaving-spike", {}),
        ("leaving-spike", {"domain.h": 1 / 47}),
        ("leaving-crash", {"solids.a.shape": rectangle((0.5, 0.8), (0.3, 0.6))}),
        ("leaving-crash", {"time.scheme": "implicit"}),
    ],
)
def test_a_solid_leaves_without_a_spike(name, changes):
    rows = series_of(combined(name, {"probes.q": [0.9, 0.45]} | changes), 200)
    assert rows["area"][-1] == 0
    assert rows["speed"].max() < 1.02
    assert abs(rows["probe_p"][50:]).max() < 1.15


def test_the_implicit_scheme_starts_a_body_on_its_parabola():
    rows = series_of(combined("implicit-start"), 7)
    assert_allclose(rows["body_dx"][1:, 0], rows["t"][1:] ** 2 / 2, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"domain.x": [-0.74375, 0.75625]},
        {"domain.h": 1 / 48},
        {"domain.h": 1 / 64, "solids.a.poisson_ratio": None},
    ],
)
def test_a_soft_flap_bends_over_without_failing_at_its_root(changes):
    rows = series_of(combined("soft-flap", {"markers.tip": [-0.358, 0.55]} | changes))
    assert rows["marker_dx"][-1] == pytest.approx(0.49, abs=0.03)


@pytest.mark.slow
def test_the_advice_for_a_root_that_does_fail_helps():
    case = combined("soft-flap", {"domain.h": 1 / 96, "time.end": 1.2})
    with pytest.raises(SimulationError, match=r"makes that worse. Try a larger solids.a.shear_modulus"):
        series_of(case)
    assert series_of(case.replace({"solids.a.shear_modulus": 12}))["t"][-1] == 1.2


@pytest.mark.slow
def test_an_inflow_does_not_drag_the_surface_of_a_wall_that_it_touches():
    sides = {"left": {"type": "inflow", "u": "max(16*(y - 0.5)*(1 - y), 0)*ramp(t, 0.2)"}, "right": "outflow"}
    rows = series_of(
        box(viscosity=0.05, boundaries=sides, solids={"wall": solid(rectangle((0, 1), (0, 0.5)), 1, 3000)})
    )
    assert rows["energy_imbalance"].max() < 0.01 * rows["kinetic_energy"].max()
