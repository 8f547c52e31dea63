import itertools

import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull, KDTree
from spatial_helpers import CUBE, block, cylinder, extruded, geometry, joined, refusal, sphere

from eulerfsi import Case
from eulerfsi.shapes import measures

UNIT = block([0, 1], [0, 1], [0, 1])
BALL = sphere(0, 0, 0, 1)
RING = {"type": "rectangle", "x": [0, 3], "y": [0, 3], "holes": [[[1, 1], [2, 1], [2, 2], [1, 2]]]}
TORUS = "hypot(hypot(x - 0.5, y - 0.5) - 0.3, z - 0.5) - 0.1"
TETRAHEDRON = {"type": "mesh", "vertices": np.eye(4)[:, 1:], "triangles": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]}


@pytest.mark.parametrize(
    ("shape", "volume", "centroid"),
    [
        (sphere(1, 2, 3, 2), 32 / 3 * np.pi, (1, 2, 3)),
        ({"type": "ellipsoid", "center": [0, 0, 1], "radii": [1, 2, 3]}, 8 * np.pi, (0, 0, 1)),
        (block([0, 1], [0, 2], [0, 3]), 6, (0.5, 1, 1.5)),
        (cylinder([0, 0, 0], [1, -2, 2], 2), 12 * np.pi, (0.5, -1, 1)),
        (extruded(RING, 1, 3), 16, (1.5, 1.5, 2)),
        (extruded(shapely.box(0, 0, 1, 1) | shapely.box(2, 0, 3, 1), 0, 1), 2, (1.5, 0.5, 0.5)),
        (joined(UNIT, UNIT | {"translate": [0, 0, 0.5]}), 1.5, (0.5, 0.5, 0.75)),
        ({"type": "intersection", "shapes": [BALL, UNIT]}, np.pi / 6, (3 / 8,) * 3),
        ({"type": "difference", "shapes": [BALL, block([-1, 1], [-1, 1], [-1, 0])]}, 2 / 3 * np.pi, (0, 0, 3 / 8)),
        (sphere(0, 0, 0, 2, holes=[sphere(0.7, 0, 0, 1)]), 28 / 3 * np.pi, (-0.1, 0, 0)),
        (UNIT | {"rotate": 90, "pivot": [0, 0, 0]}, 1, (-0.5, 0.5, 0.5)),
        (
            sphere(2, 0, 0, 1, rotate=120, axis=[1, 1, 1], pivot=[0, 0, 0], translate=[0, 0, 1]),
            4 / 3 * np.pi,
            (0, 2, 1),
        ),
        (TETRAHEDRON, 1 / 6, (0.25,) * 3),
        ({"type": "distance", "function": TORUS}, 2 * np.pi**2 * 0.3 * 0.1**2, (0.5,) * 3),
        (lambda x, y, z: z - 0.2 - 0.1 * np.cos(2 * np.pi * x), 0.2, (0.5, 0.5, 0.1125)),
        ({"type": "distance", "function": "x^2 + y^2 + z^2 - 1", "z": [-2, 2]}, np.pi / 3, (3 / 8, 3 / 8, 0)),
    ],
)
def test_volume_and_centroid(shape, volume, centroid):
    region = geometry(shape)
    assert measures.volume(region) == pytest.approx(volume, rel=2e-4)
    assert measures.centroid(region) == pytest.approx(centroid, abs=2e-4)
    assert measures.contains(region, *measures.inner_point(region))


def test_round_shapes_are_symmetric_and_keep_their_extent():
    ball = geometry(BALL)
    assert ball.bounds == (-1, -1, -1, 1, 1, 1)
    middles = ball.corners.mean(axis=1)
    for order in itertools.permutations(range(3)):
        assert KDTree(middles).query(middles[:, order] * (1, -1, 1))[0].max() < 1e-15
    along_x, along_z = (geometry(cylinder(-end, end, 1)).vertices for end in np.eye(3)[[0, 2]])
    assert KDTree(along_z).query(along_x[:, ::-1] * (-1, 1, 1))[0].max() == 0


