import re
import warnings

import netCDF4
import numpy as np
import pytest
from spatial_helpers import CUBE, block, cylinder, extruded, joined, refusal, soft, sphere

from eulerfsi import Case
from eulerfsi.case.checks.bodies import barely_resolved_solids
from eulerfsi.case.checks.cautions import warn_of_surprises
from eulerfsi.case.properties import density_ratio
from eulerfsi.reading.stored_flow import StoredFlow

H = 1 / 32
BALL = sphere(0.5, 0.5, 0.5, 0.2)
WIDE = [0.2, 0.8]
SLAB = {"domain.z": [0, 4 * H], "boundaries.back": "periodic", "boundaries.front": "periodic"}
TILTED = {"rotate": 35, "axis": [1, 2, 3]}


def plate(cells, **more):
    return block(WIDE, WIDE, [0.5, 0.5 + cells * H], **more)


def place_in(message):
    return np.array(re.search(r"near \((.*?)\)", message)[1].split(","), float)


def wedge(half_width):
    return extruded([[0.1, 0.5 - half_width], [0.9, 0.5], [0.1, 0.5 + half_width]], *WIDE)


def cone(radius):
    return {"type": "distance", "function": f"max(hypot(x - 0.5, y - 0.5) - {radius}*(0.9 - z)/0.8, 0.1 - z)"}


