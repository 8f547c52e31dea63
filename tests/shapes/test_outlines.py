import math
import pickle

import pytest
import shapely

from eulerfsi.case import Case
from eulerfsi.errors import CaseError

CASE = """
domain = { x = [-10, 10], y = [-10, 10], h = 0.02 }
prescribed = {}
time = { end = 1 }
solids.body.shape = { type = "file", path = "%s" }
"""
POINTS = [(0.5, -1.25), (4.0, 0.25), (3.5, 2.0), (0.0, 1.5)]


def rows(template, comma=False):
    numbers = [[str(value).replace(".", "," if comma else ".") for value in point] for point in POINTS]
    return "".join(template.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(numbers))


@pytest.fixture
def load(tmp_path):
    def load(text, name="outline.csv", encoding="utf-8", **keys):
        (tmp_path / name).write_bytes(text.encode(encoding))
        (tmp_path / "case.toml").write_text(CASE % name)
        return Case.load(tmp_path / "case.toml", {f"solids.body.shape.{key}": keys[key] for key in keys})

    return load


def region(case):
    return case.solids["body"].shape.geometry()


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


def drawing(body):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="http://www.w3.org/2000/svg" '
        f'width="80mm" height="80mm" viewBox="0 0 8 8">{body}</svg>'
    )


@pytest.mark.parametrize(
    ("body", "area", "bounds"),
    [
        ('<rect x="1" y="1" width="2" height="1"/>', 2, (1, 6, 3, 7)),
        (
            '<g transform="translate(4 4) skewX(45)"><circle r="1"/></g>',
            math.pi,
            (4 - 2**0.5, 3, 4 + 2**0.5, 5),
        ),
        ('<path d="M0 8 Q 3 2 6 8"/>', 12, (0, 0, 6, 3)),
        ('<path d="M0 0H4V4H0Z M1 1V3H3V1Z"/>', 12, (0, 4, 4, 8)),
        ('<path d="M0 0H4V4H0Z M1 1H3V3H1Z"/>', 16, (0, 4, 4, 8)),
        ('<path style="fill-rule:evenodd" d="M0 0H4V4H0Z M1 1H3V3H1Z"/>', 12, (0, 4, 4, 8)),
        (
            '<polygon points="0,8 2,8 0,6" fill="none"/><path d="M4 4h2v2" fill="none"/><text>a</text>',
            2,
            (0, 0, 2, 2),
        ),
        ('<symbol id="a"><rect width="1" height="1"/></symbol><use href="#a" x="2"/>', 1, (2, 7, 3, 8)),
    ],
)
def test_svg_figures(load, body, area, bounds):
    geometry = region(load(drawing(body), "a.svg"))
    assert geometry.area == pytest.approx(area, rel=2e-3)
    assert geometry.bounds == pytest.approx(bounds, abs=1e-3)


def test_svg_with_a_background_needs_an_id(load):
    text = drawing('<rect id="page" width="8" height="8"/><g id="fin"><rect width="2" height="1"/></g>')
    assert region(load(text, "a.svg", encoding="utf-16", id="fin")).area == 2
    with pytest.raises(CaseError, match="inside 'page'; choose one with id"):
        load(text, "a.svg")
    with pytest.raises(CaseError, match=r"shape\.id: .*did you mean 'fin'"):
        load(text, "a.svg", id="fins")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<rect", "not valid XML.*line 2"),
        ('<path d="M0 0 L1 1 L2"/>', "cannot be read"),
        ("<text>wing</text>", "no closed or filled figure"),
        ('<g id="a"><use href="#a"/></g>', "limit of 5,000 elements"),
    ],
)
def test_svg_refusals(load, body, message):
    with pytest.raises(CaseError, match=message):
        load(drawing(body), "a.svg")
