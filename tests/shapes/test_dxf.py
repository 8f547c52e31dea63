"""DXF drawings, against closed forms."""

import io
import math
import sys

import pytest
from outline_helpers import SAMPLES, region

from eulerfsi import CaseError

ezdxf = pytest.importorskip("ezdxf")

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


def saved(draw, version="R2010", binary=False):
    document = ezdxf.new(version, setup=["linetypes"])
    draw(document.modelspace())
    stream = io.BytesIO() if binary else io.StringIO()
    document.write(stream, fmt="bin" if binary else "asc")
    return stream.getvalue()


def slot(space):
    """Lines and arcs in no order or direction, with a rounded end, round a hole."""
    space.add_line((0, 1), (4, 1))
    space.add_arc((0, 0), 1, 90, 270)
    space.add_circle((2, 0), 0.5)
    space.add_line((0, -1), (4.0003, -1))
    space.add_arc((4, 0), 1, -90, 90)


def annotated(space):
    space.add_lwpolyline(SQUARE, close=True)
    space.add_text("wing")
    space.add_linear_dim((0, -1), (0, 0), (4, 0)).render()
    space.add_line((-1, 2), (5, 2))
    space.add_circle((2, 2), 1, {"linetype": "CENTER"})
    space.add_hatch().paths.add_polyline_path(SQUARE)
    space.doc.layers.add("old").off()
    space.add_circle((2, 2), 0.5, {"layer": "old"})


def blocks(space):
    space.doc.blocks.new("pin").add_circle((0, 0), 0.5)
    space.add_blockref("pin", (1, 1), {"xscale": 2, "rotation": 90}).grid(size=(2, 1), spacing=(3, 0))


def parabola(space):
    space.add_open_spline([(0, 0), (3, 6), (6, 0)], degree=2)
    space.add_line((0, 0), (6, 0))


def rational_quarter_circle(space):
    space.add_rational_spline([(2, 0), (2, 2), (0, 2)], [1, 0.5**0.5, 1], degree=2)
    space.add_polyline2d([(0, 2), (0, 0), (2, 0)])


@pytest.mark.parametrize(
    ("draw", "area", "bounds"),
    [
        (slot, 8 + 0.75 * math.pi, (-1, -1, 5, 1)),
        (annotated, 16, (0, 0, 4, 4)),
        (blocks, math.pi, (-2.5, 0, 1.5, 2)),
        (parabola, 12, (0, 0, 6, 3)),
        (rational_quarter_circle, math.pi, (0, 0, 2, 2)),
        (lambda space: space.add_ellipse((1, 0), (0, 2), 0.5), 2 * math.pi, (0, -2, 2, 2)),
        (lambda space: space.add_lwpolyline([(0, 0, 1), (2, 0, 0)], "xyb", close=True), math.pi / 2, (0, -1, 2, 0)),
        (lambda space: space.add_circle((2, 0), 1, {"extrusion": (0, 0, -1)}), math.pi, (-3, -1, -1, 1)),
    ],
)
def test_entities(load, draw, area, bounds):
    shape = region(load(saved(draw), "a.dxf"))
    assert shape.area == pytest.approx(area, rel=3e-4)
    assert shape.bounds == pytest.approx(bounds, abs=1e-3)


def test_versions_and_encodings_give_one_shape(load):
    text = saved(slot)
    expected = load(text, "a.dxf")
    for content in (saved(slot, "R12"), saved(slot, binary=True), text.replace("\n", "\r\n"), "\ufeff" + text):
        assert load(content, "b.DXF") == expected


def test_a_layer_is_chosen_in_any_letter_case(load):
    assert region(load(saved(annotated), "a.dxf", layer="OLD")).area == pytest.approx(math.pi / 4, rel=1e-4)
    with pytest.raises(CaseError, match=r"shape\.layer: .*did you mean 'old'"):
        load(saved(annotated), "a.dxf", layer="olde")


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("post-on-base.dxf", 1400),
        ("crescent.dxf", 75 * math.pi),
        ("closed-fit-spline-hole.dxf", 9695),
        ("spline-fit-polyline.dxf", 60.72),
        ("paper-space.dxf", math.pi),
    ],
)
def test_drawings_as_programs_save_them(load, name, area):
    shape = region(load((SAMPLES / name).read_text(), name, scale=0.1))
    assert shape.geom_type == "Polygon" and shape.area == pytest.approx(area / 100, rel=1e-4)


def placed(space, name="part", **attributes):
    """A block that holds the square."""
    space.doc.blocks.new(name).add_lwpolyline(SQUARE, close=True)
    return space.add_blockref(name, (0, 0), attributes)


def skewed(space):
    space.doc.blocks.new("part", base_point=(1, 1)).add_circle((1, 1), 1)
    space.doc.blocks.new("pair").add_blockref("part", (0, 0), {"rotation": 30}).grid(size=(1, 2), spacing=(0, 3))
    space.add_blockref("pair", (0, 0), {"xscale": -2, "yscale": 0.75})


def unseen(space):
    space.add_circle((-3, 0), 1)
    placed(space, "invisible", invisible=1)
    space.doc.layers.add("frozen").freeze()
    placed(space, "frozen", layer="frozen")
    space.add_solid(SQUARE, {"layer": "frozen"})
    space.doc.blocks.new("guide").add_circle((-3, 0), 0.5, {"linetype": "BYBLOCK"})
    space.add_blockref("guide", (0, 0), {"linetype": "DASHED"})


