"""The faces in a Wavefront OBJ file, as triangles. All its objects and groups are read."""

from __future__ import annotations

import re

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.lattices import ranges
from eulerfsi.shapes.readers.coordinates import coordinates, line_of
from eulerfsi.shapes.volumes import Indices, area_vectors

_VERTEX, _FACE = (re.compile(rf"(?mi)^[^\S\n]*{letter}[^\S\n]+([^#\n]*)") for letter in "vf")


def read_obj(text: str) -> tuple[Floats, Indices]:
    text = re.sub(r"(?m)^([ \t]*[vf][ \t](?:[^#\n]*\\\n)+.*)", _joined, text) if "\\\n" in text else text
    vertices, faces = coordinates(text, _VERTEX), list(_FACE.finditer(text))
    if not faces:
        raise Problem("holds no faces; export the body as a mesh of polygons")
    lines = re.sub(r"/\S*", "", "\n".join(face[1] for face in faces)).split("\n")  # less textures and normals
    sizes = np.array([len(line.split()) for line in lines])
    try:
        numbers = np.array(" ".join(lines).split(), np.int64)
    except (ValueError, OverflowError):
        bad = next(
            face for face, line in zip(faces, lines, strict=True) if not re.fullmatch(r"(\s*-?\d{1,9}\b)*\s*", line)
        )
        raise Problem(f"line {line_of(bad)}: a face lists vertices by number, not as {shown(bad[1])}") from None
    owners, indices = np.repeat(np.arange(len(faces)), sizes), numbers - 1
    if (numbers < 0).any():  # these count back from the last vertex so far
        before = np.searchsorted([vertex.start() for vertex in _VERTEX.finditer(text)], [f.start() for f in faces])
        indices = np.where(numbers < 0, before[owners] + numbers, indices)
    if (missing := np.flatnonzero((indices < 0) | (indices >= len(vertices)))).size:
        raise Problem(
            f"line {line_of(faces[owners[missing[0]]])}: there is no vertex {numbers[missing[0]]}; "
            f"the file has {len(vertices):,}, numbered from 1"
        )
    return vertices, _triangulated(vertices, indices, sizes)


def _joined(lines: re.Match[str]) -> str:
    """Lines that end in a backslash as one, and the others still at their numbers."""
    return lines[0].replace("\\\n", " ") + "\n" * lines[0].count("\n")


def _triangulated(vertices: Floats, indices: Indices, sizes: Indices) -> Indices:
    """A fan for each polygon, unless it is concave so that the fan folds over."""
    import manifold3d

    starts = np.cumsum(sizes) - sizes
    owners, second = ranges(starts + 1, starts + np.maximum(sizes - 1, 1))
    triangles = indices[np.column_stack([starts[owners], second, second + 1])]
    if sizes.max() <= 3 or not np.isfinite(vertices).all():
        return triangles
    vectors, normals = area_vectors(vertices[triangles]), np.zeros((len(sizes), 3))
    np.add.at(normals, owners, vectors)
    for face in np.unique(owners[np.einsum("ta,ta->t", vectors, normals[owners]) < 0]):
        polygon, across = indices[starts[face] : starts[face] + sizes[face]], np.abs(normals[face]).argmax()
        axes = [(across + 1) % 3, (across + 2) % 3][:: 1 if normals[face, across] > 0 else -1]
        flat = np.ascontiguousarray(vertices[polygon][:, axes])
        first = np.searchsorted(owners, face)
        triangles[first : first + len(polygon) - 2] = polygon[manifold3d.triangulate([flat], allow_convex=False)]
    return triangles
