"""Whether the error bars of `converge` hold the references, and are no wider than they need be."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import xarray as xr

import eulerfsi
from eulerfsi.validation import (
    bodies_3d,
    fluid,
    fluid_3d,
    free_bodies,
    many_bodies,
    materials,
    pressure_sides,
    references,
    solids,
    turek_hron,
)
from eulerfsi.validation.checks import Check, at_most
from eulerfsi.validation.runs import Runs
from eulerfsi.validation.transients import case_text

Checks = Callable[[xr.Dataset], Iterable[Check]]

_load = eulerfsi.Case.load


def error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on three levels, the finest of which is the benchmark's own grid"""
    for name, checks in (
        ("lid-cavity", fluid.cavity_checks),
        ("cylinder-drag", fluid.cylinder_checks),
        ("channel-block", partial(solids.block_checks, modulus=2e6)),
        ("soft-disc", solids.disc_checks),
        ("cavity-floor", solids.floor_extremes),
        ("settling-disc", many_bodies.settling_checks),
    ):
        yield from _study(runs, name, _load(name), checks, levels=3)


def closed_form_error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on the layers and the channel that have a closed form, from half as many cells to twice as many"""
    for name, (case, checks) in materials.layers_with_checks().items():
        yield from _study(runs, name, _load(case), checks, levels=3, finest=0.5)
    channel = _load(case_text("pressure-channel"))
    yield from _study(runs, "poiseuille", channel, pressure_sides.poiseuille_checks, levels=3, finest=0.5)
    pulsing = channel.replace(pressure_sides.WOMERSLEY)
    yield from _study(runs, "womersley", pulsing, pressure_sides.womersley_checks, levels=3, finest=0.5)


def rigid_error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on the rigid bodies, on three levels up to each benchmark's own grid"""
    for name, case, checks in (
        ("rigid-settling", _load("settling-disc", free_bodies.rigid_disc(2, -10)), free_bodies.settling_checks),
        ("added-mass", _load(case_text("sprung-cylinder"), free_bodies.sprung(1)), free_bodies.ringing_checks),
        ("vibrating-cylinder", _load("vibrating-cylinder"), free_bodies.vibration_checks),
        ("turek-cfd3", _load("cylinder-plate", fluid.rigid_plate()), fluid.cfd3_checks),
    ):
        yield from _study(runs, name, case, checks, levels=3)


def plate_error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` on the plates, on two levels up to each one's own grid; a coarser grid cannot hold them"""
    for name, case, checks in (
        ("cylinder-plate", "cylinder-plate", solids.plate_checks),
        ("turek-fsi1", "turek-fsi1", turek_hron.fsi1_checks),
        ("turek-csm1", turek_hron.csm1_case(), turek_hron.csm1_checks),
        ("turek-csm3", turek_hron.csm3_case(), turek_hron.csm3_checks),
        ("turek-fsi3", "turek-fsi3", partial(turek_hron.flapping_checks, case="turek-fsi3")),
        ("turek-fsi2", "turek-fsi2", partial(turek_hron.flapping_checks, case="turek-fsi2")),
    ):
        yield from _study(runs, name, _load(case), checks, levels=2)


def space_error_bars(runs: Runs) -> Iterator[Check]:
    """`converge` in three dimensions, on two levels up to two thirds as many cells across as each benchmark's own"""
    studies: list[tuple[str, Any, Checks]] = [
        ("cubic-cavity", fluid_3d.CUBIC_CAVITY, fluid_3d.cavity_checks),
        ("channel-cylinder", bodies_3d.CHANNEL_CYLINDER, bodies_3d.cylinder_checks),
        ("sheared-sphere", bodies_3d.sheared_sphere_case(), bodies_3d.shear_checks),
    ]
    for (density, viscosity), speed in references.FALLING_SPHERE_SPEEDS.items():
        case = bodies_3d.falling_sphere_case(density, viscosity, speed)
        studies.append((f"falling-sphere-{density}", case, partial(bodies_3d.fall_checks, viscosity, speed)))
    for name, case, checks in studies:
        yield from _study(runs, name, _load(case), checks, levels=2, finest=1.5)
    # A coarser grid cannot hold the block.
    yield from _study(runs, "richter-block", _load(bodies_3d.RICHTER_BLOCK), bodies_3d.block_checks, levels=2)


def _study(
    runs: Runs, name: str, case: eulerfsi.Case, checks: Checks, levels: int, finest: float = 1.0
) -> Iterator[Check]:
    """Of each check that has a reference. The `finest` cell size is in units of the case's own."""
    case = case.replace({"domain.h": finest * 2 ** (levels - 1) * case.domain.h, "output.every": case.time.end})
    with warnings.catch_warnings(action="ignore"):  # of coarse grids and poor convergence, which the checks judge
        for number, check in enumerate(checks(runs.result(case, name=name))):
            if math.isnan(check.target):
                continue
            measure = partial(_measured, checks, number)
            study = eulerfsi.converge(case, measure, levels, output=runs.folder(name), progress=False)
            error, label = abs(study.limit - check.target), f"{name}, {check.quantity}"
            yield at_most(f"{label}: error over the bar", error / study.error, 1)
            # The true error is that of the value which the user would otherwise take.
            true_error = abs(float(study.values[-1]) - check.target)
            widest = max(5 * true_error, 0.01 * abs(check.target))
            yield at_most(f"{label}: bar over 5 true errors or 1%", study.error / widest, 1)


def _measured(checks: Checks, number: int, result: xr.Dataset) -> float:
    return list(checks(result))[number].measured
