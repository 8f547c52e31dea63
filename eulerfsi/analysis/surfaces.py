"""The fluid's pressure and shear stress along a body's surface.

Cells next to a surface mix both sides of it. So the fields are read at a few points along each normal, from a cell
and a half out, and a polynomial carries them to the surface.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import shapely
import xarray as xr
from shapely import affinity
from shapely.geometry.polygon import orient

from eulerfsi.analysis.frames import cell_faces, frame_at, is_axisymmetric, outlines, sample, whole_axes
from eulerfsi.analysis.moving_grid import grid_offset, shifted
from eulerfsi.analysis.obstacles import periodic_axes, pivot_of, recorded_pose
from eulerfsi.analysis.offsets import INSIDE, OUTSIDE, fit, in_fluid, wetted
from eulerfsi.analysis.surfaces_3d import triangle_stress
from eulerfsi.case import Case
from eulerfsi.case.schema import Motion
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.reading.messages import unknown
from eulerfsi.shapes.regions import Region, polygons_of

_VARIABLES = {
    "pressure": "pressure on the surface",
    "shear": "shear stress along the surface",
    "traction_x": "force of the fluid per unit area, x",
    "traction_y": "force of the fluid per unit area, y",
    "normal_x": "outward normal, x",
    "normal_y": "outward normal, y",
    "length": "length of surface that the point stands for",
    "x": "x",
    "y": "y",
    "s": "distance along the surface",
    "curve": "number of the curve",
}

Sampler = Callable[[Floats, Floats, Floats], Floats]


def surface_stress(ds: xr.Dataset, body: str, time: float | None = None) -> xr.Dataset:
    """The fluid's pressure and shear stress along the wetted surface of a solid or an obstacle.

    Args:
        ds: A result or a snapshot.
        body: The name of the solid or obstacle.
        time: Picks the nearest saved time. By default the last.

    Returns:
        A dataset along `s`, which runs with the body on its left and has the coordinates `x`, `y` and `curve`.
            It holds `pressure`, `shear` (positive along `s`), `traction_x`, `traction_y`, `normal_x`, `normal_y`
            and `length`. The sum of a traction times `length` is the force. Round an axis use `area`, that of a ring.
            Stresses are NaN where another surface lies within four cells along the normal.
            In three dimensions it lies along `point`, with
            `traction_z`, `normal_z` and `z` too, `area` for `length`, and the size of the shear stress as `shear`.
    """
    frame = frame_at(ds, time)
    case = Case.stored(frame.attrs["case"])
    if body in case.sheets:
        raise CaseError(
            f"body: {body!r} is a sheet, whose two faces the grid does not resolve. Its load is in force_x."
        )
    if body not in case.solids | case.obstacles:
        raise unknown("body", body, [*case.solids, *case.obstacles])
    if case.fluid is None:
        raise CaseError("ds: its flow is prescribed, so it has no pressure or stress.")
    surface = shifted(stress_on(frame, case, body), grid_offset(frame))
    surface.attrs = {}
    return surface


def stress_on(frame: xr.Dataset, case: Case, body: str, offsets: Floats = OUTSIDE) -> xr.Dataset:
    """At places on the grid. The velocity is read at these `offsets`."""
    assert case.fluid is not None
    if len(whole_axes(frame)) == 3:
        return triangle_stress(frame, case, body, case.fluid, offsets)
    periodic = periodic_axes(case)
    at = partial(sample, frame, periodic=periodic)
    if body in case.obstacles:
        curves, motion = _obstacle_surface(frame, case, body, at, periodic)
    else:
        curves, motion = outlines(frame, body), None
    divided = [_divided(frame, curve, is_exact=body in case.obstacles) for curve in curves]
    return _dataset(frame, [_along(frame, at, ends, motion, case, offsets) for ends in divided])


def _obstacle_surface(
    frame: xr.Dataset, case: Case, name: str, at: Sampler, periodic: list[bool]
) -> tuple[list[Floats], Callable[[Floats], Floats]]:
    """Its rings at this time, and a function that gives the velocity of its points. Points are x + iy."""
    obstacle, domain, time = case.obstacles[name], case.domain, float(frame.time)
    region, pivot = obstacle.shape.geometry(), complex(*pivot_of(obstacle))
    shift, angle = _given_pose(obstacle.motion, time) if obstacle.path_is_given else _recorded_pose(frame, name)
    on_grid = shift - complex(*grid_offset(frame)[:2]) if obstacle.path_is_given and obstacle.moves else shift
    region = affinity.rotate(region, angle, origin=(pivot.real, pivot.imag), use_radians=True)
    region, centre = affinity.translate(region, on_grid.real, on_grid.imag), pivot + on_grid
    if not obstacle.path_is_given:
        speed, spin = _fitted_rate(frame, at, region, centre, domain.h)
    else:
        dt = 1e-6 * (time or 1.0)
        later_shift, later_angle = _given_pose(obstacle.motion, time + dt)
        speed, spin = (later_shift - shift) / dt, (later_angle - angle) / dt
    # A body may straddle a periodic side, but one that is longer than the period counts only once.
    (left, right), (bottom, top) = (
        (low, high) if wraps and high - low < span[1] - span[0] else span
        for span, wraps, low, high in zip(
            (domain.x, domain.y), periodic, region.bounds[:2], region.bounds[2:], strict=True
        )
    )
    parts = map(orient, polygons_of(region & shapely.box(left, bottom, right, top)))
    return (
        [shapely.get_coordinates(ring) for part in parts for ring in (part.exterior, *part.interiors)],
        lambda points: speed + 1j * spin * (points - centre),
    )


def _given_pose(motion: Motion | None, time: float) -> tuple[complex, float]:
    dx, dy, angle = (float(path(0, 0, time)) for path in (motion.dx, motion.dy, motion.angle)) if motion else (0, 0, 0)
    return complex(dx, dy), np.radians(angle)


def _recorded_pose(frame: xr.Dataset, name: str) -> tuple[complex, float]:
    dx, dy, angle = recorded_pose(frame, name)
    return complex(dx, dy), angle


def _fitted_rate(frame: xr.Dataset, at: Sampler, region: Region, centre: complex, h: float) -> tuple[complex, float]:
    """A rigid body's velocity and spin, from the flow's field as deep in it as its thickness allows."""
    core = next(part for cells in (2.5, 1.5, 1, 0.5, 0) if not (part := region.buffer(-cells * h)).is_empty)
    x, y = shapely.get_coordinates(core.segmentize(h)).T
    velocity = at(frame.u.values, x, y) + 1j * at(frame.v.values, x, y)
    known = np.isfinite(velocity)
    if not known.any():
        return 0j, 0.0
    arms, velocity = (x + 1j * y - centre)[known], velocity[known]
    spin = float(np.vdot(arms - arms.mean(), velocity).imag / (arms.var() * len(arms) + 1e-300))
    return velocity.mean() - 1j * spin * arms.mean(), spin


def _cell_sizes(frame: xr.Dataset, points: Floats) -> Iterator[Floats]:
    for name, at in (("x", points.real), ("y", points.imag)):
        yield np.interp(at, frame[name].values, np.diff(cell_faces(frame, name)))


def _divided(frame: xr.Dataset, curve: Floats, is_exact: bool) -> Floats:
    """Points at most half a cell apart. An exact outline keeps its corners, and a traced one is spaced evenly."""
    points = curve @ [1, 1j]
    spacing = min(sizes.min() for sizes in _cell_sizes(frame, points)) / 2
    if is_exact:
        line = shapely.remove_repeated_points(shapely.LineString(curve), 1e-6 * spacing)
        return shapely.get_coordinates(line.segmentize(spacing)) @ [1, 1j]
    s = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(np.linspace(0, s[-1], max(int(s[-1] / spacing), 3) + 2), s, points)


def _along(
    frame: xr.Dataset,
    at: Sampler,
    ends: Floats,
    motion: Callable[[Floats], Floats] | None,
    case: Case,
    offsets: Floats,
) -> dict[str, Floats]:
    """The variables at the middle of each wetted segment between `ends`."""
    points, lengths = (ends[1:] + ends[:-1]) / 2, np.abs(np.diff(ends))
    tangent = np.diff(ends) / lengths
    normal = -1j * tangent
    dx, dy = _cell_sizes(frame, points)
    cell = np.hypot(dx * normal.real, dy * normal.imag)

    def probe(values: Floats, distances: Floats) -> Floats:
        places = points + np.outer(distances, cell * normal)
        return at(values, places.real, places.imag)

    def velocity(distances: Floats) -> Floats:
        return probe(frame.u.values, distances) + 1j * probe(frame.v.values, distances)

    own = motion(points) if motion else fit(INSIDE, (0, 1)) @ velocity(INSIDE)
    # Velocity gradients along the normal and along the surface, each in the frame (normal, tangent).
    across = fit(offsets, (1, 2, 3)) @ (velocity(offsets) - own) / cell / normal
    lengthwise = np.gradient(own, np.cumsum(lengths) - lengths / 2) / normal
    clear = np.where(in_fluid(frame, probe, OUTSIDE), 1, np.nan)
    pressure = clear * (fit(OUTSIDE, (0, 1, 2)) @ probe(frame.p.values, OUTSIDE))
    # The fluid keeps its volume, so where the surface stretches the fluid is squeezed along the normal.
    hoop = own.imag / np.where((points.imag > 0) & case.domain.axisymmetric, points.imag, np.inf)
    sliding = across.imag + lengthwise.real
    spreading = lengthwise.imag + hoop
    assert case.fluid is not None
    viscosity = case.fluid.viscosity_at(np.sqrt(sliding**2 + 2 * (spreading**2 + lengthwise.imag**2 + hoop**2)))
    shear = clear * viscosity * sliding
    traction = shear * tangent - (pressure + 2 * viscosity * spreading) * normal
    wet = wetted(frame, probe)
    vectors = {"traction_": traction, "normal_": normal, "": points}
    parts = {f"{name}{axis}": part(v) for name, v in vectors.items() for axis, part in (("x", np.real), ("y", np.imag))}
    return {
        name: values[wet] for name, values in {"pressure": pressure, "shear": shear, "length": lengths, **parts}.items()
    }


def _dataset(frame: xr.Dataset, pieces: list[dict[str, Floats]]) -> xr.Dataset:
    for number, piece in enumerate(pieces):
        piece["curve"] = np.full(len(piece["x"]), number)
    names = [name for name in _VARIABLES if name != "s"]
    columns = {name: np.concatenate([piece[name] for piece in pieces] or [np.zeros(0)]) for name in names}
    columns["s"] = np.cumsum(columns["length"]) - columns["length"] / 2
    result = xr.Dataset({name: ("s", columns[name], {"long_name": label}) for name, label in _VARIABLES.items()})
    for like, group in (("p", ("pressure", "shear", "traction_x", "traction_y")), ("x", ("length", "x", "y", "s"))):
        for name in group if "units" in frame[like].attrs else ():
            result[name].attrs["units"] = frame[like].units
    if is_axisymmetric(frame):
        result["area"] = ring_areas(result.y, result.length)
    return result.set_coords(["x", "y", "curve"]).assign_coords(time=frame.time.variable)


def ring_areas(radii: xr.DataArray, lengths: xr.DataArray) -> xr.Variable:
    units = {"units": f"{lengths.units}2"} if "units" in lengths.attrs else {}
    attrs = {"long_name": "area of the ring that the point stands for", **units}
    return xr.Variable(lengths.dims, 2 * np.pi * radii.values * lengths.values, attrs)
