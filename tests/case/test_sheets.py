"""The keys of a sheet, and what is refused."""

import numpy as np
import pytest

from eulerfsi import Case, CaseError
from eulerfsi.case.sheet_lines import centre_line, section

LINE = [[0.5, 0.5], [1.5, 0.5]]
RING = {"type": "circle", "center": [1, 0.5], "radius": 0.3}
POST = {"type": "circle", "center": [0.3, 0.5], "radius": 0.2}


def load(sheet, changes=None):
    case = {
        "domain": {"x": [0, 2], "y": [0, 1], "h": 0.05},
        "fluid": {"density": 1, "viscosity": 0.01},
        "sheets": {"s": {"line": LINE} | sheet},
        "time": {"end": 1},
    }
    return Case.load(case, changes)


@pytest.mark.parametrize(
    ("sheet", "changes", "message"),
    [
        ({"line": [[0.5, 0.2], [1, 0.8], [1, 0.2], [0.5, 0.8]]}, {}, "sheets.s.line: crosses itself"),
        ({"line": [[0.5, 0.5], [0.5, 0.5]]}, {}, "sheets.s.line: has no length"),
        ({"line": [[0.5, 0.5], [0.6, 0.5]]}, {}, "sheets.s.line: is under 4 cells long"),
        ({"line": [[0.5, 0.5], [2.5, 0.5]]}, {}, "sheets.s.line: reaches .* outside"),
        ({"line": [[0.5, 0], [1.5, 0]]}, {}, "sheets.s.line: lies along the bottom"),
        ({}, {"sheets.t.line": [[1, 0.2], [1, 0.8]]}, "sheets.t.line: crosses sheets.s"),
        ({}, {"obstacles.post.shape": RING}, "sheets.s.line: runs into obstacles.post"),
        ({}, {"domain.z": [0, 1]}, "sheets.s: sheets are for plane"),
        ({}, {"interface.coupling": "diffuse", "interface.method": "igp"}, "sheets.*sharp"),
        ({}, {"time.scheme": "implicit"}, "time.scheme"),
        ({"mass": 1, "thickness": 0.1}, {}, "sheets.s.mass: excludes thickness"),
        ({"mass": "0.5 - s"}, {}, "sheets.s.mass: is -0.5 at s = 1"),
        ({"friction": -1}, {}, "sheets.s.friction"),
        ({"curvature": 1}, {}, "sheets.s.curvature: cannot act"),
        ({"line": RING, "start": "hinged"}, {}, "sheets.s.start: a closed sheet has no ends"),
        ({"start": "periodic"}, {}, "sheets.s.start: a periodic sheet"),
        ({"start": {"type": "hinged", "angle": "t"}}, {}, "sheets.s.start.angle: cannot drive a hinged end"),
        ({"start": {"type": "hinged", "dy": "1 + t"}}, {}, "sheets.s.start.dy: is 1 at t = 0"),
        (
            {"start": "clamped"},
            {"obstacles.post": {"shape": POST, "free": {"density": 2}}},
            "sheets.s.start: .* cannot be attached to obstacles.post",
        ),
        (
            {"line": [[1, 0], [1, 0.6]], "start": {"type": "hinged", "dy": "t"}},
            {"domain.axisymmetric": True},
            "sheets.s.start.dy: would part it from its image",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_key(sheet, changes, message):
    with pytest.raises(CaseError, match=message):
        load(sheet, changes)


def test_a_solid_that_is_too_thin_is_pointed_to_sheets():
    thin = {"shape": {"type": "rectangle", "x": [0.5, 1.5], "y": [0.2, 0.25]}, "density": 1, "shear_modulus": 1}
    with pytest.raises(CaseError, match=r"\[sheets\]"):
        load({}, {"solids.thin": thin})


def test_a_material_gives_a_plate_s_section():
    given = load({"thickness": "0.1*(1 + s)", "density": 3, "youngs_modulus": 910, "poisson_ratio": 0.3}).sheets["s"]
    found = section(given, np.array([1.0]))
    assert [*found.mass, *found.stretching, *found.bending] == pytest.approx([0.6, 200, 1000 * 0.2**3 / 12])


def test_a_shape_s_outline_is_closed_unless_a_mirror_cuts_it():
    whole = centre_line(load({"line": RING}), "s")
    half = centre_line(load({"line": RING}, {"domain.y": [0.5, 1], "boundaries.bottom": "symmetry"}), "s")
    assert whole.is_closed
    assert not half.loops
    assert [whole.length, 2 * half.length] == pytest.approx([0.6 * np.pi] * 2, rel=1e-3)


def test_a_sheet_survives_being_stored(tmp_path):
    case = load({"bending": "1 + s", "curvature": "s*t", "friction": 0.2, "end": {"type": "clamped", "angle": "5*t"}})
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert not Case.load(tmp_path / "case.toml").differences(case)
