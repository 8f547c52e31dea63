"""What a solid keeps on its window from one step to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

from eulerfsi.grid import Floats
from eulerfsi.solver.state import State


@dataclass
class History:
    """Each is None until a scheme sets it. `state_format` says what each means."""

    previous_velocity: Floats | None = None
    previous_displacement: Floats | None = None
    previous_dilation: Floats | None = None
    psi_rate: Floats | None = None
    dilation_rate: Floats | None = None
    mean_dilation_rate: Floats | None = None
    # As the control of long steps last saw them.
    sampled_velocity: Floats | None = None
    sampled_acceleration: Floats | None = None
    # The rates of the generalized-α method.
    velocity_rate: Floats | None = None
    displacement_rate: Floats | None = None
    dilation_slope: Floats | None = None
    # Within an implicit step: the stage is its start plus τ times its rate.
    start_velocity: Floats | None = None
    start_displacement: Floats | None = None
    start_dilation: Floats | None = None
    forecast_velocity: Floats | None = None

    def state(self) -> State:
        return {item.name: values for item in fields(self) if (values := getattr(self, item.name)) is not None}

    def mapped(self, move: Callable[[Floats], Floats]) -> History:
        return History(**{name: move(values) for name, values in self.state().items()})

    def end_stage(self) -> None:
        self.start_velocity = self.start_displacement = self.start_dilation = self.forecast_velocity = None


def kept(values: Floats | None) -> Floats:
    """A part of the history that the scheme has set by now."""
    assert values is not None
    return values


def kept_or(values: Floats | None, otherwise: Floats) -> Floats:
    return otherwise if values is None else values
