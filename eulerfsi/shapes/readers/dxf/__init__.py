"""The region that a DXF drawing outlines, seen from above and in its own units."""

from __future__ import annotations

import shapely

from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.dxf.document import load
from eulerfsi.shapes.readers.edges import Edge, outlines
from eulerfsi.shapes.readers.figures import ROUNDING, enclosed, size_of
from eulerfsi.shapes.regions import Region


def read_dxf(data: bytes, layer: str | None) -> Region:
    """The outlines of all visible layers, or of the one named."""
    document = load(data)
    # These import ezdxf, which `load` has found.
    from eulerfsi.shapes.readers.dxf.curves import flattened
    from eulerfsi.shapes.readers.dxf.entities import shown_entities

    try:
        edges, hatched = flattened(shown_entities(document, layer))
    except Problem:
        raise
    except Exception:  # ezdxf raises many kinds for a damaged entity
        raise Problem("holds an entity that cannot be read; export the outline alone") from None
    rings, _ = outlines(edges)
    _check_hatches(hatched, edges)
    if not rings:
        raise Problem("holds no closed outline; draw one with lines, arcs, polylines or splines that meet end to end")
    return enclosed(rings)


def _check_hatches(hatched: list[Edge], edges: list[Edge]) -> None:
    """Hatching only shades what the lines enclose, unless it has a border that they do not show."""
    if not hatched:
        return
    drawn = shapely.MultiLineString([[*e.points, e.points[0]] if e.closed else e.points for e in edges])
    shapely.prepare(drawn)
    for name, points, _ in hatched:
        border = shapely.LineString([*points, points[0]])
        samples = shapely.points(shapely.get_coordinates(border.segmentize(border.length / 64)))
        if not edges or not shapely.dwithin(drawn, samples, 2 * ROUNDING * size_of(drawn)).all():
            raise Problem(f"{name} has a border that no line shows; recreate its boundary as a polyline, or erase it")
