"""Checks on where the bodies, markers and probes are."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.properties import surveyed
from eulerfsi.case.schema import Solid
from eulerfsi.case.sheet_lines import marker_places
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import place, spans
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.thickness import thin_parts
from eulerfsi.shapes.volumes import Volume

SOLID_CELLS = 3
OBSTACLE_CELLS = 1

_TOUCH = 1e-3  # of a cell: nearer than this is touching, and an overlap of less is none


def check_bodies(case: Definition, space: Space) -> None:
    for name, region in space.obstacles.items():
        _check_obstacle(name, region, case.obstacles[name].motion is not None, space)
    for name, solid in case.solids.items():
        _check_solid(name, solid, space)
        _check_material_fields(name, solid, space, case.time.end)
        for key in ("density", "shear_modulus", "youngs_modulus", "viscosity") if case.fluid else ():
            if isinstance(value := getattr(solid, key), Field):
                surveyed(f"solids.{name}.{key}", value, _free_part(solid, space))
    solids = {name: space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    _check_apart(solids, space)
    for name, obstacle in case.obstacles.items():
        if obstacle.motion is not None:
            _check_clear_of(name, solids, space)
    on_sheets = marker_places(case)
    _check_markers({name: at for name, at in case.markers.items() if name not in on_sheets}, solids, space)
    for name, point in case.probes.items():
        if not space.holds(point):
            raise CaseError(f"probes.{name}: {place(*point)} is outside {space.extent}; move it inside")


def _is_nothing(region: AnyRegion, space: Space) -> bool:
    return space.in_cell_volumes(region) < _TOUCH


def _check_in_domain(key: str, region: AnyRegion, space: Space) -> None:
    if measures.volume(region & space.box) <= 1e-9 * measures.volume(region):
        raise CaseError(
            f"{key}: spans {spans(measures.extent(region))}, outside {space.extent}; "
            "move it inside, and check its units"
        )


def too_thin(case: Definition, space: Space) -> Iterator[AnyRegion]:
    """Every part of a body that the grid cannot carry."""
    bodies = [(_obstacle_in_reach(region, space), OBSTACLE_CELLS) for region in space.obstacles.values()]
    bodies += [(_free_part(solid, space), SOLID_CELLS) for solid in case.solids.values()]
    for region, cells in bodies:
        yield from (space.from_cells(part) for part in _thin_in_cells(region, cells, space))


def barely_resolved_solids(case: Definition, cells: int) -> dict[str, tuple[float, ...]]:
    """Where each solid that has such a place is thinner than so many cells."""
    if not case.solids:
        return {}
    space = Space(case)
    parts = {
        name: next(_thin_in_cells(_free_part(solid, space), cells, space), None) for name, solid in case.solids.items()
    }
    return {name: space.position(measures.inner_point(part)) for name, part in parts.items() if part is not None}


def _thin_in_cells(region: AnyRegion, cells: int, space: Space) -> Iterator[AnyRegion]:
    # A whole number of cells must fit the domain, so they can be a little larger than the h asked for.
    rounding = min(1.0, *(space.h / axis.finest for axis in space.axes))
    if not region.is_empty:
        yield from thin_parts(space.in_cells(space.whole(region)), 0.99 * rounding * cells)


def _obstacle_in_reach(region: AnyRegion, space: Space) -> AnyRegion:
    past_walls = 4 * max(axis.widths.max() for axis in space.axes)
    return space.unwrapped(region, past_walls) if measures.within(region, space.box, 0.0) else space.union([])


def _free_part(solid: Solid, space: Space) -> AnyRegion:
    free = space.unwrapped(solid.shape.geometry())
    for obstacles in space.images(space.fixed):
        if measures.within(free, obstacles, 0.0):
            free = algebra.bulk(free - obstacles)
    return free


def _check_thickness(key: str, region: AnyRegion, cells: int, space: Space) -> None:
    if (part := next(_thin_in_cells(region, cells, space), None)) is None:
        return
    spot = measures.inner_point(part)
    stretched = not all(axis.uniform for axis in space.axes)
    raise CaseError(
        f"{key}: is too thin for the grid near {place(*space.position(spot))}, where it needs at least "
        f"{cells} cell{'s' * (cells > 1)} across; make it thicker, or make domain.h ({space.h:g}) smaller"
        + (", or cover it with domain.fine" if stretched else "")
        + (". A thin flap or membrane can be one of [sheets] instead" * (cells == SOLID_CELLS and len(spot) == 2))
    )


def _check_obstacle(name: str, region: AnyRegion, moves: bool, space: Space) -> None:
    key = f"obstacles.{name}.shape"
    if not moves:  # a moving one may come in later
        _check_in_domain(key, region, space)
    if _is_nothing(space.box - region, space):
        raise CaseError(f"{key}: covers the whole domain; make it smaller, and check its units")
    _check_thickness(key, _obstacle_in_reach(region, space), OBSTACLE_CELLS, space)


def _check_solid(name: str, solid: Solid, space: Space) -> None:
    key = f"solids.{name}.shape"
    _check_in_domain(key, solid.shape.geometry(), space)
    free = _free_part(solid, space)
    if measures.volume(free) <= 1e-6 * measures.volume(space.unwrapped(solid.shape.geometry())):
        raise CaseError(f"{key}: lies wholly inside an obstacle; move it, so that a part reaches the fluid")
    _check_thickness(key, free, SOLID_CELLS, space)


def _check_material_fields(name: str, solid: Solid, space: Space, end: float) -> None:
    if not (solid.initial or solid.active or solid.pins or solid.fibres):
        return
    key = f"solids.{name}"
    region = space.unwrapped(solid.shape.geometry())
    points = _points_in(region)
    if solid.initial:
        for component, field in zip("uvw", solid.initial.velocity, strict=True):
            checked_values(f"{key}.initial.{component}", field, points)
    if solid.active:
        stretch = checked_values(f"{key}.active.stretch", solid.active.stretch, points, until=end)
        if stretch[i := np.argmin(stretch)] <= 0:
            raise CaseError(
                f"{key}.active.stretch: is {stretch[i]:g} at {place(*points[:, i])} and must be positive; "
                "it is a ratio of lengths, so 1 means no stretch"
            )
    for index, family in enumerate(solid.fibres):
        for part, field in family.fields.items():
            checked_values(f"{key}.fibres.{index}.{part}", field, points)
        if (lacking := np.isnan(family.directions(tuple(points))).any(axis=1)).any():
            raise CaseError(
                f"{key}.fibres.{index}.direction: is zero at {place(*points[:, lacking.argmax()])}; "
                "give a direction throughout the solid"
            )
    for pin_name, pin in solid.pins.items():
        held = algebra.bulk(pin.shape.geometry() & region)
        if _is_nothing(held, space):
            raise CaseError(f"{key}.pins.{pin_name}.shape: misses the solid; make it cover the part to hold")
        points = _points_in(held)
        for component, field in zip(("dx", "dy", "dz"), pin.displacement, strict=True):
            checked_values(f"{key}.pins.{pin_name}.{component}", field, points, until=end)


def _points_in(region: AnyRegion) -> Floats:
    """[axis, point]"""
    steps = (np.arange(21) + 0.5) / 21
    lines = np.ix_(*(low + steps * (high - low) for low, high in measures.extent(region)))
    inside = measures.contains(region, *lines)
    return np.column_stack([np.array(np.broadcast_arrays(*lines))[:, inside], measures.inner_point(region)])


def _check_apart(solids: dict[str, AnyRegion], space: Space) -> None:
    names, regions = list(solids), list(solids.values())
    for later, earlier in measures.neighbours(regions, regions):
        if earlier >= later or not measures.within(regions[later], regions[earlier], 0.0):
            continue
        shared = algebra.bulk(regions[later] & regions[earlier]) - space.fixed
        if not _is_nothing(shared, space):
            raise CaseError(
                f"solids.{names[later]}.shape: overlaps solids.{names[earlier]} near "
                f"{place(*measures.inner_point(shared))}; move them apart, or make them one union"
            )


def _check_clear_of(obstacle: str, solids: dict[str, AnyRegion], space: Space) -> None:
    moving = space.wrapped(space.obstacles[obstacle])
    for name, region in solids.items():
        if measures.within(region, moving, _TOUCH * space.h):
            raise CaseError(
                f"solids.{name}.shape: starts attached to the moving obstacle '{obstacle}'; "
                f"leave a gap, or drive the solid with a pin, under solids.{name}.pins"
            )


def _check_markers(markers: dict[str, tuple[float, ...]], solids: dict[str, AnyRegion], space: Space) -> None:
    if not markers:
        return
    names, regions = list(solids), list(solids.values())
    # A point typed on a curved outline is rounded, and so is the outline.
    slack = np.array([0.01 * space.h + _rounding(region) for region in regions])
    for name, point in markers.items():
        if not solids:
            raise CaseError(
                f"markers.{name}: is outside every solid, as there are none, and on no sheet; use [probes] instead"
            )
        images = space.images(space.dot(point))
        near = measures.neighbours(images, regions, slack.max())
        if not any(measures.within(regions[solid], images[image], slack[solid]) for image, solid in near):
            gaps = np.array([min(measures.gap(region, image) for image in images) for region in regions])
            raise CaseError(
                f"markers.{name}: {place(*point)} is outside every solid, {gaps.min():.3g} away from "
                f"'{names[gaps.argmin()]}'; move it into one, or use [probes] for a point fixed in space"
            )


def _rounding(region: AnyRegion) -> float:
    """How far the flat pieces of a round shape may lie inside it."""
    if isinstance(region, Volume):
        return 2e-4 * float(np.ptp(region.vertices, axis=0).max())
    return 1e-5 * region.length
