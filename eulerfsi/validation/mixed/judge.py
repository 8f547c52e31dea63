"""Whether a mixed case is right, by what must hold without a reference."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

import eulerfsi
from eulerfsi.grid import Floats
from eulerfsi.validation.checks import Check, at_least, at_most
from eulerfsi.validation.mixed.frame import Frame
from eulerfsi.validation.mixed.generator import mixed_case
from eulerfsi.validation.runs import Runs

RIGHT, WARNS, STOPS, REFUSED, WRONG = "right", "warns", "stops", "refused", "wrong"
BARS = {
    "budget": 0.02,  # of the energy put in: by which the series depart from the run's own sum, which it warns of
    "areas": 0.02,
    "short steps: flow": 0.03,  # of its mean speed
    "short steps: paths": 0.03,  # of the farthest, or of a cell
    "short steps: forces": 0.1,  # of the greatest
    "other frame: flow": 0.01,
    "other frame: paths": 0.01,
    "other frame: forces": 0.03,
}
_ROWS = 60
_STEERED_AT = 36  # the row after which a case's control starts to fall
_SEEDS = range(3100, 3400)


@dataclass(frozen=True)
class Verdict:
    outcome: str
    reason: str = ""
    errors: dict[str, float] = field(default_factory=dict)


class _Run:
    """Its results are for a unit length, time and density."""

    def __init__(self, case: dict[str, Any], frame: Frame) -> None:
        sim, rows = eulerfsi.Simulation(case), []
        self.times = np.linspace(0, sim.case.time.end, _ROWS + 1)
        for row, time in enumerate(self.times):
            is_steered = row == _STEERED_AT and bool(sim.case.controls)
            sim.advance(time, exact=is_steered)
            rows.append(sim.series())
            if is_steered:
                sim.set("gain", 0.8, over=sim.case.time.end / 2)
        self.series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        self.case, self.warnings, axes = sim.case, sim.warnings, "xyz"[: sim.case.dimensions]
        signs = frame.vector([1] * len(axes), 1)
        faces = zip(signs, sim.velocity(), strict=True)
        self.flow = np.concatenate([sign * u[..., :: frame.sign] for sign, u in faces], axis=None) / frame.speed
        self.paths = self._vectors(["marker_d", "body_d"], axes, signs) / frame.length
        force = frame.stress * frame.length ** (sim.case.space_dimensions - 1)
        self.forces = self._vectors(["force_"], axes, signs) / force
        self.cell = sim.case.domain.h / frame.length

    def _vectors(self, prefixes: list[str], axes: str, signs: list[float]) -> Floats:
        names = [(prefix + axis, sign) for prefix in prefixes for axis, sign in zip(axes, signs, strict=True)]
        return np.nan_to_num(np.hstack([sign * self.series[name] for name, sign in names if name in self.series]))


def judge(seed: int, dimensions: int | None = None) -> Verdict:
    first, second = _frames(seed)
    case = mixed_case(seed, first, dimensions)
    try:
        run = _Run(case, first)
    except eulerfsi.CaseError as error:
        return Verdict(REFUSED, str(error))
    except eulerfsi.SimulationError as error:
        return Verdict(STOPS, str(error))
    if run.warnings:
        return Verdict(WARNS, " ".join(run.warnings))
    if not _is_wholly_wet(run.case):
        second = replace(second, ambient=0.0)
    errors = {"budget": _imbalance(run), "areas": _area_change(run)}
    try:
        errors |= _differences("short steps", run, _Run(_with_short_steps(case, run), first))
        errors |= _differences("other frame", run, _Run(mixed_case(seed, second, dimensions), second))
    except (eulerfsi.CaseError, eulerfsi.SimulationError) as error:
        return Verdict(WRONG, str(error), errors)
    missed = [f"{name} {error:.3g}" for name, error in errors.items() if not error <= BARS[name]]
    return Verdict(WRONG if missed else RIGHT, ", ".join(missed), errors)


def mixed(_: Runs) -> Iterator[Check]:
    """300 cases that mix all features, each against short steps, its mirror image, other units and its own budget"""
    verdicts = {seed: judge(seed) for seed in _SEEDS}
    counts = Counter(verdict.outcome for verdict in verdicts.values())
    yield at_least("cases that are right", counts[RIGHT], len(verdicts) // 2)
    for outcome in (WARNS, STOPS, REFUSED):
        yield at_most(f"cases that say so ({outcome})", counts[outcome], len(verdicts) // 2)
    yield at_most("cases that are silently wrong", counts[WRONG], 0)
    for seed, verdict in verdicts.items():
        for name, error in verdict.errors.items():
            if not error <= BARS[name]:
                yield at_most(f"seed {seed}: {name}", error, BARS[name])


def _frames(seed: int) -> tuple[Frame, Frame]:
    """From micrometres to metres. The second is mirrored, and at an ambient pressure far above the flow's."""
    draw = random.Random(-seed).uniform
    first, second = (Frame(10 ** draw(-5, 0), 10 ** draw(-4, 0), 10 ** draw(0, 3)) for _ in range(2))
    return first, replace(second, sign=-1, ambient=1e4)


