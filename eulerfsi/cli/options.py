"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from eulerfsi.case import Case

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, a built-in name, or a result.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in domain.h=0.005. May be repeated."),
]


def load_case(case: str, assignments: list[str] | None) -> "Case":
    from eulerfsi.case import Case, parse_assignment

    return Case.load(case, dict(parse_assignment(assignment) for assignment in assignments or []))
