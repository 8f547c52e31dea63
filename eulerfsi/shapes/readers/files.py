"""Outlines from files."""

from __future__ import annotations

import os
from pathlib import Path

import shapely

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.reading.text_files import read_text
from eulerfsi.shapes.readers.points import read_points
from eulerfsi.shapes.regions import Region, Ring, areas_of, simple_ring


def read_outline(folder: Path, name: str, element: str | None) -> Region:
    """The region in a point file or an SVG drawing, in the file's own units."""
    if not name.isprintable():
        raise Problem(f"{shown(name)} holds a control character; write a path with / or in single quotes")
    path = folder / os.path.expanduser(name)
    if not os.path.exists(path):  # the case may have been written on Windows
        path = folder / os.path.expanduser(name.replace("\\", "/"))
    if not os.path.exists(path):
        raise Problem(f"there is no file {path}; a path is relative to the case file's folder")
    text = read_text(path, limits.OUTLINE_FILE_BYTES)
    try:
        if path.suffix.lower() == ".svg":
            from eulerfsi.shapes.readers.svg import read_svg

            return read_svg(text, element)
        if element is not None:
            raise Problem("only an SVG file has elements to choose from; remove id", "id")
        region = shapely.Polygon()
        for ring in _rings(read_points(text)):  # a ring inside another is a hole
            polygon = shapely.Polygon(simple_ring(ring))
            region = polygon if region.is_empty else region.symmetric_difference(polygon)
        if region.is_empty:
            raise Problem("lists the same outline twice; remove one")
        return areas_of(region)
    except Problem as problem:
        raise Problem(f"{name}: {problem}", problem.key) from None


def _rings(points: Ring) -> list[Ring]:
    """Several rings if each ends where it began, and otherwise one."""
    rings, start = [], 0
    for index, point in enumerate(points):
        if index >= start + 3 and point == points[start] and point != points[index - 1]:
            rings.append(points[start : index + 1])
            start = index + 1
    return rings if start == len(points) else [points]