def _is_wholly_wet(case: eulerfsi.Case) -> bool:
    """Whether no body feels the ambient pressure, as one does that is compressible or stands on a side."""
    bodies = [*(solid.shape for solid in case.solids.values()), *(item.shape for item in case.obstacles.values())]
    has_floor = case.domain.y[0] or not case.domain.axisymmetric  # an axis has no area
    stands = has_floor and any(shape.geometry().bounds[1] < case.domain.y[0] + 0.01 * case.domain.h for shape in bodies)
    return not (stands or any(solid.is_compressible for solid in case.solids.values()))


def _with_short_steps(case: dict[str, Any], run: _Run) -> dict[str, Any]:
    explicit = case | {"time": case["time"] | {"scheme": "explicit"}}
    taken = np.delete(run.series["dt"], [_STEERED_AT, _ROWS])  # those may be cut short, to end on time
    step = min(eulerfsi.Simulation(explicit).stable_step() / 1.5, taken[_ROWS // 4 :].min() / 2)
    return explicit | {"time": explicit["time"] | {"step": float(step)}}


def _imbalance(run: _Run) -> float:
    series = run.series
    energy = series["kinetic_energy"] + series["strain_energy"]
    # Between them, the sides and gravity pass the fluid's weight through.
    given = np.array([series["side_power"] + series["force_power"], series["drive_power"].sum(axis=1)])
    # A sudden start is over within the first rows, so only the run's own sum can follow it.
    later, times = slice(_ROWS // 10, None), run.times[_ROWS // 10 :]
    gained = energy[-1] - energy[later][0] - trapezoid((given.sum(axis=0) - series["dissipation"])[later], times)
    put_in = energy[0] + trapezoid(np.maximum(given, 0).sum(axis=0), run.times)
    own = series["energy_imbalance"][later]
    return float(abs(gained - (own[-1] - own[0])) / put_in)


def _area_change(run: _Run) -> float:
    """Of the solids that keep their volume, and stay clear of the ends of the domain."""
    sizes, (low, high) = run.series["area" if run.case.space_dimensions == 2 else "volume"], run.case.domain.x
    on_grid = run.series["centroid_x"] - np.reshape(run.series.get("frame_x", 0.0), (-1, 1))
    clear = np.abs(on_grid - (low + high) / 2) < 0.3 * (high - low)
    kept = clear & np.array([not solid.is_compressible for solid in run.case.solids.values()], bool)
    return float(np.abs(sizes / sizes[0] - 1)[kept].max(initial=0.0))


def _differences(name: str, run: _Run, other: _Run) -> dict[str, float]:
    later = slice(_ROWS // 10, None)
    return {
        f"{name}: flow": float(np.linalg.norm(run.flow - other.flow) / np.linalg.norm(other.flow)),
        f"{name}: paths": float(
            np.abs(run.paths - other.paths).max(initial=0.0) / np.abs(other.paths).max(initial=run.cell)
        ),
        f"{name}: forces": float(np.abs(run.forces - other.forces)[later].max() / np.abs(other.forces).max()),
    }
