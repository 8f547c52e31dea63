"""`eulerfsi run`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from eulerfsi.cli.options import CaseArgument, SetOption, load_case


def run_command(
    case: CaseArgument,
    assignments: SetOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.nc", help="The result. Default: the case's name, here."),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on the run in OUT.nc, or extend it to a later time.end.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing OUT.nc.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but warnings and errors.")] = False,
) -> None:
    """Run a case, and write its result as netCDF."""
    loaded = load_case(case, assignments)
    from eulerfsi.runner import write_result

    path = (output or _default_output(case, resume)).expanduser()
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        outcome = write_result(loaded, path, resume=resume, overwrite=overwrite, progress=not quiet)
    except (KeyboardInterrupt, SystemExit):
        advice = f" Carry on with: eulerfsi run {path} -o {path} --resume" if path.is_file() else ""
        typer.echo(f"Interrupted.{advice}", err=True)
        raise
    if not quiet:
        typer.echo(f"{path}: {outcome.reason}.")


def _default_output(case: str, resume: bool) -> Path:
    """A result holds its case, so it can be resumed by its name alone."""
    return Path(case) if resume and case.endswith(".nc") else Path(f"{Path(case).stem}.nc")
