"""Where a body is too thin for the grid."""

from __future__ import annotations

from collections.abc import Iterator

import shapely

from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.regions import Region, polygons_of
from eulerfsi.shapes.thin_volumes import thin_spots
from eulerfsi.shapes.volumes import Volume


def thin_parts(region: AnyRegion, thickness: float) -> Iterator[AnyRegion]:
    """Where the body, a limb of it or a neck in it is thinner than `thickness`.

    Corners and tapering edges are thin too, but any grid leaves them so, and they do not count.
    In three dimensions, a cube of that thickness marks each place.
    """
    if isinstance(region, Volume):
        yield from (
            Volume.box(spot[:, None] + (-thickness / 2, thickness / 2)) for spot in thin_spots(region, thickness)
        )
        return
    parts = sorted(polygons_of(region), key=lambda part: -part.area)
    for index, part in enumerate(parts):
        crumb = index > 0 and part.area < thickness**2 / 9  # left over where an obstacle or a wall cuts
        if not crumb:
            yield from _thin_parts_of(part, thickness)


def _thin_parts_of(part: shapely.Polygon, thickness: float) -> Iterator[Region]:
    core = part.buffer(-thickness / 2)
    if core.is_empty:
        yield part
        return
    if part.convex_hull.area <= part.area * (1 + 1e-6):  # it has no limbs and no necks
        return
    thick = _regrown(core, thickness)
    nearly_thick = None
    for piece in polygons_of(part - thick):
        if piece.area < thickness**2 / 20:
            continue
        joints = polygons_of(piece.buffer(thickness / 100) & thick)
        if sum(joint.length > thickness / 5 for joint in joints) > 1:
            yield piece
        elif piece.area > thickness**2 / 2:
            if nearly_thick is None:
                nearly_thick = _regrown(part.buffer(-0.4 * thickness), 0.8 * thickness)
            # A taper passes through every thickness, which puts a third of it in this band. A limb does not.
            if (piece & nearly_thick).area < 0.15 * piece.area:
                yield piece - nearly_thick


def _regrown(core: Region, thickness: float) -> Region:
    """All that a disc of this diameter reaches inside the body, and a little more against rounding."""
    return core.buffer(0.51 * thickness)
