"""Running the benchmarks, and their table, which is Markdown that also reads well in a terminal."""

from __future__ import annotations

import difflib
import math
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.validation.catalogue import QUICK, SLOW, Benchmark
from eulerfsi.validation.checks import Check
from eulerfsi.validation.references import ALE, ALE_IN_FULL
from eulerfsi.validation.runs import Runs

_COLUMNS = ("Quantity", "Measured", "Reference", "Error", "Bar", "Result")


def list_benchmarks() -> None:
    for level, benchmarks in (("quick", QUICK), ("", SLOW)):
        for name, benchmark in benchmarks.items():
            print(f"{name:<18}{level:<7}{benchmark.__doc__}")


def run_benchmarks(names: Sequence[str], quick: bool, output: Path | None = None) -> bool:
    """Print each benchmark's table, and say whether all met their bars.

    `output` keeps the results, for later calls too, and each benchmark's table as NAME.md.
    """
    chosen = _choose(names, quick)
    missed, tables = [], []
    with ExitStack() as stack:
        if output is None:
            runs = Runs(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eulerfsi-"))))
        else:
            runs = Runs(output := _made(output))
        for name, benchmark in chosen.items():
            heading = f"### {name}\n\n{benchmark.__doc__}.\n"
            print(heading, flush=True)
            table, passed = _run(benchmark, runs)
            print(table, flush=True)
            tables.append(table)
            if output is not None:
                (output / f"{name}.md").write_text(f"{heading}\n{table}", encoding="utf-8")
            if not passed:
                missed.append(name)
    if any(ALE in table for table in tables):
        print(f"{ALE} is {ALE_IN_FULL}.")
    print(f"{len(chosen) - len(missed)} of {len(chosen)} benchmarks passed.")
    if missed:
        print(f"Missed: {', '.join(missed)}.")
    return not missed


def _choose(names: Sequence[str], quick: bool) -> dict[str, Benchmark]:
    known = QUICK | SLOW
    if names and quick:
        raise CaseError("--quick picks the benchmarks itself. Give either it or their names.")
    for name in names:
        if name.lower() not in known:
            near = difflib.get_close_matches(name.lower(), known, 1)
            hint = f"Did you mean {near[0]}? " if near else ""
            raise CaseError(f"There is no benchmark {name!r}. {hint}`eulerfsi validate --list` names them.")
    return {name.lower(): known[name.lower()] for name in names} or (QUICK if quick else known)


def _made(folder: Path) -> Path:
    folder = folder.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CaseError(f"--output: {folder} cannot be a folder: {error.strerror}. Choose another.") from None
    return folder


def _run(benchmark: Benchmark, runs: Runs) -> tuple[str, bool]:
    """A run that fails is a miss, and what was measured before it still shows."""
    checks: list[Check] = []
    failure = ""
    with closing(runs):
        try:
            for check in benchmark(runs):
                checks.append(check)
        except SimulationError as error:
            checks.append(Check("the run ends", math.nan, "", passed=False))
            failure = f" A run failed: {error}"
        origin = ", with results kept from an earlier command" if runs.reused else ""
        note = f"Time: {runs.seconds:.1f} s{origin}.{failure}"
    rows = [
        (c.quantity, f"{c.measured:.5g}", c.reference, c.error, c.bar, "pass" if c.passed else "MISS") for c in checks
    ]
    return f"{markdown_table(_COLUMNS, rows)}\n\n{note}\n", all(check.passed for check in checks)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
