import copy
import functools
import os
import pickle
import subprocess
import sys

import netCDF4
import numpy as np
import pydantic
import pytest
import xarray as xr

from eulerfsi.case import Case, builtin_cases, builtin_text, parse_assignment, parse_values
from eulerfsi.case.library import builtin_files
from eulerfsi.errors import CaseError

TEXT = """\
# Größe in µm
[parameters]
peak = 2
Radius = "peak / 10"

[domain]
x = [0, 2]
y = [0, 1]
h = 0.05

[fluid]
density = 1000
viscosity = 0.5
convection = false

[boundaries]
left = { type = "inflow", u = "peak * y**2" }
right = "outflow"

[solids.Disc]
shape = { type = "circle", center = [0.5, 0.5], radius = "Radius" }
density = 1000
shear_modulus = 2e6

[markers]
Top = [0.5, 0.6]

[time]
end = 0.7
"""


@pytest.fixture(scope="module")
def case():
    return Case.load(TEXT)


@pytest.mark.slow
@pytest.mark.parametrize("name", builtin_cases())
def test_builtin_case_survives_every_round_trip(name, monkeypatch):
    monkeypatch.chdir(builtin_files()[name].parent)  # where the files that its text names are
    case = Case.load(name)
    assert case.description == builtin_cases()[name] != ""
    for form in (builtin_text(name), case.to_toml(), case.to_dict(), pickle.loads(pickle.dumps(case))):
        assert Case.load(form).to_toml() == case.to_toml()


def test_values_and_defaults(case):
    assert case.solids["Disc"].shape.radius == 0.2
    assert case.boundaries.left.u(0, 3, 0) == 18
    assert (case.boundaries.top.type, case.boundaries.top.u.constant) == ("wall", 0)
    assert (case.output.every, case.output.series_every) == (0.035, 0.0035)
    assert (case.interface.method, case.solver.pressure, case.time.scheme) == ("anchored", "auto", "auto")


def test_given_tells_defaults_from_choices(case):
    assert case.given("time.end")
    assert not case.given("output.every")
    assert case.replace({"Output.Every": 0.1}).given("output.every")
    assert case.replace({"time.end": 2}).output.every == 0.1


def test_a_case_cannot_be_changed_in_place(case):
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        case.time.end = 2
    source = case.to_dict()
    loaded = Case.load(source)
    source["domain"]["x"][1] = 5
    assert loaded.replace({}) == copy.deepcopy(case)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(case, tmp_path, encoding, line_end):
    (tmp_path / "case.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert Case.load(tmp_path / "case.toml") == case


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[fluid]", "[FLUID]"),
        ("shear_modulus", "Shear-Modulus"),
        ('"outflow"', '"OutFlow"'),
        ('type = "circle"', 'Type = "Circle"'),
        ("2e6", '"2e6"'),
        ("2e6", '"2*10^6"'),
        ("false", "False"),
        pytest.param(TEXT, f"```toml\n{TEXT}```\n", id="code fence"),
        ("h = ", "h\u00a0=\u00a0"),
    ],
)
def test_spellings_that_mean_the_same(case, clean, typed):
    assert Case.load(TEXT.replace(clean, typed)) == case


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("0.05", "0,05", r"domain\.h: .*line 9.*decimal comma"),
        ("[0, 2]", "[0, 2,5]", r"domain\.x: .*decimal comma"),
        ("[0, 1]", "[0, 1,05]", r"domain\.y: .*decimal comma"),
        ("0.05", ".05", r"domain\.h: .*digit on each side"),
        ('"outflow"', "outflow", r"boundaries\.right: .*in quotes"),
        ("end = 0.7", "end = 0.7\nend = 1", r"time\.end: .*twice"),
        ("end = 0.7", "end = 0.7\nEnd = 1", r"time\.end: .*twice"),
        ("end = 0.7", "end = 0.7 s", r"time\.end: .*unit"),
        ("[parameters]", "viscosity = 1\n[parameters]", r"viscosity: .*under \[fluid\]"),
        ("[time]\nend = 0.7", "", r"time: is missing"),
        ("0.7", "[" * 5000 + "]" * 5000, "nested deeper"),
        ("0.7", "[" + "[1, 2], " * 200_000 + "]", "limit of 100,000 points"),
        ("0.7", "9" * 5000, "too many digits"),
    ],
    ids=lambda text: text[:20],
)
def test_slips_in_the_file(clean, typed, message):
    with pytest.raises(CaseError, match=message):
        Case.load(TEXT.replace(clean, typed))


