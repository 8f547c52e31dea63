"""A solid's families of fibres. `eulerfsi_kernels.fibres` has their law."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.traits import upper_triangle
from eulerfsi_kernels.cut_cells import NORMAL
from eulerfsi_kernels.fibres import HARDENING, STEEPEST, STIFFNESS

if TYPE_CHECKING:
    from eulerfsi.case import schema

NO_FIBRES = np.zeros((0, 0, 0))
_LEVEL = 1e-9  # of a direction's component
_SLACK = (-0.2, -0.05)  # strains at which a fibre cannot, and may well, become taut within a step


class Mirror(NamedTuple):
    """A plane of symmetry that cuts the solid."""

    axis: int
    at: float
    slack: float  # within which a label lies on it

    def holds(self, labels: Floats) -> np.ndarray:
        return np.abs(labels[self.axis] - self.at) < self.slack


def mirrors_of(flags: Sequence[bool], grid: Grid) -> list[Mirror]:
    """From a flag for each side. The axis of revolution has no volume, and so needs no image."""
    sides = [divmod(side, 2) for side in np.flatnonzero(flags).tolist()]
    planes = [(axis, float(grid.axes[axis].faces[-end])) for axis, end in sides if not grid.axes[axis].radial]
    return [Mirror(axis, at, 1e-3 * grid.h) for axis, at in planes]


class Fibres:
    def __init__(
        self, name: str, families: Sequence[schema.Fibre], modulus: float, mirrors: Sequence[Mirror] = ()
    ) -> None:
        """Their stiffness is counted in units of the `modulus`."""
        self._name, self._families, self._modulus = name, families, modulus
        self._turn = any(field.constant is None for family in families for field in family.fields.values())
        self._mirrors = [mirror for mirror in mirrors if self._turn or self._slant(mirror.axis)]

    def at(self, labels: Floats) -> Floats:
        """The kernels' rows at these material points."""
        points = tuple(labels if self._turn or self._mirrors else labels[:, :1])
        rows = np.empty((len(points[0]), len(self._families), HARDENING + 1))
        for row, family in zip(rows.swapaxes(0, 1), self._families, strict=True):
            row[:, :STIFFNESS] = family.directions(points)
            row[:, STIFFNESS], row[:, HARDENING] = family.stiffness / self._modulus, family.hardening
        if not np.isfinite(rows).all():
            raise SimulationError(
                f"solids.{self._name}.fibres have no direction at some place in the solid, or within a cell of it. "
                "Mend the expression."
            )
        for mirror in self._mirrors:  # a node on one holds half of each family, and half of its image
            halves = 0.5 * mirror.holds(labels)[:, None]
            images = rows.copy()
            images[..., mirror.axis] *= -1
            images[..., STIFFNESS] *= halves
            rows[..., STIFFNESS] *= 1 - halves
            rows = np.hstack([rows, images])
        return rows

    def _slant(self, axis: int) -> bool:
        """Whether any family that does not turn differs from its mirror image across this axis."""
        parts = np.abs([family.directions([np.zeros(1)] * 3)[0, axis] for family in self._families])
        return bool(((parts > _LEVEL) & (parts < 1 - _LEVEL)).any())


class Stiffness(NamedTuple):
    greatest: float  # along the fibres, and over μs
    overstated: float  # how many times stiffer, on average, the solid is taken to be by `tangent_moduli` than it is


def stiffness(rows: Floats, gradients: Floats) -> Stiffness:
    """Where ∇ξ is one of these `gradients`."""
    squares = np.square(_present(rows, gradients)).sum(axis=-1)
    slope, bend = _derivatives(rows, strain := squares - 1)
    counted = 4 * bend * squares**2 + 2 * slope * squares
    taut = counted * (strain > -0.1 * np.abs(strain).max() - 1e-12)
    along = 4 * len(counted)  # that of the solid without fibres, which is 4 μs in tension
    return Stiffness(float(counted.sum(axis=1).max()), float((along + counted.sum()) / (along + taut.sum())))


def tangent_moduli(rows: Floats, gradients: Floats, traits: Floats, dimensions: int) -> Floats:
    """Their part of `eulerfsi_kernels.tangent.tangent_moduli`. A fibre that is barely slack counts as taut."""
    space = gradients.shape[-1]
    fibres, normal = _present(rows, gradients), np.zeros(gradients.shape)
    for entry, (a, b) in enumerate(upper_triangle(space)):
        normal[:, a, b] = normal[:, b, a] = traits[:, NORMAL + entry]
    normal = gradients.swapaxes(1, 2) @ normal @ gradients
    across = np.einsum("kfi,kij,kfj->kf", fibres, normal, fibres) / np.trace(normal, axis1=1, axis2=2)[:, None]
    slope, bend = _derivatives(rows, np.square(fibres).sum(axis=-1) - 1)
    i, j = np.transpose([*np.ndindex(dimensions, dimensions), *[(2, 2)] * (space > dimensions)])
    straining = fibres[..., i] * fibres[..., j] - across[..., None] * (i == j)
    turning = np.einsum("kf,kfa,kfb->kab", 2 * slope, fibres[..., j], fibres[..., j]) * (i[:, None] == i)
    return np.einsum("kf,kfa,kfb->kab", 4 * bend, straining, straining) + turning


def _present(rows: Floats, gradients: Floats) -> Floats:
    """F a, as [place, family, axis]."""
    space = gradients.shape[-1]
    started = np.broadcast_to(rows[..., :space], (len(gradients), rows.shape[1], space))
    return np.asarray(np.linalg.solve(gradients, started.swapaxes(1, 2)), float).swapaxes(1, 2)


def _derivatives(rows: Floats, strain: Floats) -> tuple[Floats, Floats]:
    """The first and the second of the energy, by the strain."""
    taut = np.maximum(strain, 0)
    exponent = np.minimum(rows[..., HARDENING] * taut**2, STEEPEST)
    stiffness = rows[..., STIFFNESS] * np.exp(exponent)
    return stiffness * taut, stiffness * (1 + 2 * exponent) * np.interp(strain, _SLACK, (0, 1))
