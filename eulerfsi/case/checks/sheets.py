"""Checks on sheets: where they lie, how they are held, and what they are made of."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import shapely

from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition
from eulerfsi.case.schema.sheets import End, Sheet
from eulerfsi.case.sheet_lines import Line, centre_line, sides_at
from eulerfsi.errors import CaseError
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import place

_SHORTEST = 4  # cells
_SLACK = 0.05  # cells by which a typed point may miss the surface that it is meant to lie on
_ON_IT = 0.5  # cells from a body, within which a held end is taken to stand on it
_MAY_VANISH = ("mass", "bending", "stretching")


def check_sheets(case: Definition, space: Space) -> None:
    if case.sheets and case.time.scheme == "implicit":
        raise CaseError('time.scheme: "implicit" cannot take sheets, whose stiffness limits no step; remove it')
    lines = {name: centre_line(case, name) for name in case.sheets}
    for name, line in lines.items():
        key, given = f"sheets.{name}", case.sheets[name]
        if name in case.solids or name in case.obstacles:
            raise CaseError(f"{key}: a solid or an obstacle has the same name; rename one of them")
        _check_line(f"{key}.line", line, space)
        _check_ends(key, given, line, case, space)
        _check_clear(f"{key}.line", line, case, space)
        _check_fields(key, given, line, case.time.end)
    for (first, one), (second, other) in combinations(lines.items(), 2):
        ends = shapely.MultiPoint([*one.points[[0, -1]], *other.points[[0, -1]]]).buffer(_SLACK * space.h)
        for image in space.images(other.geometry):
            if not (shared := (one.geometry & image) - ends).is_empty:
                raise CaseError(f"sheets.{second}.line: crosses sheets.{first} near {_place(shared)}; move them apart")


def _place(part: shapely.Geometry) -> str:
    return place(*shapely.get_coordinates(part)[0])


def _check_line(key: str, line: Line, space: Space) -> None:
    if not line.geometry.is_simple:
        pieces = shapely.get_parts(shapely.node(line.geometry))
        raise CaseError(f"{key}: crosses itself near {place(*pieces[0].coords[-1])}; list its points in order")
    for point in line.points:
        within = [axis.centres[0] if axis.periodic else at for at, axis in zip(point, space.axes, strict=True)]
        if not space.holds(within):
            raise CaseError(f"{key}: reaches {place(*point)}, outside {space.extent}; keep it inside")
    if line.length < _SHORTEST * line.finest_cell(space.grid):
        raise CaseError(
            f"{key}: is under {_SHORTEST} cells long; make domain.h ({space.h:g}) smaller, or cover it with domain.fine"
        )


def _check_ends(key: str, given: Sheet, line: Line, case: Definition, space: Space) -> None:
    for side in range(4):
        on_side = np.array([side in sides_at(case, point) for point in line.points])
        if space.side_types[side] != "periodic" and (on_side[1:] & on_side[:-1]).any():
            raise CaseError(f"{key}.line: lies along the {list(case.sides)[side]} side; move it into the fluid")
    periods = np.diag([axis.length * axis.periodic for axis in space.axes])
    for (which, end), point in zip(given.ends.items(), line.points[[0, -1]], strict=True):
        if line.is_closed and end.type != "free":
            raise CaseError(f"{key}.{which}: a closed sheet has no ends; remove it, or open the line")
        if end.type == "periodic" and np.abs(np.abs(line.period) - periods).max(axis=1).min() > 1e-6 * space.h:
            raise CaseError(
                f"{key}.{which}: a periodic sheet must end one period from where it starts, along a direction whose "
                f"sides are periodic; this one ends {place(*line.period)} away"
            )
        if end.is_held:
            _check_support(f"{key}.{which}", end, point, case, space)
        for name, field in end.motion.items():
            value = checked_values(f"{key}.{which}.{name}", field, ([point[0]], [point[1]]), until=case.time.end)
            if abs(value[0]) > 1e-6 * (1 if name == "angle" else space.h):
                raise CaseError(
                    f"{key}.{which}.{name}: is {value[0]:g} at t = 0 and must start from 0; "
                    "put the line where the sheet starts, or use ramp(t, T)"
                )


def _check_support(key: str, end: End, point: Floats, case: Definition, space: Space) -> None:
    """An end is held in space, and not by the body or the plane on which it stands."""
    for number in sides_at(case, point):
        name, side = list(case.sides.items())[number]
        for drive in (("dx", "dy")[number // 2], "angle") if side.type == "symmetry" else ():
            if end.motion[drive].constant != 0:
                raise CaseError(f"{key}.{drive}: would part it from its image beyond the {name} side; remove it")
    bodies = {f"solids.{name}": solid.shape.geometry() for name, solid in case.solids.items()}
    is_driven = any(field.constant != 0 for field in end.motion.values())
    for name, obstacle in case.obstacles.items():
        if obstacle.free or (obstacle.moves and not is_driven):
            bodies[f"obstacles.{name}"] = space.obstacles[name]
    for name, region in bodies.items():
        if shapely.dwithin(shapely.Point(point), region, _ON_IT * space.h):
            raise CaseError(
                f"{key}: is held in space, so it cannot be attached to {name}, which moves; stand it on a wall or a "
                "fixed obstacle, or give it and a driven obstacle the same dx, dy and angle"
            )


def _check_clear(key: str, line: Line, case: Definition, space: Space) -> None:
    bodies = {f"obstacles.{name}": region for name, region in space.obstacles.items()}
    bodies |= {f"solids.{name}": solid.shape.geometry() for name, solid in case.solids.items()}
    for name, region in bodies.items():
        for image in space.images(line.geometry):
            if not (inside := image & shapely.buffer(region, -_SLACK * space.h)).is_empty:
                raise CaseError(f"{key}: runs into {name} near {_place(inside)}; end it on the surface, or move it")


def _check_fields(key: str, given: Sheet, line: Line, end: float) -> None:
    arcs = np.linspace(0, line.length, 201)
    checked_values(f"{key}.curvature", given.curvature, (arcs, 0 * arcs), until=end)
    for name, field in given.properties.items():
        values = checked_values(f"{key}.{name}", field, (arcs, 0 * arcs))
        if name != "tension" and values.min() <= 0 and (values.min() < 0 or name not in _MAY_VANISH):
            raise CaseError(
                f"{key}.{name}: is {values.min():g} at s = {arcs[values.argmin()]:g}; "
                f"it must be {'zero or ' * (name in _MAY_VANISH)}positive all along the sheet"
            )