THICK_ENOUGH = {
    "plate of three cells": plate(3),
    "tilted plate": plate(3.05, **TILTED),
    "ball of three cells": sphere(0.5, 0.5, 0.5, 1.5 * H),
    "rod": cylinder([0.2, 0.2, 0.2], [0.8, 0.7, 0.6], 1.55 * H),
    "wedge": wedge(0.1),
    "slender wedge": wedge(0.06),
    "tilted wedge": wedge(0.1) | TILTED,
    "cone": cone(0.2),
    "lens": {"type": "ellipsoid", "center": [0.5] * 3, "radii": [0.4, 0.3, 0.06]},
    "cap on a wall": sphere(0.5, -0.1, 0.5, 0.3),
    "shell": sphere(0.5, 0.5, 0.5, 0.3, holes=[sphere(0.5, 0.5, 0.5, 0.3 - 3.05 * H)]),
    "drilled ball": BALL | {"holes": [cylinder([0.5, 0.5, 0], [0.5, 0.5, 1], 0.06)]},
    "star": extruded(
        [[0.5 + r * np.cos(k * np.pi / 5), 0.5 + r * np.sin(k * np.pi / 5)] for k, r in enumerate([0.4, 0.15] * 5)],
        *WIDE,
    ),
    "two balls run together": joined(sphere(0.35, 0.5, 0.5, 0.18), sphere(0.65, 0.5, 0.5, 0.18)),
}
TOO_THIN = {
    "plate": (plate(2.8), (0.5, 0.5, 0.54)),
    "tilted plate": (plate(2.7, **TILTED), (0.5, 0.5, 0.54)),
    "ball": (sphere(0.3, 0.4, 0.5, 1.4 * H), (0.3, 0.4, 0.5)),
    "fin": (joined(BALL, block([0.5, 0.95], [0.4, 0.6], [0.5, 0.5 + H])), (0.82, 0.5, 0.51)),
    "whisker": (joined(BALL, cylinder([0.5] * 3, [0.5, 0.5, 0.98], 0.8 * H)), (0.5, 0.5, 0.84)),
    "neck": (
        joined(sphere(0.3, 0.5, 0.5, 0.18), sphere(0.7, 0.5, 0.5, 0.18), cylinder([0.3, 0.5, 0.5], [0.7, 0.5, 0.5], H)),
        (0.5, 0.5, 0.5),
    ),
    "second part": (joined(BALL, sphere(0.9, 0.9, 0.1, H)), (0.9, 0.9, 0.1)),
    "cut by a wall": (block(WIDE, [-0.5, 2 * H], WIDE), (0.5, H, 0.5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", THICK_ENOUGH)
def test_edges_and_tapers_pass(name):
    Case.load(CUBE, {"solids.a": soft(THICK_ENOUGH[name])})


@pytest.mark.parametrize("name", TOO_THIN)
def test_a_thin_part_is_refused_with_its_place(name):
    shape, where = TOO_THIN[name]
    message = refusal({"solids.a": soft(shape)})
    assert message.startswith("solids.a.shape: is too thin")
    assert place_in(message) == pytest.approx(where, abs=0.08)


def test_thickness_is_counted_in_local_cells():
    fine = {"domain.fine": {"x": [0, 0.3], "y": [0, 0.3], "z": [0, 0.3]}}
    Case.load(CUBE, fine | {"solids.a": soft(sphere(0.15, 0.15, 0.15, 0.06))})
    assert "cover it with domain.fine" in refusal(fine | {"solids.a": soft(sphere(0.8, 0.8, 0.8, 0.06))})
    Case.load(CUBE, {"obstacles.a.shape": plate(1)})
    assert "at least 1 cell across" in refusal({"obstacles.a.shape": plate(0.8)})


def test_a_barely_resolved_solid_has_a_place_of_three_numbers():
    case = Case.load(CUBE, {"solids.a": soft(plate(3.5)), "solids.b": soft(sphere(0.5, 0.5, 0.2, 0.1))})
    assert barely_resolved_solids(case, 4) == {"a": pytest.approx((0.5, 0.5, 0.5 + 1.75 * H))}


@pytest.mark.parametrize("ends", [(0, 4 * H), (-1, 1)])
def test_a_body_may_go_all_the_way_through_a_thin_slab(ends):
    rod = cylinder([0.5, 0.5, ends[0]], [0.5, 0.5, ends[1]], 0.2)
    case = Case.load(CUBE, SLAB | {"solids.a": soft(rod), "markers.rim": [0.5 + 0.2 * 0.6, 0.5 + 0.2 * 0.8, 0]})
    assert barely_resolved_solids(case, 4) == {}


FREE = {"density": 2}
INLET = {"boundaries.back": {"type": "inflow", "w": 1}}


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"solids.a": soft(sphere(0.5, 0.5, 2, 0.2))}, "solids.a.shape: spans [0.3, 0.7] × [0.3, 0.7] × [1.8, 2.2]"),
        ({"obstacles.a.shape": sphere(0.5, 0.5, 0.5, 2)}, "obstacles.a.shape: covers the whole domain"),
        ({"obstacles.b.shape": sphere(0.5, 0.5, 0.5, 0.3), "solids.a": soft(BALL)}, "solids.a.shape: lies wholly"),
        (
            {"solids.a": soft(plate(4)), "solids.b": soft(plate(8, translate=[0, 0, 2 * H]))},
            "solids.b.shape: overlaps solids.a near (0.5, 0.5, 0.59375)",
        ),
        (
            {"solids.a": soft(BALL), "obstacles.b": {"shape": plate(4, translate=[0, 0, 0.4]), "motion": {"dz": -0.3}}},
            "solids.a.shape: starts attached",
        ),
        (
            {"obstacles.a": {"shape": BALL, "free": FREE}, "obstacles.b.shape": plate(2)},
            "obstacles.a.shape: overlaps obstacles.b",
        ),
        (
            {"obstacles.a": {"shape": sphere(0.5, 0.5, 0.9, 0.2), "free": FREE}},
            "obstacles.a.shape: reaches past the front side; move it inside, or let it only slide there, with "
            'free.moves = ["x", "y", "angle_z"]',
        ),
        (
            {"solids.a": soft(BALL), "markers.m": [0.5, 0.5, 0.8]},
            "markers.m: (0.5, 0.5, 0.8) is outside every solid, 0.1 away",
        ),
        ({"probes.p": [0.5, 0.5, 1.1]}, "probes.p: (0.5, 0.5, 1.1) is outside the domain, [0, 1] × [0, 1] × [0, 1]"),
        ({"solids.a": soft(BALL, pins={"p": {"shape": sphere(0.5, 0.5, 0.9, 0.1)}})}, "solids.a.pins.p.shape: misses"),
        ({"solids.a": soft(BALL, pins={"p": {"shape": BALL, "dz": "log(z - 0.5)"}})}, "solids.a.pins.p.dz: gives"),
        ({"solids.a": soft(BALL, density="z - 0.4")}, "solids.a.density: is -"),
        ({"solids.a": soft(BALL, active={"stretch": "z - 0.4"})}, "solids.a.active.stretch: is -"),
        ({"initial.w": "1/z"}, "initial.w: gives inf at (0, 0, 0)"),
        ({"boundaries.front.w": "t"}, "boundaries.front.w: a wall cannot have a velocity normal to itself"),
        (INLET, "boundaries.back: the inflow has no way out (a net flux of 1 "),
        (
            INLET | {"boundaries.front": "outflow", "obstacles.a.shape": block([0, 1], [0, 1], [0.4, 0.6])},
            "boundaries.back: the inflow has no way out (a net flux of 1 at t = 0); obstacles seal it off",
        ),
        ({"domain.fine.z": [0.5, 1.5]}, "domain.fine.z: [0.5, 1.5] reaches outside"),
        ({"domain.h": 0.001}, "domain.h: 0.001 gives 1000 × 1000 × 1000 cells"),
        ({"domain.z": [0, 3 * H]}, "domain.h: 0.03125 gives only 32 × 32 × 3 cells"),
    ],
)
def test_refusals_name_the_key(changes, start):
    assert refusal(changes).startswith(start)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        INLET | {"boundaries.left": {"type": "inflow", "u": "where(0.1 < y < 0.2 and 0.33 < z < 0.43, -100, 0)"}},
        INLET | {"boundaries.front": "outflow", "obstacles.a.shape": block([0, 1], [0, 1], [0.4, 0.6], holes=[BALL])},
        {"obstacles.a": {"shape": cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 0.1), "free": FREE | {"moves": ["x", "y"]}}},
        {"obstacles.a": {"shape": sphere(0.5, 0.5, 0.8, 0.2), "free": FREE}},
        {"solids.a": soft(BALL), "markers.m": list(0.5 + 0.2 * np.array([2, 3, 6]) / 7)},
        {"solids.a": soft(sphere(0.5, 0.5, 1, 0.2)), "markers.m": [0.5, 0.5, 0.1], **SLAB, "domain.z": [0, 1]},
        {
            "solids.a": soft(block([0.3, 0.9], [0.44, 0.56], [0.4, 0.6])),
            "obstacles.b.shape": sphere(0.3, 0.5, 0.5, 0.2),
        },
    ],
)
def test_what_only_looks_wrong_passes(changes):
    Case.load(CUBE, changes)


