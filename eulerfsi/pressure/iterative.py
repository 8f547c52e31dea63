"""Preconditioned conjugate gradients, for any density."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.pressure.direct import MeanRemover
from eulerfsi.pressure.laplacian_1d import rows
from eulerfsi.pressure.separable import separable_solver
from eulerfsi.pressure.stencil import Stencil
from eulerfsi_kernels.krylov import add_jacobi, add_multiple, descend

_MAX_ITERATIONS = 2000
_MAX_REDUCTION = 1e-10  # of the residual: enough even if the tolerance is zero
_UNDERFLOW = 1e-120  # a residual so small that its products could vanish


class Preconditioner:
    """A symmetric approximation to the operator's inverse, up to any constant factor."""

    name: str

    def apply(self, residual: Floats, out: Floats) -> None:
        raise NotImplementedError

    def update(self) -> None:
        """Follow a change in the stencil's links."""

    def record(self, iterations: int, decades: float) -> None:
        """Learn that a solve took so many iterations to cut the residual by so many powers of ten."""

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Return to `state`. The stencil has done so already."""


class EqualDensities(Preconditioner):
    """The direct solver, and a Jacobi step where a body makes the operator weaker than the fluid's."""

    name = "direct-cg"

    def __init__(self, stencil: Stencil, scale: float) -> None:
        """`stencil` is still the fluid's, and `scale` is its density times h²."""
        self._stencil = stencil
        self._solver = separable_solver(stencil.axes, scale)
        self._plain = np.empty(stencil.shape)
        stencil.diagonal(self._plain)
        self._diagonal = self._plain.copy()

    def apply(self, residual: Floats, out: Floats) -> None:
        self._solver.solve(residual, out)
        add_jacobi(rows(residual), rows(self._diagonal), rows(self._plain), rows(out))

    def update(self) -> None:
        self._stencil.diagonal(self._diagonal)

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.update()


class ConjugateGradients:
    """Starts from the best combination of the last two solutions. `iterations` counts the last solve's."""

    def __init__(self, stencil: Stencil, preconditioner: Preconditioner) -> None:
        self.name = preconditioner.name
        self.iterations = 0
        self._stencil = stencil
        self._preconditioner = preconditioner
        self._remove_mean = MeanRemover(stencil.axes)
        fields = (np.zeros(stencil.shape) for _ in range(5))
        self._direction, self._search, self._image, self._last, self._older = fields
        self._sums = np.zeros(stencil.shape[0])

    def confine(self, windows: Sequence[Sequence[int]]) -> None:
        pass

    def set_density(self, *inverse_densities: Floats) -> None:
        self._stencil.set_density(*inverse_densities)
        self._preconditioner.update()

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        self.iterations = 0
        is_singular = self._stencil.is_singular
        if is_singular:
            self._remove_mean(rhs)
        size = math.sqrt(np.vdot(rhs, rhs) / rhs.size)
        goal = max(tolerance, _MAX_REDUCTION * size, _UNDERFLOW)
        out.fill(0.0 if math.isfinite(size) else math.nan)
        if not goal < size < math.inf:
            return
        start = self._first_guess(out, rhs, size)
        if start > goal:
            end = self._iterate(out, rhs, goal)
            self._preconditioner.record(self.iterations, math.log10(start / max(end, _UNDERFLOW)))
        if is_singular:
            self._remove_mean(out)
        self._last, self._older = self._older, self._last
        np.copyto(self._last, out)

    def _first_guess(self, q: Floats, residual: Floats, size: float) -> float:
        """Extrapolate with the weights that leave the least error in energy, so never worse than zero."""
        stencil = self._stencil
        for direction in (self._last, self._older):
            curvature = stencil.apply(direction, self._image)
            if not curvature < 0:
                break
            size = self._descend(stencil.inner_product(direction, residual) / curvature, direction, q, residual)
            if direction is self._last:  # make the older solution conjugate to it
                overlap = stencil.inner_product(self._older, self._image)
                add_multiple(rows(self._older), -overlap / curvature, rows(direction))
        return size

    def _iterate(self, q: Floats, residual: Floats, goal: float) -> float:
        stencil, direction, search = self._stencil, self._direction, self._search
        previous = 0.0
        while self.iterations < _MAX_ITERATIONS:
            self.iterations += 1
            self._preconditioner.apply(residual, search)
            slope = stencil.inner_product(search, residual)
            if previous:
                add_multiple(rows(search), slope / previous, rows(direction))
            direction, search, previous = search, direction, slope
            curvature = stencil.apply(direction, self._image)
            if not curvature < 0:
                break
            size = self._descend(slope / curvature, direction, q, residual)
            if size <= goal:
                return size
        raise SimulationError(
            f"The {self.name} pressure solver did not converge in {self.iterations} iterations. "
            "Try another solver.pressure, a larger solver.tolerance, or densities that differ less."
        )

    def _descend(self, step: float, direction: Floats, q: Floats, residual: Floats) -> float:
        """Step along the direction that was last applied, and return the rms residual."""
        squares = descend(step, rows(direction), rows(self._image), rows(q), rows(residual), self._sums)
        return math.sqrt(squares / q.size)

    def _history(self) -> dict[str, Floats]:
        return {"links": self._stencil.links, "last": self._last, "older": self._older}

    def state(self) -> dict[str, np.ndarray]:
        return self._history() | self._preconditioner.state()

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for key, array in self._history().items():
            array[...] = state[key]
        self._preconditioner.restore(state)
