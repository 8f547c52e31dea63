"""How the lines of any drawing become a region, however the drawing is turned."""

import math

import numpy as np
import pytest
import shapely

from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.edges import Edge, outlines
from eulerfsi.shapes.readers.figures import enclosed


def ring(*points):
    return [Edge("ring", np.array(points, float), True)]


def lines(*points):
    return [Edge("line", np.array(points[i : i + 2], float), False) for i in range(len(points) - 1)]


def corners(left, bottom, right, top):
    return (left, bottom), (right, bottom), (right, top), (left, top)


def box(*bounds):
    return lines(*corners(*bounds), bounds[:2])


def circle(x, y, radius):
    angles = np.arange(512) * math.pi / 256 + radius
    return ring(*np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)]))


def post(left, right, foot, top):
    return lines((left, foot), (left, top), (right, top), (right, foot))


def read(edges, angle):
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return enclosed(outlines([edge._replace(points=edge.points @ turn + 1000 * angle) for edge in edges])[0])


BASE, POST = box(0, 0, 100, 10), post(40, 60, 10, 30)
READ = {
    "post": (BASE + POST, 1400),
    "post on a polyline": (ring(*corners(0, 0, 100, 10)) + POST, 1400),
    "post that falls short": (BASE + post(40, 60, 10.01, 30), 1400),
    "post that overshoots": (BASE + post(40, 60, 9.99, 30), 1400),
    "post at a corner": (BASE + post(0, 20, 10, 30), 1400),
    "post on a post": (BASE + POST + post(45, 55, 30, 40), 1500),
    "posts side by side": (BASE + POST + lines((60, 20), (70, 20), (70, 10)), 1500),
    "post with holes": (BASE + POST + circle(50, 20, 3) + circle(10, 5, 4), 1400 - 25 * math.pi),
    "post with a centre line": (BASE + POST + lines((50, -5), (50, 35)), 1400),
    "post as a hole": (BASE + POST + box(-10, -10, 110, 40), 6000 - 1400),
    "gusset": (BASE + POST + lines((30, 10), (40, 20)), 1450),
    "line across": (BASE + lines((30, 0), (30, 10)), 1000),
    "on a longer line": (lines((0, 10), (100, 10)) + POST, 400),
    "pinwheel": (
        [e for k in range(4) for e in lines(*[(z.real, z.imag) for z in np.array([1 + 1j, 1 - 2j]) * 1j**k])],
        4,
    ),
    "one line that ends on itself": (
        [Edge("six", np.array([(-5, 0), *corners(0, 0, 9, 9)[1:], (0, 0)], float), False)],
        81,
    ),
    "belt": (
        circle(0, 0, 5) + circle(20, 0, 5) + lines((0, 5), (20, 5)) + lines((0, -5), (20, -5)),
        200 + 25 * math.pi,
    ),
    "hole with a seam": (circle(0, 0, 10) + circle(0, 0, 5) + lines((5, 0), (10, 0)), 75 * math.pi),
    "centre cross": (
        circle(0, 0, 10) + circle(0, 0, 5) + lines((-10, 0), (10, 0)) + lines((0, -12), (0, 12)),
        75 * math.pi,
    ),
    "crescent": (circle(0, 0, 10) + circle(3, 4, 5), 75 * math.pi),
    "thin crescent": (circle(0, 0, 10) + circle(0.6, 0.8, 9), 19 * math.pi),
    "small hole at the rim": (circle(0, 0, 10) + circle(9.5, 0, 0.5), 99.75 * math.pi),
    "island at the rim": (circle(0, 0, 20) + circle(0, 0, 10) + circle(3, 4, 5), 325 * math.pi),
    "notch": (BASE + ring(*corners(40, 5, 60, 10)), 900),
    "keyhole": (ring(*corners(0, 0, 8, 8), (0, 0), (2, 2), (2, 6), (6, 6), (6, 2), (2, 2)), 48),
}
REFUSED = {
    "post that reaches into its base": (BASE + post(48, 52, 8, 14), "not closed"),
    "lines that cross": (
        BASE + lines((48, 8), (48, 22)) + lines((60, 8), (60, 22)) + lines((46, 20), (62, 20)),
        "trim",
    ),
    "notch that is not trimmed": (BASE + post(48, 52, 10, 6), "trim"),
    "dimension": (BASE + lines((20, 10), (20, 22)) + lines((60, 10), (60, 22)) + lines((20, 20), (60, 20)), "trim"),
    "window": (BASE + post(20, 80, 10, 40) + POST, "may be a hole"),
    "window between two halves": (
        box(3, 3, 6, 6) + box(0, 0, 9, 9) + lines((0, 0), (3, 3)) + lines((9, 9), (6, 6)),
        "may be a hole",
    ),
    "tangle": (
        [e for k in range(150) for e in lines((k, -1), (k, 151)) + lines((-1, k), (151, k))],
        "20,000 crossings",
    ),
}


@pytest.mark.parametrize("angle", [0, 0.3, 1, 2.5, 4])
@pytest.mark.parametrize("name", READ)
def test_lines_enclose_a_region(name, angle):
    edges, area = READ[name]
    region = read(edges, angle)
    assert region.is_valid and region.area == pytest.approx(area, rel=1e-3)
    assert isinstance(region, shapely.Polygon) or name == "island at the rim"


@pytest.mark.parametrize("angle", [0, 0.3, 2.5])
@pytest.mark.parametrize("name", REFUSED)
def test_lines_that_leave_a_doubt_are_refused(name, angle):
    edges, message = REFUSED[name]
    with pytest.raises(Problem, match=message):
        read(edges, angle)
