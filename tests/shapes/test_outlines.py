import pickle

import pytest
import shapely
from outline_helpers import SAMPLES, region

from eulerfsi.case import Case
from eulerfsi.errors import CaseError

POINTS = [(0.5, -1.25), (4.0, 0.25), (3.5, 2.0), (0.0, 1.5)]


def rows(template, comma=False):
    numbers = [[str(value).replace(".", "," if comma else ".") for value in point] for point in POINTS]
    return "".join(template.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(numbers))


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        rows("{x}, {y},"),
        rows("  {x}   {y}\r\n"),
        rows("({x}, {y})"),
        "x,y\n" + rows('"{x}","{y}"'),
        "x,y\n" + rows('"{x}","{y}"', comma=True),
        "sep=;\nUmriss 2024;\n;\nx [m];y [m]\n" + rows("{x};{y}", comma=True) + ";\n",
        rows("{x}\t{y}", comma=True),
        rows("{x} {y}", comma=True),
        rows("{x}, {y}", comma=True),
        "NACA 63 412\n" + rows("{x} {y}") + "END\n",
        "BM 12\n2024-01-15\n" + rows("{x} {y}") + "15.01.2024 10:30\n",
        rows("{x} {y}") + "4\n",
        "MH 32\n4\n" + rows("{x}D0 {y}E+00  # point {i}"),
        "# Y X\n" + rows("{y} {x}"),
        "name,weight,Y (m),X (m)\n" + rows("point {i},1{i}.5,{y},{x}"),
        ",x,y\n" + rows("{i},{x},{y}"),
        rows("{i} {x} {y} 0.0"),
        rows("{x},{y}").replace("-", "−"),
    ],
)
def test_point_files_as_people_save_them(load, text):
    assert region(load(text)).equals(shapely.Polygon(POINTS))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
def test_encodings(load, encoding):
    assert region(load("Flügel\n" + rows("{x};{y}"), encoding=encoding)).equals(shapely.Polygon(POINTS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{x},{y}", comma=True), "line 1.*ambiguous.*decimal comma"),
        ("x,y\n" + rows("{x},{y}", comma=True), "line 2.*ambiguous"),
        ("x,y\n" + rows("{x},{y}") + "1,5,2\n", "line 6.*decimal comma"),
        (rows("{x} {y} {x}"), "line 1.*3 numbers"),
        (rows("{x};{y}") + "1,250;2\n", "line 5.*ambiguous"),
        ("0;0\n1,250;0\n500;750\n", "line 2.*thousands"),
        (rows("{x};{y}", comma=True) + "0,5;\n", "line 5.*expected numbers"),
        ("1.0,O.5\n" + rows("{x},{y}"), "line 1.*expected numbers"),
        (rows("{x},{y}") + "nan,nan\n", "line 5"),
        ("x,y\nabout " + rows("{x},{y}"), "line 2.*expected numbers"),
        ("#DIV/0!,1\n" + rows("{x},{y}"), "line 1.*expected numbers"),
        (rows("{x};{y}") + "1.234,5;2\n", "line 5.*thousands"),
        (rows("{x},{y}") + "hole\n" + rows("{x},{y}"), "line 5"),
        ("0,1\n" + rows("{x},{y}"), "line 1.*header"),
        (rows("{x}mm,{y}mm"), "line 1.*without units"),
        *((rows("{x} {y}") + last, "line 5") for last in ("2-3", "-1.5-03", "2;3", "2x3", "2mm 3mm", "100200")),
        (rows("{x},{y}") + "-2-3\n", "line 5"),
        ("2-3\n" + rows("{x} {y}"), "line 1"),
        ("0,5;1,5\n1.250,5;2,0\n3,5;1.200,75\n-2;-3\n", "line 2.*thousands"),
        ("", "no points"),
        ("0 0\n2 2\n2 0\n0 2\n", "crosses itself"),
        ("1 2\n" * 100_001, "limit is 100,000"),
        ("#" * 2_000_001, "limit of 2 MB"),
    ],
    ids=lambda text: text[:16],
)
def test_doubtful_point_files_are_refused(load, text, message):
    with pytest.raises(CaseError, match=rf"solids\.body\.shape\.path: .*outline\.csv.*{message}"):
        load(text)


@pytest.mark.parametrize("form", ["{:2d}{:2d}", "{:6.3f}{:6.3f}", "{:10.3E}{:10.3E}"])
@pytest.mark.parametrize("first", range(4))
def test_fixed_columns_that_run_together(load, form, first):
    points = [(-4, 0), (0, 5), (3, 1), (-2, -3)]
    text = "\n".join(form.format(*point) for point in points[first:] + points[:first])
    assert region(load(text)).equals(shapely.Polygon(points))


