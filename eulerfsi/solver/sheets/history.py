"""All that the sheets remember from one step to the next. A checkpoint holds it under these names."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.state import State


@dataclass(frozen=True)
class SheetHistory:
    """The velocities are those at the ends of the last step. All else belongs to its `middle`, or to the one before."""

    positions: Floats
    velocity: Floats
    previous_velocity: Floats
    forces: Floats  # the elastic ones on the points
    stresses: Floats  # in the beam's measures
    previous_stresses: Floats
    loads: Floats  # the fluid's force on each sheet, and its torque about the origin
    previous_loads: Floats
    drives: Floats  # the power of each sheet's ends and curvature
    obstacle_powers: Floats  # with which each obstacle pushes the sheets, if any does
    reactions: Floats  # of contacts on solids and free bodies, which feel them in the next step
    acceleration: Floats  # a running mean
    reach: Floats  # the greatest displacement of each sheet so far
    contact_loss: float = 0.0
    cfl_rate: float = 0.0
    middle: float = 0.0
    previous_middle: float = 0.0
    dt: float = 0.0
    horizon: float = 0.0  # τ

    @classmethod
    def at_rest(cls, chain: Chain, beam: Beam) -> SheetHistory:
        still, stresses, loads = np.zeros(chain.rest.shape), beam.prestresses, np.zeros((len(chain.names), 3))
        each, none = np.zeros(len(chain.names)), np.zeros(0)
        return cls(chain.rest, still, still, still, stresses, stresses, loads, loads, each, none, none, still, each)

    @classmethod
    def restored(cls, state: State) -> SheetHistory:
        values: dict[str, Any] = {key: array if array.ndim else float(array) for key, array in state.items()}
        return cls(**values)

    def state(self) -> State:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    def after(
        self, middle: float, dt: float, velocity: Floats, stresses: Floats, loads: Floats, **others: Any
    ) -> SheetHistory:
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
            previous_loads=self.loads,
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
            previous_loads=self.loads,
            acceleration=self.acceleration,
        )

    def with_drives(self, drives: list[float]) -> list[float]:
        """The `drives` of solids and obstacles, with what the latter give the sheets; and then the sheets' own."""
        pushing = np.append(np.zeros(len(drives) - len(self.obstacle_powers)), self.obstacle_powers)
        return [*(drives + pushing), *self.drives]

    def velocity_at(self, time: float) -> Floats:
        """Within the last step, as are the times below."""
        share = (time - self.middle) / self.dt + 0.5 if self.dt else 1.0
        return self.previous_velocity + share * (self.velocity - self.previous_velocity)

    def positions_at(self, time: float) -> Floats:
        """On the straight path that they take from one middle to the next."""
        return self.positions + (time - self.middle) * (self.velocity if time > self.middle else self.previous_velocity)

    def stresses_at(self, time: float) -> Floats:
        return self.stresses + self._lead(time) * (self.stresses - self.previous_stresses)

    def loads_at(self, time: float) -> Floats:
        return self.loads + self._lead(time) * (self.loads - self.previous_loads)

    def _lead(self, time: float) -> float:
        return (time - self.middle) / (self.middle - self.previous_middle) if self.dt else 0.0
