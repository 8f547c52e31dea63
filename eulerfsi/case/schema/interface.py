"""How the phase field moves, and how it couples solid and fluid."""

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
    coupling: Annotated[Literal["sharp", "diffuse"], choice("sharp", "diffuse")] = "sharp"
    gmv_length: Positive | None = None

    later_keys = ("coupling", "gmv_length")