@pytest.mark.parametrize(("word", "encoding"), [("Пластина", "cp1251"), ("流体、表示", "cp932"), ("流体。", "gbk")])
def test_another_code_page_may_fill_comments(case, tmp_path, word, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes(TEXT.replace("Größe in µm", word).encode(encoding))
    assert Case.load(path) == case


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("word", ["µm", "Flügel", "café", "20 °C"])
def test_a_lone_accent_is_read_as_it_was_written(tmp_path, word, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes(TEXT.replace("# Größe in µm", f'description = "{word}"').encode(encoding))
    assert Case.load(path).description == word


def test_a_letter_that_cannot_be_read_is_refused_in_a_value(tmp_path):
    path = tmp_path / "case.toml"
    path.write_bytes('description = "表示、"\n'.encode("cp932") + TEXT.partition("\n")[2].encode())
    with pytest.raises(CaseError, match=r"description: .*line 1.*UTF-8"):
        Case.load(path)


def test_what_is_not_a_case(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * 8_000_001)
    (tmp_path / "picture.png").write_bytes(bytes(range(256)))
    for source, message in [
        ("soft-disk", "did you mean 'soft-disc'"),
        (tmp_path / "big", r"did you mean '.*big\.toml'"),
        (tmp_path / "big.toml", "limit of 8 MB"),
        (tmp_path / "picture.png", "not a text file"),
        (tmp_path, "not a file"),
        (3, "a built-in name, a path"),
    ]:
        with pytest.raises(CaseError, match=message):
            Case.load(source)


def test_a_result_file_gives_back_its_case(case, tmp_path):
    with netCDF4.Dataset(tmp_path / "result.nc", "w") as result:
        result.case = case.to_toml()
    assert Case.load(tmp_path / "result.nc") == Case.load(xr.load_dataset(tmp_path / "result.nc")) == case


def test_numbers_follow_a_replaced_parameter(case):
    changed = case.replace({"parameters.peak": np.float32(3)})
    assert changed.boundaries.left.u(0, 1, 0) == 3
    assert case.differences(changed) == ["parameters.peak", "parameters.Radius", "solids.Disc.shape.radius"]
    assert case.solids["Disc"].shape.radius == 0.2


def test_replace_reaches_lists_shorthands_and_defaults(case):
    changed = case.replace(
        {
            "domain.x.1": 3,
            "solids.disc.shape.center[0]": 0.45,
            "boundaries.top": "wall",
            "boundaries.top.u": 1,
            "forces.gravity.1": -9.81,
            "domain.y": np.array([0, 2]),
        }
    )
    assert (changed.domain.x, changed.domain.y) == ((0, 3), (0, 2))
    assert changed.solids["Disc"].shape.center == (0.45, 0.5)
    assert (changed.boundaries.top.u.constant, changed.forces.gravity) == (1, (0, -9.81))


def test_none_removes(case):
    changed = case.replace({"solids.Disc": None, "markers": None, "fluid.convection": None, "domain.fine.x": None})
    assert (changed.solids, changed.markers, changed.fluid.convection) == ({}, {}, True)
    assert changed.domain.fine is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.peek": 1}, "parameters.peek: .*did you mean 'peak'"),
        ({"solids.disk.density": 1}, "no 'disk' in solids; did you mean 'Disc'"),
        ({"solids.disk": None}, "no 'disk' in solids"),
        ({"fluid.convektion": None}, "did you mean 'convection'"),
        ({"domain.x.2": 1}, "index from 0 to 1"),
        ({"domain.h.fine": 1}, "domain.h is a single value"),
        ({"domain..h": 1}, "not a key"),
    ],
)
def test_replace_refuses_what_would_change_nothing(case, changes, message):
    with pytest.raises(CaseError, match=message):
        case.replace(changes)


def test_overrides_mend_a_file_before_it_is_checked(case):
    assert Case.load(TEXT.replace("0.05", "0.5"), {"domain.h": 0.05}) == case


def test_the_order_of_named_things_is_a_difference(case):
    first = case.replace({"probes": {"a": [1, 0], "b": [1, 1]}})
    assert first.differences(case.replace({"probes": {"b": [1, 1], "a": [1, 0]}})) == ["probes"]


def profile(speed):
    return lambda x, y, t: speed * y


def scaled(x, y, t, speed=1):
    return speed * y


class Profile:
    def __init__(self, speed):
        self.speed = np.array([speed])

    def __call__(self, x, y, t):
        return self.speed[0] * y


def measured(speed):
    table = xr.DataArray([0, 10 * speed], coords={"y": [0, 10]})
    return lambda x, y, t: np.interp(y, table.y, table)


@pytest.mark.parametrize("make", [profile, Profile, measured, lambda speed: functools.partial(scaled, speed=speed)])
def test_python_functions_are_compared_by_code_and_values(case, make):
    one, same, other = (case.replace({"boundaries.left.u": make(speed)}) for speed in (1, 1, 2))
    assert one.differences(same) == []
    assert one.differences(other) == ["boundaries.left.u"]
    carried = pickle.loads(pickle.dumps(other)).replace({})
    assert carried == other
    assert carried.boundaries.left.u(0, 3, 0) == 6


def test_a_stored_function_is_a_placeholder(case):
    case = case.replace({"boundaries.left.u": profile(1)})
    stored = Case.stored(case.to_toml())
    assert stored.differences(case) == []
    for source in (case.to_toml(), stored):
        with pytest.raises(CaseError, match=r"boundaries\.left\.u: .*Python function profile"):
            Case.load(source)
    assert Case.load(case.to_toml(), {"boundaries.left.u": profile(1)}) == case


def test_a_functions_label_is_the_same_in_every_process():
    script = (
        "import math; from eulerfsi.expressions.fingerprints import label\n"
        "for SPEED in 1, 2: print(label(lambda x, y, t: SPEED * math.pi * (x in {'a', 'b', 'c'})))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second
    assert len(set(first.split())) == 2


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2e6", 2e6),
        (".5", 0.5),
        ("False", False),
        ("none", None),
        ("igp", "igp"),
        ('"igp"', "igp"),
        ("where(x >= 1, 2, 3)", "where(x >= 1, 2, 3)"),
        ("[0, 2*peak]", [0, "2*peak"]),
        ('{type = "inflow", u = min(y, 1)}', {"type": "inflow", "u": "min(y, 1)"}),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(f"a.b = {text}") == ("a.b", value)


def test_lists_of_values():
    assert parse_values('1, 2e3,[1,2],"a,b",ramp(t,1),') == [1, 2000, [1, 2], "a,b", "ramp(t,1)"]
    for text, message in [("0,05,0,1", "decimal comma"), ("1,,2", "missing"), ("[1,2", "brackets")]:
        with pytest.raises(CaseError, match=message):
            parse_values(text)
    with pytest.raises(CaseError, match="KEY=VALUE"):
        parse_assignment("fluid.viscosity")
