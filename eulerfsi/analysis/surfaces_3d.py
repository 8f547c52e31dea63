"""The fluid's load on the triangles of a body's surface. `surfaces` has the method, and the plane."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import cell_faces, sample, solid_surface
from eulerfsi.analysis.moving_grid import grid_offset
from eulerfsi.analysis.obstacles import periodic_axes, pivot_of, posed, recorded_pose
from eulerfsi.analysis.offsets import INSIDE, OUTSIDE, fit, in_fluid, wetted
from eulerfsi.case import Case
from eulerfsi.case.schema import Fluid, Motion
from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.shapes.volumes import Volume, area_vectors

_VARIABLES = {
    "pressure": "pressure on the surface",
    "shear": "size of the shear stress",
    **{f"traction_{axis}": f"force of the fluid per unit area, {axis}" for axis in "xyz"},
    **{f"normal_{axis}": f"outward normal, {axis}" for axis in "xyz"},
    "area": "area of surface that the point stands for",
    **{axis: axis for axis in "xyz"},
}

Velocity = Callable[[Floats], Floats]  # from rows of points to rows of velocities


def triangle_stress(frame: xr.Dataset, case: Case, body: str, fluid: Fluid, offsets: Floats) -> xr.Dataset:
    if body in case.obstacles:
        surface, motion = _obstacle_surface(frame, case, body)
    else:
        surface, motion = Volume(*solid_surface(frame, body)), None
    vectors = area_vectors(surface.corners)
    areas = np.linalg.norm(vectors, axis=1)
    # Where the domain cuts a body off there is no surface, though the fluid is near along the rim.
    on_sides = np.abs(surface.corners[..., None] - np.array(case.domain.spans)) < 1e-6 * case.domain.h
    is_cut = on_sides.all(axis=1).any(axis=(1, 2)) & (body in case.obstacles and not case.obstacles[body].moves)
    kept = (areas > 1e-9 * case.domain.h**2) & ~is_cut
    points, normals, areas = surface.corners[kept].mean(axis=1), vectors[kept] / areas[kept, None], areas[kept]
    sizes = [
        np.interp(at, frame[a].values, np.diff(cell_faces(frame, a))) for a, at in zip("xyz", points.T, strict=True)
    ]
    cell = np.linalg.norm(normals * np.transpose(sizes), axis=1, keepdims=True)
    at = partial(sample, frame, periodic=periodic_axes(case))

    def probe(values: Floats, distances: Floats, starts: Floats = points) -> Floats:
        return at(values, *np.moveaxis(starts + np.multiply.outer(distances, cell * normals), -1, 0))

    def velocity(distances: Floats, starts: Floats = points) -> Floats:
        return np.stack([probe(frame[name].values, distances, starts) for name in "uvw"], axis=-1)

    own = motion or (lambda starts: np.tensordot(fit(INSIDE, (0, 1)), velocity(INSIDE, starts), 1))
    across = np.tensordot(fit(offsets, (1, 2, 3)), velocity(offsets) - own(points), 1) / cell
    shear, spreading = np.zeros_like(points), np.zeros_like(cell)
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    for tangents in (first, np.cross(normals, first)):
        # Beside a wall one of the two points may lie outside the domain.
        lengthwise = np.nan_to_num((own(points + cell / 2 * tangents) - own(points - cell / 2 * tangents)) / cell)
        shear += (_dot(across, tangents) + _dot(lengthwise, normals)) * tangents
        spreading += _dot(lengthwise, tangents)
    viscosity = fluid.viscosity_at(np.sqrt(_dot(shear, shear) + 3 * spreading**2))
    shear *= viscosity
    clear = np.where(in_fluid(frame, probe, OUTSIDE), 1, np.nan)
    pressure = clear * (fit(OUTSIDE, (0, 1, 2)) @ probe(frame.p.values, OUTSIDE))
    # The fluid keeps its volume, so where the surface spreads the fluid is squeezed along the normal.
    traction = shear - (pressure[:, None] + 2 * viscosity * spreading) * normals
    columns = [pressure, clear * np.linalg.norm(shear, axis=1), *traction.T, *normals.T, areas, *points.T]
    return _dataset(frame, np.array(columns)[:, wetted(frame, probe)])


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=1, keepdims=True)


def _obstacle_surface(frame: xr.Dataset, case: Case, name: str) -> tuple[Volume, Velocity]:
    """Its surface at this time in triangles of about a cell, and the velocity of its points."""
    obstacle, time = case.obstacles[name], float(frame.time)
    moved = np.append(grid_offset(frame), np.zeros(3)) * obstacle.moves
    pose = _given_pose(obstacle.motion, time) - moved if obstacle.path_is_given else recorded_pose(frame, name)
    region, centre, dt = posed(obstacle, pose), pivot_of(obstacle) + pose[:3], 1e-6 * (time or 1.0)
    if not obstacle.path_is_given:
        rate = _fitted_rate(frame, case, region, centre)
    else:
        rate = (_given_pose(obstacle.motion, time + dt) - _given_pose(obstacle.motion, time)) / dt
    # A body may straddle a periodic side, but one that is longer than the period counts only once.
    extent, spans = measures.extent(region), np.array(case.domain.spans)
    whole = periodic_axes(case) & (np.diff(extent) < np.diff(spans)).ravel()
    region &= Volume.box(np.where(whole[:, None], extent + np.diff(spans) * (-1, 1), spans))
    return region.refined(case.domain.h), lambda points: rate[:3] + np.cross(rate[3:], points - centre)


def _given_pose(motion: Motion | None, time: float) -> Floats:
    if motion is None:
        return np.zeros(6)
    *shift, angle = (float(path.at((0, 0, 0), time)) for path in (*motion.displacement, motion.angle))
    return np.append(shift, np.radians(angle) * np.array(motion.axis))


def _fitted_rate(frame: xr.Dataset, case: Case, region: Volume, centre: Floats) -> Floats:
    """A rigid body's velocity and spin, from the flow's field as deep in it as its thickness allows."""
    points, normals = region.scattered(500)
    for cells in (2.5, 1.5, 1, 0.5, 0):
        deep = points - cells * case.domain.h * normals
        if region.contains(*(deep - cells * case.domain.h * normals).T).mean() > 0.9:
            break
    velocity = np.column_stack([sample(frame, frame[n].values, *deep.T, periodic=periodic_axes(case)) for n in "uvw"])
    known = np.isfinite(velocity).all(axis=1) & (region.contains(*deep.T) | (not cells))
    turning = np.cross(np.eye(3), (deep - centre)[known, None]).swapaxes(1, 2)
    levers = np.concatenate([np.broadcast_to(np.eye(3), turning.shape), turning], axis=2)
    return np.linalg.lstsq(levers.reshape(-1, 6), velocity[known].ravel(), rcond=None)[0]


def _dataset(frame: xr.Dataset, columns: Floats) -> xr.Dataset:
    rows = zip(_VARIABLES.items(), columns, strict=True)
    result = xr.Dataset({name: ("point", values, {"long_name": label}) for (name, label), values in rows})
    if "units" in frame.p.attrs:
        units = dict.fromkeys(list(_VARIABLES)[:5], frame.p.units) | dict.fromkeys("xyz", frame.x.units)
        for name, unit in (units | {"area": f"{frame.x.units}2"}).items():
            result[name].attrs["units"] = unit
    return result.set_coords(["x", "y", "z"]).assign_coords(time=frame.time.variable)
