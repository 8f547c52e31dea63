"""An ordinary step works in place. tracemalloc sees NumPy's arrays, and those made in kernels."""

import tracemalloc

import numpy as np
import pytest
from solver_helpers import FEATURES

from eulerfsi import Simulation


def traced_steps(feature, cells, steps, changes=None):
    """For each step, its peak of new memory and all that is held after it, in fields."""
    sim = Simulation(FEATURES[feature]().replace({"domain.h": 1 / cells, "time.scheme": "explicit"} | (changes or {})))
    for _ in range(60):
        sim.step(100)
    rows = np.empty((steps, 2))
    tracemalloc.start()
    try:
        for row in rows:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            sim.step(100)
            held, peak = tracemalloc.get_traced_memory()
            row[:] = peak - before, held
    finally:
        tracemalloc.stop()
    return rows.T / (8 * sim.grid.cells)


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["fluid alone", "disc", "clamped", "on an obstacle", "heavy", "viscous"])
def test_a_step_allocates_for_the_bodies_windows_and_no_whole_field(feature):
    peaks, _ = traced_steps(feature, 48, 21, {"domain.x": [0, 10], "domain.y": [0, 5]})
    assert np.median(peaks) < 1


def test_memory_does_not_grow_as_a_solid_travels():
    _, held = traced_steps("across a periodic side", 64, 240)
    assert held[160:].min() < 1.2 * held[40:120].min()  # its window's size wavers
