"""`eulerfsi check`."""

import typer

from eulerfsi.cli.options import CaseArgument, SetOption, load_case


def check_command(case: CaseArgument, assignments: SetOption = None) -> None:
    """Validate a case, and estimate the cost of running it."""
    loaded = load_case(case, assignments)
    from eulerfsi.estimate import report

    for label, text in report(loaded):
        typer.echo(f"{label:<17}{text}")
