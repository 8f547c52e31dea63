"""The region that a DXF drawing outlines, seen from above and in its own units."""

from __future__ import annotations

import io
import logging
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.readers.edges import Edge, enclosed, outlines
from eulerfsi.shapes.regions import Region

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_NOT_READ = ("REGION", "BODY", "3DSOLID", "3DFACE", "SURFACE", "MESH", "MLINE", "HELIX", "ACAD_PROXY_ENTITY")
_SAG = 2e-5  # of a chord, as a share of its curve's size: a circle then gets 512 points


def read_dxf(data: bytes, layer: str | None) -> Region:
    """The outlines of all visible layers, or of the one named. Text, dimensions and hatching are passed over."""
    document = _load(data)
    try:
        curves = list(_curves(document, layer))
        edges = list(_edges(curves))
    except Problem:
        raise
    except Exception:  # ezdxf raises many kinds for a damaged entity
        raise Problem("holds an entity that cannot be read; export the outline alone") from None
    rings, _ = outlines(edges)
    if not rings:
        raise Problem("holds no closed outline; draw one with lines, arcs, polylines or splines that meet end to end")
    return enclosed(rings)


def _load(data: bytes) -> Any:
    try:
        from ezdxf import recover
        from ezdxf.document import Drawing
        from ezdxf.lldxf.tagger import binary_tags_loader
    except ImportError:
        raise Problem("a DXF file needs the ezdxf package; install it with `pip install ezdxf`") from None
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or its notes would join our one message
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return Drawing.load(binary_tags_loader(data))
        # A DXF file declares its code page, so ezdxf gets the bytes.
        return recover.read(io.BytesIO(b"".join(line.rstrip() + b"\n" for line in data.strip().splitlines())))[0]
    except Exception as error:
        raise Problem(f"is not a valid DXF file ({str(error)[:100].rstrip('. ')}); export it again") from None


def _curves(document: Any, wanted: str | None) -> Iterator[Any]:
    hidden = {"defpoints", *(x.dxf.name.lower() for x in document.layers if x.is_off() or x.is_frozen())}
    layers: dict[str, None] = {}
    for count, (entity, layer) in enumerate(_exploded(document.modelspace(), "0", hidden - {(wanted or "").lower()})):
        if count >= limits.DXF_ENTITIES:
            raise Problem(f"has more than the limit of {limits.DXF_ENTITIES:,} entities; export the outline alone")
        if entity.dxftype() not in _CURVES + _NOT_READ:
            continue
        layers[layer] = None
        if (layer.lower() in hidden if wanted is None else layer.lower() != wanted.lower()) or entity.dxf.invisible:
            continue
        if entity.dxftype() in _NOT_READ or getattr(entity, "is_poly_face_mesh", False):
            raise Problem(f"{_name(entity)} is not read; explode it into lines and arcs, or choose another layer")
        if wanted is not None or not _is_construction_line(document, entity, layer):
            yield entity
    if wanted is not None and wanted.lower() not in map(str.lower, layers):
        raise Problem(f"has no outline on a layer {shown(wanted)}; {suggestion(wanted, layers)}", "layer")


def _exploded(entities: Iterable[Any], outer: str, hidden: set[str], depth: int = 0) -> Iterator[tuple[Any, str]]:
    """Each entity with its layer. In a block, layer 0 stands for the layer that the block is placed on."""
    if depth > limits.NESTING:
        raise Problem(f"has blocks nested deeper than the limit of {limits.NESTING} levels; explode them")
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" else layer
        yield entity, layer
        if entity.dxftype() == "INSERT" and layer.lower() not in hidden:
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield copy, layer  # so that an array of empty blocks counts towards the limit too
                yield from _exploded(copy.virtual_entities(), layer, hidden, depth + 1)


def _is_construction_line(document: Any, entity: Any, layer: str) -> bool:
    """Centre lines, hidden edges and bolt circles are dashed."""
    name = entity.dxf.linetype
    if name.upper() == "BYLAYER" and document.layers.has_entry(layer):
        name = document.layers.get(layer).dxf.linetype
    return document.linetypes.has_entry(name) and len(document.linetypes.get(name).simplified_line_pattern()) > 1


def _edges(curves: list[Any]) -> Iterator[Edge]:
    points_left = limits.POINTS
    for curve in curves:
        points = np.array([point.xyz for point in _points(curve)]).reshape(-1, 3)
        points_left -= len(points)
        if points_left < 0:
            raise Problem(f"needs more than the limit of {limits.POINTS:,} points; export the outline alone")
        if not np.all(np.abs(points) < limits.MAGNITUDE):
            raise Problem(f"{_name(curve)} holds a number beyond the limit of ±{limits.MAGNITUDE:g}")
        if len(points) < 2 or not (size := np.ptp(points, axis=0).max()):
            continue
        if np.ptp(points[:, 2]) > 1e-3 * size:
            raise Problem(f"{_name(curve)} does not lie level with the xy plane; export a flat view from above")
        flat = points[:, :2]
        closed = math.dist(flat[0], flat[-1]) <= 1e-6 * size
        if not closed or shapely.multipoints(flat).convex_hull.area > 0:
            yield Edge(_name(curve), flat[:-1] if closed else flat, closed)


def _points(curve: Any) -> list[Any]:
    from ezdxf import path

    if curve.dxftype() == "LINE":
        return [curve.dxf.start, curve.dxf.end]
    if curve.dxftype() == "SPLINE":
        return _spline_points(curve.construction_tool())
    outline = path.make_path(curve, segments=8)
    corners = np.array([point.xyz for point in outline.control_vertices()]).reshape(-1, 3)
    size = np.ptp(corners, axis=0).max() if len(corners) else 0.0
    if not 0 < size < limits.MAGNITUDE:
        return list(outline.control_vertices())
    return list(outline.flattening(_SAG * size, segments=2))


def _spline_points(spline: Any) -> list[Any]:
    """At its knots, where it may have corners, and evenly between them."""
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    spans = len(knots) - 1
    each = 1 if spline.degree == 1 else min(max(512 // spans, 4), 64)
    return list(spline.points(np.interp(np.arange(spans * each + 1) / each, np.arange(spans + 1), knots)))


def _name(entity: Any) -> str:
    handle = f" {entity.dxf.handle}" if entity.dxf.handle else ""
    return f"the {entity.dxftype()}{handle} on layer {shown(entity.dxf.layer)}"
