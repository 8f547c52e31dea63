"""Surfaces that touch let nothing through between them.

Smoothing leaves the faces there a quarter open. So each gets a drag that ties its fluid to the body on whose side of
the contact it lies. That drag is solved for with the body's own, and so reaches every scheme and every force.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi_kernels.faces import VOLUME
from eulerfsi_kernels.seals import seal_drag


class Seals:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._touches: dict[NoSlip, list[Floats]] = defaultdict(list)
        self.have_acted = False  # in a stage, since they were laid

    def lift(self) -> None:
        """Once the surfaces have moved."""
        for wall in self._touches:
            wall.seal = None
        self._touches, self.have_acted = defaultdict(list), False

    def add(self, wall: NoSlip, points: Floats, inward: Floats, tightness: Floats, film: Floats | None = None) -> None:
        """Where one body touches another. The `tightness` goes from 0 to 1 as the last of the gap closes.

        A `film` that is still open may have a resistance of its own; see `law.missing_resistance`.
        """
        if film is not None or (tightness > 0).any():
            resistance = 0 * tightness if film is None else np.maximum(film, 0)
            self._touches[wall].append(np.column_stack([points, inward, tightness.clip(0, 1) ** 2, resistance]))

    def close(self) -> None:
        """Find the drags, once all touches are added."""
        flow, fluid = self._flow, self._flow.fluid
        for wall, touches in self._touches.items():
            wall.seal = seal_drag(
                (wall.faces, wall.links, wall.sizes),
                wall.surface.aperture,
                wall.surface.window.metrics,
                np.concatenate(touches),
                flow.pressure,
                (fluid.density, fluid.viscosity),
            )

    def loss(self) -> float:
        """The power that the leaks have dissipated in the last step."""
        total = 0.0
        for wall in self._touches:
            if wall.seal is not None and self.have_acted:
                at, volumes = wall.seal > 0, wall.sizes[:, VOLUME]
                slip = (wall.response.drag_force - wall.drag.outer_force)[at] / (wall.drag.on_own * volumes)[at]
                total += float((wall.seal * volumes * wall.passed_shares())[at] @ slip**2)
        return self._flow.fluid.density * total
