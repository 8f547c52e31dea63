"""Runs that start from the result of a coarser one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import eulerfsi
from eulerfsi.convergence.grids import placements
from eulerfsi.validation.checks import Check, at_most
from eulerfsi.validation.runs import Runs

_SETTLED = {"time.steady": 1e-3, "time.end": 100}
_FLOWS: dict[str, dict[str, Any]] = {
    "lid-cavity": {"parameters.reynolds": 100, "domain.h": 1 / 64},
    "cylinder-drag": {"boundaries.left.u": "peak * 4*y*(0.41 - y)/0.41^2"},
}


def warm_start(runs: Runs) -> Iterator[Check]:
    """Steady flows that start from those on a grid half as fine, against the same from rest"""
    for name, changes in _FLOWS.items():
        for scheme in ("explicit", "implicit"):
            fine = changes | _SETTLED | {"time.scheme": scheme}
            case = eulerfsi.Case.load(name, fine)
            coarse = runs.result(name, fine | {"domain.h": 2 * case.domain.h})
            start = {"initial.result": coarse.encoding["source"]}
            pairs = [
                [runs.result(name, fine | shift | extra) for extra in ({}, start)] for shift in placements(case, 2)
            ]
            steps = max(warm.steps / cold.steps for cold, warm in pairs)
            yield at_most(f"{name}, {scheme}: steps, over those from rest", steps, 0.333)
            apart = max(abs(warm.u[-1] - cold.u[-1]).max() / cold.u[-1].max() for cold, warm in pairs)
            yield at_most(f"{name}, {scheme}: difference of the two flows (%)", 100 * apart, 0.1)
