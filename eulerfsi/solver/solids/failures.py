"""The ways in which a run can fail, each with when, where and what to try."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.solver.kinematics.body import Body

ADVICE = "Check the boundary velocities and forces there, or try a smaller time.step or domain.h."
_WORST_DRIFT = 2.0  # of |ln det ∇ξ|


def unstable(time: float, place: tuple[float, float], what: str, advice: str) -> SimulationError:
    return SimulationError(
        f"At t = {time:.6g} the run went unstable near ({place[0]:.4g}, {place[1]:.4g}): {what}. {advice}"
    )


def require_whole(body: Body, drift: float, time: float) -> None:
    """`drift` is the largest |ln det ∇ξ| in the solid."""
    stiffer = f"a larger solids.{body.name}.shear_modulus"
    if not drift < _WORST_DRIFT:
        i, j = body.band.known_cells.T
        worst = np.argmax(np.abs(np.linalg.det(body.gradient()) - 1) * body.band.inside[i, j])
        place = body.window.x.centres[i[worst]], body.window.y.centres[j[worst]]
        raise unstable(
            time, place, f"solid '{body.name}' is torn", f"Try a smaller domain.h or time.step, or {stiffer}."
        )
    fold = body.band.find_fold(body.displacement)
    if fold:
        raise SimulationError(
            f"At t = {time:.6g} solid '{body.name}' folds onto itself "
            f"near ({fold[0]:.4g}, {fold[1]:.4g}). A solid cannot touch itself. Try {stiffer} or a smaller domain.h."
        )


def require_exit(body: Body, open_sides: Sequence[bool], time: float) -> None:
    """A solid may vanish only through a side that lets it out."""
    x, y, (i, j) = body.window.x, body.window.y, body.band.cells.T
    if not body.reaches(open_sides):
        raise SimulationError(
            f"At t = {time:.6g} solid '{body.name}' has become thinner than two cells, near "
            f"({x.centres[i].mean():.4g}, {y.centres[j].mean():.4g}). Try a smaller domain.h."
        )
