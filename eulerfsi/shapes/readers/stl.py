"""The triangles in an STL file, text or binary."""

from __future__ import annotations

import re

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.reading.messages import Problem
from eulerfsi.reading.text_files import decode
from eulerfsi.shapes.readers.coordinates import coordinates, line_of

_HEADER = 84  # bytes, of which the last four count the triangles
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = re.compile(r"\bvertex[ \t]+([^\n]*?)[ \t]*(?=$|\bvertex\b|\bendloop\b|#)", re.MULTILINE)


def read_stl(data: bytes) -> Floats:
    """[triangle, corner, axis]. The normals in the file are not trusted."""
    stated = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    held, spare = divmod(len(data) - _HEADER, _FACET.itemsize)
    # A binary file may begin with "solid" too, so its length decides.
    if (held, spare) != (stated, 0) and re.search(r"(?i)\bfacet\s+normal|\bouter\s+loop", decode(data[:20_000])):
        return _from_text(decode(data).lower())
    if held < 1 or b"\0" not in data:
        raise Problem("holds no triangles; save it as an STL file, text or binary")
    if held < stated:
        raise Problem(f"should hold {stated:,} triangles and ends after {held:,}; save or copy it again")
    # Some programs leave the count at zero, and some pad the file.
    return np.frombuffer(data, _FACET, stated or held, _HEADER)["corners"].astype(float)


def _from_text(text: str) -> Floats:
    text = re.sub(r"(?m)^[ \t]*(?:(?:end)?solid\b(?!.*\bfacet normal\b)|#).*", "", text)  # names hold any words
    points = coordinates(text, _VERTEX)
    if len(points) != 3 * text.count("endloop"):
        for loop in re.finditer(r"(?s)outer\s+loop.*?(endloop|\Z)", text):
            if loop[0].count("vertex") != 3 or not loop[1]:
                raise Problem(f"line {line_of(loop)}: a facet needs three vertices and an endloop; save it again")
        raise Problem("has vertices outside its facets; save it again")
    return points.reshape(-1, 3, 3)
