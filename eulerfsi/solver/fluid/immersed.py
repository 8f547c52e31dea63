"""How any body meets the flow: an elastic solid, a free body or an obstacle."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi_kernels.jit import Ints


class Stage(NamedTuple):
    """The forces are taken at `time`, and act for `dt`."""

    time: float
    dt: float
    implicit: bool = False  # whether the velocities at hand are those of its end
    lead: float = 0.0  # by what fraction of their last change they are extrapolated to `time`
    long_for: Collection[object] = ()  # the solids for whose waves it is too long


class Push(NamedTuple):
    """Forces of contact on some cells of a body's window."""

    cells: Ints
    forces: Floats


class ImmersedBody(Protocol):
    """The methods are in the order of a step. `predicted` is the flow's new velocity, which each may change."""

    no_slip: NoSlip

    @property
    def cfl_rate(self) -> float:
        """The most cells that it crosses in unit time."""

    def add_wall_drag(self, stage: Stage, predicted: Floats) -> None:
        """The explicit part of the drag. All bodies add theirs before any solves for the rest."""

    def solve_interface_drag(self, stage: Stage, predicted: Floats, pushes: Sequence[Push]) -> None:
        """Step its own momentum and the fluid's on its faces, with the drag between them implicit."""

    def fluid_load(self) -> Floats:
        """The fluid's force in the last step, without buoyancy, and then its torque about the origin."""

    def friction(self) -> float:
        """The rate at which its drag, and any viscosity of its own, dissipate energy."""
