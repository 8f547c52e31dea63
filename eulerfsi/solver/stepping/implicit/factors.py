"""An approximate inverse of the implicit stage's matrix, from sparse LU factors that are reused.

A body that moves soon outdates the factors, but only near itself. So those of the *whole* matrix are kept, and only
those of a *patch* round the bodies are renewed. The patch is eliminated exactly. What remains outside it hardly
depends on where the bodies stand within, so the old factors solve that.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from eulerfsi.grid import Floats
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.implicit.unknowns import Unknowns
from eulerfsi_kernels.jit import Flags

_OVERLAP = 4  # cells by which the patch reaches beyond the bodies
_STENCIL = 3  # cells over which the flow's unknowns are linked
_LARGEST_PATCH = 0.4  # of the unknowns


class Factors:
    def __init__(self, streams: int) -> None:
        """The first `streams` unknowns are the stream function, and keep their meaning from step to step."""
        self._streams = streams
        self._made_from: State = {}

    @property
    def are_missing(self) -> bool:
        return not self._made_from

    def forget(self) -> None:
        self._made_from = {}

    def renew(self, unknowns: Unknowns, jacobian: Callable[[Flags], sparse.csc_array]) -> bool:
        """`jacobian` gives the matrix, with at least the flagged columns. Returns whether the whole was factorised."""
        at_bodies = unknowns.at_moving_bodies()
        if self._made_from:
            patch = at_bodies.copy()
            patch[: self._streams] |= self._made_from["at_bodies"] > 0
            patch = unknowns.widened(patch, _OVERLAP)
            if 0 < patch.mean() < _LARGEST_PATCH:
                matrix = jacobian(unknowns.widened(patch, _STENCIL))
                self._take_patch(matrix, np.flatnonzero(patch))
                self._made_from |= nested("patch", _stored(matrix) | {"unknowns": self._patch})
                return False
        self.forget()
        matrix = jacobian(np.ones(unknowns.size, bool))
        self._take_whole(matrix)
        self._made_from = _stored(matrix) | {"at_bodies": at_bodies[: self._streams].astype(np.int8)}
        return True

    def solve(self, residual: Floats) -> Floats:
        if not self._patch.size:
            return self._whole.solve(residual)
        patch, streams = self._patch, self._streams
        left = residual - self._columns @ self._near.solve(residual[patch])
        left[patch] = 0
        step = np.zeros(len(residual))
        step[:streams] = self._whole.solve(np.pad(left[:streams], (0, self._whole.shape[0] - streams)))[:streams]
        step[patch] = 0
        step[patch] = self._near.solve(residual[patch] - self._rows @ step)
        return step

    def state(self) -> State:
        return self._made_from

    def restore(self, state: State) -> None:
        self._made_from = state
        if state:
            self._take_whole(_matrix(state))
            if patch := part(state, "patch"):
                self._take_patch(_matrix(patch), patch["unknowns"])

    def _take_whole(self, matrix: sparse.csc_array) -> None:
        self._whole, self._patch = _factorised(matrix), np.zeros(0, int)

    def _take_patch(self, matrix: sparse.csc_array, patch: np.ndarray) -> None:
        matrix.sort_indices()
        self._patch, self._columns, self._rows = patch, matrix[:, patch], matrix[patch].tocsr()
        self._near = _factorised(self._columns[patch])


def _factorised(matrix: sparse.csc_array) -> SuperLU:
    matrix.sort_indices()
    # The matrix is close to symmetric and positive, so it needs no pivoting, which would triple the fill.
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, options={"SymmetricMode": True})


def _stored(matrix: sparse.csc_array) -> State:
    return {"values": matrix.data, "rows": matrix.indices, "starts": matrix.indptr}


def _matrix(state: State) -> sparse.csc_array:
    return sparse.csc_array((state["values"], state["rows"], state["starts"]), shape=(len(state["starts"]) - 1,) * 2)