def placed_on_a_layer_that_is_off(space):
    space.doc.layers.add("off").off()
    placed(space, layer="off").block().add_circle((2, 2), 1, {"layer": "part"})


def with_a_title_block(space):
    space.add_circle((0, 0), 1)
    space.doc.paperspace().add_lwpolyline(SQUARE, close=True)


def hatched_ring(space):
    hatch = space.add_hatch()
    for radius in (1, 2):
        space.add_circle((0, 0), radius)
        hatch.paths.add_edge_path().add_arc((0, 0), radius)


def periodic(space):
    space.add_spline().set_closed([(x, y, 0) for x, y in SQUARE], degree=2)


@pytest.mark.parametrize(
    ("draw", "area"),
    [
        (skewed, 3 * math.pi),
        (unseen, math.pi),
        (placed_on_a_layer_that_is_off, math.pi),
        (with_a_title_block, math.pi),
        (hatched_ring, 3 * math.pi),
        (periodic, 16 * 5 / 6),
        (lambda space: space.add_lwpolyline(SQUARE, close=True, dxfattribs={"const_width": 0.01}), 16),
    ],
)
def test_the_shape_is_what_the_drawing_shows(load, draw, area):
    assert region(load(saved(draw), "a.dxf")).area == pytest.approx(area, rel=3e-4)


def clipped(space):
    from ezdxf.xclip import XClip

    XClip(placed(space)).set_block_clipping_path([(-1, -1), (2, 2)])


def external(space):
    space.doc.add_xref_def("part.dwg", "part")
    space.doc.blocks.new("outer").add_blockref("part", (0, 0), {"rotation": 30})
    space.add_blockref("outer", (0, 0), {"xscale": 2})


def hatch_alone(space):
    space.add_hatch().paths.add_polyline_path(SQUARE)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (clipped, "INSERT .* XCLIP.*explode"),
        (external, "INSERT .*'part'.*bind"),
        (hatch_alone, "HATCH .*recreate its boundary"),
        (lambda space: space.add_blockref("missing", (0, 0)), "damaged.*INSERT"),
        (lambda space: space.add_solid(SQUARE), "SOLID .*polyline"),
        (lambda space: space.add_wipeout(SQUARE), "WIPEOUT .*trim"),
        (lambda space: space.add_polymesh((2, 2)), "POLYLINE .* mesh"),
        (lambda space: space.add_shape("bolt"), "SHAPE .*explode"),
        (lambda space: space.add_lwpolyline([(0, 0, 1, 1, 1), (2, 0, 1, 1, 1)], close=True), "width of 1"),
        (lambda space: space.add_polyline2d([(0, 0), (2, 0)], dxfattribs={"default_end_width": 1}), "width of 1"),
    ],
)
def test_what_is_not_read_is_refused_unless_another_layer_is_chosen(load, draw, message):
    text = saved(lambda space: (space.add_circle((-3, 0), 1, {"layer": "body"}), draw(space)))
    with pytest.raises(CaseError, match=message):
        load(text, "a.dxf")
    if "damaged" not in message:
        assert region(load(text, "a.dxf", layer="body")).area == pytest.approx(math.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("clean", "changed", "message"),
    [("\nCIRCLE\n", "\nAEC_WALL\n", "AEC_WALL .* is not read"), (" 40\n0.5\n", " 40\n0,5\n", "0,5")],
)
def test_what_ezdxf_would_pass_over_is_refused(load, clean, changed, message):
    with pytest.raises(CaseError, match=message):
        load(saved(slot).replace(clean, changed), "a.dxf")


def gap(space):
    space.add_lwpolyline([*SQUARE, (0, 0.1)])
    space.add_circle((2, 2), 1)


def endless(space):
    space.doc.blocks.new("empty")
    space.add_blockref("empty", (0, 0)).grid(size=(9999, 9999), spacing=(1, 1))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (gap, r"LWPOLYLINE \w+ on layer '0' is not closed near \(0, 0"),
        (lambda space: space.add_text("wing"), "no closed outline"),
        (lambda space: space.add_circle((0, 0), 1, {"extrusion": (0, 1, 0)}), "CIRCLE.*xy plane"),
        (lambda space: space.add_3dface([(0, 0), (1, 0), (1, 1)]), "3DFACE.*explode"),
        (lambda space: space.add_lwpolyline([(0, 0), (2, 2), (2, 0), (0, 2)], close=True), "crosses itself"),
        (endless, "limit of 10,000 entities"),
    ],
)
def test_refusals(load, draw, message):
    with pytest.raises(CaseError, match=message):
        load(saved(draw), "a.dxf")


def test_a_file_that_is_cut_short_or_no_dxf_is_refused(load):
    text = saved(slot)
    for content in ("0 0\n1 0\n1 1\n", text[: text.index("AcDbCircle")], text[: text.rindex("  0\nENDSEC")], ""):
        with pytest.raises(CaseError, match=r"a\.dxf: "):
            load(content, "a.dxf")


def test_too_many_entities_are_refused_before_they_are_loaded(load, monkeypatch):
    monkeypatch.delattr("ezdxf.recover.read")
    with pytest.raises(CaseError, match="limit of 10,000 entities"):
        load("0\nSECTION\n2\nENTITIES\n" + "0\nPOINT\n8\n0\n" * 10_001 + "0\nENDSEC\n0\nEOF\n", "a.dxf")


def test_the_missing_extra_is_named(load, monkeypatch):
    text = saved(slot)
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    with pytest.raises(CaseError, match="pip install ezdxf"):
        load(text, "a.dxf")
