"""A mesh that has the grid's own cells in one box, and ever fewer of its lines outside.

φ, ξ and the GMV vary quickly only near the solid, so they lie on such a mesh, which follows it. Their equations still
hold out to the sides of the domain, as on the paper's unstructured meshes.
"""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi_kernels.flow import GHOSTS

Box = np.ndarray  # [axis, end]: the first of the grid's cells, and the one past the last

_SLACK = 3  # cells that a new box has to spare, so that it lasts some steps
_WASTE = 1.5  # a box shrinks once it has so many times the cells of a new one


class Submesh(Mesh):
    """Outside the box, each `growth_length` of distance adds one of the grid's cells to the width of a cell."""

    def __init__(self, whole: Mesh, box: Box, growth_length: float) -> None:
        self.box, axes, self._own, self._shared = box, [], [], []
        for axis, (first, stop) in zip(whole.grid.axes, box.tolist(), strict=True):
            before = _thinned(axis.faces[first::-1], growth_length)[::-1]
            after = _thinned(axis.faces[stop:], growth_length)
            axes.append(Axis(np.concatenate([before, axis.faces[first : stop + 1], after])))
            # Where the box reaches a side, the ghosts are shared too.
            low, high = GHOSTS * (first > 0), GHOSTS * (1 + (stop == axis.size)) + stop - first
            self._own.append(slice(len(before) + low, len(before) + high))
            self._shared.append(slice(first + low, first + high))
        super().__init__(Grid(*axes))
        x, y = (shared.start - own.start for own, shared in zip(self._own, self._shared, strict=True))
        self.offset = x, y  # from an index in the box to that of the grid

    def inside(self, values: np.ndarray) -> np.ndarray:
        """The part of a field of this mesh that lies in the box."""
        return values[..., self._own[0], self._own[1]]

    def under(self, values: np.ndarray) -> np.ndarray:
        """The same part of a field of the whole grid."""
        return values[..., self._shared[0], self._shared[1]]

    def cut_out(self, values: Floats) -> Floats:
        """A field of the whole grid, where only the box matters."""
        result = np.zeros((*values.shape[:-2], *self.shape))
        self.inside(result)[:] = self.under(values)
        return result

    def box_round(self, marked: np.ndarray, whole: Mesh, margin: int) -> Box:
        """The grid's cells that lie within `margin` of the span of this mesh's `marked` ones."""
        spans = []
        for direction, (own, axis) in enumerate(zip(self.grid.axes, whole.grid.axes, strict=True)):
            cells = np.flatnonzero(marked[self.inner].any(axis=1 - direction))
            spans.append(np.searchsorted(axis.faces, own.faces[[cells[0], cells[-1] + 1]]))
        return _widened(np.array(spans), margin, whole)


def whole_box(mesh: Mesh) -> Box:
    return np.array([[0, size] for size in mesh.grid.shape])


def box_holding(needed: Box, box: Box, whole: Mesh) -> Box:
    """`box` itself while it will do. It grows in preference to moving, since a solid often comes back."""
    fresh = _widened(needed, _SLACK, whole)
    lacking = (needed - box) * [-1, 1] > 0
    grown = np.where(lacking, fresh, box)
    return fresh if np.diff(grown).prod() > _WASTE * np.diff(fresh).prod() else grown


def _widened(box: Box, cells: int, whole: Mesh) -> Box:
    return np.clip(box + np.array([-cells, cells]), 0, np.array(whole.grid.shape)[:, None])


def _thinned(faces: Floats, growth_length: float) -> Floats:
    """Some of these faces, ever further apart: never the first, and always the last."""
    kept, last = [0], len(faces) - 1
    while kept[-1] < last:
        step = math.floor(1 + abs(faces[kept[-1]] - faces[0]) / growth_length)
        kept.append(last if 2 * (last - kept[-1]) < 3 * step else kept[-1] + step)
    return faces[kept[1:]]
