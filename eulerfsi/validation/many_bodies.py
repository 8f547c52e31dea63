"""Benchmarks of bodies that fall, collide, squeeze and swim."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
import xarray as xr

import eulerfsi
from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, at_least, at_most, relative, worst
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs


def settling_disc(runs: Runs) -> Iterator[Check]:
    """A disc that settles between two walls in Stokes flow"""
    yield from worst(runs.placed("settling-disc"), settling_checks)


def settling_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    fluid, density = case.fluid, case.solids["disc"].density
    assert fluid is not None and isinstance(density, float)
    weight = (density - fluid.density) * -case.forces.gravity[1]
    radius, half_width = case.parameters["radius"], case.parameters["half_width"]
    speed = -measures.slope(measures.during(ds.centroid_y.sel(solid="disc"), 2 / 3 * case.time.end))
    yield relative("terminal speed", speed, references.faxen_speed(weight, fluid.viscosity, radius, half_width), 3)


def collision(runs: Runs) -> Iterator[Check]:
    """Two soft discs that collide head on; then two that differ in size, density and stiffness"""
    unlike = {"solids.right.shape.radius": 0.14, "solids.right.density": 4, "solids.right.shear_modulus": 60}
    yield from worst(runs.placed("collision") + runs.placed("collision", unlike), _collision_checks)


def _collision_checks(ds: xr.Dataset) -> Iterator[Check]:
    apart = (ds.centroid_x.sel(solid="right") - ds.centroid_x.sel(solid="left")).values
    yield at_least("rebound (cells)", (apart[-1] - apart.min()) / eulerfsi.Case.stored(ds).domain.h, 1)
    momentum = ds.momentum_x.values
    farthest = momentum[np.abs(momentum - momentum[0]).argmax()]
    yield relative("momentum, at its worst", farthest, Reference(momentum[0], "t = 0"), 0.1)
    energy = (ds.kinetic_energy + ds.strain_energy).values
    yield at_most("largest rise in energy between samples (%)", 100 * np.diff(energy).max() / energy[0], 0)
    yield at_most("change in either area (%)", measures.area_change(ds), 0.5)


def sedimentation(runs: Runs) -> Iterator[Check]:
    """A hundred soft bodies that settle on 512² cells"""
    case = eulerfsi.Case.load("sedimentation")
    ds = runs.result("sedimentation", {"markers": outline_markers(case)})
    yield at_most("deepest overlap (cells)", deepest_overlap(ds) / case.domain.h, 1)
    height = ds.centroid_y.mean("solid", skipna=False)
    fall = -height.differentiate("series_time").values
    yield at_most("last speed of fall, over the greatest", abs(fall[-1]) / np.abs(fall).max(), 0.1)
    yield at_most("last mean height, over the first", height[-1] / height[0], 1)


def outline_markers(case: eulerfsi.Case) -> dict[str, list[float]]:
    """Markers round each solid, named SOLID-NUMBER. One φ serves all solids, so it cannot show an overlap."""
    markers: dict[str, list[float]] = {}
    for name, solid in case.solids.items():
        ring = solid.shape.geometry().exterior.simplify(0.2 * case.domain.h).segmentize(6 * case.domain.h)
        markers |= {f"{name}-{n}": list(point) for n, point in enumerate(ring.coords[:-1])}
    return markers


def deepest_overlap(ds: xr.Dataset) -> float:
    """How far any of the `outline_markers` gets inside another solid's, at any time."""
    markers = eulerfsi.Case.stored(ds).markers
    names = [str(name) for name in ds.marker.values]
    numbers = {str(name): number for number, name in enumerate(ds.solid.values)}
    owners = np.array([numbers[name.rpartition("-")[0]] for name in names])
    paths = np.stack([ds.marker_dx.values, ds.marker_dy.values], axis=-1) + [markers[name] for name in names]
    if not np.isfinite(paths).all():
        return float("nan")
    deepest = 0.0
    for places in paths:
        rings, points = shapely.linearrings(places, indices=owners), shapely.points(places)
        point, body = shapely.STRtree(shapely.polygons(rings)).query(points, predicate="within")
        foreign = owners[point] != body
        deepest = shapely.distance(points[point[foreign]], rings[body[foreign]]).max(initial=deepest)
    return float(deepest)


def constriction(runs: Runs) -> Iterator[Check]:
    """A soft disc squeezed through a gap of 60% of its width"""
    yield from worst(runs.placed("constriction"), _constriction_checks)


def _constriction_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    left, _, right, _ = case.solids["disc"].shape.geometry().bounds
    radius, throat = (right - left) / 2, case.obstacles["upper"].shape.geometry().centroid.x
    centre = [ds.centroid_x[-1].item(), ds.centroid_y[-1].item()]
    yield at_least("centroid past the throat (radii)", (centre[0] - throat) / radius, 1)
    radii = np.hypot(*(shapely.get_coordinates(measures.outline(ds)) - centre).T)
    farthest = radii[np.abs(radii - radius).argmax()] if radii.size else np.nan
    yield relative("last radius, at its worst", farthest, Reference(radius, "t = 0"), 2)


def swimmer(runs: Runs) -> Iterator[Check]:
    """A beam that swims by bending, on two grids"""
    ds = runs.result("swimmer")
    case = eulerfsi.Case.stored(ds)
    left, _, right, _ = case.solids["beam"].shape.geometry().bounds
    stride = swimming_speed(ds) * case.parameters["period"] / (right - left)
    yield at_least("lengths swum in a period", stride, 0.05)
    finer = runs.result("swimmer", {"domain.h": case.domain.h / 2})
    expected = Reference(swimming_speed(ds), f"h = {case.domain.h:g}")
    yield relative("speed with h halved", swimming_speed(finer), expected, 10)


def swimming_speed(ds: xr.Dataset) -> float:
    """Over the last two periods, head first: the head is on the left."""
    case, x = eulerfsi.Case.stored(ds), ds.centroid_x.sel(solid="beam")
    span = 2 * case.parameters["period"]
    return (measures.value_at(x, case.time.end - span) - measures.value_at(x, case.time.end)) / span


def collapsing_ring(runs: Runs) -> Iterator[Check]:
    """A ring that is pinched until its walls touch, and let go"""
    yield from worst(runs.placed("collapsing-ring"), _ring_checks)


def _ring_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    bore = case.markers["top"][1] - case.markers["bottom"][1]
    gap = bore + ds.marker_dy.sel(marker="top") - ds.marker_dy.sel(marker="bottom")
    yield at_most("least gap between the walls (cells)", gap.min() / case.domain.h, 3.5)
    rim = max(eulerfsi.interface(ds), key=len)
    radii = np.hypot(rim[:, 0] - float(ds.centroid_x[-1, 0]), rim[:, 1] - float(ds.centroid_y[-1, 0]))
    radius = case.solids["ring"].shape.geometry().bounds[2]
    yield at_most("last outline's departure from the first (%)", 100 * np.abs(radii / radius - 1).max(), 2)
    energy = ds.kinetic_energy + ds.strain_energy
    given = ds.drive_power.sum("body").cumulative_integrate("series_time")  # by which the rams pull it, as they leave
    released = (energy - given).isel(series_time=slice(int(gap.argmin("series_time")), None))
    gained = (released - np.minimum.accumulate(released.values)).max() / energy.max()
    yield at_most("energy gained once let go, beyond the rams' work (% of the most)", 100 * gained, 0.1)
