"""`eulerfsi cases`."""

import typer


def cases_command() -> None:
    """List the built-in cases."""
    from eulerfsi.case import builtin_cases

    cases = builtin_cases()
    width = max(map(len, cases))
    for name, description in cases.items():
        typer.echo(f"{name:<{width}}  {description}")