def test_both_airfoil_formats_give_one_outline(load):
    selig = load("WEDGE 20\n1. 0.\n.5 .1\n0. 0.\n.5 -.1\n1. 0.\n", "a.dat")
    lednicer = "WEDGE 20\n3. 3.\n\n0. 0.\n.5 .1\n1. 0.\n\n0. 0.\n.5 -.1\n1. 0.\n"
    assert load(lednicer, "b.dat") == selig
    assert region(selig).area == pytest.approx(0.1)
    with pytest.raises(CaseError, match=r"line 2.*counts"):
        load(lednicer.replace("3. 3.", "17. 17."), "b.dat")


def test_a_closed_ring_inside_another_is_a_hole(load):
    assert region(load("0 0\n3 0\n3 3\n0 3\n0 0\n\n1 1\n2 1\n2 2\n1 2\n1 1\n")).area == 8


def test_placing_an_outline(load):
    text = "1 1\n3 1\n3 2\n1 2\n"
    assert region(load(text, scale=2, translate=[1, 0])).bounds == (3, 2, 7, 4)
    assert region(load(text, width=1, center=[0, 0], rotate=90)).bounds == (-0.25, -0.5, 0.25, 0.5)


def test_a_loaded_case_no_longer_needs_the_file(load, tmp_path):
    case = load(rows("{x},{y}"), rotate=10)
    (tmp_path / "outline.csv").unlink()
    assert region(Case.load(case.to_toml())).equals_exact(region(case), 0)
    assert region(pickle.loads(pickle.dumps(case)).replace({"time.end": 2})).equals_exact(region(case), 0)
    with pytest.raises(CaseError, match=r"no file.*relative to the case file"):
        Case.load(tmp_path / "case.toml")


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("ring-and-hole.txt", 0.75),
        ("two-rings.txt", 2),
        ("wing-ises.dat", 0.0575),
        ("wing-two-surfaces.dat", 0.0575),
        ("wing-mses.dat", 0.0575 + 0.00625),
        ("wing-lednicer.dat", 0.0577375),
    ],
)
def test_layouts_of_other_programs(load, name, area):
    assert region(load((SAMPLES / name).read_text(), name, scale=2)).area == pytest.approx(4 * area)


UPPER, LOWER = "0 0\n.2 .1\n.6 .1\n1 0\n", "0 0\n.2 -.1\n.6 -.1\n1 0\n"


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (UPPER + LOWER, 0.14),
        (f"# upper\n{UPPER}\n# lower\n{LOWER}", 0.14),
        ("1 0\n.6 .1\n.2 .1\n0 0\n\n.2 -.1\n.6 -.1\n1 -.001\n", 0.1402),
        ("0 0 0\n.2 .1 -.1\n.6 .1 -.1\n1 0 0\n", 0.14),
        ("x;y_upper;y_lower\n0;0;0\n0,2;0,1;0\n0,6;0,1;0\n1;0;0\n", 0.07),
        ("xu,yu,xl,yl\n0,0,0,0\n.2,.1,.4,-.1\n.6,.1,.6,-.1\n1,0,1,0\n", 0.13),
        ("0 0\n3 0\n\n3 3\n0 3\n\n1 1\n2 1\n2 2\n", 8.5),
        ("lower,note,x,upper\n0,a,0,0\n-.1,b,.2,.1\n0,c,1,0\n", 0.1),
        ("2 0\n1 2\n-1 2\n\n-2 0\n-1 -2\n1 -2\n", 12),
        ("0 0\n\n3 0\n\n3 3\n\n0 3\n\n\n\n1 1\n\n2 1\n\n2 2\n", 8.5),
        ("0 0\n5 0\n5 5\n0 5\n0 0\n# hole\n1 1\n4 1\n4 4\n1 4\n# island\n2 2\n3 2\n3 3\n2 3\n", 17),
    ],
)
def test_surfaces_and_empty_lines(load, text, area):
    assert region(load(text)).area == pytest.approx(area)


def test_an_empty_line_that_could_mean_either_is_refused(load):
    with pytest.raises(CaseError, match="line 7 may start a new ring"):
        load("0 0\n1 -1\n2 -1\n3 -1\n4 0\n\n4 5\n3 6\n2 6\n1 6\n0 5\n")


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [("a.csv", {"layer": "0"}, r"shape\.layer: .*\.dxf"), ("a.jpg", {}, "save it as PNG"), ("a.DWG", {}, "as DXF")],
)
def test_a_key_or_a_file_of_another_kind_is_refused(load, name, keys, message):
    with pytest.raises(CaseError, match=message):
        load(rows("{x},{y}"), name, **keys)
