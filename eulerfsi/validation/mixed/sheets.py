"""A sheet for a mixed case, in the room between its two bodies."""

from __future__ import annotations

import random
from typing import Any

from eulerfsi.validation.mixed.frame import Frame

Table = dict[str, Any]

_X = 0.84
_BEAT = "sin(9*T)*(1 - exp(-(T/0.16)^2))"


def add_sheet(case: Table, seed: int, frame: Frame) -> None:
    """To one in four of the cases that can take one. It draws apart from the rest, so that a seed keeps its bodies."""
    draw = random.Random(f"sheets {seed}")
    if draw.random() > 0.25 or "z" in case["domain"] or case["time"]["scheme"] == "implicit":
        return
    sheet, marker = draw.choice([_cilium, _cilium, _filament, _capsule])(draw, frame)
    if case["domain"].get("axisymmetric") and "bending" in sheet:  # a disc cannot bend unless it stretches
        sheet.setdefault("stretching", 100 * frame.stress * frame.length)
    if draw.random() < 0.3:
        sheet["friction"] = 0.4
    case["sheets"], case["markers"]["sheet"] = {"sheet": sheet}, frame.point(marker)


def _section(draw: random.Random, frame: Frame) -> Table:
    if draw.random() < 0.3:
        material = {"thickness": 0.02 * frame.length, "density": draw.choice([0.5, 1, 8]) * frame.density}
        return material | {"youngs_modulus": 10 ** draw.uniform(3.5, 5) * frame.stress}
    mass, bending = draw.choice([0, 0.1, 0.5]), 10 ** draw.uniform(-2.5, -1)
    return {"mass": mass * frame.density * frame.length, "bending": bending * frame.stress * frame.length**3}


def _cilium(draw: random.Random, frame: Frame) -> tuple[Table, list[float]]:
    """It stands on the floor, and may beat."""
    tip = [_X, draw.uniform(0.4, 0.6)]
    sheet = {"line": [frame.point([_X, 0]), frame.point(tip)], "start": "clamped", **_section(draw, frame)}
    if draw.random() < 0.5:
        sheet["curvature"] = frame.field(f"0.6*{_BEAT}", 1 / frame.length, along_x=True)
    return sheet, tip


def _filament(draw: random.Random, frame: Frame) -> tuple[Table, list[float]]:
    """Its upper end is free, hinged, or shaken."""
    shaken = {"type": "clamped", "dx": frame.field(f"0.03*{_BEAT}", frame.length, along_x=True)}
    tip, start = [_X + draw.uniform(-0.02, 0.02), 0.3], draw.choice(["free", "hinged", shaken])
    return {"line": [frame.point([_X, 0.8]), frame.point(tip)], "start": start, **_section(draw, frame)}, tip


def _capsule(draw: random.Random, frame: Frame) -> tuple[Table, list[float]]:
    force, radius = frame.stress * frame.length, 0.11
    wall = {"stretching": draw.choice([3, 30]) * force, "tension": draw.choice([0, 0.2]) * force}
    wall["bending"] = 1e-3 * force * frame.length**2
    return {"line": frame.ball([_X, 0.78], radius), **wall}, [_X, 0.78 - radius]
