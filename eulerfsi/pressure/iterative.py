"""Preconditioned conjugate gradients, for any density."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.pressure.direct import MeanRemover
from eulerfsi.pressure.laplacian_1d import rows
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.pressure.separable import separable_solver
from eulerfsi.pressure.stencil import Stencil
from eulerfsi_kernels.krylov import add_jacobi, add_multiple, descend

_MAX_ITERATIONS = 2000
_MAX_REDUCTION = 1e-10  # of the residual: enough even if the tolerance is zero
_UNDERFLOW = 1e-120  # a residual so small that its products could vanish


class Operator(Protocol):
    """One that is symmetric and negative definite in its `inner_product`; see `Stencil`."""

    def apply(self, q: Floats, out: Floats) -> float: ...

    def inner_product(self, a: Floats, b: Floats) -> float: ...


class Workspace(NamedTuple):
    direction: Floats
    search: Floats
    image: Floats  # of the direction, under the operator
    sums: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Workspace:
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape[0]))


def conjugate_gradients(
    operator: Operator, precondition: Callable[[Floats, Floats], None], q: Floats, residual: Floats, work: Workspace
) -> Iterator[float]:
    """Improve q and its `residual` in place, and yield the rms of that after each iteration. It ends on a breakdown."""
    direction, search, previous = work.direction, work.search, 0.0
    while True:
        precondition(residual, search)
        slope = operator.inner_product(search, residual)
        if previous:
            add_multiple(rows(search), slope / previous, rows(direction))
        direction, search, previous = search, direction, slope
        curvature = operator.apply(direction, work.image)
        if not curvature < 0:
            return
        yield _descend(slope / curvature, direction, q, residual, work)


def _descend(step: float, direction: Floats, q: Floats, residual: Floats, work: Workspace) -> float:
    """Step along the direction that was last applied, and return the rms residual."""
    return math.sqrt(descend(step, rows(direction), rows(work.image), rows(q), rows(residual), work.sums) / q.size)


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

    def __init__(self, stencil: Stencil, scale: float, openings: OpeningsSolver | None = None) -> None:
        """`stencil` is still the fluid's, and `scale` is its density times h²."""
        self._stencil, self._openings = stencil, openings
        self._solver = separable_solver(stencil.axes, scale)
        self._plain = np.empty(stencil.shape)
        stencil.diagonal(self._plain)
        self._diagonal = self._plain.copy()

    def apply(self, residual: Floats, out: Floats) -> None:
        if self._openings:
            self._openings.solve(-residual, out, 0.0)
        else:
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
        self._work, self._last, self._older = (
            Workspace.of(stencil.shape),
            np.zeros(stencil.shape),
            np.zeros(stencil.shape),
        )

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
        stencil, work = self._stencil, self._work
        for direction in (self._last, self._older):
            curvature = stencil.apply(direction, work.image)
            if not curvature < 0:
                break
            size = _descend(stencil.inner_product(direction, residual) / curvature, direction, q, residual, work)
            if direction is self._last:  # make the older solution conjugate to it
                overlap = stencil.inner_product(self._older, work.image)
                add_multiple(rows(self._older), -overlap / curvature, rows(direction))
        return size

    def _iterate(self, q: Floats, residual: Floats, goal: float) -> float:
        iterates = conjugate_gradients(self._stencil, self._preconditioner.apply, q, residual, self._work)
        for size in islice(iterates, _MAX_ITERATIONS):
            self.iterations += 1
            if size <= goal:
                return size
        raise SimulationError(
            f"The {self.name} pressure solver did not converge in {self.iterations} iterations. "
            "Try another solver.pressure, a larger solver.tolerance, or densities that differ less."
        )

    def _history(self) -> dict[str, Floats]:
        return {"links": self._stencil.links, "last": self._last, "older": self._older}

    def state(self) -> dict[str, np.ndarray]:
        return self._history() | self._preconditioner.state()

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for key, array in self._history().items():
            array[...] = state[key]
        self._preconditioner.restore(state)
