"""From the points of a file, in their order, to rings: one outline, several, or an airfoil's two surfaces."""

from __future__ import annotations

import math
from itertools import pairwise

import shapely

from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.regions import Ring

_ELEMENT_BREAK = (999.0, 999.0)  # between the elements of a wing, in MSES's layout
_MOST_STRAY_LINES = 10
_LONG_STEP = 1.5  # times the longest step within a block


def rings_of(points: Ring, lines: list[int]) -> list[Ring]:
    """`lines` holds each point's line number, whose gaps show where the file has empty lines."""
    others = [abs(value) for point in points if point != _ELEMENT_BREAK for value in point]
    if _ELEMENT_BREAK in points and max(others, default=0) < _ELEMENT_BREAK[0] / 3:
        breaks = [-1, *(i for i, point in enumerate(points) if point == _ELEMENT_BREAK), len(points)]
        return [points[start + 1 : end] for start, end in pairwise(breaks) if end > start + 1]
    if _has_counts(points, lines[0]):
        return [_round_the_nose(points[1:], int(points[0][0]))]
    if (second := _second_surface(points)) is not None:
        return [_round_the_nose(points, second)]
    if rings := _closed_rings(points):
        return rings
    gaps = [after - before for before, after in pairwise(lines)]
    spacing = min(gaps, default=1)  # some files have an empty line after every point
    starts = [0, *(i + 1 for i, gap in enumerate(gaps) if gap > spacing), len(points)]
    blocks = [points[start:end] for start, end in pairwise(starts)]
    if len(blocks) > 1 and _are_separate(blocks, lines[starts[1]]):
        return [ring for block in blocks for ring in _closed_rings(block) or [block]]
    for start in starts[1:-1][:_MOST_STRAY_LINES]:  # a stray empty line within a ring must not hide its hole
        if _are_nested(points[:start], points[start:]):
            return rings_of(points[:start], lines[:start]) + rings_of(points[start:], lines[start:])
    return [points]


def _has_counts(points: Ring, line: int) -> bool:
    """Lednicer's layout counts the points of two surfaces, then lists each from the nose."""
    (upper, lower), rest = points[0], points[1:]
    if not (upper.is_integer() and lower.is_integer() and min(upper, lower) >= 2 and len(rest) >= 4):
        return False
    nose = min(x for x, _ in rest)
    far_out = min(upper, lower) > 3 * max(abs(value) for point in rest for value in point)
    if upper + lower == len(rest):
        share_a_nose = rest[0][0] == rest[int(upper)][0] == nose and rest[1][0] > nose
        return share_a_nose or far_out or _second_surface(rest) == upper
    if far_out:
        raise Problem(
            f"line {line} looks like the counts of an airfoil's two surfaces, {upper:g} and {lower:g}, "
            f"but {len(rest)} points follow; mend them"
        )
    return False


def _second_surface(points: Ring) -> int | None:
    """Where x starts again, if it runs over the same span twice in the same direction."""
    x = [point[0] for point in points]
    span = max(x) - min(x)
    jumps = [i + 1 for i, (before, after) in enumerate(pairwise(x)) if abs(after - before) > 0.9 * span]
    if len(jumps) != 1 or not 3 <= jumps[0] <= len(x) - 3:
        return None
    first, second = x[: jumps[0]], x[jumps[0] :]
    alike = max(abs(first[0] - second[0]), abs(first[-1] - second[-1])) < 0.05 * span
    return jumps[0] if alike and abs(first[-1] - first[0]) > 0.9 * span else None


def _round_the_nose(points: Ring, second: int) -> Ring:
    return points[:second][::-1] + points[second:]


def _closed_rings(points: Ring) -> list[Ring]:
    """The rings, if each ends where it began."""
    rings, start = [], 0
    for index, point in enumerate(points):
        if index >= start + 3 and point == points[start] and point != points[index - 1]:
            rings.append(points[start : index + 1])
            start = index + 1
    return rings if start == len(points) else []


def _are_nested(first: Ring, second: Ring) -> bool:
    if min(len(set(first)), len(set(second))) < 3 or not _close_in_one_step([first, second]):
        return False
    inner, outer = sorted(map(shapely.Polygon, (first, second)), key=lambda polygon: polygon.area)
    return inner.is_valid and outer.is_valid and outer.contains_properly(inner)


def _long_step(blocks: list[Ring]) -> float:
    return _LONG_STEP * max(math.dist(*step) for block in blocks for step in pairwise(block))


def _close_in_one_step(blocks: list[Ring]) -> bool:
    return max(math.dist(block[-1], block[0]) for block in blocks) <= _long_step(blocks)


def _are_separate(blocks: list[Ring], line: int) -> bool:
    """Whether empty lines part rings, as gnuplot has it, or only stretches of one outline."""
    if any(len(set(block)) < 3 for block in blocks):
        return False
    polygons = [shapely.Polygon(block) for block in blocks]
    edges = shapely.MultiLineString([polygon.exterior.coords for polygon in polygons])
    if not all(polygon.is_valid for polygon in polygons) or not edges.is_simple:
        return False
    if _close_in_one_step(blocks):
        return True
    if not shapely.Polygon([point for block in blocks for point in block]).is_valid:
        return True
    if max(math.dist(before[-1], after[0]) for before, after in pairwise(blocks)) <= _long_step(blocks):
        return False
    raise Problem(
        f"line {line} may start a new ring or carry on the one before; "
        "end each ring on its first point, or remove the empty line"
    )
