"""`eulerfsi check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eulerfsi.cli.options import STILLS, CaseArgument, SetOption, load_case, overrides_in
from eulerfsi.errors import CaseError

if TYPE_CHECKING:
    from eulerfsi.case import Case


def check_command(
    case: CaseArgument,
    assignments: SetOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the case, even if its bodies are refused.")
    ] = None,
) -> None:
    """Validate a case, and estimate the cost of running it."""
    loaded = _drawn(case, assignments, plot.expanduser()) if plot else load_case(case, assignments)
    from eulerfsi.case.checks.cautions import warn_of_surprises
    from eulerfsi.estimate import report

    warn_of_surprises([loaded])
    for label, text in report(loaded):
        typer.echo(f"{label:<17}{text}")


def _drawn(case: str, assignments: list[str] | None, path: Path) -> "Case":
    if path.suffix.lower() not in STILLS:
        raise CaseError(f"--plot: end the name in one of {', '.join(STILLS)}, unlike {path.name}.")
    from eulerfsi.case.model import Case, load_unchecked, outline_files

    unchecked = load_unchecked(case, overrides_in(assignments))
    if path.exists() and any(map(path.samefile, outline_files(unchecked))):
        raise CaseError(f"--plot: {path} holds an outline of the case. Choose another name.")
    from eulerfsi.plots.common import save
    from eulerfsi.plots.setup import setup_figure

    save(setup_figure(unchecked), path)
    try:
        loaded = Case.load(unchecked)
    except CaseError as error:
        raise CaseError(f"{error}. The case is drawn in {path}.") from None
    typer.echo(f"{'Picture':<17}{path}")
    return loaded
