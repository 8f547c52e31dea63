import struct

import numpy as np
import pytest
from spatial_helpers import CUBE, geometry, refusal, sphere

from eulerfsi import Case
from eulerfsi.reading import limits
from eulerfsi.shapes.volumes import Volume


def brick(x=(0, 1), y=(0, 2), z=(0, 3)):
    return Volume.box((x, y, z)).corners


BRICK = brick()
# An L of three unit cubes. A fan from the first corner of its ends would fold over.
L_CORNERS = [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]
L_VERTICES = "".join(f"v {x} {y} {z}\n" for z in (0, 1) for x, y in L_CORNERS)
L_FACES = [[6, 5, 4, 3, 2, 1], [7, 8, 9, 10, 11, 12]] + [[k, k % 6 + 1, k % 6 + 7, k + 6] for k in range(1, 7)]


def text_stl(corners, name="part"):
    loops = ("".join("   vertex {:.9e} {:.9e} {:.9e}\n".format(*point) for point in face) for face in corners)
    facets = "".join(f" facet normal 0 0 0\n  outer loop\n{loop}  endloop\n endfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n"


def binary_stl(corners, header=b"", count=None):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *face.ravel(), 0) for face in corners)
    return header.ljust(80) + struct.pack("<I", len(corners) if count is None else count) + facets


def faces(form="{}", shift=0):
    return "".join(f"f {' '.join(form.format(index + shift) for index in face)}\n" for face in L_FACES)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="part.stl", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return {"type": "file", "path": str(tmp_path / name), **keys}

    return save


STL_FORMS = {
    "text": text_stl(BRICK),
    "Windows": "\ufeff" + text_stl(BRICK).upper().replace("\n", "\r\n"),
    "UTF-16": text_stl(BRICK).encode("utf-16"),
    "keywords in the name": text_stl(BRICK, "vertex 1 of the endloop"),
    "decimal commas": text_stl(BRICK).replace(".", ","),
    "one line": text_stl(BRICK).replace("\n", " "),
    "a solid for each face": "".join(text_stl(pair) for pair in BRICK.reshape(6, 2, 3, 3)),
    "binary": binary_stl(BRICK),
    "binary that begins like text": binary_stl(BRICK, b"solid part\n facet normal"),
    "no count": binary_stl(BRICK, count=0),
    "padded": binary_stl(BRICK, b"solid part") + bytes(130),
}


@pytest.mark.parametrize("form", STL_FORMS)
def test_stl_as_programs_save_it(saved, form):
    region = geometry(saved(STL_FORMS[form], "PART.STL"))
    assert (region.volume, region.bounds) == (pytest.approx(6), (0, 0, 0, 1, 2, 3))


OBJ_FORMS = {
    "polygons": L_VERTICES + faces(),
    "textures and normals": "mtllib a.mtl\n" + L_VERTICES + "vt 0 0\nvn 0 0 1\nusemtl a\ns off\n" + faces("{}/1/1"),
    "normals only": L_VERTICES + "vn 0 0 1\nl 1 2\n" + faces("{}//1"),
    "negative indices": L_VERTICES + faces(shift=-13) + "v 9 9 9\n",
    "colours and comments": L_VERTICES.replace("\n", " 0.5 0.5 1 # f 1 2 3\n") + faces().replace("\n", " # side\n"),
    "Windows": "\ufeff" + (L_VERTICES + faces()).replace("\n", "\r\n").replace(" ", "\t"),
    "continued lines": "# C:\\parts\\\n" + L_VERTICES + faces().replace(" 4 ", " 4 \\\n"),
}


@pytest.mark.parametrize("form", OBJ_FORMS)
def test_obj_as_programs_save_it(saved, form):
    region = geometry(saved(OBJ_FORMS[form], "part.Obj"))
    assert (region.volume, region.surface_area) == pytest.approx((3, 14))


def test_all_the_objects_of_a_file_are_read(saved):
    above = L_VERTICES.replace(" 0\n", " 4\n").replace(" 1\n", " 6\n")
    assert geometry(
        saved(f"o a\n{L_VERTICES}{faces()}o b\n{above}{faces(shift=12)}", "two.obj")
    ).volume == pytest.approx(9)


def split_one(corners):
    (a, b, c), middle = corners[0], corners[0, :2].mean(axis=0)
    return np.array([[a, middle, c], [middle, b, c], *corners[1:]])


