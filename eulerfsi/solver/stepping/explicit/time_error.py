"""How long a step may be if it is to follow the solids' motion.

A long step lowers a mode's frequency by about (ω Δt)²/3. So it keeps Δt² times each solid's acceleration to a small
share of its greatest displacement. That acceleration is a running mean, which a ringing too faint to matter hardly
enters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.kinematics.history import kept_or
from eulerfsi.solver.solids import mass
from eulerfsi.solver.solids.solid import Solid

_BEND = 2e-3  # of the displacement. A free vibration then has 140 steps a period, and is 0.1% slow
_AVERAGED = 4  # samples in the running mean. A ringing of under 0.3% of the displacement then limits no step
_EARLY = 0.1  # of the displacement that the flow is expected to cause
_SKIPPED = 5  # steps between samples, at most, while the error does not limit them
_MEMORY = 10.0  # radians of a vibration, over which its peaks are forgotten
_OF_MEAN = 0.1  # the weight of a free solid's mean acceleration, which no stiffness resists
_FREE_TRAVEL = 1.0  # cells of a free solid's travel that count as its displacement


class TimeError:
    """It samples the velocities at about the `step` that it allows, even while the real steps are far shorter."""

    def __init__(self, solids: Sequence[Solid], first_step: float, expected_pressure: float) -> None:
        self._solids, self.step = solids, first_step
        self._sampled_at = 0.0
        self._peaks = np.zeros((len(solids), 3))  # of each solid's displacement, acceleration and jerk
        # A solid that is only starting to move need not be followed on its own small scale.
        for solid, peaks in zip(solids, self._peaks, strict=True):
            peaks[0] = _EARLY * min(solid.body.shape.size * expected_pressure / solid.modulus, solid.body.shape.h)

    def update(self, time: float, longest: float, stiff: Sequence[Solid]) -> bool:
        """Look at the `stiff` solids if that is due, and say so. Something else holds the step to `longest`."""
        interval = time - self._sampled_at
        if interval < 0.6 * min(self.step, _SKIPPED * longest):
            return False
        allowed = 2 * interval
        for solid, peaks in zip(self._solids, self._peaks, strict=True):
            if solid in stiff:
                allowed = min(allowed, self._allowed_for(solid, interval, peaks))
            else:
                solid.body.history.sampled_velocity = solid.body.history.sampled_acceleration = None
        self.step, self._sampled_at = allowed, time
        return True

    def state(self) -> Floats:
        return np.array([self.step, self._sampled_at, *self._peaks.ravel()])

    def restore(self, state: Floats) -> None:
        self.step, self._sampled_at = state[:2].tolist()
        self._peaks = state[2:].reshape(self._peaks.shape)

    def _allowed_for(self, solid: Solid, interval: float, peaks: Floats) -> float:
        body, past = solid.body, solid.body.history
        cells = tuple(body.quadrature.cells.T)
        weights = body.quadrature.volume_fraction[cells]
        weights, is_free = weights / weights.sum(), mass.is_free(body, bool(solid.pins))

        def rms(field: Floats, of_mean: float = _OF_MEAN) -> float:
            values = field[cells]
            values -= is_free * (1 - of_mean) * (weights @ values)
            return math.sqrt(weights @ np.square(values).sum(axis=1))

        before, past.sampled_velocity = past.sampled_velocity, body.extended_velocity
        if before is None:
            return interval
        acceleration = (body.extended_velocity - before) / interval
        earlier = kept_or(past.sampled_acceleration, acceleration)
        change = (acceleration - earlier) / _AVERAGED
        past.sampled_acceleration = earlier + change
        travel = (
            min(rms(body.displacement + body.frame.offset(self._sampled_at), 1.0), _FREE_TRAVEL * body.shape.h)
            if is_free
            else 0.0
        )
        if peaks[1]:
            peaks[1:] *= math.exp(-peaks[2] / peaks[1] * interval / _MEMORY)
        found = max(rms(body.displacement, 0.0), travel), rms(past.sampled_acceleration), rms(change) / interval
        np.maximum(peaks, found, out=peaks)
        # The error grows with the stiffness that the step allows for, and slack fibres count in that.
        bend = _BEND / solid.stress.fibre_stiffness().overstated
        return math.sqrt(bend * peaks[0] / peaks[1]) if peaks[1] else math.inf
