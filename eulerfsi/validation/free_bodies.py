"""Benchmarks of rigid bodies that the flow moves."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import xarray as xr
from shapely import affinity

import eulerfsi
from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, at_most, relative, worst
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs
from eulerfsi.validation.transients import case_text

_SCHEMES = ("explicit", "implicit")
_DENSITIES = (0.01, 1, 1000)


def rigid_settling(runs: Runs) -> Iterator[Check]:
    """A rigid disc that sinks or rises between two walls in Stokes flow"""
    for scheme, (density, gravity) in itertools.product(_SCHEMES, ((2, -10), (0.01, 10))):
        changes = rigid_disc(density, gravity) | {"time.scheme": scheme}
        yield from worst(runs.placed("settling-disc", changes), settling_checks)


def rigid_disc(density: float, gravity: float) -> dict[str, Any]:
    """The changes to `settling-disc`."""
    disc = {"shape": {"type": "circle", "center": [0, 3.7], "radius": "radius"}, "free": {"density": density}}
    return {"solids.disc": None, "obstacles.disc": disc, "forces.gravity.1": gravity}


def settling_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    fluid, free = case.fluid, case.obstacles["disc"].free
    assert fluid is not None and free is not None
    weight = (free.density - fluid.density) * case.forces.gravity[1]
    exact = references.faxen_speed(weight, fluid.viscosity, case.parameters["radius"], case.parameters["half_width"])
    speed = measures.slope(measures.during(ds.body_dy[:, 0], 2 / 3 * case.time.end))
    yield relative(f"{case.time.scheme}, density {free.density:g}: terminal speed", speed, exact, 2)


def added_mass(runs: Runs) -> Iterator[Check]:
    """A cylinder on a spring in a round container, from 0.01 to 1000 times as dense as the fluid"""
    for scheme, density in itertools.product(_SCHEMES, _DENSITIES):
        changes = sprung(density) | {"time.scheme": scheme}
        yield from worst(runs.placed(case_text("sprung-cylinder"), changes, name="sprung-cylinder"), ringing_checks)


def sprung(density: float) -> dict[str, Any]:
    """The changes to `sprung-cylinder` that keep its frequency about the same."""
    springs = dict.fromkeys("xy", 5 * (density + 1.5))
    return {"obstacles.cylinder.free.density": density, "obstacles.cylinder.free.stiffness": springs}


def ringing_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    fluid, free = case.fluid, case.obstacles["cylinder"].free
    assert fluid is not None and free is not None
    inner, outer = case.parameters["radius"] ** 2, case.parameters["container"] ** 2
    mass = math.pi * inner * (free.density + fluid.density * (outer + inner) / (outer - inner))
    exact = Reference(math.sqrt(free.stiffness.x / mass) / (2 * math.pi), "potential flow")
    name, swing = f"{case.time.scheme}, density {free.density:g}", ds.body_dx.sel(body="cylinder")
    yield relative(f"{name}: frequency", eulerfsi.oscillation(swing, 0).frequency, exact, 1.5)
    energy = ds.kinetic_energy + ds.strain_energy
    yield at_most(f"{name}: last energy, over the first", energy[-1] / energy[0], 1.01)


def rigid_contact(runs: Runs) -> Iterator[Check]:
    """Rigid bodies that fall on a soft block, a wedge, the floor and each other"""
    for scheme in _SCHEMES:
        yield from worst(runs.placed(case_text("rigid-pile"), {"time.scheme": scheme}, name="rigid-pile"), _pile_checks)


def _pile_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    gaps: dict[str, list[float]] = {"a wall": [], "a solid": [], "a fixed obstacle": [], "each other": []}
    room = shapely.box(case.domain.x[0], case.domain.y[0], case.domain.x[1], case.domain.y[1])
    walls = room.buffer(1) - room
    for moment in ds.time.values:
        free = [_placed(ds, case, name, moment) for name, obstacle in case.obstacles.items() if obstacle.free]
        gaps["a wall"] += _gaps(free, walls)
        gaps["a solid"] += _gaps(free, shapely.Polygon(max(eulerfsi.interface(ds, moment), key=len)))
        gaps["a fixed obstacle"] += _gaps(free, case.obstacles["wedge"].shape.geometry())
        gaps["each other"] += [gap for n, body in enumerate(free) for gap in _gaps(free[:n], body)]
    least = np.array([min(values) for values in gaps.values()]) / case.domain.h
    for name, cells in zip(gaps, least, strict=True):
        yield at_most(f"{case.time.scheme}: least gap to {name}, or overlap (cells)", abs(cells), 0.25)


def _gaps(bodies: list[shapely.Geometry], other: shapely.Geometry) -> list[float]:
    """Negative, by the depth of any overlap."""
    shared = (shapely.get_coordinates(body & other) for body in bodies)
    depths = (shapely.distance(shapely.points(points), other.boundary).max(initial=0.0) for points in shared)
    return [body.distance(other) - depth for body, depth in zip(bodies, depths, strict=True)]


def _placed(ds: xr.Dataset, case: eulerfsi.Case, name: str, moment: float) -> shapely.Geometry:
    dx, dy, angle = (measures.value_at(ds[f"body_{key}"].sel(body=name), moment) for key in ("dx", "dy", "angle"))
    return affinity.translate(affinity.rotate(case.obstacles[name].shape.geometry(), angle, "centroid"), dx, dy)


def vibrating_cylinder(runs: Runs) -> Iterator[Check]:
    """A cylinder on a spring that its vortices shake, at Reynolds number 150"""
    yield from worst(runs.placed("vibrating-cylinder"), vibration_checks)
    free = eulerfsi.Case.load("vibrating-cylinder", {"solver.threads": 1})
    yield at_most(
        "cost of a step, over that if fixed", _cost_ratio(free, free.replace({"obstacles.cylinder.free": None})), 2
    )


def vibration_checks(ds: xr.Dataset) -> Iterator[Check]:
    swing = eulerfsi.oscillation(ds.body_dy[:, 0], 0.75 * float(ds.series_time[-1]))
    yield relative("amplitude (diameters)", swing.amplitude, references.VIBRATION_AMPLITUDE, 5)


def _cost_ratio(*cases: eulerfsi.Case) -> float:
    """In processor time. The two take turns, so that a busy machine slows both."""
    sims, seconds = [eulerfsi.Simulation(case) for case in cases], np.zeros(2)
    for sim in sims:
        sim.advance(2)
    for _, (index, sim) in itertools.product(range(25), enumerate(sims)):
        start = time.process_time()
        for _ in range(20):
            sim.step(sim.case.time.end)
        seconds[index] += time.process_time() - start
    return float(seconds[0] / seconds[1])
