"""Solves the GMV's equation with PyAMG."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.equations import Model, gradient_minimizing_velocity
from eulerfsi.solver.diffuse.iteration import Multigrid, krylov
from eulerfsi.solver.state import State

_STALE = 3.0  # in ε: how far the interface may move before the hierarchy is built anew
_NEAR = 4.0  # in ε: where that is watched
_NEGLIGIBLE = 1e-3  # of its row's diagonal: a link that the hierarchy leaves out
_DIAGONAL = 2  # its place in a row


class GmvSolver:
    def __init__(self, model: Model) -> None:
        self._model = model
        size, columns = model.mesh.velocity.size, model.mesh.shape[1]
        self._starts = np.arange(0, 5 * size + 1, 5, dtype=np.uint32)
        self._diagonals = self._starts[:-1] + np.uint32(_DIAGONAL)
        self._own = np.array([lattice.areas > 0 for lattice in model.mesh.faces]).ravel()
        neighbours = np.arange(size)[:, None] + [-columns, -1, 0, 1, columns]
        self._columns = neighbours.clip(0, size - 1).astype(np.uint32).ravel()
        self._built_for = np.zeros(0)  # the ψ of the hierarchy

    def solve(self, psi: Floats, velocity: Floats, guess: Floats, tolerance: float) -> Floats:
        """w for the velocity at the points of the faces, within `tolerance` of its own size."""
        epsilon = self._model.epsilon
        near = np.abs(psi) < _NEAR * epsilon
        if not self._built_for.size or (np.abs(psi[near] - self._built_for[near]) > _STALE * epsilon).any():
            self._build(psi)
        rows, source = gradient_minimizing_velocity(self._model, psi, velocity)
        matrix, operator = self._matrix(rows), ((self._starts, self._columns, rows.ravel()), self._diagonals)
        inverse = partial(self._multigrid.cycle, newer=(operator, self._old_diagonal / rows[:, _DIAGONAL]))

        w = guess.ravel() * self._own
        change = inverse(source - matrix @ w)
        enough = tolerance * float(np.linalg.norm(w + change))
        change = krylov(lambda trial: inverse(matrix @ trial), change, 0.0, enough)
        w = (w + change).reshape(guess.shape)
        self._model.mesh.fill(w)
        return w

    def state(self) -> State:
        return {"built_for": self._built_for}

    def restore(self, state: State) -> None:
        if state["built_for"].size:
            self._build(state["built_for"])

    def _matrix(self, rows: Floats) -> sparse.csr_array:
        indices = self._columns.view(np.int32), self._starts.view(np.int32)
        return sparse.csr_array((rows.ravel(), *indices), (len(rows),) * 2)

    def _build(self, psi: Floats) -> None:
        rows = gradient_minimizing_velocity(self._model, psi, np.zeros(1))[0]
        self._built_for, self._old_diagonal = psi, rows[:, _DIAGONAL].copy()
        rows[np.abs(rows) < _NEGLIGIBLE * self._old_diagonal[:, None]] = 0
        matrix = self._matrix(rows).copy()
        matrix.eliminate_zeros()
        self._multigrid = Multigrid(matrix)
