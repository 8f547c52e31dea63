"""Checks that span several tables of a case. The sizes come first, before anything is allocated."""

from __future__ import annotations

from eulerfsi.case.checks.bodies import check_bodies
from eulerfsi.case.checks.coupling import check_coupling
from eulerfsi.case.checks.flow import check_flow
from eulerfsi.case.checks.space import Space
from eulerfsi.case.definition import Definition, grid_layout
from eulerfsi.errors import CaseError
from eulerfsi.reading import limits

_FIELDS_IN_A_FRAME = 8
_EXTRA_FIELDS = {"gmv": 2, "stress": 3, "faces": 2}


def check_case(case: Definition) -> None:
    _check_output_size(case, checked_cell_count(case))
    check_coupling(case)
    _check_materials(case)
    if case.prescribed:
        _check_nothing_pushes(case)
    space = Space(case)
    check_bodies(case, space)
    check_flow(case, space)


def _check_spans(case: Definition) -> None:
    for name in "xy":
        low, high = getattr(case.domain, name)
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
    nx, ny = grid_layout(case).shape
    if nx * ny > limits.CELLS:
        raise CaseError(
            f"domain.h: {h:g} gives {nx:.6g} × {ny:.6g} cells and the limit is {limits.CELLS:,}; "
            "use a larger h, or keep it to a box with domain.fine"
        )
    if min(nx, ny) < limits.FEWEST_CELLS_ACROSS:
        raise CaseError(
            f"domain.h: {h:g} gives only {nx} × {ny} cells; "
            f"use a smaller h, for at least {limits.FEWEST_CELLS_ACROSS} cells in each direction"
        )
    return nx * ny


def _check_output_size(case: Definition, cells: int) -> None:
    output = case.output
    field_bytes = 4 if output.precision == "single" else 8
    frames = case.time.end / output.every
    samples = case.time.end / output.series_every
    fields = _FIELDS_IN_A_FRAME + sum(_EXTRA_FIELDS[name] for name in output.extra)
    series = 7 + 2 * len(case.markers) + 3 * (len(case.probes) + len(case.obstacles)) + 6 * len(case.solids)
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


def _check_nothing_pushes(case: Definition) -> None:
    """A prescribed flow carries the solids wherever it goes, so whatever would hold or drive them cannot."""
    keys = [f"obstacles.{name}" for name in case.obstacles]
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
