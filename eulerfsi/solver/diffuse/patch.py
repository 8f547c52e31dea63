"""The part of the momentum equation that is solved directly: a simplified matrix for a stream function."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.continuity import StreamNodes
from eulerfsi_kernels import diffuse_envelope, diffuse_stream

_OVERLAP = 4  # cells by which the patch reaches beyond the stiff nodes
_WHOLE = 0.5  # of the nodes: a larger patch takes them all
_NARROW = 100  # unknowns: beyond this mean half-width of the envelope, a fill-reducing order pays


class Patch:
    """`covered` marks its nodes, and `nodes` lists those that have an unknown. A wall joins it whole or not at all."""

    def __init__(self, stream: StreamNodes, stiff: np.ndarray, coefficients: tuple[Floats, Floats, Floats]) -> None:
        self._stream, mesh = stream, stream.mesh
        self.covered = _dilated(stiff)
        self.is_whole = np.count_nonzero(self.covered) > _WHOLE * mesh.grid.cells
        self.covered |= self.is_whole
        self.nodes, self._rows = _numbered(stream, self.covered)
        if not len(self.nodes):
            return
        areas = mesh.face_areas, mesh.centres.areas, mesh.nodes.areas
        self._weights = diffuse_stream.simplified_rows(
            self.nodes, stream.curl, areas, coefficients, mesh.x, mesh.y, stream.shear_gaps
        )
        numbers = np.full(mesh.shape, -1, np.int32)
        numbers[*self.nodes.T] = self._rows
        entries = diffuse_stream.matrix_entries(self.nodes, self._weights, numbers)
        self._solve = _factorised(*entries, int(self._rows.max()) + 1)

    def correct(self, work: Floats, velocity: Floats) -> None:
        """Add to `velocity` what balances the work on the patch's nodes, while the others stay as they are."""
        if len(self.nodes):
            mesh = self._stream.mesh
            stream = diffuse_stream.stream_function(velocity, mesh.x, mesh.y)
            at_nodes = diffuse_stream.work_left(self.nodes, self._weights, work, stream)
            left = np.asarray(np.bincount(self._rows, at_nodes), float)
            diffuse_stream.add_flow(self.nodes, self._solve(left)[self._rows], self._stream.curl, velocity)


def _dilated(stiff: np.ndarray) -> np.ndarray:
    covered = stiff.copy()
    if stiff.any():
        lines = (np.flatnonzero(stiff.any(axis=axis)) for axis in (1, 0))
        near = tuple(slice(max(line[0] - _OVERLAP, 0), line[-1] + 1 + _OVERLAP) for line in lines)
        covered[near] = ndimage.binary_dilation(stiff[near], iterations=_OVERLAP)
    return covered


def _numbered(stream: StreamNodes, covered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patch's nodes and their rows of the matrix, which count across its shorter way first."""
    nodes = np.column_stack(np.unravel_index(np.flatnonzero(covered & (stream.unknowns >= 0)), covered.shape))
    if len(nodes) and np.ptp(nodes[:, 1]) > np.ptp(nodes[:, 0]):
        nodes = nodes[np.argsort(nodes[:, 1], kind="stable")]
    unknowns, firsts = np.unique(stream.unknowns[*nodes.T], return_index=True)
    joined = stream.shared[np.isin(stream.unknowns[*stream.shared.T], unknowns) & ~covered[*stream.shared.T]]
    nodes = np.concatenate([nodes, joined])
    return nodes, np.argsort(np.argsort(firsts))[np.searchsorted(unknowns, stream.unknowns[*nodes.T])]


def _factorised(rows: np.ndarray, columns: np.ndarray, values: Floats, size: int) -> Callable[[Floats], Floats]:
    firsts, stops, _ = envelope = diffuse_envelope.envelope(rows, columns, size)
    if (stops - firsts).mean() < 2 * _NARROW:
        return partial(diffuse_envelope.solve, envelope, diffuse_envelope.factorise(envelope, rows, columns, values))
    matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}).solve
