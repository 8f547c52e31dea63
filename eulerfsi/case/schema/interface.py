"""How the phase field moves."""

from __future__ import annotations

from typing import Annotated, Literal

from eulerfsi.tables import (
    Positive,
    Table,
    choice,
)


class Interface(Table):
    method: Annotated[Literal["anchored", "igp", "ip"], choice("anchored", "igp", "ip")] = "anchored"
    epsilon: Positive | None = None
    eta: Positive = 0.1
