"""What a solid is made of: its law, and properties that may vary from one material point to the next."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from eulerfsi.case.properties import sample_property
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.traits import upper_triangle
from eulerfsi_kernels.laws import law_slopes
from eulerfsi_kernels.tables import read_table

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
        extent = measures.extent(shape.material)
        cells = np.prod(np.ptp(extent, axis=1) / shape.h)
        self._count = next((count for count in _SAMPLES_IN_A_CELL if cells * count ** len(extent) < _MOST_SAMPLES), 2)
        spacing = shape.h / self._count
        halves = np.ceil(np.ptp(extent, axis=1) / (2 * spacing) + self._count + 0.123)
        lines = [span.mean() + spacing * (np.arange(-n, n) + 0.5) for span, n in zip(extent, halves, strict=True)]
        values = scale * sample_property(key, value, shape.material, *lines)
        nearest = scipy.ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
        self._samples: Floats = values[*nearest]
        self.least, self.greatest = float(self._samples.min()), float(self._samples.max())
        # A mean of an even number of samples lies half a spacing before its entry.
        self._frame = shape.frame.copy()
        self._frame[:, 0], self._frame[:, 1] = [line[0] - spacing / 2 for line in lines], 1 / spacing

    def at(self, labels: Floats) -> Floats:
        return self._read(self._mean, labels) if self.varies else np.full(labels.shape[1], self.greatest)

    def layers(self, labels: Floats) -> Floats:
        """The rows that `eulerfsi_kernels.elasticity` takes: a cell in which the modulus varies is a laminate."""
        mean, compliance, *normal = (self._read(table, labels) for table in (self._mean, *self._laminate))
        trace = sum(entry for entry, (a, b) in zip(normal, upper_triangle(len(labels)), strict=True) if a == b)
        shear = np.minimum(1 / (compliance * mean), 1)
        return np.stack([mean / self.greatest, shear, *(entry / trace for entry in normal)], axis=1)

    @cached_property
    def _mean(self) -> Floats:
        return self._averaged(self._samples)

    @cached_property
    def _laminate(self) -> list[Floats]:
        """The mean of the inverse, and those of the products of the gradient's components."""
        slopes, pairs = np.gradient(self._mean / self.greatest), upper_triangle(self._mean.ndim)
        products = (self._averaged(slopes[a] * slopes[b]) + 1e-12 * (a == b) for a, b in pairs)
        return [self._averaged(1 / self._samples), *products]

    def _averaged(self, samples: Floats) -> Floats:
        return scipy.ndimage.uniform_filter(samples, self._count, mode="nearest")

    def _read(self, table: Floats, labels: Floats) -> Floats:
        return read_table(table, self._frame, *np.ascontiguousarray(labels))


class Material:
    def __init__(self, name: str, given: schema.Solid, shape: DistanceTable) -> None:
        assert given.density is not None
        key, modulus, scale = given.shear_stiffness
        self.modulus = Property(f"solids.{name}.{key}", modulus, shape, scale)
        self.density = Property(f"solids.{name}.density", given.density, shape)
        self.viscosity = Property(f"solids.{name}.viscosity", given.viscosity, shape)
        self.law, self.lame_ratio = given.law_constants, given.lame_ratio
        self._lame_stiffens = given.law == "st-venant-kirchhoff"

    def stiffening(self, stretch: float, swelling: float = 1.0) -> float:
        """How many times stiffer than at rest it is, at most, once stretched so far and then swollen by a factor."""
        energy, tension = (
            swelling**2 * ((stretch - 1 / stretch) ** 2 / 2 + 1.5) - 1.5,
            stretch**2 - stretch**-2,
        )
        stretch, tension = swelling * stretch, swelling**2 * tension
        if not (self.law[0] and math.isfinite(energy)):
            return stretch**2
        slope, steeper = law_slopes(self.law, np.array([energy, energy + 1e-6]))
        lame = self.lame_ratio * self._lame_stiffens
        slope, bend = slope + 1.5 * lame * (swelling**2 - 1), (steeper - slope) / 1e-6 + lame
        return float(slope * stretch**2 + bend * tension**2 / 2)
