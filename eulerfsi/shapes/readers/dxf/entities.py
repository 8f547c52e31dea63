"""The entities that a DXF drawing shows, out of their blocks. Those that are not listed here are refused."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ezdxf.math import Matrix44

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.readers.dxf.document import too_many_entities

HATCHES = {"HATCH", "MPOLYGON"}
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_NOTES = {
    *("TEXT", "MTEXT", "RTEXT", "ARCALIGNEDTEXT", "ATTDEF", "ATTRIB", "ACAD_TABLE", "TOLERANCE"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MLEADER", "MULTILEADER"),
    *("POINT", "XLINE", "RAY", "VIEWPORT", "LIGHT"),
}
_ADVICE = {
    **dict.fromkeys(["SOLID", "TRACE"], "draw its outline as a polyline and erase it"),
    **dict.fromkeys(["IMAGE", "OLE2FRAME", "PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"], "trace it and detach it"),
    "WIPEOUT": "trim the lines that it hides and erase it",
}


class Placed(NamedTuple):
    """An entity, with what it takes from the blocks around it."""

    entity: Any
    layer: str
    linetype: str
    matrix: Matrix44
    clipped_by: str = ""

    @property
    def name(self) -> str:
        handle = f" {self.entity.dxf.handle}" if self.entity.dxf.handle else ""
        return f"the {self.entity.dxftype()}{handle} on layer {shown(self.layer)}"


def shown_entities(document: Any, wanted: str | None) -> list[Placed]:
    """The curves and hatches of all visible layers, or of the one wanted."""
    top = Placed(None, "0", "CONTINUOUS", Matrix44())
    found = list(_Walk(document, wanted).visit(_space(document), top, 0))
    if wanted is None:
        hidden = {"defpoints", *(x.dxf.name.lower() for x in document.layers if x.is_off() or x.is_frozen())}
        chosen = [placed for placed in found if placed.layer.lower() not in hidden]
    elif not (chosen := [placed for placed in found if placed.layer.lower() == wanted.lower()]):
        layers = dict.fromkeys(placed.layer for placed in found)
        raise Problem(f"has no outline on a layer {shown(wanted)}; {suggestion(wanted, layers)}", "layer")
    for placed in chosen:
        if refusal := _refusal(placed):
            raise Problem(f"{refusal}, or choose another layer")
    # Centre lines, hidden edges and bolt circles are dashed.
    dashed = {x.dxf.name.lower() for x in document.linetypes if len(x.simplified_line_pattern()) > 1}
    return [placed for placed in chosen if wanted is not None or placed.linetype.lower() not in dashed]


def _space(document: Any) -> Any:
    """The model space, or if that is empty the one sheet that is not."""
    drawn = [layout for layout in document.layouts if any(entity.dxftype() not in _NOTES for entity in layout)]
    if not drawn or any(layout.is_modelspace for layout in drawn):
        return document.modelspace()
    if len(drawn) > 1:
        names = " and ".join(shown(layout.name) for layout in drawn[:2])
        raise Problem(f"draws on the sheets {names}, and not in model space; move the outline there with CHSPACE")
    return drawn[0]


def _refusal(placed: Placed) -> str:
    entity, kind = placed.entity, placed.entity.dxftype()
    if placed.clipped_by:
        return f"{placed.clipped_by} is clipped with XCLIP, which is not read; explode the block and trim its lines"
    if kind == "INSERT":
        return f"{placed.name} refers to {shown(entity.dxf.name)}, which is not in this file; bind the reference (XREF)"
    if kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        return f"{placed.name} is a mesh, which is not read; draw its outline as a polyline and erase it"
    if kind not in _CURVES and kind not in HATCHES:
        return f"{placed.name} is not read; {_ADVICE.get(kind, 'explode it into lines and arcs')}"
    return ""


class _Walk:
    """Blocks are entered here, since ezdxf's exploding drops what it cannot copy or transform, and their clipping."""

    def __init__(self, document: Any, wanted: str | None) -> None:
        self._linetypes = {layer.dxf.name.lower(): layer.dxf.linetype for layer in document.layers}
        self._frozen = {x.dxf.name.lower() for x in document.layers if x.is_frozen()} - {(wanted or "").lower()}
        self._left = limits.DXF_ENTITIES

    def visit(self, entities: Iterable[Any], outer: Placed, depth: int) -> Iterator[Placed]:
        if depth > limits.NESTING:
            raise Problem(f"has blocks nested deeper than the limit of {limits.NESTING} levels; explode them")
        for entity in entities:
            is_block = entity.dxftype() == "INSERT"
            self._left -= entity.mcount if is_block else 1
            if self._left < 0:
                raise too_many_entities()
            if entity.dxftype() in _NOTES or _attribute(entity, "invisible", 0):
                continue
            placed = self._placed(entity, outer)
            block = entity.block() if is_block else None
            if block is None or block.block.is_xref or block.block.is_xref_overlay:
                yield placed
            elif placed.layer.lower() not in self._frozen:  # a layer that is only off hides just its own entities
                inside = placed._replace(clipped_by=placed.name) if _is_clipped(entity) else placed
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    yield from self.visit(block, inside._replace(matrix=copy.matrix44() * outer.matrix), depth + 1)

    def _placed(self, entity: Any, outer: Placed) -> Placed:
        """In a block, layer 0 stands for the layer that the block is placed on."""
        layer, linetype = _attribute(entity, "layer", "0"), _attribute(entity, "linetype", "BYLAYER")
        layer = outer.layer if layer == "0" else layer
        taken = {"BYLAYER": self._linetypes.get(layer.lower(), "CONTINUOUS"), "BYBLOCK": outer.linetype}
        return outer._replace(entity=entity, layer=layer, linetype=taken.get(linetype.upper(), linetype))


def _attribute(entity: Any, key: str, default: Any) -> Any:
    if entity.dxf.is_supported(key):
        return entity.dxf.get(key, default)
    # ezdxf keeps an entity of a kind that it does not know as bare tags.
    return entity.graphic_properties().get(key, default) if hasattr(entity, "graphic_properties") else default


def _is_clipped(insert: Any) -> bool:
    filters = insert.get_extension_dict().get("ACAD_FILTER") if insert.has_extension_dict else None
    spatial = filters.get("SPATIAL") if filters is not None else None
    return spatial is not None and bool(_attribute(spatial, "is_clipping_enabled", 1))
