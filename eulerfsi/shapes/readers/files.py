"""Outlines from files, each kind known by the end of its name."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import shapely

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.reading.text_files import find_file, read_bytes, read_text
from eulerfsi.shapes.readers.points import read_rings
from eulerfsi.shapes.regions import Region, areas_of, simple_ring

SURFACES = (".stl", ".obj")

_OWN_KEYS = {"id": ".svg", "layer": ".dxf", "inside": ".png"}
_SAVE_AS = {
    **dict.fromkeys([".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp"], "PNG"),
    **dict.fromkeys([".dwg", ".step", ".stp", ".iges", ".igs"], "DXF"),
    **dict.fromkeys([".svgz", ".pdf", ".ai", ".eps"], "plain SVG"),
    **dict.fromkeys([".xlsx", ".xls", ".ods"], "CSV"),
}


class Choice(NamedTuple):
    """Which part of a file is the shape."""

    id: str | None
    layer: str | None
    inside: str | None


def read_outline(folder: Path, name: str, choice: Choice) -> Region:
    """The region in a point file, an SVG or DXF drawing or a PNG mask, in the file's own units."""
    path = find_file(folder, name)
    suffix = path.suffix.lower()
    for key, value in choice._asdict().items():
        if value is not None and suffix != _OWN_KEYS[key]:
            raise Problem(f"{name}: only a file that ends in {_OWN_KEYS[key]} takes this key; remove {key}", key)
    if suffix in SURFACES:
        raise Problem(f"{name}: a {suffix} file holds a body in three dimensions, and this shape is a plane one")
    if suffix in _SAVE_AS:
        raise Problem(f"{name}: a {suffix} file is not read; save it as {_SAVE_AS[suffix]}")
    read = read_bytes if suffix in (".dxf", ".png") else read_text
    content = read(path, limits.OUTLINE_FILE_BYTES)
    try:
        return (
            _from_bytes(content, suffix, choice) if isinstance(content, bytes) else _from_text(content, suffix, choice)
        )
    except Problem as problem:
        raise Problem(f"{name}: {problem}", problem.key) from None


def _from_bytes(data: bytes, suffix: str, choice: Choice) -> Region:
    if suffix == ".dxf":
        from eulerfsi.shapes.readers.dxf import read_dxf

        return read_dxf(data, choice.layer)
    from eulerfsi.shapes.readers.masks import read_mask

    return read_mask(data, choice.inside)


def _from_text(text: str, suffix: str, choice: Choice) -> Region:
    if suffix == ".svg":
        from eulerfsi.shapes.readers.svg import read_svg

        return read_svg(text, choice.id)
    rings = read_rings(text)
    if len(rings) > limits.SHAPES:
        raise Problem(f"has more than the limit of {limits.SHAPES:,} rings; use fewer")
    region = shapely.Polygon()
    for ring in rings:  # a ring inside another is a hole
        polygon = shapely.Polygon(simple_ring(ring))
        region = polygon if region.is_empty else region.symmetric_difference(polygon)
    if region.is_empty:
        raise Problem("lists the same outline twice; remove one")
    return areas_of(region)
