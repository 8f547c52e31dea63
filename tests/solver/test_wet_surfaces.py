"""A body's force is the load on its wet surface, and the level of the pressure moves nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import combined, rectangle, series_of, solid


@pytest.mark.parametrize(("height", "ambient"), [(0.5, 0), (0.5, 1e5), (1, -5000)])
def test_a_block_on_the_floor_bears_the_pressure_on_its_top(height, ambient):
    rows = series_of(combined("block-on-floor", {"parameters.H": height, "parameters.P": ambient}), 1)
    assert_allclose(rows["force_y"], -0.2 * (ambient + 1e4 * (height - 0.2)), rtol=1e-6)
    assert_allclose([rows["force_x"], rows["torque"]], 0, atol=1e-4)


def test_so_does_one_in_three_dimensions():
    block = {"type": "box", "x": [0.2, 0.45], "y": [0, 0.2], "z": [0.1, 0.3]}
    case = {
        "domain": {"x": [0, 0.7], "y": [0, 0.5], "z": [0, 0.5], "h": 1 / 24},
        "fluid": {"density": 1000, "viscosity": 1},
        "forces": {"gravity": [0, -10, 0]},
        "boundaries": {"top": {"type": "pressure", "p": 1e5}},
        "obstacles": {"block": {"shape": block}},
        "time": {"end": 0.01},
    }
    assert_allclose(series_of(case, 1)["force_y"], -0.05 * 103_000, rtol=1e-6)


def test_surface_in_another_body_is_dry():
    changes = {
        "parameters.P": 1e5,
        "obstacles.block.shape.y": [0.1, 0.3],
        "obstacles.slab": {"shape": rectangle((-1, 2), (0, 0.1))},
        "solids.post": solid(rectangle((0.6, 0.75), (0.05, 0.3)), 1000, 1e4),
    }
    post, block, slab = series_of(combined("block-on-floor", changes), 1)["force_y"][-1]
    assert_allclose([post, block, slab], [-0.15 * 102_000, -0.2 * 102_000, -0.65 * 104_000], rtol=1e-3)


def test_obstacles_that_overlap_share_one_buoyancy():
    assert series_of(combined("overlapping-obstacles"), 1)["force_y"][-1].sum() == pytest.approx(1800)


def test_a_slot_between_open_sides_bears_the_drop_of_pressure_over_its_gap():
    assert series_of(combined("slot-drag"), 1)["force_x"][-1] == pytest.approx(0.4, rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_free_body_leaves_with_the_same_forces_at_any_pressure(scheme):
    low, high = (
        series_of(combined("held-at-the-outlet", {"parameters.p0": p, "time.scheme": scheme})) for p in (0, 1e5)
    )
    assert high["body_dx"][-1] == pytest.approx(0.6, rel=0.03)
    assert_allclose(high["force_x"], low["force_x"], atol=1e-6)
    assert high["force_x"].min() > -0.2 * high["force_x"].max()  # the side's pressure acts on the cut


def test_the_first_force_does_not_depend_on_the_ambient_pressure():
    low, high = (series_of(combined("ambient-pressure", {"parameters.P": p, "time.end": 0.01}), 1) for p in (0, 1e5))
    assert_allclose(high["force_y"], low["force_y"], rtol=1e-8)
    # The added mass of a cylinder beside a wall, from its images.
    alpha, displaced = np.arccosh(1 + 0.5 / 6.4), 10 * np.pi
    added = 1 + 2 * np.sum((np.sinh(alpha) / np.sinh(alpha * np.arange(2, 60))) ** 2)
    assert high["force_y"][0] == pytest.approx(displaced / 2 * (10 + 5 / (0.5 + added)), rel=0.005)
