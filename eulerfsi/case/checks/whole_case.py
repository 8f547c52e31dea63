"""Checks that span several tables of a case. The sizes come first, before anything is allocated."""

from __future__ import annotations

import math

from eulerfsi.case.checks.axisymmetry import check_axisymmetry
from eulerfsi.case.checks.bodies import check_bodies
from eulerfsi.case.checks.coupling import check_coupling
from eulerfsi.case.checks.flow import check_flow
from eulerfsi.case.checks.sheets import check_sheets
from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition, grid_layout
from eulerfsi.case.following import followed_axes
from eulerfsi.case.schema import freedoms
from eulerfsi.errors import CaseError
from eulerfsi.reading import limits

# By the number of dimensions.
_FIELDS_IN_A_FRAME = {2: 8, 3: 13}
_EXTRA_FIELDS = {2: {"gmv": 2, "stress": 3, "faces": 2}, 3: {"gmv": 3, "stress": 6, "faces": 3}}


def check_case(case: Definition) -> None:
    _check_output_size(case, checked_cell_count(case))
    check_axisymmetry(case)
    if case.dimensions == 3:
        _check_methods_in_3d(case)
    check_coupling(case)
    _check_materials(case)
    if case.prescribed:
        _check_nothing_pushes(case)
    space = Space(case)
    check_sheets(case, space)
    check_bodies(case, space)
    check_flow(case, space)
    followed_axes(case)


def _check_spans(case: Definition) -> None:
    for name, (low, high) in zip("xyz", case.domain.spans, strict=False):
        fine = getattr(case.domain.fine, name, None)
        rounding = 1e-9 * (high - low)
        if fine and (fine[0] < low - rounding or fine[1] > high + rounding):
            raise CaseError(
                f"domain.fine.{name}: [{fine[0]:g}, {fine[1]:g}] reaches outside the domain; "
                f"keep it within [{low:g}, {high:g}]"
            )
        if case.domain.h < 1e-9 * min(abs(low), abs(high)) and high - low < abs(low):
            raise CaseError(f"domain.{name}: is too far from zero for cells this small; move it nearer")


def checked_cell_count(case: Definition) -> int:
    """Raises `CaseError` unless the grid can be built."""
    _check_spans(case)
    h = case.domain.h
    shape = grid_layout(case).shape
    cells, limit = math.prod(shape), limits.CELLS if case.dimensions == 2 else limits.CELLS_IN_3D
    counts = " × ".join(f"{count:.6g}" for count in shape)
    if cells > limit:
        raise CaseError(
            f"domain.h: {h:g} gives {counts} cells and the limit is {limit:,}; "
            "use a larger h, or keep it to a box with domain.fine"
        )
    if min(shape) < limits.FEWEST_CELLS_ACROSS:
        raise CaseError(
            f"domain.h: {h:g} gives only {counts} cells; "
            f"use a smaller h, for at least {limits.FEWEST_CELLS_ACROSS} cells in each direction"
        )
    return cells


def _check_methods_in_3d(case: Definition) -> None:
    if case.interface.coupling == "diffuse":
        raise CaseError('interface.coupling: "diffuse" is for plane cases only; remove it, or domain.z')
    if case.time.scheme == "implicit":
        raise CaseError('time.scheme: "implicit" is for plane cases only; remove it, or domain.z')


def _check_output_size(case: Definition, cells: int) -> None:
    output = case.output
    field_bytes = 4 if output.precision == "single" else 8
    frames = case.time.end / output.every
    samples = case.time.end / output.series_every
    axes, loads = case.dimensions, len(freedoms(case.dimensions))
    fields = _FIELDS_IN_A_FRAME[axes] + sum(_EXTRA_FIELDS[axes][name] for name in output.extra)
    series = 5 + axes * (1 + len(case.markers)) + (axes + 1) * (len(case.probes) + len(case.solids))
    series += loads * (len(case.obstacles) + len(case.solids))
    sizes = {"every": field_bytes * (frames + 1) * fields * cells, "series_every": 8 * (samples + 1) * series}
    counts = {"every": (frames, limits.FRAMES), "series_every": (samples, limits.SERIES_SAMPLES)}
    for key, (count, limit) in counts.items():
        if count > limit * (1 + 1e-9):
            raise CaseError(
                f"output.{key}: {getattr(output, key):g} gives {count:.3g} outputs up to time.end "
                f"and the limit is {limit:,}; use a longer interval"
            )
    if sum(sizes.values()) > limits.OUTPUT_BYTES:
        key = max(sizes, key=lambda name: sizes[name])
        raise CaseError(
            f"output.{key}: {getattr(output, key):g} gives about {sum(sizes.values()) / 1e9:,.0f} GB "
            f"of output and the limit is {limits.OUTPUT_BYTES / 1e9:g} GB; "
            "use a longer interval or a larger domain.h"
        )


def _check_materials(case: Definition) -> None:
    for name, solid in case.solids.items():
        if name in case.obstacles:
            raise CaseError(f"solids.{name}: an obstacle has the same name; rename one of them")
        if case.prescribed is None and solid.density is None:
            raise CaseError(f"solids.{name}.density: is missing; add it")
        if case.prescribed is None and not solid.shear_stiffness[1]:
            raise CaseError(f"solids.{name}.shear_modulus: is missing; add it, or youngs_modulus")
        if case.prescribed is None and solid.is_compressible and case.solver.pressure == "direct":
            raise CaseError(
                f'solver.pressure: "direct" cannot solve for a compressible solid, as solids.{name}.poisson_ratio '
                "makes it; remove one of the two"
            )


def _check_nothing_pushes(case: Definition) -> None:
    """A prescribed flow carries the solids wherever it goes, so whatever would hold or drive them cannot."""
    keys = [f"obstacles.{name}" for name in case.obstacles] + [f"sheets.{name}" for name in case.sheets]
    for name, solid in case.solids.items():
        keys += [f"solids.{name}.pins.{pin}" for pin in solid.pins]
        keys += [f"solids.{name}.{key}" for key in ("active", "initial") if getattr(solid, key)]
    keys += ["forces.gravity"] * any(case.forces.gravity)
    keys += ["forces.body"] * any(field.constant != 0 for field in case.forces.body or ())
    if keys:
        raise CaseError(
            f"{', '.join(keys[:5])}: cannot act in a prescribed flow, which alone moves the solids; "
            f"remove {'them' if keys[1:] else 'it'}, or replace [prescribed] with [fluid]"
        )
