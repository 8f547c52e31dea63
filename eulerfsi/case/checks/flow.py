"""Checks on the velocities and forces that drive the flow."""

from __future__ import annotations

import numpy as np
import shapely

from eulerfsi.case.checks.free_bodies import check_free_bodies
from eulerfsi.case.checks.sides import position, side_lattice, side_quadrature
from eulerfsi.case.checks.space import Space
from eulerfsi.case.checks.symmetry import check_symmetry
from eulerfsi.case.definition import Definition
from eulerfsi.case.steering import with_controls
from eulerfsi.errors import CaseError
from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.grid import Floats
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.volumes import Volume

# Fractions of the run. They are uneven, so that a periodic drive is not caught only at its zeros.
_MOMENTS = (0.0, 0.0137, 0.1093, 0.3571, 0.6823, 1.0)
_TOUCH = 1e-6  # of a cell
_IMBALANCE = 2e-3  # of the flow through the sides; above the error of the sum for a profile with jumps


def check_flow(case: Definition, space: Space) -> None:
    check_free_bodies(case, space)
    check_symmetry(case, space)
    _check_volume_fields(case, space)
    for side in case.sides:
        _check_room_to_enter(case, side, space)
    _check_sides(case, space)
    # What must hold at all times must hold for other values of the controls too.
    steering = {name for side in case.sides.values() for field in side.fields.values() for name in field.control_names}
    for name in sorted(steering):
        value = 0.9 * case.controls[name] or 0.1
        try:
            _check_sides(with_controls(case, Controls(case.controls | {name: value})), space)
        except CaseError as error:
            raise CaseError(f"{error} (once the control {name} is {value:g})") from None


def _check_sides(case: Definition, space: Space) -> None:
    for side in case.sides:
        _check_side(case, side)
    if case.prescribed is None and any(side.type == "inflow" for side in case.sides.values()):
        for chamber in _chambers(space):
            _check_way_out(case, chamber, space)


def _check_volume_fields(case: Definition, space: Space) -> None:
    fields = {
        f"{key}.{component}": field
        for key, table in (("initial", case.initial), ("prescribed", case.prescribed))
        if table
        for component, field in zip("uvw", table.velocity, strict=True)
    }
    fields |= {f"forces.body.{index}": field for index, field in enumerate(case.forces.body or ())}
    points = np.meshgrid(*(np.linspace(low, high, 41) for low, high in case.domain.spans))
    for key, field in fields.items():
        checked_values(key, field, points, until=0.0 if key.startswith("initial") else case.time.end)


def _check_side(case: Definition, side: str) -> None:
    boundary, points = case.sides[side], side_lattice(case, side, 201 if case.dimensions == 2 else 101)
    for name, field in boundary.fields.items():
        checked_values(f"boundaries.{side}.{name}", field, points, until=case.time.end)
    across = "uvw"[position(case, side)[0]]
    if boundary.type == "wall" and getattr(boundary, across).constant != 0:
        speeds = {
            name: max(
                np.abs(checked_values(f"boundaries.{side}.{name}", field, points, share * case.time.end)).max()
                for share in _MOMENTS
            )
            for name, field in zip("uvw"[: case.dimensions], boundary.velocity, strict=False)
        }
        if speeds.pop(across) > 1e-9 * max(speeds.values()):  # sin(pi*x) is not quite zero at x = 1
            raise CaseError(
                f"boundaries.{side}.{across}: a wall cannot have a velocity normal to itself; "
                f'slide it with {" or ".join(speeds)}, or make it type = "inflow"'
            )


def _check_room_to_enter(case: Definition, side: str, space: Space) -> None:
    if case.sides[side].flow_rate is None or case.prescribed:
        return
    solids = (space.wrapped(solid.shape.geometry()) for solid in case.solids.values())
    fluid = space.box - space.union([*space.obstacles.values(), *solids])
    if fluid.is_empty or not _wet(fluid, side_quadrature(case, side)[0], space).any():
        raise CaseError(f"boundaries.{side}.flow_rate: cannot enter, since bodies cover all of the side; leave a gap")


def _chambers(space: Space) -> list[AnyRegion]:
    """The parts of the domain that fixed obstacles seal off from each other."""
    chambers: list[AnyRegion] = []
    for part in algebra.parts(space.box - space.fixed):
        images = space.images(part)[1:]
        joined = [other for other in chambers if any(measures.within(other, it, _TOUCH * space.h) for it in images)]
        chambers = [other for other in chambers if other not in joined]
        chambers.append(space.union([part, *joined]))
    return chambers


def _wet(chamber: AnyRegion, points: list[Floats], space: Space) -> np.ndarray:
    """Which of these points on a side belong to the chamber."""
    if not isinstance(chamber, Volume):
        return shapely.intersects_xy(chamber.buffer(_TOUCH * space.h, join_style="mitre"), *points)
    inner = space.spans + _TOUCH * space.h * np.array([1, -1])
    return chamber.contains(*(np.clip(at, low, high) for at, (low, high) in zip(points, inner, strict=True)))


def _check_way_out(case: Definition, chamber: AnyRegion, space: Space) -> None:
    """An incompressible fluid needs an outflow, or inflows that cancel at all times."""
    gaps = np.abs(measures.extent(chamber) - space.spans).ravel()
    reached = [side for side, gap in zip(case.sides, gaps, strict=True) if gap <= _TOUCH * space.h]
    # A coarse look mostly finds the way out, and spares the fine one.
    exits = [side for side in reached if case.sides[side].is_open]
    if any(_wet(chamber, side_lattice(case, side, 41), space).sum() > 1 for side in exits):
        return
    inlets = {}
    for side in reached:
        if side in exits or case.sides[side].type == "inflow":
            points, weight = side_quadrature(case, side)
            if (wet := _wet(chamber, points, space)).any():
                if side in exits:
                    return
                if case.sides[side].flow_rate is not None:  # shared among the chambers, roughly, by their openings
                    weight = 1 / _wet(space.box - space.fixed, points, space).sum()
                inlets[side] = [at[wet] for at in points], weight
    times = [share * case.time.end for share in _MOMENTS]
    fluxes = [{side: _fluxes(case, side, *inlet, t) for side, inlet in inlets.items()} for t in times]
    largest = max(sum(np.abs(flux).sum() for flux in by_side.values()) for by_side in fluxes)
    for t, by_side in zip(times, fluxes, strict=True):
        net = sum(flux.sum() for flux in by_side.values())
        if abs(net) > _IMBALANCE * largest:
            side = max(by_side, key=lambda side: by_side[side].sum() / net)
            has_outflow = any(other.is_open for other in case.sides.values())
            raise CaseError(
                f"boundaries.{side}: the inflow has no way out (a net flux of {net:.3g} at t = {t:.3g}); "
                + (
                    "obstacles seal it off from the outflow, so leave a gap"
                    if has_outflow
                    else 'make one side "outflow", or balance the inflows'
                )
            )


def _fluxes(case: Definition, side: str, points: list[Floats], weight: float, t: float) -> Floats:
    """Inwards."""
    if (flow_rate := case.sides[side].flow_rate) is not None:
        return weight * checked_values(f"boundaries.{side}.flow_rate", flow_rate, points, t)
    across, end = position(case, side)
    values = checked_values(f"boundaries.{side}.{'uvw'[across]}", case.sides[side].velocity[across], points, t)
    return (1 - 2 * end) * weight * values