INNER, INNERMOST = brick((0.1, 0.9), (0.5, 1.5), (1, 2)), brick((0.3, 0.8), (0.75, 1.25), (1.25, 1.75))
FAULTS = {  # the triangles, and the volume and area that they mean
    "inside out": ([BRICK[:, ::-1]], 6, 22),
    "some flipped": ([BRICK[:5, ::-1], BRICK[5:]], 6, 22),
    "repeated faces": ([BRICK, BRICK[:3], BRICK[7:8, ::-1]], 6, 22),
    "two-sided": ([np.stack([BRICK, BRICK[:, ::-1]], axis=1).reshape(-1, 3, 3)], 6, 22),
    "degenerate faces": ([BRICK, BRICK[:2, [0, 0, 1]], [[[0, 0, 0], [0, 0, 1], [0, 0, 3]]]], 6, 22),
    "cracks of rounding": ([BRICK + 1e-6 * np.random.default_rng(0).random(BRICK.shape)], 6, 22),
    "a vertex on an edge": ([split_one(BRICK)], 6, 22),
    "cavity": ([BRICK, INNER[:, ::-1]], 5.2, 27.2),
    "cavity that faces outwards": ([INNER, BRICK], 5.2, 27.2),
    "core in a cavity": ([INNERMOST, BRICK, INNER], 5.325, 28.7),
    "overlapping": ([BRICK, brick(x=(0.5, 2), z=(1, 2))], 8, 28),
    "overlapping with an edge in common": ([BRICK, brick(x=(0, 2), y=(0, 1))], 9, 30),
    "face to face": ([BRICK, brick(x=(1, 2))], 12, 32),
    "face to face, cut the other way": ([BRICK, (brick(x=(1, 2)) * (1, -1, 1) + (0, 2, 0))[:, ::-1]], 12, 32),
    "edge to edge": ([BRICK, brick(x=(1, 2), y=(2, 4))], 12, 44),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_mended(saved, fault):
    pieces, volume, area = FAULTS[fault]
    region = geometry(saved(text_stl(np.concatenate(pieces))))
    assert (region.volume, region.surface_area) == pytest.approx((volume, area), rel=1e-5)


def test_scale_width_and_center(saved):
    assert geometry(saved(text_stl(BRICK), scale=2)).bounds == (0, 0, 0, 2, 4, 6)
    turned = saved(text_stl(BRICK), width=0.5, center=[1, 1, 1], rotate=90, axis=[1, 0, 0])
    assert geometry(turned).bounds == pytest.approx((0.75, 0.25, 0.5, 1.25, 1.75, 1.5))


def test_the_stored_case_needs_no_file(saved, tmp_path):
    case = Case.load(CUBE, {"obstacles.a.shape": saved(binary_stl(BRICK), width=0.2, center=[0.5] * 3)})
    (tmp_path / "part.stl").unlink()
    again = Case.load(case.to_toml())
    assert again == case == case.replace({"time.end": 1})
    assert np.array_equal(*(it.obstacles["a"].shape.geometry().corners for it in (case, again)))


def test_a_large_surface_is_simplified_or_refused(saved, monkeypatch):
    ball = saved(binary_stl(geometry(sphere(0, 0, 0, 1)).corners))
    monkeypatch.setattr(limits, "SURFACE_TRIANGLES", 10_000)
    region = geometry(ball)
    assert len(region.triangles) <= 10_000 and region.volume == pytest.approx(4 / 3 * np.pi, rel=2e-3)
    monkeypatch.setattr(limits, "SURFACE_TRIANGLES", 100)
    assert "18,432 triangles, and too much detail" in refusal({"obstacles.a.shape": ball})


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (text_stl(BRICK[:-2]), "a.stl", "the surface is open: it has a hole near (0.5, 1, 3)"),
        (text_stl(BRICK[4:]), "a.stl", "2 holes"),
        (text_stl(BRICK[[0, 0]]), "a.stl", "open"),
        (text_stl(BRICK[:, [0, 0, 1]]), "a.stl", "encloses no volume"),
        (text_stl(BRICK)[:-40], "a.stl", "line 80: a facet needs three vertices"),
        (text_stl(BRICK).replace("3.0", "three", 1), "a.stl", "line 5: a vertex needs three numbers"),
        (text_stl(BRICK * np.nan), "a.stl", "not finite"),
        (binary_stl(BRICK)[:-70], "a.stl", "should hold 12 triangles and ends after 10"),
        (b"", "a.stl", "holds no triangles"),
        (L_VERTICES, "a.obj", "holds no faces"),
        (L_VERTICES + faces(shift=-1), "a.obj", "line 13: there is no vertex 0"),
        (L_VERTICES + "f 1 2 x\n", "a.obj", "line 13: a face lists vertices by number"),
        ("v 1 2\n" + faces(), "a.obj", "line 1: a vertex needs three numbers"),
        ("0 0\n1 0\n0 1\n", "a.dat", '"extrusion"'),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_the_place(saved, content, name, words):
    message = refusal({"obstacles.a.shape": saved(content, name)})
    assert message.startswith("obstacles.a.shape.path: ") and words in message


def test_a_plane_outline_can_be_extruded_and_a_plane_case_takes_no_surface(saved):
    outline = saved("0 0\n1 0\n0 1\n", "a.dat", center=[0, 0])
    assert geometry({"type": "extrusion", "shape": outline, "z": [0, 4]}).volume == pytest.approx(2)
    assert "three dimensions" in refusal({"solids.disc.shape": saved(text_stl(BRICK))}, "soft-disc")
    assert refusal({"obstacles.a.shape": saved(text_stl(BRICK), layer="a")}).startswith("obstacles.a.shape.layer: ")
