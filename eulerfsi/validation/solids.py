"""Benchmarks of one solid in a flow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, absolute, at_least, at_most, relative, worst
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

_PLATE_CORNERS = {"upper": [0.6, 0.21], "lower": [0.6, 0.19]}


def cavity_floor(runs: Runs) -> Iterator[Check]:
    """A soft floor under a driven cavity, h = 0.02"""
    yield from worst(runs.placed("cavity-floor"), lambda ds: [floor_check(ds)])


def floor_order(runs: Runs) -> Iterator[Check]:
    """The order of accuracy of the floor's shape, from h = 0.04, 0.02 and 0.01"""
    x = np.linspace(0.1, 1.9, 181)
    for cells in (50, 53):  # the floor's surface lies at a cell's centre on the first, and between on the second
        heights = [
            measures.floor_height(runs.result("cavity-floor", {"domain.h": 2 / (n * cells)}), x) for n in (1, 2, 4)
        ]
        changes = np.sqrt(np.mean(np.diff(heights, axis=0) ** 2, axis=1))
        yield at_least(f"order, from {cells} cells", measures.order(changes.tolist()), 1.7)


def twisted_ring(runs: Runs) -> Iterator[Check]:
    """A ring on a fixed hub, twisted by a turning housing: the order of accuracy against a closed form"""
    hub, ring, housing, viscosity, modulus = 0.13, 0.29, 0.43, 1.0, 20.0
    centre = {"type": "circle", "center": [0.013, 0.007]}
    case = {
        "domain": {"x": [-0.5, 0.5], "y": [-0.5, 0.5], "h": 1 / 32},
        "fluid": {"density": 1, "viscosity": viscosity, "convection": False},
        "obstacles": {
            "hub": {"shape": centre | {"radius": hub}},
            "housing": {
                "shape": {"type": "difference", "shapes": [centre | {"radius": 0.8}, centre | {"radius": housing}]},
                "motion": {"angle": "degrees(t/10)", "pivot": centre["center"]},
            },
        },
        "solids": {"ring": {"shape": centre | {"radius": ring}, "density": 1, "shear_modulus": modulus}},
        "markers": {"rim": [0.013 + ring, 0.007]},
        "time": {"end": 4, "scheme": "implicit", "step": 0.1},
        "output": {"every": 4},
    }
    # The torque of circular Couette flow twists the ring by torque (1/hub² - 1/r²) / (4 π μs).
    angle = 0.1 * viscosity / (ring**-2 - housing**-2) * (hub**-2 - ring**-2) / modulus
    errors = [
        abs(float(runs.result(case, {"domain.h": 1 / cells}, "ring").marker_dy[-1, 0]) / (ring * math.sin(angle)) - 1)
        for cells in (32, 64, 128)
    ]
    yield at_least("order over three grids", math.log2(errors[0] / errors[-1]) / 2, 1.7, references.EXACT)
    yield at_most("error on the finest (%)", 100 * errors[-1], 1, references.EXACT)


def floor_check(ds: xr.Dataset) -> Check:
    return at_most("interface's error for 0.1 < x < 1.9", measures.floor_gap(ds), 0.003, references.ALE)


def floor_extremes(ds: xr.Dataset) -> Iterator[Check]:
    height = measures.floor_height(ds, np.linspace(0.1, 1.9, 181))
    yield absolute("crest", height.max(), references.FLOOR_CREST, 0.003)
    yield absolute("trough", height.min(), references.FLOOR_TROUGH, 0.003)


def channel_block(runs: Runs) -> Iterator[Check]:
    """A block bent by a channel flow, h = 0.005, at three moduli"""
    for modulus in references.BLOCK_DX_MM:
        results = runs.placed(
            "channel-block", {"solids.block.shear_modulus": modulus, "time.end": 20, "output.every": 5}
        )
        yield from worst(results, partial(block_checks, modulus=modulus))


def block_checks(ds: xr.Dataset, modulus: float) -> Iterator[Check]:
    dx, label = 1000 * ds.marker_dx.sel(marker="top"), modulus_label(modulus)
    yield relative(f"{label}: dx (mm)", dx[-1], references.BLOCK_DX_MM[modulus], 5)
    yield relative(f"{label}: drag", ds.force_x.sel(body="block")[-1], references.BLOCK_DRAG[modulus], 5)
    yield at_most(f"{label}: range of dx over t = 10 to 20 (%)", measures.spread(measures.during(dx, 10).values), 1)


