"""The bed of springs between a solid and another surface; `contact.law` has their forces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.contact import law
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.jit import Flags, Ints

_CHANGE = 0.15  # within a long step: of the greatest overlap, and of a gap, whose film stiffens as it thins
_LIGHTEST = 0.02  # cells: the least overlap whose changes are followed. A light body would hop on any more


class Anchor(NamedTuple):
    """A cell of one solid for each spring, and the share of its force that acts there: negative at its second end."""

    solid: int
    cells: Ints  # flat indices on its window
    shares: Floats

    def along(self, directions: Floats) -> Floats:
        return self.shares[:, None] * directions


@dataclass(frozen=True)
class Springs:
    surfaces: tuple[int, int]  # as `Contact` numbers them
    anchors: list[Anchor]
    points: Floats
    normals: Floats  # into the first surface
    scale: Floats  # the area that each stands for, times the shear modulus
    overlap: Floats  # how far it is compressed
    seals: Flags  # whether its gap is a true one: not a film within one solid, nor one beside a root
    h: float
    friction: float
    offset: Floats | float = 0.0  # see `Pair`
    obstacle: Obstacle | None = None  # if they end on one that moves
    free: int | None = None  # its number, if that is a free body
    rooted: bool = False  # whether they end on an inflow, or on what the solid is clamped to

    def forces(self, opened: Floats | float = 0.0) -> Floats:
        return self.scale * law.pressure((self.overlap - opened) / self.h)

    def stiffness(self, least: float = 0.0) -> Floats:
        """The slope of the forces, or else the `least` in units of μs/h."""
        return self.scale / self.h * np.maximum(law.pressure_slope(self.overlap / self.h), least)

    @cached_property
    def shear_stiffness(self) -> Floats:
        return law.SHEAR_STIFFNESS * self.scale / self.h

    def energy(self) -> float:
        return self.h * float(self.scale @ law.pressure_work(self.overlap / self.h))

    def rigid_rows(self, directions: Floats) -> Floats:
        """How fast unit rates of the obstacle stretch them along these directions."""
        assert self.obstacle
        return self.obstacle.along(self.points + self.offset, -directions)

    def may_push(self) -> Flags:
        """Within a long step."""
        return self.overlap > -2 * self._leeway(law.ONSET)

    def closing_rate(self, opening: Floats, since: float) -> float:
        """One over the longest step that neither jumps into contact nor changes its forces much."""
        room = _CHANGE * np.maximum(since * opening - self.overlap, 0) + self._leeway(_LIGHTEST)
        return float((np.where(self.overlap > 0, np.abs(opening), -opening) / (room + 1e-150)).max())

    def _leeway(self, cells: float) -> float:
        return _CHANGE * max(float(self.overlap.max()), cells * self.h)


class Bed(NamedTuple):
    """The springs, linearised along one direction each."""

    springs: Springs
    directions: Floats
    stiffness: Floats
