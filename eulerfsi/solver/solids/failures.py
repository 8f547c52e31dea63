"""The ways in which a run can fail, each with when, where and what to try."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import place
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import extrapolation
from eulerfsi_kernels.lattice import AT, SIZE

ADVICE = "Check the boundary velocities and forces there, or try a smaller time.step or domain.h."
_THINNED, _NECK_CELLS = 2.0, 6  # a neck is so many times thinner than at the start, and so many cells long
_COARSER = 1.3
_ROOT = 6  # cells from a clamp
_WORST_DRIFT = 2.0  # of |ln det ∇ξ|


def unstable(time: float, where: Sequence[float] | Floats, what: str, advice: str) -> SimulationError:
    return SimulationError(f"At t = {time:.6g} the run went unstable near {place(*where)}: {what}. {advice}")


def has_strayed(surface: Surface, shape: DistanceTable) -> bool:
    """Whether a body has gone into cells that are much coarser than any that it started in."""
    window = surface.window
    if max(span.widths.max() for span in window.spans) <= _COARSER * shape.widest:
        return False
    inside = np.argwhere((surface.psi > 0) & window.in_domain)
    return bool(window.measure(SIZE, inside).max(initial=0.0) > _COARSER * shape.widest)


def advice_at(where: Sequence[float] | Floats, bodies: Iterable[Body], usual: str = ADVICE) -> str:
    """What helps a run that has failed at a place, where one of these solids may be to blame."""
    for body in bodies:
        cell = tuple(int(np.abs(span.centres - at).argmin()) for span, at in zip(body.window.spans, where, strict=True))
        if not body.surface.known[cell]:
            continue
        if has_strayed(body.surface, body.shape):
            return f"Solid '{body.name}' has left domain.fine, for cells too coarse for it. Extend that along its path."
        if body.clamp and body.surroundings.clamp_room[cell] < _ROOT * body.shape.widest:
            squeezed = ", or a poisson_ratio nearer 0.5" * (body.dilation is not None)
            return (
                f"Solid '{body.name}' is strained without bound where it is clamped, and a finer grid makes that "
                f"worse. Try a larger solids.{body.name}.shear_modulus{squeezed}, or a gentler load."
            )
    return usual


def require_whole(body: Body, time: float) -> None:
    stiffer = f"a larger solids.{body.name}.shear_modulus"
    window, cells = body.window, body.quadrature.cells
    if not body.drift < _WORST_DRIFT:
        worst = np.argmax(np.abs(np.linalg.det(body.gradient(cells)) - 1) * body.quadrature.volume_fraction[*cells.T])
        where = window.measure(AT, cells)[:, worst]
        advice = advice_at(where, [body], f"Try a smaller domain.h or time.step, or {stiffer}.")
        raise unstable(time, where, f"solid '{body.name}' is torn", advice)
    if (neck := _find_neck(body)) is not None:
        raise _too_thin(body, neck, time)
    if (fold := extrapolation.find_fold(body.displacement, cells, body.surface.depth > 0.25, window.metrics)) >= 0:
        where = window.measure(AT, cells)[:, fold]
        raise SimulationError(
            f"At t = {time:.6g} solid '{body.name}' is pressed through itself near {place(*where)}. "
            + advice_at(where, [body], f"Try {stiffer} or a smaller domain.h.")
        )


def require_exit(body: Body, open_sides: Sequence[bool], time: float) -> None:
    """A solid may vanish only through a side that lets it out."""
    if not body.reaches(open_sides):
        raise _too_thin(body, body.window.measure(AT, body.surface.cells).mean(axis=1), time)


def _find_neck(body: Body) -> Floats | None:
    """A place where the solid has been drawn out so thin that no cell lies wholly inside it."""
    depth, thin = body.surface.depth, body.quadrature.fit[0]  # those near the surface
    depths = depth.take(thin)
    thin = thin[(depths > 0) & (depths < 0.5) & (body.quadrature.volume_fraction.take(thin) > 0)]
    steps = np.array(depth.strides)[:, None] // depth.itemsize
    thin = thin[np.maximum(depth.take(thin - steps), depth.take(thin + steps)).max(axis=0, initial=-np.inf) < 0.5]
    if len(thin) < (fewest := _NECK_CELLS ** (depth.ndim - 1)):
        return None
    cells = np.transpose(np.unravel_index(thin, depth.shape))
    # A tip may be this thin from the start.
    cells = cells[body.shape.distance(*at_cells(body.window, body.displacement, cells)) > _THINNED * body.psi[*cells.T]]
    return np.median(body.window.measure(AT, cells), axis=1) if len(cells) >= fewest else None


def _too_thin(body: Body, where: Floats, time: float) -> SimulationError:
    return SimulationError(
        f"At t = {time:.6g} solid '{body.name}' has become thinner than two cells, near {place(*where)}. "
        + advice_at(where, [body], f"Try a smaller domain.h, or a larger solids.{body.name}.shear_modulus.")
    )
