import math
import pickle

import numpy as np
import pytest
from spatial_helpers import CUBE, block, cylinder, extruded, refusal, soft, sphere

from eulerfsi import Case
from eulerfsi.case.definition import case_grid
from eulerfsi.case.schema import freedoms

DISC = {"type": "circle", "center": [0.5, 0.5], "radius": 0.1}
BALL = sphere(0.5, 0.5, 0.5, 0.2)
FULL = {
    "domain.fine": {"z": [0.25, 0.75]},
    "boundaries": {"left": "periodic", "right": "periodic", "top": {"w": "z*t"}, "front": "outflow"},
    "forces": {"gravity": [0, 0, -1], "body": [0, "z", 1]},
    "initial.w": "x + z",
    "solids.ball": soft(
        BALL,
        density="1 + z",
        active={"stretch": "1 + z*t", "direction": [1, 2, 2]},
        pins={"cap": {"shape": block([0, 1], [0, 1], [0.65, 1]), "dz": "t*z"}},
    ),
    "obstacles.rod": {
        "shape": cylinder([0.1, 0.1, 0.3], [0.1, 0.1, 0.7], 0.05, rotate=5, axis=[1, 1, 0]),
        "motion": {"dz": "t", "angle": "t", "axis": [1, 1, 1]},
    },
    "obstacles.bead": {
        "shape": sphere(0.85, 0.85, 0.5, 0.1),
        "free": {"density": 2, "moves": ["angle", "z"], "stiffness": {"angle_y": 3}, "velocity": {"angle_x": 90}},
    },
    "markers.pole": [0.5, 0.5, 0.7],
    "probes.corner": [1, 1, 1],
}


@pytest.fixture(scope="module")
def case():
    return Case.load(CUBE, FULL)


def test_every_pair_becomes_a_triple(case):
    assert case.dimensions == 3
    assert list(case.sides) == ["left", "right", "bottom", "top", "back", "front"]
    assert [axis.periodic for axis in case_grid(case).axes] == [True, False, False]
    assert not case_grid(case).z.uniform
    assert case.sides["top"].velocity[2].at((0, 1, [2, 3]), 2).tolist() == [4, 6]
    assert case.solids["ball"].active.fibre == pytest.approx((1 / 3, 2 / 3, 2 / 3))
    assert case.solids["ball"].pins["cap"].displacement[2].at((0, 0, 2), 3) == 6
    assert Case.load(CUBE).forces.gravity == (0, 0, 0)


def test_a_free_body_has_six_freedoms(case):
    free = case.obstacles["bead"].free
    assert free.moves == ("z", "angle_x", "angle_y", "angle_z")
    np.testing.assert_equal(free.velocity.in_radians(3), [np.nan] * 3 + [math.pi / 2, np.nan, np.nan])
    loose = Case.load(CUBE, {"obstacles.bead": {"shape": BALL, "free": {"density": 2}}})
    assert loose.obstacles["bead"].free.moves == freedoms(3)


@pytest.mark.slow
def test_it_comes_back_the_same(case):
    for again in (Case.load(case.to_toml()), Case.load(case.to_dict()), pickle.loads(pickle.dumps(case))):
        assert again.to_toml() == case.to_toml()
    assert case.replace({"obstacles.bead.free": case.obstacles["bead"].free}) == case


def test_an_entry_of_a_default_vector_can_be_set():
    post = {"obstacles.post.shape": extruded(DISC, 0.2, 0.4)}
    shape = "obstacles.post.shape"
    case = Case.load(
        CUBE, post | {"forces.gravity.2": -9, f"{shape}.translate.2": 0.5, f"{shape}.shape.translate.0": 0.1}
    )
    assert case.forces.gravity == (0, 0, -9)
    assert case.obstacles["post"].shape.geometry().bounds == pytest.approx((0.5, 0.4, 0.7, 0.7, 0.6, 0.9))


@pytest.mark.parametrize(
    ("function", "value", "steady"),
    [
        (lambda x, y, z, t: x + y * z * t, 25, False),
        (lambda x, y, z: x + y * z, 7, True),
        (lambda x, y, z, speed=10: speed * z, 30, True),
        (lambda x, y, z: math.hypot(z, 4), 5, True),
    ],
)
def test_python_functions_take_z(function, value, steady):
    field = Case.load(CUBE, {"initial.w": function}).initial.w
    assert (field.at((1, 2, [3, 3]), 4).tolist(), field.steady) == ([value] * 2, steady)
    assert field.history(*np.array([[1.0], [2], [3], [4]])).tolist() == [[value]]


def test_a_field_of_z_is_not_read_without_it(case):
    with pytest.raises(TypeError, match="depends on z"):
        case.initial.w(0, 0)


def test_a_plane_case_may_have_a_parameter_named_z():
    case = Case.load("lid-cavity", {"parameters.z": 3, "boundaries.top.u": "z*x"})
    assert case.boundaries.top.u(2, 0) == 6
    assert not {"w", "back", "front"} & set(case.to_toml().replace(".", " ").replace("]", " ").split())


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("domain.fine.z", [0, 1]),
        ("boundaries.back", "wall"),
        ("boundaries.top.w", 0),
        ("initial.w", 1),
        ("initial.u", "z"),
        ("forces.gravity", [0, 0, 1]),
        ("probes.a", [0.5, 0.5, 0.5]),
        ("solids.disc.shape.type", "sphere"),
        ("solids.disc.shape.axis", [0, 0, 1]),
        ("solids.disc.active.direction", [1, 0, 0]),
    ],
)
def test_a_plane_case_refuses_what_needs_three_dimensions(key, value):
    message = refusal({key: value}, "soft-disc")
    assert message.startswith(f"{key}: ") and "domain.z" in message


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("forces.gravity", [0, 1], "three values"),
        ("forces.body", [0, 1], "three values"),
        ("probes.a", [0.5, 0.5], "three values"),
        ("parameters.z", 1, "is a coordinate"),
        ("initial.u", lambda x, y, t: t, "f(x, y, z, t)"),
        ("initial.u", lambda x, y: x, "f(x, y, z, t)"),
        ("boundaries.back", "periodic", "boundaries.front"),
        ("time.scheme", "implicit", "plane cases only"),
        ("interface.coupling", "diffuse", "plane cases only"),
        ("obstacles.a.shape.type", "circle", "extrusion"),
        ("obstacles.a.shape.center", [0.5, 0.5], "three values"),
        ("obstacles.a.shape.axis", [0, 0, 0], "cannot be zero"),
        ("obstacles.a.free.damping.angle", 1, "use angle_x, angle_y, angle_z"),
        ("obstacles.a.free.stiffness.z", 1, "cannot act"),
        ("solids.b.active.direction", [0, 0, 1], "excludes angle"),
    ],
)
def test_a_case_in_three_dimensions_refuses_by_key(key, value, words):
    bodies = {
        "obstacles.a": {"shape": sphere(0.2, 0.2, 0.2, 0.1), "free": {"density": 1, "moves": "x"}},
        "solids.b": soft(BALL, active={"stretch": 1, "angle": 10}),
    }
    message = refusal(bodies | {key: value})
    assert message.startswith(f"{key}: ") and words in message
