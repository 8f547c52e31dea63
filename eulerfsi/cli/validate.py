"""The `validate` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def validate_command(
    names: Annotated[
        list[str] | None, typer.Argument(help="The benchmarks to run; by default all of the level.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the benchmarks that take seconds each.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="List the benchmarks and run none.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="Keep the results and tables here. Results that it holds are not computed again.",
        ),
    ] = None,
) -> None:
    """Run benchmarks, and print each value beside its reference. Exits with 1 on a miss."""
    from eulerfsi.validation.report import list_benchmarks, run_benchmarks

    if listing:
        list_benchmarks()
    elif not run_benchmarks(names or [], quick, output):
        raise typer.Exit(1)
