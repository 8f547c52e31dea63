"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from eulerfsi.case import Case

STILLS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, a built-in name, or a result.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in domain.h=0.005. May be repeated."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", "-j", metavar="N", help="Local processes. Default: one a core.")
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


def load_case(case: str, assignments: list[str] | None) -> "Case":
    from eulerfsi.case import Case

    return Case.load(case, overrides_in(assignments))


def overrides_in(assignments: list[str] | None) -> dict[str, Any]:
    from eulerfsi.case import parse_assignment

    return dict(map(parse_assignment, assignments or []))
