"""The three interface methods in prescribed flows, where the exact interface is known."""

from functools import cache

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from shapely import affinity
from solver_helpers import PERIODIC, advanced, centres, circle, history, outline, rectangle

from eulerfsi import Case, Simulation

H = 0.02
METHODS = pytest.mark.parametrize("method", ["anchored", "igp", "ip"])


@cache
def stretched(name, method, h=H):
    sim = Simulation(Case.load(name, {"domain.h": h, "interface.method": method, "output.extra": ["gmv"]}))
    return sim, history(sim, 0.8, 16)


def gap_to_exact(sim):
    (body,) = sim.case.solids.values()
    exact = affinity.scale(body.shape.geometry(), np.exp(0.8), np.exp(-0.8), origin=(0, 0))
    return shapely.hausdorff_distance(shapely.LineString(outline(sim)), exact.boundary)


def carried(u, v, shape, method="anchored", **sections):
    return Case.load(
        {
            "domain": {"x": [0, 1], "y": [0, 1], "h": 0.025},
            "prescribed": {"u": u, "v": v},
            "solids": {"body": {"shape": shape}},
            "interface": {"method": method},
            "time": {"end": 1},
            "output": {"every": 0.5},
            **sections,
        }
    )


@pytest.mark.parametrize(("name", "cells"), [("stretch-circle", 0.2), ("stretch-square", 1)])
def test_the_anchored_interface_is_the_exact_one(name, cells):
    assert gap_to_exact(stretched(name, "anchored")[0]) < cells * H


@pytest.mark.slow
@pytest.mark.parametrize("method", ["igp", "ip"])
@pytest.mark.parametrize("name", ["stretch-circle", "stretch-square"])
def test_the_phase_field_converges_to_the_exact_interface(name, method):
    coarse, fine = (gap_to_exact(stretched(name, method, h)[0]) for h in (H, H / 2))
    assert fine < coarse / 1.6
    assert fine < 0.05


@pytest.mark.parametrize(("name", "ratio"), [("stretch-circle", 5), ("stretch-square", 9)])
def test_the_gmv_lowers_the_mobility(name, ratio):
    igp, ip = (stretched(name, method, H / 2)[1]["mobility"].mean() for method in ("igp", "ip"))
    assert ip > ratio * igp


def test_the_mobility_of_ip_on_a_circle_is_its_distortion_over_eta():
    # n·∇v·n is cos 2θ, whose root mean square is 1 / √2.
    assert stretched("stretch-circle", "ip")[1]["mobility"][0] == pytest.approx(10 / np.sqrt(2), rel=0.02)


@METHODS
def test_stretching_keeps_the_area_and_moves_the_centroid_with_the_flow(method):
    _, path = stretched("stretch-circle", method)
    assert_allclose(path["area"], np.pi / 16, rtol=0.005)
    assert_allclose(path["centroid_x"][:, 0], 0.5 * np.exp(path["time"]), atol=H / 2)
    assert_allclose(path["centroid_y"][:, 0], 0.85 * np.exp(-path["time"]), atol=H / 2)


@METHODS
def test_the_profile_keeps_its_thickness(method):
    sim, _ = stretched("stretch-circle", method)
    band = np.sum(np.abs(sim.fields()["phi"]) < 0.9) * H**2 / shapely.LineString(outline(sim)).length
    assert band == pytest.approx(2 * np.sqrt(2) * np.arctanh(0.9) * H, rel=0.15)


def test_the_reference_map_and_the_gmv_are_those_of_the_flow():
    sim, _ = stretched("stretch-circle", "anchored")
    fields, (x, y) = sim.fields(), centres(sim)
    inside, deep = fields["solid_index"] == 0, fields["phi"] > 0.99
    assert_allclose(fields["xi_x"][inside], x[inside] * np.exp(-0.8), atol=1e-4)
    assert_allclose(fields["xi_y"][inside], y[inside] * np.exp(0.8), atol=1e-4)
    assert_allclose(fields["gmv_y"][deep], -y[deep], atol=1e-3)
    assert np.isnan(fields["xi_x"][fields["phi"] < -0.999]).all()


def test_a_square_keeps_its_corners_through_a_turn():
    square = rectangle((0.4, 0.7), (0.45, 0.75))
    sim = advanced(carried("-2*pi*(y - 0.5)", "2*pi*(x - 0.5)", square, markers={"corner": [0.7, 0.75]}))
    exact = shapely.box(0.4, 0.45, 0.7, 0.75).boundary
    assert shapely.hausdorff_distance(shapely.LineString(outline(sim)), exact) < 0.5 * 0.025
    assert_allclose([sim.series()["marker_dx"], sim.series()["marker_dy"]], 0, atol=1e-3)


@pytest.mark.parametrize(("method", "cells"), [("anchored", 0.5), ("igp", 1)])
def test_a_vortex_that_reverses_brings_the_circle_back(method, cells):
    u, v = "-sin(pi*x)^2 * sin(2*pi*y) * cos(pi*t)", "sin(pi*y)^2 * sin(2*pi*x) * cos(pi*t)"
    sim = advanced(carried(u, v, circle(0.5, 0.7, 0.15), method))
    assert_allclose(np.linalg.norm(outline(sim) - [0.5, 0.7], axis=1), 0.15, atol=cells * 0.025)


@METHODS
def test_a_circle_comes_round_a_periodic_box(method):
    sim = advanced(carried(1, -1, circle(0.5, 0.6, 0.2), method, boundaries=PERIODIC))
    assert_allclose(np.linalg.norm(outline(sim) - [0.5, 0.6], axis=1), 0.2, atol=0.1 * 0.025)
