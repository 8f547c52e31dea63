"""The `eulerfsi` command. Each subcommand imports what it needs, so that `--help` is instant."""

import atexit
import gc
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eulerfsi import __version__
from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.plots.command import plot_command
from eulerfsi.sweeps.command import sweep_command
from eulerfsi.validation.command import validate_command

if TYPE_CHECKING:
    from eulerfsi.case import Case

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, a built-in name, or a result.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in domain.h=0.005. May be repeated."),
]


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
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but errors.")] = False,
) -> None:
    """Run a case, and write its result as netCDF."""
    loaded = _load(case, assignments)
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


def check_command(case: CaseArgument, assignments: SetOption = None) -> None:
    """Validate a case, and estimate the cost of running it."""
    loaded = _load(case, assignments)
    from eulerfsi.estimate import report

    for label, text in report(loaded):
        typer.echo(f"{label:<17}{text}")


def cases_command() -> None:
    """List the built-in cases."""
    from eulerfsi.case import builtin_cases

    cases = builtin_cases()
    width = max(map(len, cases))
    for name, description in cases.items():
        typer.echo(f"{name:<{width}}  {description}")


def init_command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `eulerfsi cases`.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: NAME.toml.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Write a built-in case's file, to edit."""
    from eulerfsi.case import builtin_text

    text = builtin_text(name)
    path = (output or Path(f"{name}.toml")).expanduser()
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise CaseError(f"{path} already exists. Name another file with -o, or add --overwrite.") from None
    except OSError as error:
        raise CaseError(f"{path} cannot be written: {error.strerror}. Name another file with -o.") from None
    typer.echo(f"Wrote {path}. Run it with: eulerfsi run {path}")


def _load(case: str, assignments: list[str] | None) -> "Case":
    from eulerfsi.case import Case, parse_assignment

    return Case.load(case, dict(parse_assignment(assignment) for assignment in assignments or []))


def _default_output(case: str, resume: bool) -> Path:
    """A result holds its case, so it can be resumed by its name alone."""
    return Path(case) if resume and case.endswith(".nc") else Path(f"{Path(case).stem}.nc")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eulerfsi {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Two-dimensional fluid-structure interaction on one fixed grid.

    Exit status: 0 done, 2 bad input, 1 a run that failed.
    """


app = typer.Typer(
    callback=_options,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run_command)
app.command("sweep")(sweep_command)
app.command("cases")(cases_command)
app.command("init")(init_command)
app.command("check")(check_command)
app.command("plot")(plot_command)
app.command("validate")(validate_command)


def main() -> None:
    # Start-up makes a million objects that live to the end; collecting among them costs a sixth of its time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="eulerfsi")
    except (CaseError, SimulationError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, CaseError) else 1)
    except MemoryError:
        typer.echo("Error: out of memory. Choose a larger domain.h, or a smaller domain.fine.", err=True)
        sys.exit(1)
