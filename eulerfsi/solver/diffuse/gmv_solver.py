"""Solves the GMV's equation with PyAMG."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.equations import HERE, REACH, Model, gradient_minimizing_velocity, spin, turning
from eulerfsi.solver.diffuse.iteration import Multigrid, krylov
from eulerfsi.solver.state import State

_STALE = 3.0  # in ε: how far the interface may move before the hierarchy is built anew
_NEAR = 4.0  # in ε: where that is watched
_NEGLIGIBLE = 1e-3  # of its row's diagonal: a link that the hierarchy leaves out


class GmvSolver:
    def __init__(self, model: Model) -> None:
        self._model = model
        size, columns = model.mesh.velocity.size, model.mesh.shape[1]
        self._starts = np.arange(0, 5 * size + 1, 5, dtype=np.uint32)
        self._diagonals = self._starts[:-1] + np.uint32(HERE)
        self._own = np.array([lattice.areas > 0 for lattice in model.mesh.faces]).ravel()
        neighbours = np.arange(size)[:, None] + [-columns, -1, 0, 1, columns]
        self._columns = neighbours.clip(0, size - 1).astype(np.uint32).ravel()
        self._built_for = np.zeros(0)  # the ψ of the hierarchy

    def solve(
        self, psi: Floats, velocity: Floats, guesses: tuple[Floats, Floats], tolerance: float
    ) -> tuple[Floats, Floats]:
        """w for the velocity at the points of the faces, and the solid's spin, which the same equation extends."""
        model, epsilon = self._model, self._model.epsilon
        near = np.abs(psi) < _NEAR * epsilon
        if not self._built_for.size or (np.abs(psi[near] - self._built_for[near]) > _STALE * epsilon).any():
            self._build(psi)
        rows, pull = gradient_minimizing_velocity(model, psi)
        matrix, operator = self._matrix(rows), ((self._starts, self._columns, rows.ravel()), self._diagonals)
        inverse = partial(self._multigrid.cycle, newer=(operator, self._old_diagonal / rows[..., HERE].ravel()))

        def solved(source: Floats, guess: Floats, floor: float) -> Floats:
            """Within `tolerance` of its own size, or of `floor`."""
            values = guess.ravel() * self._own
            change = inverse(source.ravel() - matrix @ values)
            enough = tolerance * max(float(np.linalg.norm(values + change)), floor)
            values += krylov(lambda trial: inverse(matrix @ trial), change, 0.0, enough)
            values = values.reshape(guess.shape)
            model.mesh.fill(values)
            return values

        # The spin acts on w over the depth of the interface, so a faint one need not be found closely.
        faint = float(np.linalg.norm(guesses[0])) / (REACH * epsilon)
        extended_spin = solved(pull * spin(model, velocity), guesses[1], faint)
        return solved(pull * velocity + turning(model, rows, extended_spin), guesses[0], 0.0), extended_spin

    def state(self) -> State:
        return {"built_for": self._built_for}

    def restore(self, state: State) -> None:
        if state["built_for"].size:
            self._build(state["built_for"])

    def _matrix(self, rows: Floats) -> sparse.csr_array:
        indices = self._columns.view(np.int32), self._starts.view(np.int32)
        return sparse.csr_array((rows.ravel(), *indices), (len(self._own),) * 2)

    def _build(self, psi: Floats) -> None:
        rows = gradient_minimizing_velocity(self._model, psi)[0].reshape(-1, 5)
        self._built_for, self._old_diagonal = psi, rows[:, HERE].copy()
        rows[np.abs(rows) < _NEGLIGIBLE * self._old_diagonal[:, None]] = 0
        matrix = self._matrix(rows).copy()
        matrix.eliminate_zeros()
        self._multigrid = Multigrid(matrix)
