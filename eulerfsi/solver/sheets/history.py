"""All that the sheets remember from one step to the next. A checkpoint holds it under these names."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.state import State

_MEMORY = 0.25  # the last step's share in a running mean, in which a ringing of a few steps hardly shows


@dataclass(frozen=True)
class SheetHistory:
    """The velocities are those at the ends of the last step. All else belongs to its `middle`, or to the one before."""

    positions: Floats  # in the laboratory
    offset: Floats  # by which the grid has moved
    velocity: Floats
    previous_velocity: Floats
    forces: Floats  # the elastic ones on the points
    stresses: Floats  # in the beam's measures
    previous_stresses: Floats
    loads: Floats  # the fluid's force on each sheet, and its torque about the origin
    load_trend: Floats  # a running mean of their rate of change
    grips: Floats  # what the contacts remember; see `SheetContact.accept`
    reactions: Floats  # of contacts on solids and free bodies, which feel them in the next step
    acceleration: Floats  # a running mean
    reach: Floats  # the greatest displacement of each sheet so far
    spacings: Floats  # the least and the greatest length of its segments so far, in the cells where they lay
    cfl_rate: float = 0.0
    middle: float = 0.0
    previous_middle: float = 0.0
    dt: float = 0.0
    horizon: float = 0.0  # τ

    @classmethod
    def at_rest(cls, chain: Chain, beam: Beam) -> SheetHistory:
        still, stresses, loads = np.zeros(chain.rest.shape), beam.prestresses, np.zeros((len(chain.names), 3))
        return cls(
            positions=chain.rest,
            offset=np.zeros(2),
            velocity=still,
            previous_velocity=still,
            forces=still,
            stresses=stresses,
            previous_stresses=stresses,
            loads=loads,
            load_trend=loads,
            grips=np.zeros(0),
            reactions=np.zeros(0),
            acceleration=still,
            reach=np.zeros(len(chain.names)),
            spacings=np.ones((2, len(chain.names))),
        )

    @property
    def on_grid(self) -> Floats:
        """The `positions` there."""
        return self.positions - self.offset

    @classmethod
    def restored(cls, state: State) -> SheetHistory:
        values: dict[str, Any] = {key: array if array.ndim else float(array) for key, array in state.items()}
        return cls(**values)

    def state(self) -> State:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    def after(
        self, middle: float, dt: float, velocity: Floats, stresses: Floats, loads: Floats, **others: Any
    ) -> SheetHistory:
        load_rate = (loads - self.loads) / (middle - self.middle) if middle > self.middle else 0.0
        return replace(
            self,
            middle=middle,
            previous_middle=self.middle,
            dt=dt,
            velocity=velocity,
            previous_velocity=self.velocity,
            stresses=stresses,
            previous_stresses=self.stresses,
            loads=loads,
            load_trend=self.load_trend + _MEMORY * (load_rate - self.load_trend),
            acceleration=self.acceleration + _MEMORY * ((velocity - self.velocity) / dt - self.acceleration),
            **others,
        )

    def as_start_of(self, before: SheetHistory) -> SheetHistory:
        """What was there `before` this trial step, with the forces that it has found."""
        return replace(
            before,
            forces=self.forces,
            stresses=self.stresses,
            previous_stresses=self.stresses,
            loads=self.loads,
            acceleration=(self.velocity - self.previous_velocity) / self.dt,
        )

    def velocity_at(self, time: float) -> Floats:
        """Within the last step, as are the times below."""
        share = (time - self.middle) / self.dt + 0.5 if self.dt else 1.0
        return self.previous_velocity + share * (self.velocity - self.previous_velocity)

    def positions_at(self, time: float) -> Floats:
        """On the straight path that they take from one middle to the next."""
        return self.positions + (time - self.middle) * (self.velocity if time > self.middle else self.previous_velocity)

    def stresses_at(self, time: float) -> Floats:
        lead = (time - self.middle) / (self.middle - self.previous_middle) if self.dt else 0.0
        return self.stresses + lead * (self.stresses - self.previous_stresses)

    def loads_at(self, time: float) -> Floats:
        return self.loads + (time - self.middle) * self.load_trend
