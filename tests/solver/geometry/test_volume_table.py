import numpy as np
import pytest
import shapely
from spatial_helpers import block, cylinder, extruded, geometry, sphere

from eulerfsi.grid import Axis, Grid, GridLayout
from eulerfsi.shapes.primitives import unit_circle
from eulerfsi.shapes.sides import rests_on_side
from eulerfsi.solver.geometry import distance_table
from eulerfsi.solver.geometry.distance_table import DistanceTable, touches

WALLS = (True,) * 6


@pytest.fixture(autouse=True)
def no_traits(monkeypatch):
    """They take longer than the table, and have their own tests."""
    monkeypatch.setattr(distance_table, "surface_traits", lambda *given: ())


def grid(*sizes, periodic=""):
    """Of unit cells."""
    return Grid(*(Axis(np.arange(size + 1.0), name in periodic) for size, name in zip(sizes, "xyz", strict=False)))


def lattice(table):
    return np.ix_(
        *(row[0] + np.arange(size) / row[1] for row, size in zip(table.frame, table.table.shape, strict=True))
    )


def disc(x, y, radius):
    return shapely.Polygon(unit_circle() * radius + (x, y))


@pytest.mark.slow
def test_a_sphere_fifty_cells_across():
    table = DistanceTable(geometry(sphere(32, 32, 32, 25)), grid(64, 64, 64), continued=WALLS)
    exact = 25 - np.sqrt(sum((at - 32) ** 2 for at in lattice(table)))
    assert table.table.dtype == np.float32 and table.frame[0, 1] == 2
    assert np.abs(table.table - np.clip(exact, -8, 8)).max() < 0.006
    slope = np.linalg.norm(np.gradient(table.table, 0.5), axis=0)
    assert np.abs(slope - 1)[np.abs(exact) < 6].max() < 0.01
    assert np.abs(table.table - table.table[::-1].transpose(2, 1, 0)).max() < 1e-5


def test_a_turned_box_has_its_exact_distance():
    table = DistanceTable(geometry(block([10, 20], [12, 18], [13, 17], rotate=30)), grid(32, 32, 32))
    x, y, z = (at - 15 for at in lattice(table))
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    beyond = np.array(np.broadcast_arrays(abs(c * x + s * y) - 5, abs(c * y - s * x) - 3, abs(z) - 2))
    exact = -np.linalg.norm(np.maximum(beyond, 0), axis=0) - np.minimum(beyond.max(axis=0), 0)
    assert np.abs(table.table - np.maximum(exact, -8)).max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("periodic", ["z", ""])
@pytest.mark.parametrize(
    ("body", "supports", "error"),
    [
        (disc(16, 16, 5), [], 1e-5),
        (shapely.box(10, 0, 16, 12), [], 1e-4),
        (disc(16, 2, 6), [], 0.005),
        (shapely.box(0, 0, 32, 9), [], 1e-5),
        (shapely.box(10, 13.9, 28, 18.1), [disc(10, 16, 5)], 0.05),
    ],
    ids=["disc", "block on a wall", "cap on a wall", "layer", "flag"],
)
def test_a_prism_through_a_slab_has_the_planes_table_in_every_layer(body, supports, error, periodic):
    plane = DistanceTable(body, grid(32, 32), supports, WALLS[:4])
    prisms = [geometry(extruded(region, 0, 4)) for region in (body, *supports)]
    table = DistanceTable(prisms[0], grid(32, 32, 4, periodic=periodic), prisms[1:], WALLS)
    assert table.rings == (False, False, bool(periodic))
    assert table.material.volume == pytest.approx(4 * plane.material.area)
    x, y = lattice(plane)
    near = (x > -1) & (x < 33) & (y > -1) & ~shapely.contains_xy(shapely.union_all(supports).buffer(-1), x, y)
    layers = bool(periodic) | (np.abs(lattice(table)[2].ravel() - 2) < 4.5)
    assert np.abs(table.table[near][:, layers] - plane.table[near][:, None]).max() < error


@pytest.mark.parametrize("cut", [True, False])
def test_a_long_cylinder_along_x_is_cut_to_one_period(cut):
    rod = geometry(cylinder([-50, 16, 16], [50, 16, 16], 5))
    table = DistanceTable(rod, grid(4, 32, 32, periodic="x"), cut=cut)
    _, y, z = lattice(table)
    assert table.material.volume == pytest.approx(100 * np.pi, rel=1e-4)
    assert np.abs(table.table - np.maximum(5 - np.hypot(y - 16, z - 16), -8)).max() < 2e-4


def test_a_layer_that_goes_round_two_axes():
    table = DistanceTable(geometry(block([0, 8], [0, 6], [0, 5])), grid(8, 16, 5, periodic="xz"), continued=WALLS)
    assert table.rings == (True, False, True)
    y = lattice(table)[1]
    assert np.abs(table.table - np.clip(6 - y, -8, 8))[:, y.ravel() > -3].max() < 1e-5


@pytest.mark.slow
def test_a_post_runs_on_into_the_ball_that_holds_it():
    post, ball = geometry(cylinder([16, 16, 8], [16, 16, 28], 3)), geometry(sphere(16, 16, 8, 7))
    table = DistanceTable(post, grid(32, 32, 32), [ball], WALLS)
    x, y, z = lattice(table)
    shaft = (z.ravel() > 12) & (z.ravel() < 22)  # the ball's top is at 15
    assert np.abs(table.table - np.maximum(3 - np.hypot(x - 16, y - 16), -8))[..., shaft].max() < 0.01


@pytest.mark.slow
def test_a_ball_that_only_touches_a_wall_stays_round():
    table = DistanceTable(geometry(sphere(16, 16, 4, 4)), grid(32, 32, 32), continued=WALLS)
    x, y, z = lattice(table)
    exact = 4 - np.sqrt((x - 16) ** 2 + (y - 16) ** 2 + (z - 4) ** 2)
    assert np.abs(table.table - exact)[exact > -7].max() < 0.001


def test_a_face_on_an_open_side_is_wet():
    table = DistanceTable(
        geometry(block([8, 24], [8, 24], [-5, 10])), grid(32, 32, 32), continued=WALLS[:4] + (False,) * 2
    )
    middle = table.table[table.table.shape[0] // 2, table.table.shape[1] // 2]
    assert middle == pytest.approx(np.maximum(5 - np.abs(lattice(table)[2].ravel() - 5), -8), abs=1e-5)


def test_a_body_far_out_in_a_stretched_grid_gets_a_coarser_table(monkeypatch):
    monkeypatch.setattr(distance_table, "_MOST_POINTS", 1_000_000)
    stretched = GridLayout.of([(0, 100)] * 3, [(0, 8)] * 3, 1).build([False] * 3)
    assert DistanceTable(geometry(block([0, 100], [0, 100], [0, 4])), stretched, continued=WALLS).table.size < 1_200_000


def test_touching_and_resting():
    cube, cells = geometry(block([4, 8], [4, 8], [0, 4])), grid(16, 16, 16)
    assert [rests_on_side(cube, cells, side) for side in range(6)] == [False] * 4 + [True, False]
    assert not rests_on_side(cube, grid(16, 16, 16, periodic="z"), 4)
    assert not rests_on_side(geometry(sphere(8, 8, 4, 4)), cells, 4)
    assert not rests_on_side(geometry(cylinder([0, 8, 4], [16, 8, 4], 4)), cells, 4)
    assert touches(cube, geometry(sphere(6, 6, 6, 2)), 1)
    assert not touches(cube, geometry(sphere(6, 6, 6.01, 2)), 1)
