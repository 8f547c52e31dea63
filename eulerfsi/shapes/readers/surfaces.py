"""Bodies from files of their surfaces, each kind known by the end of its name."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.reading.text_files import find_file, read_bytes, read_text
from eulerfsi.shapes.readers.files import SURFACES
from eulerfsi.shapes.readers.mending import enclosed
from eulerfsi.shapes.readers.obj import read_obj
from eulerfsi.shapes.readers.stl import read_stl
from eulerfsi.shapes.volumes import Volume

_TOLERANCES = (1e-5, 1e-3)  # the first and the last that simplifying tries, of a surface's size


def read_surface(folder: Path, name: str) -> Volume:
    """The volume that an STL or OBJ file encloses, in the file's own units."""
    path = find_file(folder, name)
    if path.suffix.lower() not in SURFACES:
        raise Problem(
            f"{name}: a case with domain.z reads only STL and OBJ files; save it as one of them, "
            'or give a plane outline as the `shape` of type = "extrusion"'
        )
    read = read_bytes if path.suffix.lower() == ".stl" else read_text
    content = read(path, limits.SURFACE_FILE_BYTES)
    try:
        return _volume_in(content)
    except Problem as problem:
        raise Problem(f"{name}: {problem}") from None


def _volume_in(content: bytes | str) -> Volume:
    if isinstance(content, bytes):
        vertices = read_stl(content).reshape(-1, 3)
        triangles = np.arange(len(vertices)).reshape(-1, 3)
    else:
        vertices, triangles = read_obj(content)
    if not (np.abs(vertices) <= limits.MAGNITUDE).all():
        raise Problem(f"has a vertex that is not finite, or beyond ±{limits.MAGNITUDE:g}; save it again")
    return _storable(enclosed(vertices, triangles))


def _storable(volume: Volume) -> Volume:
    """The volume, simplified if it has too many triangles to store."""
    size, fewer = float(np.ptp(volume.vertices, axis=0).max()), volume
    tolerance, greatest = _TOLERANCES
    while len(fewer.triangles) > limits.SURFACE_TRIANGLES:
        fewer = fewer.simplified(tolerance * size)
        if tolerance == greatest:
            break
        # On a smooth surface, the triangles are as many as the tolerance is small.
        tolerance = min(tolerance * max(len(fewer.triangles) / limits.SURFACE_TRIANGLES, 2), greatest)
    if len(fewer.triangles) > limits.SURFACE_TRIANGLES:
        raise Problem(
            f"has {len(volume.triangles):,} triangles, and too much detail to keep in the limit of "
            f"{limits.SURFACE_TRIANGLES:,}; smooth or decimate it"
        )
    return fewer
