"""How the phase field moves, and how it couples solid and fluid."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import model_validator

from eulerfsi.reading.messages import Problem
from eulerfsi.tables import (
    Positive,
    Table,
    choice,
)

_OF_THE_DIFFUSE_COUPLING = ("gmv_spin", "gmv_held", "stress_reach", "strain_rate", "smooth_strain")


class Interface(Table):
    method: Annotated[Literal["anchored", "igp", "ip"], choice("anchored", "igp", "ip")] = "anchored"
    epsilon: Positive | None = None
    eta: Positive = 0.1
    coupling: Annotated[Literal["sharp", "diffuse"], choice("sharp", "diffuse")] = "sharp"
    gmv_length: Positive | None = None
    # Where the diffuse coupling departs from the paper, or has to choose between two of its statements.
    gmv_spin: bool = True  # outside the solid the GMV turns with it
    gmv_held: bool = True  # a wall that holds the solid holds the GMV too
    stress_reach: Positive = 3.0  # in ε, to each side of the interface; the paper's has no end
    strain_rate: Annotated[Literal["velocity", "gmv"], choice("velocity", "gmv")] = "velocity"
    smooth_strain: bool = False

    later_keys = ("coupling", "gmv_length", *_OF_THE_DIFFUSE_COUPLING)

    @model_validator(mode="after")
    def _keys_suit_coupling(self) -> Self:
        for key in _OF_THE_DIFFUSE_COUPLING:
            if self.coupling != "diffuse" and getattr(self, key) != type(self).model_fields[key].default:
                raise Problem('acts on the paper\'s method only; remove it, or set interface.coupling = "diffuse"', key)
        return self
