"""Contact between solids, and with walls and obstacles.

Each point of a solid's outline that comes within RANGE cells of another surface gets a spring along that
surface's normal. A film of fluid thus always remains, so that bodies never share a face and can part again.
The springs are laid anew whenever the solids are relocated; in between, their gaps follow the very cells that
they push, which conserves momentum and energy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.proximity import Proximity
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels import contact as kernels
from eulerfsi_kernels.jit import Ints

RANGE = 1.5  # cells
STIFFNESS = 2.0  # the pressure per cell of overlap, in units of μs
_LOOKAHEAD = 1.0  # cells that a gap can close before the springs are laid again


@dataclass(frozen=True)
class Ends:
    """The ends of springs on one solid."""

    springs: Ints
    cells: Ints
    weights: Floats
    directions: Floats  # moving along it widens the gap


class Contact:
    def __init__(
        self, solids: Sequence[Solid], obstacles: Sequence[Obstacle], sides: Sequence[str], grid: Grid
    ) -> None:
        self._solids, self._obstacles, self._grid = solids, obstacles, grid
        self._walls = [side for side, kind in enumerate(sides) if kind in ("wall", "slip", "inflow")]
        self.ends: dict[int, Ends] = {}
        self.slack = np.zeros(0)  # each spring's gap less its range: it pushes when this is negative
        self.stiffness = np.zeros(0)
        self._retreat = np.zeros(0)

    def __bool__(self) -> bool:
        return bool(self.ends)

    def follow(self, dt: float, slack: Floats) -> None:
        """Change `slack` as the solids move for `dt` with the velocities that they last sensed."""
        slack += dt * self._retreat
        for index, ends in self.ends.items():
            kernels.add_opening(
                self._solids[index].body.velocity, ends.springs, ends.cells, ends.weights, ends.directions, dt, slack
            )

    def add_forces(self, slack: Floats) -> None:
        loads = self.stiffness * np.maximum(-slack, 0)
        for index, ends in self.ends.items():
            kernels.add_force(loads, ends.springs, ends.cells, ends.weights, ends.directions, self._solids[index].force)

    def energy(self) -> float:
        return float(self.stiffness @ np.minimum(self.slack, 0) ** 2 / 2)

    def lay_springs(self) -> None:
        near = Proximity(self._solids, self._obstacles, self._walls, self._grid, RANGE + _LOOKAHEAD)
        slack, stiffness, retreat = ([np.zeros(0)] for _ in range(3))
        laid: dict[int, list[tuple[np.ndarray, Floats, Floats]]] = {}
        count = 0
        for touch in near.touches():
            solid = self._solids[touch.solid]
            h, modulus = solid.body.shape.h, solid.modulus
            springs = np.arange(count, count + len(touch.gaps))
            count += len(springs)
            laid.setdefault(touch.solid, []).append((springs, touch.points[:, :2], touch.normals))
            if touch.other_points is not None:
                laid.setdefault(touch.other, []).append((springs, touch.other_points, -touch.normals))
                # Each of the two outlines carries half of the springs.
                modulus = min(modulus, self._solids[touch.other].modulus) / 2
            # Material that starts near a surface is not pushed until it comes nearer.
            slack.append(touch.gaps - np.minimum(RANGE * h, touch.first_gaps - h / 2))
            stiffness.append(STIFFNESS * modulus / h * touch.points[:, 2])
            retreat.append(np.broadcast_to(touch.retreat, len(springs)))
        self.slack, self.stiffness, self._retreat = (np.concatenate(parts) for parts in (slack, stiffness, retreat))
        self.ends = {}
        for index in sorted(laid):
            springs, points, directions = (np.concatenate(parts) for parts in zip(*laid[index], strict=True))
            body = self._solids[index].body
            cells, weights = kernels.anchors(points, body.band.inside, body.window.x.centres, body.window.y.centres)
            if body.window.has_images:
                cells = body.window.with_images(
                    np.arange(body.psi.size, dtype=np.int32).reshape(body.psi.shape)
                ).ravel()[cells]
            self.ends[index] = Ends(springs.astype(np.int32), cells, weights, directions)
            self.stiffness[springs[~weights.any(axis=1)]] = 0

    def state(self) -> dict[str, np.ndarray]:
        state = {"slack": self.slack, "stiffness": self.stiffness, "retreat": self._retreat}
        for index, ends in self.ends.items():
            state.update({f"{index}/{name}": values for name, values in vars(ends).items()})
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.slack, self.stiffness, self._retreat = (state[name] for name in ("slack", "stiffness", "retreat"))
        self.ends = {
            index: Ends(*(state[f"{index}/{name}"] for name in Ends.__dataclass_fields__))
            for index in range(len(self._solids))
            if f"{index}/springs" in state
        }
