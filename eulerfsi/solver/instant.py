"""The solution at any time within the last step. Output is read from here, so it never steers the steps."""

from __future__ import annotations

from dataclasses import dataclass, field

from eulerfsi.grid import Floats
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.state import State


@dataclass(frozen=True)
class Instant:
    time: float
    velocity: Floats
    bodies: list[Body]  # one for each solid, gone or not
    pressure: Floats | None = None  # a prescribed flow has no pressure, and no loads
    loads: Floats | None = None
    efforts: State = field(default_factory=dict)  # see `efforts`
    step: float = 0.0  # the length of the last
