"""Time a sweep of eight equal members on one single-threaded worker and on two, and print the ratio.

python scripts/benchmark_sweep.py [--cells 128] [--end 8] [--repeats 3]
"""

import argparse
import statistics
import tempfile
import time

import eulerfsi

MEMBERS = 8


def seconds_for_sweep(jobs: int, cells: int, end: float, members: int = MEMBERS) -> float:
    """The whole call, from starting the workers to the gathered table."""
    # The members differ, or they would be computed once, but by too little to change their cost.
    vary = {"fluid.viscosity": [0.01 * (1 + 1e-6 * number) for number in range(members)]}
    overrides = {"domain.h": 1 / cells, "time.end": end, "solver.threads": 1}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        table = eulerfsi.sweep("soft-disc", vary, overrides, output=folder, jobs=jobs, progress=False)
        seconds = time.perf_counter() - start
    if not (table.status == "complete").all():
        raise SystemExit(f"A member failed: {table.reason.values}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=128, help="along each side")
    parser.add_argument("--end", type=float, default=8.0, help="each member's end time")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    seconds_for_sweep(1, options.cells, options.end, members=1)  # fills the kernels' cache
    print(f"{MEMBERS} members of soft-disc, {options.cells}² cells, to t = {options.end:g}")
    ratios = []
    for _ in range(options.repeats):
        one, two = (seconds_for_sweep(jobs, options.cells, options.end) for jobs in (1, 2))
        ratios.append(one / two)
        print(f"one worker {one:.1f} s, two workers {two:.1f} s, ratio {one / two:.2f}", flush=True)
    print(f"median ratio {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()
