"""Where a solid nears an obstacle, its smoothed layer reaches faces that the obstacle has partly closed.

The pressure behind those means nothing, so fluid and solid feel it only on the share that is left open: the face's
*exposure*. An obstacle usually takes back the rest after the solids have been stepped, which would be too late for them.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi_kernels.faces import COMPONENT, ON_GRID, OWN
from eulerfsi_kernels.occupancy import PRESSURE, VISCOUS


class Shields:
    """They serve for as long as the surfaces stay where they are."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._left_open: dict[NoSlip, dict[NoSlip, Floats]] = {}
        self._faces: dict[NoSlip, tuple[np.ndarray, np.ndarray]] = {}  # which of a solid's, and where on the grid

    def add(self, solid: NoSlip, obstacle: NoSlip, shift: tuple[int, ...]) -> None:
        """A cell's indices on the solid's window plus `shift` are those on the obstacle's."""
        aperture = obstacle.surface.aperture
        left = aperture.take(np.ravel_multi_index((solid.faces + np.array([*shift, 0])).T, aperture.shape, "clip"))
        left[solid.apertures >= 1] = 1.0
        if left.min(initial=1.0) < 1:
            found = self._left_open.setdefault(solid, {})
            found[obstacle] = np.minimum(found.get(obstacle, 1.0), left)  # a ring is met with its periodic images

    def close(self) -> None:
        """Give the solids their exposures, once all obstacles are added."""
        for wall, found in self._left_open.items():
            wall.exposure = np.prod(list(found.values()), axis=0)
            own = np.flatnonzero((wall.exposure < 1) * wall.links[:, OWN])
            links = wall.links[own].astype(int)
            self._faces[wall] = own, links[:, COMPONENT] * self._flow.pressure.size + links[:, ON_GRID]

    def cover(self, predicted: Floats, dt: float) -> None:
        """Before the solids are stepped, take back what the pressure has done on the closed shares."""
        flow, changes = self._flow, []
        for wall, (own, at) in self._faces.items():
            assert wall.exposure is not None
            kick = dt / flow.fluid.density * (1 - wall.exposure[own]) * wall.pushes()[own]
            changes.append((at, predicted.take(at) - kick))  # once, though two solids share a face
            flow.cover[PRESSURE].flat[at] = wall.exposure[own]
        for at, values in changes:
            predicted.flat[at] = values

    @contextmanager
    def spared(self) -> Iterator[None]:
        """While the obstacles are stepped, so that they do not take it back again."""
        if not self._faces:
            yield
            return
        at = np.concatenate([at for _, at in self._faces.values()])
        pressed, viscous = (self._flow.cover[layer].reshape(-1) for layer in (PRESSURE, VISCOUS))
        ratio = pressed[at] / np.maximum(viscous[at], 1e-30)
        pressed[at] = 0.0
        yield
        pressed[at] = ratio * viscous[at]
