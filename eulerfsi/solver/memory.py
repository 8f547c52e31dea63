"""The memory that a case will need, found before any of it is taken."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case.definition import grid_layout
from eulerfsi.case.properties import density_ratio
from eulerfsi.errors import CaseError
from eulerfsi.machine import usable_memory
from eulerfsi.pressure import uses_multigrid
from eulerfsi.shapes.measures import extent
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case

_PYTHON = 250e6  # with the libraries and the kernels
_COMPILER = 500e6  # a whole process, while it compiles
# Bytes for each cell, by the number of dimensions. The flow's count its ghosts too.
_FLOW = {2: 180, 3: 176}
_DIRECT = {2: 40, 3: 16}
_ITERATIONS = {2: 70, 3: 88}
_MULTIGRID = {2: 500, 3: 1500}  # while the hierarchy is built
_FRAME = {2: 90, 3: 90}
_EXTRA_FIELDS = {2: 24, 3: 40}
_STEADINESS = {2: 16, 3: 24}
# For each cell of the box round a body.
_SOLID = {2: 300, 3: 1000}
_OBSTACLE = {2: 100, 3: 400}
_BODY_MARGIN = 8  # cells


def memory_needed(case: Case) -> float:
    """The bytes at the peak of an explicit run, output included. The plane's other schemes need more."""
    shape, n = grid_layout(case).shape, case.dimensions
    per_cell = _DIRECT[n] + _FRAME[n] + _EXTRA_FIELDS[n] * len(case.output.extra)
    per_cell += _STEADINESS[n] * (case.time.steady is not None)
    if case.fluid is not None:
        ratio = density_ratio(case)
        multigrid = uses_multigrid(case.solver.pressure, ratio, any(s.is_compressible for s in case.solids.values()))
        per_cell += _MULTIGRID[n] * multigrid + _ITERATIONS[n] * bool(multigrid or ratio != 1 or case.obstacles)
    flow = _FLOW[n] * math.prod(cells + 2 * GHOSTS for cells in shape)
    bodies = _SOLID[n] * sum(_cells_round(solid.shape, case) for solid in case.solids.values())
    bodies += _OBSTACLE[n] * sum(_cells_round(obstacle.shape, case) for obstacle in case.obstacles.values())
    return _PYTHON + flow + per_cell * math.prod(shape) + bodies


def memory_available() -> float:
    """The least of the machine's memory, and the limits on this process and on its container or batch job."""
    limits = [usable_memory()]
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def runs_that_fit(cases: Iterable[Case]) -> int:
    """Side by side, whichever of them meet. Each may have to compile."""
    largest = max(map(memory_needed, cases), default=_PYTHON)
    return max(int(usable_memory() // (largest - _PYTHON + _COMPILER)), 1)


def compilers_that_fit(case: Case) -> int:
    """The run's own process, and helpers beside it."""
    return max(int((usable_memory() - memory_needed(case) + _PYTHON) // _COMPILER), 1)


def require_memory(case: Case) -> None:
    """Raises `CaseError` if the case cannot fit."""
    needed, available = memory_needed(case), memory_available()
    if needed > available:
        counts = " × ".join(map(str, grid_layout(case).shape))
        raise CaseError(
            f"domain.h: {case.domain.h:g} gives {counts} cells, which need about {needed / 1e9:.3g} GB of memory, "
            f"and there are {available / 1e9:.3g} GB; use a larger h, or keep it to a box with domain.fine"
        )


def _cells_round(shape: Any, case: Case) -> float:
    box = np.ptp(extent(shape.geometry()), axis=1) / case.domain.h + 2 * _BODY_MARGIN
    return float(np.minimum(box, grid_layout(case).shape).prod())
