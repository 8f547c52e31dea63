"""A shape given by its triangles, which is how a case stores any three-dimensional one from elsewhere."""

from __future__ import annotations

import base64
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.primitives import Shape
from eulerfsi.shapes.volumes import Volume
from eulerfsi.tables import reading

# Packed rows are the name of their type, a colon, and their bytes in Base64.
_TYPES = {"float32": "<f4", "float64": "<f8", "uint16": "<u2", "uint32": "<u4"}


def _packed(rows: np.ndarray, *types: str) -> str:
    """In the first of these types that loses nothing."""
    with np.errstate(over="ignore"):
        name = next(name for name in types if np.array_equal(rows.astype(_TYPES[name]), rows))
    return f"{name}:{base64.b64encode(rows.astype(_TYPES[name]).tobytes()).decode()}"


def _rows(value: Any, example: str = "") -> np.ndarray:
    try:
        if isinstance(value, str):
            name, _, text = value.partition(":")
            return np.frombuffer(base64.b64decode(text, validate=True), _TYPES[name]).reshape(-1, 3)
        rows = np.array(value)
        if rows.dtype.kind in "if" and rows.shape[1:] == (3,):
            return rows
    except (KeyError, ValueError):
        pass
    raise Problem(f"must be rows of three numbers, as in {example}, not {shown(value)}")


def _vertices(value: Any) -> str:
    rows = _rows(value, "[[0, 0, 0], [1, 0, 0.5], ...]").astype(float)
    if not (np.abs(rows) <= limits.MAGNITUDE).all():
        raise Problem(f"must be finite, and within ±{limits.MAGNITUDE:g}")
    return _packed(rows, "float32", "float64")


def _triangles(value: Any, info: ValidationInfo) -> str:
    rows = _rows(value, "[[0, 1, 2], [0, 3, 1], ...]")
    reading(info).triangles += len(rows)
    if reading(info).triangles > limits.TRIANGLES:
        raise Problem(f"takes the case past the limit of {limits.TRIANGLES:,} triangles; use fewer")
    count = len(_rows(info.data["vertices"])) if "vertices" in info.data else 2**32
    if (bad := ~((rows >= 0) & (rows < count) & (rows == np.floor(rows)))).any():
        raise Problem(f"holds {rows[bad][0]:g}, which is no vertex; they are numbered from 0 to {count - 1}")
    return _packed(rows, "uint16", "uint32")


class Mesh(Shape):
    type: Literal["mesh"]
    vertices: Annotated[str, PlainValidator(_vertices)]
    triangles: Annotated[str, PlainValidator(_triangles)]

    def _outline(self) -> Volume:
        from eulerfsi.shapes.readers.mending import enclosed

        return enclosed(_rows(self.vertices).astype(float), _rows(self.triangles).astype(np.int64))


def mesh_table(volume: Volume) -> dict[str, Any]:
    vertices, triangles = _packed(volume.vertices, "float32", "float64"), _packed(volume.triangles, "uint16", "uint32")
    return {"type": "mesh", "vertices": vertices, "triangles": triangles}
