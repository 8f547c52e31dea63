"""Which direct solver takes the separable equation, and with which axis first."""

from __future__ import annotations

import numpy as np
from threadpoolctl import threadpool_limits

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import Laplacian1D
from eulerfsi.pressure.sheets import SheetSolver
from eulerfsi.pressure.substructuring import StripSolver


class TransposedSolver:
    """For tall grids, whose eigenvectors along the axis `tall` would be too many: that one changes places with x."""

    def __init__(self, axes: tuple[Laplacian1D, ...], tall: int, scale: float) -> None:
        turned = list(axes)
        turned[0], turned[tall] = axes[tall], axes[0]
        self._solver, self._tall = _solver(tuple(turned), scale), tall
        self._rhs, self._out = np.zeros((2, *(axis.size for axis in turned)))

    def solve(self, rhs: Floats, out: Floats) -> None:
        np.copyto(self._rhs, rhs.swapaxes(0, self._tall))
        self._solver.solve(self._rhs, self._out)
        np.copyto(out, self._out.swapaxes(0, self._tall))


def separable_solver(axes: tuple[Laplacian1D, ...], scale: float) -> StripSolver | SheetSolver | TransposedSolver:
    longest = 1 + int(np.argmax([axis.size for axis in axes[1:]]))
    tall = axes[longest].size > max(2 * axes[0].size, 256)
    if len(axes) == 2:  # strips need two rows, and have a fast transform for equal cells
        tall = (tall and not axes[1].uniform) or axes[0].size == 1
    with threadpool_limits(1, "blas"):  # the eigenvectors' last bits must not depend on the machine's cores
        return TransposedSolver(axes, longest, scale) if tall else _solver(axes, scale)


def _solver(axes: tuple[Laplacian1D, ...], scale: float) -> StripSolver | SheetSolver:
    return StripSolver(axes[0], axes[1], scale) if len(axes) == 2 else SheetSolver(axes[0], axes[1], axes[2], scale)
