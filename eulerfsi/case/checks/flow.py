"""Checks on the velocities and forces that drive the flow."""

from __future__ import annotations

import numpy as np
import shapely

from eulerfsi.case.checks.free_bodies import check_free_bodies
from eulerfsi.case.checks.openings import check_openings
from eulerfsi.case.checks.sides import side_lattice, side_quadrature
from eulerfsi.case.checks.space import Space
from eulerfsi.case.checks.symmetry import check_symmetry
from eulerfsi.case.definition import Definition
from eulerfsi.case.side_parts import SidePart, side_parts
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
    check_openings(case, space)
    check_free_bodies(case, space)
    check_symmetry(case, space)
    _check_volume_fields(case)
    parts = side_parts(case)
    for part in parts:
        _check_room_to_enter(case, part, space)
    _check_sides(case, space)
    # What must hold at all times must hold for other values of the controls too.
    steering = {name for part in parts for field in part.given.fields.values() for name in field.control_names}
    for name in sorted(steering):
        value = 0.9 * case.controls[name] or 0.1
        try:
            _check_sides(with_controls(case, Controls(case.controls | {name: value})), space)
        except CaseError as error:
            raise CaseError(f"{error} (once the control {name} is {value:g})") from None


def _check_sides(case: Definition, space: Space) -> None:
    parts = side_parts(case)
    for part in parts:
        _check_side(case, part)
    if case.prescribed is None and any(part.given.type == "inflow" for part in parts):
        for chamber in _chambers(space):
            _check_way_out(case, chamber, space)


def _check_volume_fields(case: Definition) -> None:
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


def _check_side(case: Definition, part: SidePart) -> None:
    boundary, points = part.given, side_lattice(part, 201 if case.dimensions == 2 else 101)
    if not len(points[0]):  # openings take all of it
        return
    for name, field in boundary.fields.items():
        checked_values(f"{part.key}.{name}", field, points, until=case.time.end)
    across = "uvw"[part.direction]
    if boundary.type == "wall" and getattr(boundary, across).constant != 0:
        speeds = {
            name: max(
                np.abs(checked_values(f"{part.key}.{name}", field, points, share * case.time.end)).max()
                for share in _MOMENTS
            )
            for name, field in zip("uvw"[: case.dimensions], boundary.velocity, strict=False)
        }
        if speeds.pop(across) > 1e-9 * max(speeds.values()):  # sin(pi*x) is not quite zero at x = 1
            raise CaseError(
                f"{part.key}.{across}: a wall cannot have a velocity normal to itself; "
                f'slide it with {" or ".join(speeds)}, or make it type = "inflow"'
            )


def _check_room_to_enter(case: Definition, part: SidePart, space: Space) -> None:
    if part.given.flow_rate is None or case.prescribed:
        return
    solids = (space.wrapped(solid.shape.geometry()) for solid in case.solids.values())
    fluid = space.box - space.union([*space.obstacles.values(), *solids])
    has_faces = part.faces(space.grid).any()
    if fluid.is_empty or not has_faces or not _wet(fluid, side_quadrature(part)[0], space).any():
        covered = "bodies cover all of " + ("the opening" if part.is_opening else "the side")
        raise CaseError(
            f"{part.key}.flow_rate: cannot enter, since {'openings or ' * bool(part.holes)}{covered}; leave a gap"
        )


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
    parts = side_parts(case)
    reached = [part for part in parts if gaps[part.side] <= _TOUCH * space.h]
    # A coarse look mostly finds the way out, and spares the fine one.
    exits = [part for part in reached if part.given.is_open]
    if any(_wet(chamber, side_lattice(part, 41), space).sum() > 1 for part in exits):
        return
    inlets = {}
    for part in reached:
        if part in exits or part.given.type == "inflow":
            points, weight = side_quadrature(part)
            if (wet := _wet(chamber, points, space)).any():
                if part in exits:
                    return
                weights = weight * (2 * np.pi * points[1] if case.domain.axisymmetric else np.ones(len(wet)))
                if part.given.flow_rate is not None:  # shared among the chambers, roughly, by their mouths
                    weights /= weights[_wet(space.box - space.fixed, points, space)].sum()
                inlets[part] = [at[wet] for at in points], weights[wet]
    times = [share * case.time.end for share in _MOMENTS]
    fluxes = [{part: _fluxes(part, *inlet, t) for part, inlet in inlets.items()} for t in times]
    largest = max(sum(np.abs(flux).sum() for flux in by_side.values()) for by_side in fluxes)
    for t, by_side in zip(times, fluxes, strict=True):
        net = sum(flux.sum() for flux in by_side.values())
        if abs(net) > _IMBALANCE * largest:
            part = max(by_side, key=lambda part: by_side[part].sum() / net)
            has_outflow = any(other.given.is_open for other in parts)
            raise CaseError(
                f"{part.key}: the inflow has no way out (a net flux of {net:.3g} at t = {t:.3g}); "
                + (
                    "obstacles seal it off from the outflow, so leave a gap"
                    if has_outflow
                    else 'make one side "outflow", or balance the inflows'
                )
            )


def _fluxes(part: SidePart, points: list[Floats], weight: Floats, t: float) -> Floats:
    """Inwards."""
    if (flow_rate := part.given.flow_rate) is not None:
        return weight * checked_values(f"{part.key}.flow_rate", flow_rate, points, t)
    across, end = divmod(part.side, 2)
    values = checked_values(f"{part.key}.{'uvw'[across]}", part.given.velocity[across], points, t)
    return (1 - 2 * end) * weight * values
