"""Benchmarks of one solid in a flow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import xarray as xr

import eulerfsi
from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, absolute, at_most, relative
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

_PLATE_CORNERS = {"upper": [0.6, 0.21], "lower": [0.6, 0.19]}


def cavity_floor(runs: Runs) -> Iterator[Check]:
    """A soft floor under a driven cavity, h = 0.02"""
    yield floor_check(runs.result("cavity-floor"))


def floor_check(ds: xr.Dataset) -> Check:
    return at_most("interface's error for 0.1 < x < 1.9", measures.floor_gap(ds), 0.003, references.ALE)


def channel_block(runs: Runs) -> Iterator[Check]:
    """A block bent by a channel flow, h = 0.005, at three moduli"""
    for modulus, expected in references.BLOCK_DX_MM.items():
        ds = runs.result("channel-block", {"solids.block.shear_modulus": modulus, "time.end": 20})
        dx, label = 1000 * ds.marker_dx.sel(marker="top"), modulus_label(modulus)
        yield relative(f"{label}: dx (mm)", dx[-1], expected, 5)
        yield relative(f"{label}: drag", ds.force_x.sel(body="block")[-1], references.BLOCK_DRAG[modulus], 5)
        earlier = Reference(measures.value_at(dx, 10), "t = 10")
        yield relative(f"{label}: dx at t = 20 (mm)", dx[-1], earlier, 1)


def modulus_label(modulus: float) -> str:
    mantissa, exponent = f"{modulus:.0e}".split("e")
    return f"μs = {mantissa}e{int(exponent)}"


def soft_disc(runs: Runs) -> Iterator[Check]:
    """A soft disc carried round a driven cavity on 128² cells"""
    ds = runs.result("soft-disc")
    yield absolute("least x of the centroid", ds.centroid_x.min(), references.DISC_X_MIN, 0.012)
    yield absolute("greatest x of the centroid", ds.centroid_x.max(), references.DISC_X_MAX, 0.012)
    yield absolute("greatest y of the centroid", ds.centroid_y.max(), references.DISC_Y_MAX, 0.012)
    yield at_most("change in area (%)", measures.area_change(ds), 0.5)


def plate_result(runs: Runs, changes: dict[str, Any] | None = None) -> xr.Dataset:
    """`cylinder-plate` with markers on the tip's corners, and fewer frames, since they fill the disk."""
    markers = {f"markers.{name}": place for name, place in _PLATE_CORNERS.items()}
    return runs.result("cylinder-plate", markers | {"output.every": 0.2} | (changes or {}))


def cylinder_plate(runs: Runs) -> Iterator[Check]:
    """The flapping plate, measured over t = 5 to 6 and carried on to t = 10"""
    ds = plate_result(runs)
    amplitude, frequency, drag = measures.flapping(ds, 5, 6)
    yield relative("tip amplitude (mm)", amplitude, references.PLATE_AMPLITUDE_MM, 8)
    yield relative("frequency (Hz)", frequency, references.PLATE_FREQUENCY, 4)
    yield relative("average drag, plate and cylinder", drag, references.PLATE_DRAG, 4)
    yield at_most("wall time to t = 6 (s)", ds.wall_time, 600)
    ds = runs.extended(ds, 10)
    late = measures.flapping(ds, 9, 10)[0]
    yield relative("amplitude over t = 9 to 10 (mm)", late, Reference(amplitude, "t = 5 to 6"), 1)
    yield at_most("change in area (%)", measures.area_change(ds), 0.2)
    gap = measures.corner_gap(ds, list(_PLATE_CORNERS), ds.time.values)
    yield at_most("tip's corners from the interface (cells)", gap, 1, "reference map")


def turek_fsi2(runs: Runs) -> Iterator[Check]:
    """A flapping plate ten times as dense as the fluid"""
    ds = runs.result("turek-fsi2")
    end = eulerfsi.Case.stored(ds).time.end
    amplitude, frequency, _ = measures.flapping(ds, end - 2, end)
    yield relative("tip amplitude (mm)", amplitude, references.FSI2_AMPLITUDE_MM, 8)
    yield relative("frequency (Hz)", frequency, references.FSI2_FREQUENCY, 4)
    yield at_most("wall time (s)", ds.wall_time, 1800)