def test_second_moments_in_both_dimensions():
    turn = np.array([[1, -1, 0], [1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5
    expected = turn @ np.diag([1, 4, 9]) @ turn.T * 6 / 12
    brick = geometry(block([5, 6], [0, 2], [0, 3], rotate=45))
    assert measures.second_moments(brick) == pytest.approx(expected)
    assert measures.second_moments(shapely.affinity.rotate(shapely.box(5, 0, 6, 2), 45)) == pytest.approx(
        expected[:2, :2] / 3
    )
    frame = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    assert measures.second_moments(frame) == pytest.approx(np.eye(2) * 80 / 12)


def test_a_lattice_through_vertices_and_edges_is_counted_right():
    shell, line = geometry(BALL | {"holes": [sphere(0, 0, 0, 0.55)]}), np.linspace(-1.2, 1.2, 13)
    lattice = np.ix_(line, line[::-1], np.roll(line, 3) + 0.013)
    radius = np.sqrt(sum(at**2 for at in lattice))
    clear = np.abs(radius - 1) > 1e-3
    for points in (lattice, np.broadcast_arrays(*lattice)):
        assert (measures.contains(shell, *points) == ((radius > 0.55) & (radius < 1)))[clear].all()


@pytest.mark.slow
def test_hull_surface_points_and_gap():
    ball = geometry(BALL)
    hull = measures.hull_points(ball, 0.05)
    assert hull.shape[1] < 300 and ConvexHull(hull.T).equations[:, 3].max() < -0.95
    assert measures.hull_points(geometry(UNIT), 0.01).shape == (3, 8)
    points = np.array(measures.surface_points(ball, 200))
    assert np.linalg.norm(points, axis=0) == pytest.approx(np.ones(200), abs=3e-4)
    assert np.abs(points.mean(axis=1)).max() < 0.05
    assert measures.gap(ball, geometry(sphere(3, 4, 0, 2))) == pytest.approx(2, abs=1e-3)
    assert measures.gap(ball, geometry(sphere(0, 0, 0, 0.1))) == 0


@pytest.mark.slow
def test_a_traced_shape_is_stored_as_its_triangles():
    case = Case.load(
        CUBE, {"obstacles.a.shape": {"type": "distance", "function": TORUS, "rotate": 90, "axis": [1, 0, 0]}}
    )
    again = Case.load(case.to_toml())
    assert again == case and "hypot" not in case.to_toml()
    region = case.obstacles["a"].shape.geometry()
    assert np.array_equal(again.obstacles["a"].shape.geometry().corners, region.corners)
    assert geometry(region).bounds == pytest.approx((0.1, 0.4, 0.1, 0.9, 0.6, 0.9), abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "start"),
    [
        (cylinder([0, 0, 0], [0, 0, 0], 1), ".ends: are the same point"),
        (cylinder(0, 1, 1), ".ends: must be two points"),
        (cylinder([0, 0], [1, 1], 1), ".ends.0: must be three values"),
        (extruded(BALL, 0, 1), ".shape.type: 'sphere' has three dimensions"),
        (UNIT | {"holes": [sphere(3, 3, 3, 1)]}, ".holes.0: lies outside"),
        ({"type": "intersection", "shapes": [UNIT, sphere(3, 3, 3, 1)]}, ": has no volume left"),
        ({"type": "distance", "function": "1 + z"}, ".function: is nowhere negative"),
        ({"type": "distance", "function": f"-({TORUS})"}, ".function: is negative all round"),
        (TETRAHEDRON | {"triangles": [[0, 1, 4]]}, ".triangles: holds 4, which is no vertex"),
        (TETRAHEDRON | {"triangles": [[0, 1, 2]]}, ": the surface is open"),
        (TETRAHEDRON | {"vertices": "float64:AAA"}, ".vertices: must be rows of three numbers"),
        (TETRAHEDRON | {"vertices": [[0, 0, 0], [1, 1]]}, ".vertices: must be rows of three numbers"),
    ],
)
def test_a_bad_shape_is_refused_by_key(shape, start):
    assert refusal({"obstacles.a.shape": shape}).startswith("obstacles.a.shape" + start)
