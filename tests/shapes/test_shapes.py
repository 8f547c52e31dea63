import math

import numpy as np
import pytest
import shapely

from eulerfsi.case import Case
from eulerfsi.errors import CaseError

BASE = {"domain": {"x": [-5, 5], "y": [-5, 5], "h": 0.05}, "prescribed": {}, "time": {"end": 1}}
SQUARE = {"type": "rectangle", "x": [0, 2], "y": [0, 2]}
DISC = {"type": "circle", "center": [0, 0], "radius": 1}


def region(shape):
    """The geometry, which must also come back unchanged from the stored case."""
    case = Case.load(BASE, {"solids.body.shape": shape})
    geometry = case.solids["body"].shape.geometry()
    assert Case.load(case.to_toml()).solids["body"].shape.geometry().equals_exact(geometry, 0)
    return geometry


@pytest.mark.parametrize(
    ("shape", "area", "bounds"),
    [
        (DISC, math.pi, (-1, -1, 1, 1)),
        ({"type": "ellipse", "center": [1, 0], "radii": [2, 1], "rotate": 90}, 2 * math.pi, (0, -2, 2, 2)),
        ({**SQUARE, "rotate": 90, "pivot": [0, 0], "translate": [0, 1]}, 4, (-2, 1, 0, 3)),
        ({"type": "union", "shapes": [SQUARE, DISC]}, 4 + 0.75 * math.pi, (-1, -1, 2, 2)),
        ({"type": "difference", "shapes": [SQUARE, DISC]}, 4 - math.pi / 4, (0, 0, 2, 2)),
        ({"type": "intersection", "shapes": [SQUARE, DISC]}, math.pi / 4, (0, 0, 1, 1)),
        ({**SQUARE, "holes": [[[0.5, 0.5], [1.5, 0.5], [1, 1.5]]], "translate": [1, 0]}, 3.5, (1, 0, 3, 2)),
        (shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2), 8, (0, 0, 3, 3)),
        (shapely.box(0, 0, 1, 1) | shapely.box(2, 0, 3, 1), 2, (0, 0, 3, 1)),
        ({"type": "shapely", "geometry": shapely.box(0, 0, 1, 1), "translate": [1, 1]}, 1, (1, 1, 2, 2)),
        (lambda x, y: np.hypot(x - 1, y) - 0.5, math.pi / 4, (0.5, -0.5, 1.5, 0.5)),
        (lambda x, y: abs(np.hypot(x, y) - 2) - 1, 8 * math.pi, (-3, -3, 3, 3)),
        ({"type": "distance", "function": "y + 4"}, 10, (-5, -5, 5, -4)),
        ({"type": "distance", "function": "y", "x": [0, 1], "y": [-2, 2]}, 2, (0, -2, 1, 0)),
    ],
)
def test_area_and_bounds(shape, area, bounds):
    geometry = region(shape)
    assert geometry.area == pytest.approx(area, rel=1e-4)
    assert geometry.bounds == pytest.approx(bounds, abs=1e-4)


def test_a_circle_is_exactly_symmetric():
    points = set(region(DISC).exterior.coords)
    assert len(points) == 512
    assert points == {(-x, y) for x, y in points} == {(-y, x) for x, y in points}


def test_a_polygon_is_the_same_clockwise_closed_or_from_another_corner():
    points = [[0, 0], [2, 0], [2, 1], [1, 2]]
    expected = region(points)
    assert expected.area == 2.5
    for typed in (points[::-1], [*points, points[0]], points[2:] + points[:2], np.array(points)):
        assert region({"type": "polygon", "points": typed}).equals_exact(expected, 0)


def test_a_computed_ring_that_closes_only_to_rounding():
    angle = np.linspace(0, 2 * np.pi, 7)
    assert len(region(np.column_stack([np.cos(angle), np.sin(angle)])).exterior.coords) == 7


def test_a_shape_can_be_moved_and_reused():
    case = Case.load(BASE, {"solids.a.shape": shapely.box(0, 0, 1, 1)})
    case = case.replace({"solids.b": case.solids["a"], "solids.a.shape.translate.0": 2})
    assert [solid.shape.geometry().bounds[0] for solid in case.solids.values()] == [2, 0]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"type": "circel"}, "shape.type: .*did you mean 'circle'"),
        ({"radius": 1}, "shape.type: is missing"),
        ("circle", "shape: must be a table"),
        (
            {"type": "union", "shapes": [DISC, {**DISC, "radius": -1}]},
            "shape.shapes.1.radius: must be positive",
        ),
        ({"type": "difference", "shapes": [DISC, DISC]}, "shape: has no area"),
        ({**DISC, "holes": [{**DISC, "center": [3, 3]}]}, "shape.holes.0: lies outside"),
        ([[0, 0], [1, 1], [2, 2]], "on one line"),
        ([[0, 0], [1, 1], [0, 0]], "three different points"),
        ([[0, 0], [2, 2], [2, 0], [0, 2]], r"crosses itself near \(1, 1\)"),
        (shapely.LineString([(0, 0), (1, 1)]), "no area"),
        (lambda x, y: 1 - np.hypot(x, y), "shape.function: .*change its sign"),
        (lambda x, y: 1 + x * x, "shape.function: is nowhere negative"),
        (np.zeros((100_001, 2)), "limit is 100,000"),
    ],
)
def test_refusals(shape, message):
    with pytest.raises(CaseError, match=message):
        region(shape)
