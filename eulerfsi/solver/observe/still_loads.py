"""The load of the pressure that the solver leaves out: the ambient one, and the fluid's weight.

On a body that is wet all round it is the buoyancy. Surface that lies in a side of the domain or in another body bears
none of it. It may dwarf the flow's load, so the dry parts are measured on the true shapes, and not on the grid.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes import algebra, measures, revolution
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.sides import mapped, rests_on_side
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.system import System

_SHIFT = 1e-3  # cells


class StillLoads:
    """A load is a force and a torque about the origin. Two rows hold those of the weight and of a unit ambient."""

    def __init__(self, system: System) -> None:
        self._system, self._flow, self._grid = system, system.flow, system.grid
        self._gradient = system.flow.fluid.density * system.flow.carried_gravity
        self._at_origin = float(system.flow.hydrostatic(*np.zeros(system.grid.dimensions)))
        self._acts = bool(self._gradient.any() or system.flow.boundaries.pressures)
        self._known: dict[Obstacle, Floats | None] = {}  # of fixed obstacles, while no driven one is near

    def at(self, time: float, centroids: Floats, volumes: Floats) -> Floats:
        """On each solid and obstacle, which have these centroids and volumes."""
        buoyancy = -volumes[:, None] * self._gradient
        loads = np.hstack([buoyancy, poses.moments(centroids, buoyancy)])
        if not self._acts:
            return loads
        system, shares = self._system, np.array([1.0, self._flow.ambient(time)])
        for load, solid, foot in zip(loads, system.solids, self._feet, strict=False):
            if not solid.body.gone:
                load -= shares @ foot
                load += self._on_sides(solid.no_slip.surface, solid, time)
        for load, obstacle, wet in zip(loads[len(system.solids) :], system.obstacles, self._rigid(time), strict=True):
            load[:] = load if wet is None else shares @ wet
            load += self._on_sides(obstacle.surface, obstacle, time)
        return loads

    @cached_property
    def _ends(self) -> dict[Solid | Obstacle, list[bool]]:
        """The sides that each body lies on at the start. Beyond any other open side it is still wet."""
        system, case = self._system, self._system.case
        regions: dict[Solid | Obstacle, AnyRegion] = {item: _placed(item, 0.0) for item in system.obstacles}
        regions |= {solid: case.solids[solid.body.name].shape.geometry() for solid in system.solids}
        sides = range(len(case.sides))
        return {body: [rests_on_side(region, self._grid, side) for side in sides] for body, region in regions.items()}

    @cached_property
    def _feet(self) -> list[Floats]:
        """What the surface by which each solid is clamped to obstacles would bear, if it were wet."""
        return [
            self._pressed(solid.body.shape.material, partial(_within, solid.body.clamp.supports))
            if solid.body.clamp.supports
            else np.zeros((2, poses.FREEDOMS[self._grid.dimensions]))
            for solid in self._system.solids
        ]

    def _on_sides(self, surface: Surface, body: Solid | Obstacle, time: float) -> Floats:
        """A side's pressure acts on a body that leaves by it. Where a solid ends, buoyancy has counted too much."""
        flow, window, total = self._flow, surface.window, np.zeros(poses.FREEDOMS[self._grid.dimensions])
        for direction, end, at in window.sides_within([not axis.periodic for axis in self._grid.axes for _ in "lh"]):
            side, on_side = 2 * direction + end, (slice(None),) * direction + (at,)
            last = (slice(None),) * direction + (at - end,)
            areas = (1 - surface.aperture[*on_side, ..., direction]) * window.wet_volumes[last]
            points = [np.broadcast_to(line, window.shape)[on_side] for line in window.face_points(direction)]
            if self._ends[body][side] and isinstance(body, Solid):
                pressure = -flow.hydrostatic(*points) - flow.ambient(time)
            elif (
                flow.boundaries.pressures
                and flow.boundaries.types[side] in ("pressure", "windkessel")
                and not self._ends[body][side]
            ):
                cut = areas > 0
                areas, points = areas[cut], [line[cut] for line in points]
                pressure = flow.boundaries.pressures.at(side, points, time)
            else:
                continue
            pushes = (1 - 2 * end) * (pressure * areas).ravel() / window.spans[direction].widths[at - end]
            forces = np.outer(pushes, np.eye(window.dimensions)[direction])
            arms = np.reshape(points, (len(points), -1)).T
            total += np.hstack([forces, poses.moments(arms, forces)]).sum(axis=0)
        return total

    def _rigid(self, time: float) -> list[Floats | None]:
        """That on the wet surface of each obstacle; None if that is all of it."""
        system, gap = self._system, _SHIFT * self._grid.h
        driven = system.driven_obstacles
        if self._known and not driven and not any(any(self._ends[body]) for body in system.free_bodies):
            return [self._known.get(obstacle) for obstacle in system.obstacles]
        # A free body is wet all round, even where it touches.
        items = [item for item in system.obstacles if not isinstance(item, FreeBody) or any(self._ends[item])]
        regions = [_placed(item, time) for item in items]
        near: list[list[int]] = [[] for _ in items]
        for first, second in measures.neighbours(regions, regions, gap):
            if first != second and not any(isinstance(items[n], FreeBody) for n in (first, second)):
                near[first].append(second)
        loads = {}
        for index, item in enumerate(items):
            lasts = not item.moves and not any(items[other].moves for other in near[index])
            if lasts and item in self._known:
                loads[item] = self._known[item]
                continue
            earlier = [regions[other] for other in near[index] if other < index]
            later = [regions[other] for other in near[index] if other > index]
            later += [solid.body.shape.material for solid in system.solids if item in solid.body.clamp.supports]
            loads[item] = self._wet_load(item, regions[index], earlier, later)
            if lasts:
                self._known[item] = loads[item]
        return [loads.get(obstacle) for obstacle in system.obstacles]

    def _wet_load(
        self, item: Obstacle, region: AnyRegion, earlier: list[AnyRegion], later: list[AnyRegion]
    ) -> Floats | None:
        """Surface that two bodies share belongs to the earlier."""
        grid, bounds = self._grid, measures.extent(region)
        fluid, is_cut = bounds + np.array([-grid.h, grid.h]), False
        for side, kind in enumerate(self._flow.boundaries.types):
            face, outward = grid.axes[side // 2].faces[-(side % 2)], 2 * (side % 2) - 1
            closes = kind in ("wall", "slip", "symmetry", "inflow") and not isinstance(item, FreeBody)
            if (closes or self._ends[item][side]) and outward * (bounds.flat[side] - face) > -_SHIFT * grid.h:
                fluid.flat[side], is_cut = face, True
        if not (is_cut or earlier or later):
            return None
        if (fluid[:, 0] >= fluid[:, 1]).any():
            return np.zeros((2, poses.FREEDOMS[grid.dimensions]))
        box, taken = algebra.box(fluid), algebra.union([region, *earlier, *later], grid.dimensions)
        own = algebra.bulk(algebra.bulk(region & box) - algebra.union(earlier, grid.dimensions))
        return self._pressed(own, lambda swept: algebra.bulk(swept & box) - taken)

    def _pressed(self, region: AnyRegion, kept: Callable[[AnyRegion], AnyRegion]) -> Floats:
        """-∫ p n over a part of a surface, from what is `kept` of the thin layers that it sweeps along each axis."""
        dimensions, shift = self._grid.dimensions, _SHIFT * self._grid.h
        loads = np.zeros((2, poses.FREEDOMS[dimensions]))
        for way in (*np.eye(dimensions), *-np.eye(dimensions)) if not region.is_empty else ():
            layer = algebra.bulk(kept(algebra.shifted(region, shift * way)))
            if measures.volume(layer) / shift > 1e-9 * self._grid.h ** (dimensions - 1):
                area = revolution.volume(layer, self._grid) / shift
                middle = revolution.centroid(layer, self._grid) - shift / 2 * way
                weight = area * (self._at_origin + self._gradient @ middle)
                spread = measures.second_moments(layer) @ self._gradient / shift
                for load, push, arm in zip(
                    loads, (weight, area), (weight * middle + spread, area * middle), strict=True
                ):
                    load -= np.concatenate([push * way, poses.moments(arm, way)])
        return loads


def _placed(obstacle: Obstacle, time: float) -> AnyRegion:
    if not obstacle.moves:
        return obstacle.geometry
    return mapped(obstacle.geometry, partial(obstacle.motion.moved, obstacle.pose_on_grid(time)))


def _within(obstacles: Sequence[Obstacle], region: AnyRegion) -> AnyRegion:
    return region & algebra.union([obstacle.geometry for obstacle in obstacles], len(measures.extent(region)))
