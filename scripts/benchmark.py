"""Time the solver against two yardsticks on the same grid, and print the ratios as Markdown.

    python scripts/benchmark.py                    # the usual parts
    python scripts/benchmark.py steps threads      # some parts
    python scripts/benchmark.py plate --peer "COMMAND THAT RUNS ANOTHER SOLVER"
    python scripts/benchmark.py release --python OTHER/bin/python    # against the eulerfsi that is installed there
    python scripts/benchmark.py materials --python OTHER/bin/python  # the same, on the cases in projects/

Run it on an idle machine. Times drift, so things that are compared are timed in turns, and the median counts.
The least and the greatest follow it in brackets.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import (
    Row,
    command,
    field_copy,
    in_turns,
    print_table,
    repeating,
    run,
    seconds,
    shares,
    spread,
    started,
    stepping,
    stock_solve,
)

import eulerfsi

# The first tenth of a run loads its kernels, and the whole is then timed.
SOLVER = """
import sys, time, warnings, eulerfsi
warnings.simplefilter("ignore")
case = eulerfsi.Case.load(sys.argv[1], {"solver.threads": 1})
eulerfsi.Simulation(case).advance(case.time.end / 10)
start, sim = time.process_time(), eulerfsi.Simulation(case)
sim.advance()
print(sim.scheme, sim.steps, time.process_time() - start)
"""
VORTEX = {"initial.u": "sin(pi*x)^2 * sin(2*pi*y)", "initial.v": "-sin(2*pi*x) * sin(pi*y)^2"}
HEAVY_DISC = {"domain.h": 1 / 256, "solids.disc.density": 3}


def steps() -> Iterator[Row]:
    """One whole step"""
    yield "Case", "ns a cell", "Stock solve, ns a cell", "Steps per stock solve", "Field copies", "Shares"
    for label, case, changes, until, count in (
        ("`cylinder-plate`", "cylinder-plate", {}, 0.55, 100),
        ("A disc three times as dense, 256²", "soft-disc", HEAVY_DISC, 0.5, 40),
        ("`soft-disc`, 256², PyAMG", "soft-disc", {"domain.h": 1 / 256, "solver.pressure": "pyamg"}, 0.5, 20),
        ("The dense disc, PyAMG", "soft-disc", HEAVY_DISC | {"solver.pressure": "pyamg"}, 0.5, 20),
    ):
        sim = started(case, changes, until)
        job, cell = stepping(sim, count), 1e9 / sim.grid.cells
        step, solve, copy = in_turns(job, stock_solve(sim), field_copy(sim))
        costs = (f"{np.median(times) * cell:.0f}" for times in (step, solve))
        yield label, *costs, spread(solve / step), f"{np.median(step / copy):.0f}", shares(job)


def threads() -> Iterator[Row]:
    """Threads and grid size"""
    yield "Case", "One thread, ns a cell", "Two", "Speed-up", "Its quartiles"
    two_threads = {}
    for case, size in [("soft-disc", size) for size in (64, 128, 256, 512, 1024)] + [("lid-cavity", 512)]:
        sims = (started(case, {"domain.h": 1 / size, "solver.threads": count}, 24 / size) for count in (1, 2))
        one, two_threads[case, size] = (stepping(sim, 16384 // size) for sim in sims)
        costs = np.array([(one(), two_threads[case, size]()) for _ in range(15)]) * 1e9 / size**2
        low, middle, high = np.quantile(costs[:, 0] / costs[:, 1], [0.25, 0.5, 0.75])
        medians = (f"{cost:.0f}" for cost in np.median(costs, axis=0))
        yield f"`{case}`, {size}²", *medians, f"{middle:.2f}", f"{low:.2f} to {high:.2f}"
    small, large = in_turns(two_threads["soft-disc", 256], two_threads["soft-disc", 1024])
    yield "`soft-disc`, 1024² over 256²", "", spread(large / (16 * small)), "", ""


def space() -> Iterator[Row]:
    """Three dimensions: `soft-ball` at 128³ and `soft-disc` at 1448², from a vortex that moves them at once"""
    yield "Measure", "Value"
    sims = [
        started(case, VORTEX | {"domain.h": 1 / size, "solver.threads": count}, 1.5 / size)
        for case, size in (("soft-ball", 128), ("soft-disc", 1448))
        for count in (1, 2)
    ]
    jobs = [stepping(sim, 3) for sim in sims]
    one, two, plane_one, plane_two = in_turns(*jobs) * 1e9 / 128**3
    for label, values in (
        ("ns a cell and step, one thread", one),
        ("The same on two", two),
        ("Two threads' speed-up", one / two),
        ("Over the plane's cost, one thread", one / plane_one),
        ("The same on two", two / plane_two),
    ):
        yield label, spread(values)


def space_memory() -> Iterator[Row]:
    """Peak memory of `eulerfsi run soft-ball`, with frames and checkpoints"""
    yield "Measure", "Value"

    def peak(size: int, cells_crossed: int) -> int:
        times = f"time.end={cells_crossed / size}", f"output.every={4 / size}", f"output.series_every={2 / size}"
        return run("soft-ball", f"domain.h=1/{size}", "output.checkpoint_every=0", *times)[1]

    peak(64, 1)  # or compiling would count
    small, large = peak(64, 8), peak(128, 8)
    yield "Bytes for each cell added, from 64³ to 128³", f"{(large - small) / (128**3 - 64**3):.0f}"
    yield "A run ten times as long, over the short one, at 64³", f"{peak(64, 80) / small:.3f}"


def space_solve() -> Iterator[Row]:
    """A step of `soft-ball` at 128³, against a stock PyAMG solve"""
    yield "ns a cell and step", "Stock solve, ns a cell", "Steps per stock solve"
    sim = started("soft-ball", {"domain.h": 1 / 128}, 1.5 / 128)
    step, solve = in_turns(stepping(sim, 3), stock_solve(sim), rounds=3)
    yield spread(step * 1e9 / 128**3), spread(solve * 1e9 / 128**3), spread(solve / step)


def commands() -> Iterator[Row]:
    """Whole commands"""
    yield "Command", "Seconds"
    for label, job in (
        ("`--help`", lambda: command("--help")[0]),
        ("First step of `soft-disc`, warm cache", lambda: run("soft-disc", "time.end=0.001")[0]),
        ("`soft-disc` to t = 8", lambda: run("soft-disc", "time.end=8")[0]),
    ):
        yield label, spread(in_turns(job, rounds=5))
    with tempfile.TemporaryDirectory() as cache:
        yield "First step, cold cache", f"{run('soft-disc', 'time.end=0.001', NUMBA_CACHE_DIR=cache)[0]:.0f}"


def memory() -> Iterator[Row]:
    """Peak memory of `eulerfsi run soft-disc`"""
    yield "Measure", "Value"
    small, large = (
        run("soft-disc", f"domain.h=1/{n}", f"time.end={8 / n}", f"output.every={4 / n}")[1] for n in (256, 1024)
    )
    yield "Bytes for each cell added, from 256² to 1024²", f"{(large - small) / (1024**2 - 256**2):.0f}"
    short, long = (run("soft-disc", f"time.end={end}", "output.every=0.02")[1] for end in (0.4, 4))
    yield "A run ten times as long, over the short one", f"{long / short:.3f}"


def bodies() -> Iterator[Row]:
    """A step of `sedimentation`, against one disc of the same area"""
    yield "100 bodies, ms", "One, ms", "Ratio"
    many = started("sedimentation", {}, 0.2)
    case = many.case.to_dict()
    radius = math.sqrt(float(np.sum(many.series()["area"])) / math.pi)
    body = next(iter(case["solids"].values()))
    case["solids"] = {"disc": body | {"shape": {"type": "circle", "center": [0.5, 0.6], "radius": radius}}}
    hundred, one = in_turns(stepping(many, 25), stepping(started(case, {}, 0.2), 25), rounds=11)
    yield spread(hundred * 1e3), spread(one * 1e3), spread(hundred / one)


def discs() -> Iterator[Row]:
    """A step of 1,000 rigid discs that settle, against 100 at the same packing"""
    yield "Discs", "Seconds a step", "Peak memory over that of one disc, MB"
    jobs, peaks = [], []
    for columns, rows in ((1, 1), (10, 10), (40, 25)):
        centres = [[1.1 + 2.1 * i + 0.04 * math.sin(7 * i + j), 1.05 + 2.1 * j] for i, j in np.ndindex(columns, rows)]
        shapes = [{"type": "circle", "center": centre, "radius": 1} for centre in centres]
        case = {
            "domain": {"x": [0, 2.1 * columns + 0.1], "y": [0, 2.1 * rows + 0.4], "h": 0.25},
            "fluid": {"density": 1, "viscosity": 0.02},
            "forces": {"gravity": [0, -1]},
            "obstacles": {f"disc{n}": {"shape": shape, "free": {"density": 3}} for n, shape in enumerate(shapes)},
            "time": {"end": 0.5},
            "output": {"every": 0.5, "series_every": 0.5},
        }
        jobs.append(stepping(started(case, {}, 0.5), 2))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "discs.toml")).write_text(eulerfsi.Case.load(case).to_toml(), encoding="utf-8")
            peaks.append(run(str(path))[1] / 1e6)
    few, many = in_turns(*jobs[1:], rounds=3)
    yield "100", spread(few), f"{peaks[1] - peaks[0]:.0f}"
    yield "1,000", spread(many), f"{peaks[2] - peaks[0]:.0f}"
    yield "Ratio", spread(many / few), f"{(peaks[2] - peaks[0]) / (peaks[1] - peaks[0]):.1f}"


def following() -> Iterator[Row]:
    """A grid that follows its body, against one that covers the whole path, over the start of that path"""
    yield "Journey", "Seconds, followed", "On the fixed grid", "Ratio"
    microgel = Path(__file__).with_name("projects") / "microgel.toml"
    for label, case, body, longer, until in (
        ("`swimmer`, 20 lengths", "swimmer", "beam", [-21.5, 1.5], 2),
        ("`microgel`, 100 diameters", microgel, "gel", [0, 1060e-6], 0.1),
    ):
        grids = {"domain.follow": body}, {"domain.x": longer}
        sims = [eulerfsi.Simulation(eulerfsi.Case.load(case, grid | {"solver.threads": 1})) for grid in grids]
        followed, fixed = in_turns(*(repeating(sim, until / 2, partial(sim.advance, until)) for sim in sims), rounds=3)
        yield label, spread(followed), spread(fixed), spread(followed / fixed)


def steering() -> Iterator[Row]:
    """A lid whose speed is set in every step, over one that is left alone"""
    yield "Case", "Steered", "With all series read in every step too"

    def steer(sim: eulerfsi.Simulation, until: float, reads: bool) -> None:
        while sim.time < until:
            if reads:
                sim.series()
            sim.set("lid", 1 + 1e-3 * math.sin(sim.time))
            sim.step(until)

    lid = {"controls.lid": 1, "boundaries.top": {"type": "wall", "u": "lid"}, "solver.threads": 1}
    for case, size, until in (("soft-disc", 128, 1), ("lid-cavity", 64, 5), ("lid-cavity", 128, 2)):
        sim = started(case, lid | {"domain.h": 1 / size}, 0)
        works = partial(sim.advance, until), partial(steer, sim, until, False), partial(steer, sim, until, True)
        alone, steered, read = in_turns(*[repeating(sim, until / 10, work) for work in works])
        yield f"`{case}`, {size}²", spread(steered / alone), spread(read / alone)


def schemes() -> Iterator[Row]:
    """`channel-block` to t = 10, whole command"""
    yield "Scheme", "Shear modulus", "Seconds"
    for scheme, modulus in (
        ("explicit", "2e6"),
        ("implicit", "2e6"),
        ("implicit", "2e8"),
        ("implicit", "2e10"),
    ):
        elapsed = run("channel-block", f"time.scheme={scheme}", f"solids.block.shear_modulus={modulus}")[0]
        yield scheme, modulus, f"{elapsed:.1f}"


def plate(peer: str | None, sizes: list[float]) -> Iterator[Row]:
    """`cylinder-plate` to t = 6 on one thread, whole command, before and after the peer"""
    yield "Solver", "Seconds", "Over the peer's"

    def ours(*settings: str) -> list[tuple[float, float]]:
        return [(h, run("cylinder-plate", f"domain.h={h}", "solver.threads=1", *settings)[0]) for h in sizes]

    ours("time.end=0.6")  # or compiling would count
    times = ours()
    if peer:
        theirs = seconds(lambda: subprocess.run(peer, shell=True, check=True, stdout=subprocess.DEVNULL))
        times += ours()
        yield "The peer", f"{theirs:.0f}", ""
    for h, elapsed in times:
        yield f"h = {h}", f"{elapsed:.0f}", f"{elapsed / theirs:.2f}" if peer else ""


def release(python: str) -> Iterator[Row]:
    """Whole commands, against another release"""
    yield "Command", "Seconds", "The other's", "Ratio"
    dense = [f"{key}={value}" for key, value in HEAVY_DISC.items()]
    with tempfile.TemporaryDirectory() as caches:
        used = {"ours": caches, "theirs": caches}

        def job(side: str, settings: list[str], cold: bool) -> float:
            if cold:
                used[side] = tempfile.mkdtemp(dir=caches)
            interpreter = python if side == "theirs" else sys.executable
            return run("soft-disc", *settings, NUMBA_CACHE_DIR=used[side], python=interpreter)[0]

        for label, settings, cold, rounds in (
            ("First step, cold cache", ["time.end=0.001"], True, 3),
            ("", [*dense, "time.end=0.05"], False, 1),  # compiles the rest
            ("First step, warm cache", ["time.end=0.001"], False, 5),
            ("`soft-disc` to t = 8", ["time.end=8"], False, 5),
            ("A disc three times as dense, 256², to t = 2", [*dense, "time.end=2"], False, 5),
        ):
            ours, theirs = in_turns(*(partial(job, side, settings, cold) for side in used), rounds=rounds)
            if label:
                yield label, spread(ours), spread(theirs), spread(ours / theirs)


def materials(python: str) -> Iterator[Row]:
    """Real materials: processor time on one thread, against another release"""
    yield "Case", "Scheme", "Steps", "Seconds", "The other's", "Ratio"
    for case in sorted(Path(__file__).with_name("projects").glob("*.toml")):
        (scheme, count, ours), (_, _, theirs) = (
            subprocess.check_output([interpreter, "-P", "-c", SOLVER, case], text=True).split()
            for interpreter in (sys.executable, python)
        )
        yield (
            case.stem,
            scheme,
            count,
            f"{float(ours):.1f}",
            f"{float(theirs):.1f}",
            f"{float(ours) / float(theirs):.2f}",
        )


def main() -> None:
    usual = steps, threads, commands, memory, bodies, space, space_memory, space_solve
    parts: dict[str, Any] = {
        part.__name__: part for part in (*usual, discs, following, steering, schemes, plate, release, materials)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--peer", help="a shell command to time beside the plate")
    parser.add_argument("--h", type=float, nargs="+", default=[0.005], help="the plate's cell sizes")
    parser.add_argument("--python", default=sys.executable, help="the interpreter of the other release")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(parts)}")
    arguments = {"plate": (options.peer, options.h), "release": (options.python,), "materials": (options.python,)}
    for name in options.parts or list(parts)[: len(usual)]:
        print_table(parts[name].__doc__, parts[name](*arguments.get(name, ())))


if __name__ == "__main__":
    main()
