"""The ways in which a run can fail, each with when, where and what to try."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import extrapolation

ADVICE = "Check the boundary velocities and forces there, or try a smaller time.step or domain.h."
_THINNED, _NECK_CELLS = 2.0, 6  # a neck is so many times thinner than at the start, on so many cells
_WORST_DRIFT = 2.0  # of |ln det ∇ξ|


def unstable(time: float, place: tuple[float, float], what: str, advice: str) -> SimulationError:
    return SimulationError(
        f"At t = {time:.6g} the run went unstable near ({place[0]:.4g}, {place[1]:.4g}): {what}. {advice}"
    )


def require_whole(body: Body, time: float) -> None:
    stiffer = f"a larger solids.{body.name}.shear_modulus"
    x, y, cells = body.window.x.centres, body.window.y.centres, body.filling.cells
    if not body.drift < _WORST_DRIFT:
        i, j = cells[np.argmax(np.abs(np.linalg.det(body.gradient(cells)) - 1) * body.filling.share[*cells.T])]
        advice = f"Try a smaller domain.h or time.step, or {stiffer}."
        raise unstable(time, (x[i], y[j]), f"solid '{body.name}' is torn", advice)
    if (neck := _find_neck(body)) is not None:
        raise _too_thin(body, neck, time)
    i, j = extrapolation.find_fold(body.displacement, cells, body.surface.depth > 0.25, x, y)
    if i >= 0:
        raise SimulationError(
            f"At t = {time:.6g} solid '{body.name}' is pressed through itself "
            f"near ({x[i]:.4g}, {y[j]:.4g}). Try {stiffer} or a smaller domain.h."
        )


def require_exit(body: Body, open_sides: Sequence[bool], time: float) -> None:
    """A solid may vanish only through a side that lets it out."""
    x, y, (i, j) = body.window.x, body.window.y, body.surface.cells.T
    if not body.reaches(open_sides):
        raise _too_thin(body, (x.centres[i].mean(), y.centres[j].mean()), time)


def _find_neck(body: Body) -> tuple[float, float] | None:
    """A place where the solid has been drawn out so thin that no cell lies wholly inside it."""
    depth, (i, j) = body.surface.depth, body.filling.cells.T
    shallow = (depth[i, j] > 0) & (depth[i, j] < 0.5)
    i, j = i[shallow], j[shallow]
    across_x, across_y = np.maximum(depth[i - 1, j], depth[i + 1, j]), np.maximum(depth[i, j - 1], depth[i, j + 1])
    ridge = np.maximum(across_x, across_y) < 0.5
    if not ridge.any():
        return None
    i, j = i[ridge], j[ridge]
    x, y, d = body.window.x.centres[i], body.window.y.centres[j], body.displacement[i, j]
    # A tip may be this thin from the start.
    thinned = body.shape.distance(x - d[:, 0], y - d[:, 1]) > _THINNED * body.psi[i, j]
    return (float(np.median(x[thinned])), float(np.median(y[thinned]))) if thinned.sum() >= _NECK_CELLS else None


def _too_thin(body: Body, place: tuple[float, float], time: float) -> SimulationError:
    return SimulationError(
        f"At t = {time:.6g} solid '{body.name}' has become thinner than two cells, near "
        f"({place[0]:.4g}, {place[1]:.4g}). Try a smaller domain.h, or a larger solids.{body.name}.shear_modulus."
    )
