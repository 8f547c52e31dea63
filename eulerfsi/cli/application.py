"""The `eulerfsi` command. Each subcommand imports what it needs, so that `--help` is instant."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from eulerfsi.cli.cases import cases_command
from eulerfsi.cli.check import check_command
from eulerfsi.cli.console import prepare_console, show_warnings_plainly
from eulerfsi.cli.converge import converge_command
from eulerfsi.cli.init import init_command
from eulerfsi.cli.plot import plot_command
from eulerfsi.cli.run import run_command
from eulerfsi.cli.sweep import sweep_command
from eulerfsi.cli.validate import validate_command
from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.version import __version__


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eulerfsi {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Fluid-structure interaction on one fixed grid, in two or three dimensions.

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
app.command("converge")(converge_command)
app.command("cases")(cases_command)
app.command("init")(init_command)
app.command("check")(check_command)
app.command("plot")(plot_command)
app.command("validate")(validate_command)


def main() -> None:
    # Start-up makes a million objects that live to the end; collecting among them costs a sixth of its time.
    gc.set_threshold(200_000)
    atexit.register(_skip_last_collection)
    prepare_console()
    try:
        with warnings.catch_warnings():
            show_warnings_plainly()
            app(prog_name="eulerfsi")
    except (CaseError, SimulationError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, CaseError) else 1)
    except MemoryError:
        typer.echo("Error: out of memory. Choose a larger domain.h, or a smaller domain.fine.", err=True)
        sys.exit(1)


def _skip_last_collection() -> None:
    if "manifold3d" not in sys.modules:  # it would list each of its objects that is left as a leak
        gc.freeze()
