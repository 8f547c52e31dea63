"""What the benchmarks time with: jobs that take turns, their yardsticks, whole commands, and the printed table."""

from __future__ import annotations

import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
from scipy import sparse

import eulerfsi

Job = Callable[[], float]  # does some work, and returns the seconds for one unit of it
Row = tuple[str, ...]

# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
STAGES = {
    "predict": "convection and viscosity",
    "diffuse": "implicit viscosity",
    "project": "projection",
    "_move_bodies": "reference map and surfaces",
    "apply_no_slip": "stress and no slip",
    "slow": "short waves",
    "prepare": "matrix of a long step",
}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(*jobs: Job, rounds: int = 7) -> np.ndarray:
    """A row of times for each job."""
    return np.transpose([[job() for job in jobs] for _ in range(rounds)])


def spread(values: np.ndarray) -> str:
    return f"{np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})"


def started(case: Any, changes: dict[str, Any], until: float) -> eulerfsi.Simulation:
    sim = eulerfsi.Simulation(eulerfsi.Case.load(case, {"time.scheme": "explicit"} | changes))
    sim.advance(until)
    return sim


def stepping(sim: eulerfsi.Simulation, steps: int) -> Job:
    def job() -> float:
        before = sim.steps
        return seconds(lambda: sim.advance(sim.time + steps * sim.stable_step())) / (sim.steps - before)

    return job


def repeating(sim: eulerfsi.Simulation, start: float, work: Callable[[], object]) -> Job:
    """The same work each time, from the state at `start`."""
    sim.advance(start)
    state = sim.state()

    def job() -> float:
        sim.restore(state)
        return seconds(work)

    return job


def stock_solve(sim: eulerfsi.Simulation) -> Job:
    """PyAMG's Ruge-Stüben with CG to 1e-8 from a cold start, on the grid's Laplacian; its set-up is not counted."""
    parts = []
    for axis in sim.grid.axes:
        difference = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(axis.size - 1, axis.size))
        parts.append(difference.T @ sparse.diags_array(1 / np.diff(axis.centres)) @ difference)
    widths = [sparse.diags_array(axis.widths) for axis in sim.grid.axes]
    terms = (reduce(sparse.kron, [*widths[:n], part, *widths[n + 1 :]]) for n, part in enumerate(parts))
    matrix = sparse.csr_matrix(sum(terms))
    matrix[0, 0] *= 2  # pins the constant
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    solver, rhs = pyamg.ruge_stuben_solver(matrix), np.random.default_rng(0).normal(size=matrix.shape[0])
    return lambda: seconds(lambda: solver.solve(rhs - rhs.mean(), tol=1e-8, accel="cg"))


def field_copy(sim: eulerfsi.Simulation, fields: int = 1) -> Job:
    """Of one field. With several `fields` in turn, none stays in the processor's cache."""
    pairs = list(np.ones((fields, 2, sim.grid.cells))) * (100 // fields)
    return lambda: seconds(lambda: [np.copyto(target, source) for source, target in pairs]) / len(pairs)


def shares(job: Job) -> str:
    profile = cProfile.Profile()
    profile.runcall(job)
    entries = pstats.Stats(profile).stats.items()  # type: ignore[attr-defined]
    # Of two functions with one name, the outer one takes longer.
    ours = [(name, entry[3]) for (file, _, name), entry in entries if "solver" in Path(file).parts]
    spent = dict(sorted(ours, key=lambda pair: pair[1]))
    return ", ".join(f"{label} {spent[name] / spent['step']:.0%}" for name, label in STAGES.items() if name in spent)


def command(*arguments: str, python: str = sys.executable, **environment: str) -> tuple[float, int]:
    """The seconds and the peak bytes of `eulerfsi ARGUMENTS`, run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-c", LAUNCHER, python, "-m", "eulerfsi", *arguments]
        elapsed, peak = subprocess.check_output(words, cwd=folder, env=os.environ | environment).split()
    return float(elapsed), int(peak) * (1 if sys.platform == "darwin" else 1024)


def run(case: str, *settings: str, **environment: str) -> tuple[float, int]:
    return command("run", case, "--quiet", *(f"--set={setting}" for setting in settings), **environment)


def print_table(title: str, rows: Iterator[Row]) -> None:
    print(f"\n### {title}\n")
    for index, row in enumerate(rows):
        print("|", " | ".join(row), "|" + ("\n" + "|---" * len(row) + "|") * (index == 0), flush=True)