def test_solids_that_share_a_face_draw_a_warning_and_those_that_touch_do_not():
    def cautions(first, second):
        with warnings.catch_warnings(record=True, action="always") as found:
            warn_of_surprises([Case.load(CUBE, {"solids.a": soft(first), "solids.b": soft(second)})])
        return [str(item.message) for item in found]

    (message,) = cautions(plate(4), plate(4, translate=[0, 0, 4 * H]))
    assert place_in(message) == pytest.approx((0.5, 0.5, 0.625), abs=0.01)
    assert cautions(sphere(0.5, 0.5, 0.3, 0.2), sphere(0.5, 0.5, 0.7, 0.2)) == []


def test_a_density_may_vary_with_z():
    assert density_ratio(Case.load(CUBE, {"solids.a": soft(BALL, density="10*z")})) == pytest.approx(7, rel=0.01)


def test_a_run_may_start_from_a_result_of_as_many_dimensions(tmp_path):
    path, values = tmp_path / "flow.nc", np.random.default_rng(0).random((3, 1, 6, 5, 4))
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": 1, "x": 4, "y": 5, "z": 6, "x_face": 5, "y_face": 6, "z_face": 7}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.linspace(0, 1, size)
        for name, component in zip("uvw", values, strict=True):
            file.createVariable(name, "f8", ("time", "z", "y", "x"))[:] = component
    assert StoredFlow.read(path, None).velocity[2, 1, 2, 3] == values[2, 0, 3, 2, 1]
    assert Case.load(CUBE, {"initial.result": path}).initial.fingerprint
    assert refusal({"initial.result": path, "domain.z": [2, 3]}).startswith("initial.result: spans [0, 1] in z")
    assert refusal({"initial.result": path}, "lid-cavity").startswith("initial.result: is a flow in 3 dimensions")
