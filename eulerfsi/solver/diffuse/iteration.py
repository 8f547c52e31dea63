"""What the linear solvers share: a Krylov iteration, and a cycle of algebraic multigrid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import splu

from eulerfsi.grid import Floats
from eulerfsi.solver.stepping.implicit.sparse_indices import with_short_indices
from eulerfsi_kernels.diffuse_multigrid import ascend, descend
from eulerfsi_kernels.multigrid import Indices, Matrix

Operator = tuple[Matrix, Indices]  # a matrix, and where each row has its diagonal

_MOST_ITERATIONS = 40
_COARSEST = 100  # unknowns


def krylov(correction: Callable[[Floats], Floats], estimate: Floats, reduction: float, enough: float) -> Floats:
    """Solve correction(x) = estimate, by generalised conjugate residuals; both sides are preconditioned.

    It stops once the error's norm has fallen by `reduction`, or to `enough`. Most solves take two or three
    products, so the one more that SciPy's GMRES needs would count.
    """
    solution, residual = np.zeros_like(estimate), estimate.copy()
    target = max(reduction * float(np.linalg.norm(estimate)), enough)
    searched: list[tuple[Floats, Floats]] = []
    while len(searched) < _MOST_ITERATIONS:
        direction, image = residual.copy(), correction(residual)
        for old_direction, old_image in searched:
            overlap = np.vdot(old_image, image)
            direction -= overlap * old_direction
            image -= overlap * old_image
        if not (norm := np.linalg.norm(image)) > 0:  # solved already, or not finite
            return solution + residual
        direction /= norm
        image /= norm
        searched.append((direction, image))
        distance = np.vdot(image, residual)
        solution += distance * direction
        residual -= distance * image
        if np.linalg.norm(residual) <= target:
            break
    return solution


class Multigrid:
    """PyAMG's Ruge-Stüben hierarchy, which unlike its aggregation is repeatable."""

    def __init__(self, matrix: sparse.sparray) -> None:
        levels = pyamg.ruge_stuben_solver(with_short_indices(matrix), max_coarse=_COARSEST).levels
        self._operators = [packed(level.A) for level in levels[:-1]]
        self._prolongations = [packed(level.P)[0] for level in levels[:-1]]
        self._ones = [np.ones(level.A.shape[0]) for level in levels]
        self._coarsest = splu(sparse.csc_array(levels[-1].A))

    def cycle(self, source: Floats, newer: tuple[Operator, Floats] | None = None, depth: int = 0) -> Floats:
        """One V-cycle. A `newer` matrix may stand in on the finest level, with factors from its rows to the old."""
        if depth == len(self._operators):
            return self._coarsest.solve(source * newer[1] if newer else source)
        operator, scale = newer or (self._operators[depth], self._ones[depth])
        prolongation = self._prolongations[depth]
        result, residual = descend(*operator, source, scale, prolongation, len(self._ones[depth + 1]))
        ascend(*operator, source, prolongation, self.cycle(residual, None, depth + 1), result)
        return result


def packed(matrix: sparse.sparray) -> Operator:
    rows = sparse.csr_array(matrix).sorted_indices()
    diagonals = np.flatnonzero(rows.indices == np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)))
    return (rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data), diagonals.astype(np.uint32)