def block_placements(runs: Runs) -> Iterator[Check]:
    """The stiffest block on eight placements of the grid, at h = 0.01 and 0.005"""
    for h, bar in ((0.01, 6), (0.005, 3)):
        results = runs.placed("channel-block", {"domain.h": h, "output.every": 5, "output.series_every": 0.5}, 8)
        yield at_most(
            f"h = {h}: spread of dx (%)", measures.spread([float(ds.marker_dx[-1, 0]) for ds in results]), bar
        )
        yield at_most(
            f"h = {h}: spread of drag (%)", measures.spread([float(ds.force_x[-1, 0]) for ds in results]), bar
        )
    yield from worst(
        results,
        lambda ds: [
            relative("h = 0.005: dx (mm)", 1000 * ds.marker_dx[-1, 0], references.BLOCK_DX_MM[2e6], 2.5),
            relative("h = 0.005: drag", ds.force_x[-1, 0], references.BLOCK_DRAG[2e6], 2.5),
        ],
    )


def modulus_label(modulus: float) -> str:
    mantissa, exponent = f"{modulus:.0e}".split("e")
    return f"μs = {mantissa}e{int(exponent)}"


def soft_disc(runs: Runs) -> Iterator[Check]:
    """A soft disc carried round a driven cavity on 128² cells"""
    yield from worst(runs.placed("soft-disc"), disc_checks)


def disc_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield absolute("least x of the centroid", ds.centroid_x.min(), references.DISC_X_MIN, 0.012)
    yield absolute("greatest x of the centroid", ds.centroid_x.max(), references.DISC_X_MAX, 0.012)
    yield absolute("greatest y of the centroid", ds.centroid_y.max(), references.DISC_Y_MAX, 0.012)
    yield at_most("change in area (%)", measures.area_change(ds), 0.5)


def plate_results(runs: Runs, changes: dict[str, Any] | None = None, count: int = 1) -> list[xr.Dataset]:
    """`cylinder-plate` with markers on the tip's corners, and fewer frames, since they fill the disk."""
    markers = {f"markers.{name}": place for name, place in _PLATE_CORNERS.items()}
    return runs.placed("cylinder-plate", markers | {"output.every": 0.2} | (changes or {}), count)


def plate_checks(ds: xr.Dataset, bars: tuple[float, ...] = (1, 1, 1, 4, 10)) -> Iterator[Check]:
    amplitude, frequency, drag = measures.flapping(ds, 5, 6)
    yield relative("tip amplitude (mm)", amplitude, references.PLATE_AMPLITUDE_MM, bars[0])
    yield relative("frequency (Hz)", frequency, references.PLATE_FREQUENCY, bars[1])
    yield relative("average drag, plate and cylinder", drag, references.PLATE_DRAG, bars[2])
    lift, drag = (measures.amplitude(force.sum("body"), 5, 6) for force in (ds.force_y, ds.force_x))
    yield relative("lift amplitude", lift, references.PLATE_LIFT_AMPLITUDE, bars[3])
    yield relative("drag amplitude", drag, references.PLATE_DRAG_AMPLITUDE, bars[4])


def coarse_plate(runs: Runs) -> Iterator[Check]:
    """The flapping plate on grids of h = 0.004 to 0.005, where it is four or five cells thick"""
    results = [
        ds for h, count in ((0.005, 2), (0.0045, 1), (0.004, 1)) for ds in plate_results(runs, {"domain.h": h}, count)
    ]
    yield from worst(results, partial(plate_checks, bars=(3, 1.5, 2.5, 10, 25)))
    too_coarse = runs.result("cylinder-plate", {"domain.h": 0.006, "time.end": 0.05})
    yield at_least("h = 0.006: warnings", len(too_coarse.warnings.splitlines()), 1)


def cylinder_plate(runs: Runs) -> Iterator[Check]:
    """The flapping plate at h = 0.0025, measured over t = 5 to 6 and carried on to t = 10"""
    results = plate_results(runs, count=2)
    yield from worst(results, plate_checks)
    ds = results[0]
    amplitude = measures.flapping(ds, 5, 6)[0]
    yield at_most("wall time to t = 6 (s)", ds.wall_time, 600)
    ds = runs.extended(ds, 10)
    late = measures.flapping(ds, 9, 10)[0]
    yield relative("amplitude over t = 9 to 10 (mm)", late, Reference(amplitude, "t = 5 to 6"), 1)
    yield at_most("change in area (%)", measures.area_change(ds), 0.2)
    gap = measures.corner_gap(ds, list(_PLATE_CORNERS), ds.time.values)
    yield at_most("tip's corners from the interface (cells)", gap, 1, "reference map")
