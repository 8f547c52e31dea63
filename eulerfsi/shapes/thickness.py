"""Where a body is too thin for the grid."""

from __future__ import annotations

import shapely

from eulerfsi.shapes.regions import Region, polygons_of


def thin_spot(region: Region, thickness: float) -> shapely.Point | None:
    """A point where the body, a limb of it or a neck in it is thinner than `thickness`.

    Corners and tapering edges are thin too, but any grid leaves them so, and they do not count.
    """
    parts = sorted(polygons_of(region), key=lambda part: -part.area)
    for index, part in enumerate(parts):
        crumb = index > 0 and part.area < thickness**2 / 9  # left over where an obstacle or a wall cuts
        if not crumb and (spot := _thin_spot_in(part, thickness)) is not None:
            return spot
    return None


def _thin_spot_in(part: shapely.Polygon, thickness: float) -> shapely.Point | None:
    core = part.buffer(-thickness / 2)
    if core.is_empty:
        return part.representative_point()
    if part.convex_hull.area <= part.area * (1 + 1e-6):  # it has no limbs and no necks
        return None
    thick = _regrown(core, thickness)
    nearly_thick = None
    for piece in polygons_of(part - thick):
        if piece.area < thickness**2 / 20:
            continue
        joints = polygons_of(piece.buffer(thickness / 100) & thick)
        if sum(joint.length > thickness / 5 for joint in joints) > 1:
            return piece.representative_point()
        if piece.area > thickness**2 / 2:
            if nearly_thick is None:
                nearly_thick = _regrown(part.buffer(-0.4 * thickness), 0.8 * thickness)
            # A taper passes through every thickness, which puts a third of it in this band. A limb does not.
            if (piece & nearly_thick).area < 0.15 * piece.area:
                return (piece - nearly_thick).representative_point()
    return None


def _regrown(core: Region, thickness: float) -> Region:
    """All that a disc of this diameter reaches inside the body, and a little more against rounding."""
    return core.buffer(0.51 * thickness)
