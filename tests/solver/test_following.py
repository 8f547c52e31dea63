"""A grid that follows a body gives what a fixed one does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC, PERIODIC_X, STREAM, box, circle, rectangle, series_of, solid

from eulerfsi import CaseError
from eulerfsi.case.following import followed_axes

DISC = circle(0.5, 0.5, 0.2)
NOSE = {"shape": rectangle((0.2, 0.42), (0, 1)), "dx": "0.3*ramp(t, 1)", "dy": "0.1*ramp(t, 0.7)"}
SHAKEN = {"dx": "0.3*ramp(t, 1)", "dy": "0.1*ramp(t, 0.7)", "angle": "60*t^2"}
OVAL = {"type": "ellipse", "center": [0.5, 0.5], "radii": [0.25, 0.15], "rotate": 30}
SCENES = {
    "a free obstacle that falls and turns": {
        "boundaries": PERIODIC,
        "forces": {"gravity": [1, -1], "body": ["sin(2*pi*y)", "sin(2*pi*x)"]},
        "obstacles": {"a": {"shape": OVAL, "free": {"density": 3, "centre_of_mass": [0.55, 0.55]}}},
    },
    "a driven obstacle": {"boundaries": PERIODIC, "obstacles": {"a": {"shape": OVAL, "motion": SHAKEN}}},
    "a disc that rolls on the floor": {
        "boundaries": PERIODIC_X,
        "forces": {"gravity": [0.5, -4]},
        "contact": {"friction": 0.5},
        "obstacles": {"a": {"shape": circle(0.5, 0.2, 0.2), "free": {"density": 4000}}},
    },
    "a falling solid, in a force that varies": {
        "boundaries": PERIODIC,
        "forces": {"gravity": [1, -1], "body": ["sin(2*pi*y)", "sin(2*pi*x)"]},
        "solids": {"a": solid(DISC, 3, 10)},
    },
    "a pinned solid": {"boundaries": PERIODIC, "solids": {"a": solid(DISC, 1, 10, pins={"nose": NOSE})}},
    "a stiff solid between walls that are obstacles": {
        "boundaries": PERIODIC_X,
        "forces": {"body": [2, 0]},
        "obstacles": {"floor": {"shape": rectangle((-1, 2), (-1, 0.13))}},
        "solids": {"a": solid(DISC, 1, 2000)},
    },
    "a compressible solid, under a lid that varies": {
        "boundaries": PERIODIC_X | {"top": {"type": "wall", "u": "2*ramp(t, 0.3)*(1 + 0.5*sin(2*pi*x))"}},
        "solids": {"a": solid(DISC, 1.5, 10, poisson_ratio=0.3)},
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("scene", SCENES)
def test_the_series_are_those_of_a_fixed_grid(scene, scheme):
    case = box(32, viscosity=0.1, probes={"p": [0.1, 0.85]}, time={"end": 1, "scheme": scheme}, **SCENES[scene])
    case = case.replace({"markers.m": [0.6, 0.5]} if case.solids else {})
    fixed, moving = (series_of(case.replace(changes), 10) for changes in ({}, {"domain.follow": "a"}))
    path = "centroid_x" if "a" in case.solids else "body_dx"
    assert np.ptp(fixed[path][:, 0]) > 0.1
    assert np.abs(moving[path][:, 0] - moving[path][0, 0] - moving["frame_x"]).max() < 0.5 / 32
    for name in {path, "marker_dx", "marker_dy", "body_dy"} & set(fixed):
        assert_allclose(moving[name], fixed[name], atol=0.25 / 32 if path == "body_dx" else 0.15 / 32, err_msg=name)
    if path == "body_dx":
        assert_allclose(moving["body_angle"], fixed["body_angle"], atol=1, rtol=0.01)
    for name in ("probe_u", "kinetic_energy", "momentum_x", *["dissipation"] * (path != "body_dx")):
        assert_allclose(moving[name], fixed[name], atol=0.04 * np.abs(fixed[name]).max(), err_msg=name)
    assert abs(moving["energy_imbalance"][-1]) < 0.05 * (fixed["kinetic_energy"] + fixed["dissipation"]).max()


@pytest.mark.slow
@pytest.mark.parametrize("ends", [{"bottom": {"type": "inflow", "v": 0}, "top": "outflow"}, "pressure"])
def test_a_disc_sinks_through_many_lengths_of_its_box_and_feels_the_depth(ends):
    if ends == "pressure":
        ends = {"bottom": {"type": "inflow", "v": 0}, "top": {"type": "pressure", "p": "10*(2.5 - y)"}}
    case = box(24, viscosity=0.05, boundaries=ends, forces={"gravity": [0, -10]}, solids={"a": solid(DISC, 2, 20)})
    rows = series_of(
        case.replace({"domain.y": [-1, 2.5], "domain.follow": "a", "time.end": 10, "probes.p": [0.2, 0]}), 10
    )
    speeds = np.diff(rows["centroid_y"][:, 0])
    assert rows["frame_y"][-1] < -4
    assert np.ptp(speeds[3:]) < 0.005 * abs(speeds[-1])
    assert rows["force_y"][-1, 0] == pytest.approx(20 * rows["area"][-1, 0], rel=0.01)
    assert np.isnan(rows["probe_p"][:, 0]).tolist() == (rows["frame_y"] < -2.5).tolist()
    top = rows["sim"].fields()["p"][-1].mean()
    assert top == pytest.approx(10 * (0.5 / 24 - rows["frame_y"][-1]), rel=1e-3)
    assert not rows["sim"].warnings


def test_the_default_axes_are_all_that_the_sides_allow():
    case = box(solids={"a": solid(DISC)}, boundaries=PERIODIC).replace({"domain.follow.body": "a"})
    assert followed_axes(case) == [0, 1]
    assert followed_axes(case.replace({"boundaries": STREAM})) == [0]
    assert followed_axes(case.replace({"domain.follow.axes": ["y"]})) == [1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domain.follow.body": "b"}, "domain.follow.body: there is no body 'b'"),
        ({"domain.follow.axes": ["y"]}, "boundaries.bottom: a side of type wall cannot go with a grid that moves"),
        ({"domain.follow.axes": ["z"]}, "domain.follow.axes: 'z' is not a choice"),
        ({"boundaries": {}}, "boundaries.left: a side of type wall"),
        ({"obstacles.post.shape": circle(0.1, 0.2, 0.08)}, "obstacles.post: is fixed"),
        ({"solids.b": solid(rectangle((0.7, 0.9), (0, 0.2)))}, "solids.b: is clamped"),
        ({"interface.method": "igp"}, "domain.follow: needs"),
    ],
)
def test_what_cannot_move_with_the_grid_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        box(solids={"a": solid(DISC)}, boundaries=PERIODIC_X).replace({"domain.follow": {"body": "a"}}).replace(changes)
