"""What a solid is made of: its law, and properties that may vary from one material point to the next."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from eulerfsi.case.properties import sample_property
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi_kernels import distance, elasticity

if TYPE_CHECKING:
    from eulerfsi.case import schema

_MOST_SAMPLES = 1_000_000
_SAMPLES_IN_A_CELL = (16, 8, 4, 2)  # along each axis; the most that fit


class Property:
    """A number, or a field that is averaged over a cell, so that a layer's edge crosses the grid gradually."""

    def __init__(self, key: str, value: float | Field, shape: DistanceTable, scale: float = 1.0) -> None:
        self.varies = isinstance(value, Field)
        if not isinstance(value, Field):
            self.least = self.greatest = scale * value
            return
        bounds = np.reshape(shape.material.bounds, (2, 2)).T
        cells = np.ptp(bounds, axis=1).prod() / shape.h**2
        self._count = next((count for count in _SAMPLES_IN_A_CELL if cells * count**2 < _MOST_SAMPLES), 2)
        spacing = shape.h / self._count
        halves = np.ceil(np.ptp(bounds, axis=1) / (2 * spacing) + self._count + 0.123)
        x, y = (span.mean() + spacing * (np.arange(-n, n) + 0.5) for span, n in zip(bounds, halves, strict=True))
        values = scale * sample_property(key, value, shape.material, x, y)
        nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
        self._samples: Floats = values[*nearest]
        self.least, self.greatest = float(self._samples.min()), float(self._samples.max())
        # A mean of an even number of samples lies half a spacing before its entry.
        self._frame = shape.frame.copy()
        self._frame[:, 0], self._frame[:, 1] = (x[0] - spacing / 2, y[0] - spacing / 2), 1 / spacing

    def at(self, labels: Floats) -> Floats:
        return self._read(self._mean, labels) if self.varies else np.full(labels.shape[1], self.greatest)

    def layers(self, labels: Floats) -> Floats:
        """The rows that `eulerfsi_kernels.elasticity` takes: a cell in which the modulus varies is a laminate."""
        mean, compliance, cosine, sine = (self._read(table, labels) for table in (self._mean, *self._laminate))
        size = np.hypot(cosine, sine) + 1e-300
        shear = np.minimum(1 / (compliance * mean), 1)
        return np.stack([mean / self.greatest, shear, 0.5 - 0.5 * cosine / size, -0.5 * sine / size], axis=1)

    @cached_property
    def _mean(self) -> Floats:
        return self._averaged(self._samples)

    @cached_property
    def _laminate(self) -> tuple[Floats, Floats, Floats]:
        """The mean of the inverse, and the direction of the gradient as the cosine and sine of twice its angle."""
        nx, ny = np.array(np.gradient(self._mean / self.greatest))
        return self._averaged(1 / self._samples), self._averaged(nx * nx - ny * ny), self._averaged(2 * nx * ny)

    def _averaged(self, samples: Floats) -> Floats:
        return ndimage.uniform_filter(samples, self._count, mode="nearest")

    def _read(self, table: Floats, labels: Floats) -> Floats:
        return distance.read_table(table, self._frame, labels[0], labels[1])


class Material:
    def __init__(self, name: str, given: schema.Solid, shape: DistanceTable) -> None:
        assert given.density is not None
        key, modulus, scale = given.shear_stiffness
        self.modulus = Property(f"solids.{name}.{key}", modulus, shape, scale)
        self.density = Property(f"solids.{name}.density", given.density, shape)
        self.viscosity = Property(f"solids.{name}.viscosity", given.viscosity, shape)
        self.law = given.law_constants

    def stiffening(self, stretch: float) -> float:
        """How many times stiffer than at rest it is, at most, once stretched so far."""
        energy, tension = (stretch - 1 / stretch) ** 2 / 2, stretch**2 - stretch**-2
        if not (self.law[0] and math.isfinite(energy)):
            return stretch**2
        slope, steeper = elasticity.law_slopes(self.law, np.array([energy, energy + 1e-6]))
        return float(slope * stretch**2 + (steeper - slope) / 1e-6 * tension**2 / 2)
