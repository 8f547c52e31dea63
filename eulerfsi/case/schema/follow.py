"""A grid that moves with a body."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, ValidationInfo

from eulerfsi.reading.messages import Problem, shown
from eulerfsi.tables import Table, chosen, reading


def _axes(value: Any, info: ValidationInfo) -> tuple[str, ...]:
    known, names = tuple("xyz"[: reading(info).dimensions]), [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not names:
        raise Problem(f'must list some of the axes, as in ["x"], not {shown(value)}')
    picked = {chosen(name, known) for name in names}
    return tuple(name for name in known if name in picked)


class Follow(Table):
    body: str
    axes: Annotated[tuple[str, ...], PlainValidator(_axes)] | None = None  # all that the case allows, if None


FollowOrName = Annotated[Follow, BeforeValidator(lambda given: {"body": given} if isinstance(given, str) else given)]
