"""Linear measures of the points' motion, and the matrix that a step solves with. See `eulerfsi_kernels.envelope`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi_kernels import envelope


class Rows(NamedTuple):
    starts: np.ndarray
    points: np.ndarray
    slopes: Floats

    @classmethod
    def of(cls, points: np.ndarray, slopes: Floats) -> Rows:
        """From points[row, entry] and slopes[row, entry, axis]."""
        return cls(np.arange(len(points) + 1) * points.shape[1], points.ravel(), slopes.reshape(-1, 2))

    @classmethod
    def stacked(cls, parts: Sequence[Rows]) -> Rows:
        starts, taken = [parts[0].starts[:1]], 0
        for part in parts:
            starts.append(part.starts[1:] + taken)
            taken += len(part.points)
        _, points, slopes = zip(*parts, strict=True)
        return cls(np.concatenate(starts), np.concatenate(points), np.concatenate(slopes))

    def measure(self, vectors: Floats) -> Floats:
        return envelope.measure((*self,), vectors)

    def spread(self, values: Floats, count: int) -> Floats:
        """The forces on `count` points of these forces along the rows."""
        return envelope.spread((*self,), values, count)


class Inertia(NamedTuple):
    """The matrix Σ weight row ⊗ row. Within a step, a stiffness or a drag resists a change of velocity as mass does."""

    rows: Rows
    weights: Floats

    def times(self, vectors: Floats) -> Floats:
        return self.rows.spread(self.weights * self.rows.measure(vectors), len(vectors))


class Mobility:
    """The inverse of a sum of `Inertia` and a diagonal of `masses`. A coordinate of infinite mass does not move."""

    def __init__(self, parts: Sequence[Inertia], masses: Floats) -> None:
        rows, weights = Rows.stacked([part.rows for part in parts]), np.concatenate([part.weights for part in parts])
        self.factor = envelope.sum_of_products((*rows,), weights, masses)
        if not envelope.factorise(self.factor):
            self.factor[2].fill(np.nan)  # which the step control reports

    def times(self, impulses: Floats) -> Floats:
        return envelope.solve(self.factor, impulses)
