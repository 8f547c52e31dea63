"""Checks on the velocities and forces that drive the flow."""

from __future__ import annotations

import numpy as np
import shapely

from eulerfsi.case.checks.free_bodies import check_free_bodies
from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import SIDES
from eulerfsi.errors import CaseError
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.shapes.regions import Region, polygons_of

_ACROSS = {"left": "u", "right": "u", "bottom": "v", "top": "v"}
_INWARD = {"left": 1, "right": -1, "bottom": 1, "top": -1}

# Fractions of the run. They are uneven, so that a periodic drive is not caught only at its zeros.
_MOMENTS = (0.0, 0.0137, 0.1093, 0.3571, 0.6823, 1.0)
_FLUX_SAMPLES = 4096
_IMBALANCE = 2e-3  # of the flow through the sides; above the error of the sum for a profile with jumps


def check_flow(case: Definition, space: Space) -> None:
    check_free_bodies(case, space)
    _check_volume_fields(case, space)
    for side in SIDES:
        _check_side(case, side)
    if case.prescribed is None and any(getattr(case.boundaries, side).type == "inflow" for side in SIDES):
        for chamber in _chambers(space):
            _check_way_out(case, chamber)


def _check_volume_fields(case: Definition, space: Space) -> None:
    fields = {"initial.u": case.initial.u, "initial.v": case.initial.v}
    if case.prescribed:
        fields |= {"prescribed.u": case.prescribed.u, "prescribed.v": case.prescribed.v}
    if case.forces.body:
        fields |= {f"forces.body.{index}": field for index, field in enumerate(case.forces.body)}
    x, y = np.meshgrid(np.linspace(*case.domain.x, 41), np.linspace(*case.domain.y, 41))
    for key, field in fields.items():
        checked_values(key, field, (x, y))


def along_side(case: Definition, side: str, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    end = 0 if _INWARD[side] > 0 else 1
    if _ACROSS[side] == "u":
        return np.full_like(fractions, case.domain.x[end]), np.interp(fractions, (0, 1), case.domain.y)
    return np.interp(fractions, (0, 1), case.domain.x), np.full_like(fractions, case.domain.y[end])


def _check_side(case: Definition, side: str) -> None:
    boundary = getattr(case.boundaries, side)
    x, y = along_side(case, side, np.linspace(0, 1, 201))
    for name in ("u", "v", "p"):
        checked_values(f"boundaries.{side}.{name}", getattr(boundary, name), (x, y))
    across = getattr(boundary, _ACROSS[side])
    if boundary.type == "wall" and across.constant != 0:
        key = f"boundaries.{side}.{_ACROSS[side]}"
        along = "v" if _ACROSS[side] == "u" else "u"
        normal, sliding = (
            max(np.abs(checked_values(name, field, (x, y), share * case.time.end)).max() for share in _MOMENTS)
            for name, field in ((key, across), (f"boundaries.{side}.{along}", getattr(boundary, along)))
        )
        if normal > 1e-9 * sliding:  # sin(pi*x) is not quite zero at x = 1
            raise CaseError(
                f"{key}: a wall cannot have a velocity normal to itself; "
                f'slide it with {along}, or make it type = "inflow"'
            )


def _chambers(space: Space) -> list[Region]:
    """The parts of the domain that fixed obstacles seal off from each other."""
    chambers: list[Region] = []
    for part in polygons_of(space.box - space.fixed):
        images = space.images(part)[1:]
        joined = [other for other in chambers if shapely.dwithin(other, images, 1e-6 * space.h).any()] if images else []
        chambers = [other for other in chambers if other not in joined]
        chambers.append(shapely.union_all([part, *joined]))
    return chambers


def _check_way_out(case: Definition, chamber: Region) -> None:
    """An incompressible fluid needs an outflow, or inflows that cancel at all times."""
    fractions = (np.arange(_FLUX_SAMPLES) + 0.5) / _FLUX_SAMPLES
    reach = chamber.buffer(1e-6 * case.domain.h, join_style="mitre")
    inlets = {}
    for side in SIDES:
        boundary = getattr(case.boundaries, side)
        x, y = along_side(case, side, fractions)
        if (boundary.is_open or boundary.type == "inflow") and (wet := shapely.intersects_xy(reach, x, y)).any():
            if boundary.is_open:
                return
            inlets[side] = x[wet], y[wet], (np.ptp(x) + np.ptp(y)) / (_FLUX_SAMPLES - 1)
    times = [share * case.time.end for share in _MOMENTS]
    fluxes = [{side: _fluxes(case, side, *inlet, t) for side, inlet in inlets.items()} for t in times]
    largest = max(sum(np.abs(flux).sum() for flux in by_side.values()) for by_side in fluxes)
    for t, by_side in zip(times, fluxes, strict=True):
        net = sum(flux.sum() for flux in by_side.values())
        if abs(net) > _IMBALANCE * largest:
            side = max(by_side, key=lambda side: by_side[side].sum() / net)
            has_outflow = any(getattr(case.boundaries, other).is_open for other in SIDES)
            raise CaseError(
                f"boundaries.{side}: the inflow has no way out (a net flux of {net:.3g} at t = {t:.3g}); "
                + (
                    "obstacles seal it off from the outflow, so leave a gap"
                    if has_outflow
                    else 'make one side "outflow", or balance the inflows'
                )
            )


def _fluxes(case: Definition, side: str, x: np.ndarray, y: np.ndarray, spacing: float, t: float) -> np.ndarray:
    field = getattr(getattr(case.boundaries, side), _ACROSS[side])
    return _INWARD[side] * spacing * checked_values(f"boundaries.{side}.{_ACROSS[side]}", field, (x, y), t)
