"""Checks on where the bodies, markers and probes are."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.properties import surveyed
from eulerfsi.case.schema import Solid
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.reading.messages import place
from eulerfsi.shapes.regions import Region, areas_of
from eulerfsi.shapes.thickness import thin_parts

SOLID_CELLS = 3
OBSTACLE_CELLS = 1

_TOUCH = 1e-3  # of a cell: nearer than this is touching, and an overlap of less is none


def check_bodies(case: Definition, space: Space) -> None:
    for name, region in space.obstacles.items():
        _check_obstacle(name, region, case.obstacles[name].motion is not None, space)
    for name, solid in case.solids.items():
        _check_solid(name, solid, space)
        _check_material_fields(name, solid, space)
        for key in ("density", "shear_modulus", "youngs_modulus", "viscosity") if case.fluid else ():
            if isinstance(value := getattr(solid, key), Field):
                surveyed(f"solids.{name}.{key}", value, _free_part(solid, space))
    solids = {name: space.wrapped(solid.shape.geometry()) for name, solid in case.solids.items()}
    _check_apart(solids, space)
    for name, obstacle in case.obstacles.items():
        if obstacle.motion is not None:
            _check_clear_of(name, solids, space)
    _check_markers(case.markers, solids, space)
    for name, point in case.probes.items():
        if not space.holds(point):
            raise CaseError(f"probes.{name}: {place(*point)} is outside {space.extent}; move it inside")


def _is_nothing(region: shapely.Geometry, space: Space) -> bool:
    return bool(region.area < _TOUCH * space.h**2)


def _check_in_domain(key: str, region: Region, space: Space) -> None:
    if (region & space.box).area <= 1e-9 * region.area:
        left, bottom, right, top = region.bounds
        raise CaseError(
            f"{key}: spans [{left:g}, {right:g}] × [{bottom:g}, {top:g}], outside {space.extent}; "
            "move it inside, and check its units"
        )


def too_thin(case: Definition, space: Space) -> Iterator[Region]:
    """Every part of a body that the grid cannot carry."""
    bodies = [(_obstacle_in_reach(region, space), OBSTACLE_CELLS) for region in space.obstacles.values()]
    bodies += [(_free_part(solid, space), SOLID_CELLS) for solid in case.solids.values()]
    for region, cells in bodies:
        yield from (space.from_cells(part) for part in _thin_in_cells(region, cells, space))


def barely_resolved_solids(case: Definition, cells: int) -> dict[str, tuple[float, float]]:
    """Where each solid that has such a place is thinner than so many cells."""
    if not case.solids or case.dimensions == 3:
        return {}
    space = Space(case)
    parts = {
        name: next(_thin_in_cells(_free_part(solid, space), cells, space), None) for name, solid in case.solids.items()
    }
    return {name: space.position(part.representative_point()) for name, part in parts.items() if part is not None}


def _thin_in_cells(region: Region, cells: int, space: Space) -> Iterator[Region]:
    # A whole number of cells must fit the domain, so they can be a little larger than the h asked for.
    rounding = min(1.0, *(space.h / axis.widths.min() for axis in space.axes))
    if not region.is_empty:
        yield from thin_parts(space.in_cells(region), 0.99 * rounding * cells)


def _obstacle_in_reach(region: Region, space: Space) -> Region:
    past_walls = 4 * max(axis.widths.max() for axis in space.axes)
    return space.unwrapped(region, past_walls) if region.intersects(space.box) else shapely.Polygon()


def _free_part(solid: Solid, space: Space) -> Region:
    free = space.unwrapped(solid.shape.geometry())
    for obstacles in space.images(space.fixed):
        if free.intersects(obstacles):
            free = areas_of(free - obstacles)
    return free


def _check_thickness(key: str, region: Region, cells: int, space: Space) -> None:
    if (part := next(_thin_in_cells(region, cells, space), None)) is None:
        return
    spot = part.representative_point()
    stretched = not all(axis.uniform for axis in space.axes)
    raise CaseError(
        f"{key}: is too thin for the grid near {place(*space.position(spot))}, where it needs at least "
        f"{cells} cell{'s' * (cells > 1)} across; make it thicker, or make domain.h ({space.h:g}) smaller"
        + (", or cover it with domain.fine" if stretched else "")
    )


def _check_obstacle(name: str, region: Region, moves: bool, space: Space) -> None:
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
    if free.area <= 1e-6 * space.unwrapped(solid.shape.geometry()).area:
        raise CaseError(f"{key}: lies wholly inside an obstacle; move it, so that a part reaches the fluid")
    _check_thickness(key, free, SOLID_CELLS, space)


def _check_material_fields(name: str, solid: Solid, space: Space) -> None:
    if not (solid.initial or solid.active or solid.pins):
        return
    key = f"solids.{name}"
    region = space.unwrapped(solid.shape.geometry())
    x, y = _points_in(region)
    if solid.initial:
        checked_values(f"{key}.initial.u", solid.initial.u, (x, y))
        checked_values(f"{key}.initial.v", solid.initial.v, (x, y))
    if solid.active:
        stretch = checked_values(f"{key}.active.stretch", solid.active.stretch, (x, y))
        if stretch[i := np.argmin(stretch)] <= 0:
            raise CaseError(
                f"{key}.active.stretch: is {stretch[i]:g} at {place(x[i], y[i])} and must be positive; "
                "it is a ratio of lengths, so 1 means no stretch"
            )
    for pin_name, pin in solid.pins.items():
        held = areas_of(pin.shape.geometry() & region)
        if _is_nothing(held, space):
            raise CaseError(f"{key}.pins.{pin_name}.shape: misses the solid; make it cover the part to hold")
        checked_values(f"{key}.pins.{pin_name}.dx", pin.dx, _points_in(held))
        checked_values(f"{key}.pins.{pin_name}.dy", pin.dy, _points_in(held))


def _points_in(region: Region) -> tuple[np.ndarray, np.ndarray]:
    left, bottom, right, top = region.bounds
    steps = (np.arange(21) + 0.5) / 21
    x, y = np.meshgrid(left + steps * (right - left), bottom + steps * (top - bottom))
    inside = shapely.contains_xy(region, x, y)
    sure = region.representative_point()
    return np.append(x[inside], sure.x), np.append(y[inside], sure.y)


def _check_apart(solids: dict[str, Region], space: Space) -> None:
    names, regions = list(solids), np.array(list(solids.values()), dtype=object)
    for later, earlier in shapely.STRtree(regions).query(regions, predicate="intersects").T:
        if earlier >= later:
            continue
        shared = areas_of(regions[later] & regions[earlier]) - space.fixed
        if not _is_nothing(shared, space):
            raise CaseError(
                f"solids.{names[later]}.shape: overlaps solids.{names[earlier]} near "
                f"{place(*shared.representative_point().coords[0])}; move them apart, or make them one union"
            )


def _check_clear_of(obstacle: str, solids: dict[str, Region], space: Space) -> None:
    moving = space.wrapped(space.obstacles[obstacle])
    for name, region in solids.items():
        if shapely.dwithin(region, moving, _TOUCH * space.h):
            raise CaseError(
                f"solids.{name}.shape: starts attached to the moving obstacle '{obstacle}'; "
                f"leave a gap, or drive the solid with a pin, under solids.{name}.pins"
            )


def _check_markers(markers: dict[str, tuple[float, float]], solids: dict[str, Region], space: Space) -> None:
    if not markers:
        return
    names, regions = list(solids), np.array(list(solids.values()), dtype=object)
    # A point typed on a curved outline is rounded, and so is the outline.
    slack = 0.01 * space.h + 1e-5 * shapely.length(regions)
    for name, point in markers.items():
        if not solids:
            raise CaseError(f"markers.{name}: is outside every solid, as there are none; use [probes] instead")
        gaps = np.min([shapely.distance(regions, image) for image in space.images(shapely.Point(point))], axis=0)
        if (gaps > slack).all():
            raise CaseError(
                f"markers.{name}: {place(*point)} is outside every solid, {gaps.min():.3g} away from "
                f"'{names[gaps.argmin()]}'; move it into one, or use [probes] for a point fixed in space"
            )
