"""What surfaces that stick remember: by how much each point's shear spring is stretched (Cundall and Strack 1979).

The points are found anew in every step, so each takes the stretch of the nearest that the same two surfaces had.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import scipy

from eulerfsi.grid import Floats
from eulerfsi.solver.contact import law
from eulerfsi.solver.state import State

Surfaces = tuple[int, int]

_REACH = 1.5  # cells


class Grips:
    """A row has a point, its stretch, and its stiffness."""

    def __init__(self, dimensions: int) -> None:
        self._dimensions, self._time, self.elapsed = dimensions, 0.0, 0.0
        self._latest: dict[Surfaces, list[Floats]] = {}
        self._earlier: dict[Surfaces, Floats] = {}
        self.loss = 0.0  # the power of the sliding, at the latest stage

    def open(self, time: float) -> None:
        """Begin a stage, or another iteration of the same one."""
        if time != self._time:
            self._earlier = {surfaces: np.concatenate(rows) for surfaces, rows in self._latest.items()}
            self._time, self.elapsed = time, time - self._time
        self._latest, self.loss = defaultdict(list), 0.0

    def rub(
        self,
        surfaces: Surfaces,
        points: Floats,
        normals: Floats,
        velocity: Floats,
        springs: tuple[Floats, Floats, float],
    ) -> tuple[Floats, Floats]:
        """The friction at each point, and the share of its spring's force that it can hold.

        `springs` is (their stiffness, Coulomb's limit, the cell size).
        """
        stiffness, limit, h = springs
        trial = _nearest(self._earlier.get(surfaces), points, h) + self.elapsed * velocity
        trial -= normals * (trial * normals).sum(axis=1, keepdims=True)
        held = law.within_cone(stiffness[:, None] * trial, limit)
        stretch = held[:, None] * trial
        if self.elapsed:
            self.loss += float(stiffness @ (stretch * (trial - stretch)).sum(axis=1)) / self.elapsed
        if (grips := limit > 0).any():
            self._latest[surfaces].append(np.column_stack([points, stretch, stiffness])[grips])
        return -stiffness[:, None] * stretch, held

    def energy(self) -> float:
        rows = self.state()["grips"]
        return float(rows[:, -1] @ (rows[:, -1 - self._dimensions : -1] ** 2).sum(axis=1)) / 2

    def state(self) -> State:
        parts = [np.insert(rows, [0, 0], key, axis=1) for key, found in self._latest.items() for rows in found]
        return {
            "clock": np.array([self._time, self.elapsed]),
            "grips": np.concatenate([np.zeros((0, 3 + 2 * self._dimensions)), *parts]),
        }

    def restore(self, state: State) -> None:
        (self._time, self.elapsed), self._latest = state["clock"].tolist(), defaultdict(list)
        for row in state["grips"]:
            self._latest[int(row[0]), int(row[1])].append(row[None, 2:])


def _nearest(rows: Floats | None, points: Floats, h: float) -> Floats:
    if rows is None:
        return np.zeros(points.shape)
    known, stretch = np.hsplit(rows[:, :-1], 2)
    distance, nearest = scipy.spatial.cKDTree(known).query(points)
    return stretch[nearest] * (distance < _REACH * h)[:, None]
