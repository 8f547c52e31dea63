"""Parts of a side that have conditions of their own."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC_X, advanced, assert_same_bits, box, circle, history, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation
from eulerfsi.estimate import report
from eulerfsi.validation import vessels

SCHEMES = ["explicit", "implicit"]
FEED = {"side": "left", "y": [0.27, 0.71], "type": "inflow", "flow_rate": "0.2*ramp(t, 0.2)"}
VENT = {"side": "top", "x": [0.52, 0.83], "type": "windkessel", "proximal": 30, "compliance": 0.01, "distal": 10}
DRAIN = {"side": "right", "y": [0, 0.36], "type": "pressure", "p": "sin(3*t)"}


def chip(scheme="explicit", cells=16, **sections):
    sections = {"time": {"end": 1, "scheme": scheme}} | sections
    return box(cells, openings={"feed": FEED, "vent": VENT, "drain": DRAIN}, **sections)


def fluxes(sim):
    return sim.snapshot().side_flux


@pytest.mark.parametrize("scheme", SCHEMES)
def test_openings_that_fill_a_side_are_that_side(scheme):
    inflow, time = {"type": "inflow", "u": "4*y*(1 - y)*t"}, {"end": 1, "scheme": scheme, "step": 0.02}
    outlet = {"type": "pressure", "p": "y*t"}
    openings = {
        "in": inflow | {"side": "left", "y": [0, 1]},
        "low": outlet | {"side": "right", "y": [0, 0.4]},
        "high": outlet | {"side": "right", "y": [0.4, 1]},
    }
    fluid = {"density": 1, "viscosity": 0.3, "convection": False}
    whole = advanced(box(12, boundaries={"left": inflow, "right": outlet}, time=time, fluid=fluid), 0.1)
    parted = advanced(box(12, openings=openings, time=time, fluid=fluid), 0.1)
    assert_allclose(parted.velocity()[0], whole.velocity()[0], atol=1e-9)
    assert fluxes(parted).side.values.tolist() == ["left", "right", "bottom", "top", "in", "low", "high"]
    assert np.isfinite(parted.series()["side_pressure"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_branch_splits_as_its_network_does(scheme):
    ds = eulerfsi.run(vessels.BRANCH, {"time.scheme": scheme, "time.end": 1})
    assert [check for check in vessels.branch_checks(ds) if not check.passed] == []


@pytest.mark.parametrize("low", [0.25, 0.27, 0.28125, 0.3])
def test_an_inflow_has_its_true_edges_wherever_they_cut_the_cells(low):
    def entering(**given):
        opening = {"side": "left", "y": [low, low + 0.43], "type": "inflow", **given}
        sim = Simulation(box(16, boundaries={"right": "outflow"}, openings={"in": opening}))
        return sim.velocity()[0][:, 0], sim.grid.y.centres - low

    assert entering(u=2)[0].mean() == pytest.approx(2 * 0.43)
    u, y = entering(flow_rate=0.1)
    assert u.mean() == pytest.approx(0.1)
    assert_allclose(u, np.maximum(0.6 * y * (0.43 - y) / 0.43**3, 0), atol=0.012)


@pytest.mark.slow
@pytest.mark.parametrize("top", ["wall", "slip", "outflow"])
def test_all_schemes_agree_and_nothing_crosses_the_walls(top):
    """The steps of the first are too long for explicit viscosity."""
    case = chip(viscosity=0.5, boundaries={"top": top})
    case = case.replace({"openings.lid": {"side": "top", "x": [0.1, 0.4], "type": "wall", "u": "t"}})
    changes = [{"time.step": 0.005}, {"time.step": 5e-4}, {"time.scheme": "implicit", "time.step": 0.005}]
    first, exact, last = (advanced(case.replace(change), 0.3) for change in changes)
    for sim in (first, last):
        for u, true in zip(sim.velocity(), exact.velocity(), strict=True):
            assert_allclose(u, true, atol=0.01)
        assert fluxes(sim).sel(side="feed") == pytest.approx(-0.2)
        assert fluxes(sim).sum() == pytest.approx(0, abs=1e-9)
        assert not sim.velocity()[0][6:, -1].any()


@pytest.mark.slow
def test_the_flow_may_cross_a_periodic_channel_from_one_opening_to_another():
    openings = {
        "in": {"side": "bottom", "x": [0.6, 0.9], "type": "pressure", "p": "ramp(t, 0.1)"},
        "out": {"side": "top", "x": [0.2, 0.5], "type": "outflow"},
    }
    case = box(12, boundaries=PERIODIC_X, openings=openings)
    first, second = (fluxes(advanced(case.replace({"time.scheme": it, "time.step": 0.01}), 0.2)) for it in SCHEMES)
    assert_allclose(first, second, rtol=0.01)


@pytest.mark.slow
def test_a_slab_has_the_flow_of_its_plane():
    plane = chip(viscosity=0.5, time={"end": 1, "step": 0.005, "scheme": "explicit"}, cells=12)
    deep = {"domain.z": [0, 0.5], "boundaries.back": "periodic", "boundaries.front": "periodic"}
    deep |= {"openings.feed.flow_rate": "0.1*ramp(t, 0.2)", "openings.vent.compliance": 0.005}
    flat, slab = (
        advanced(plane, 0.2),
        advanced(plane.replace(deep | {f"openings.vent.{key}": 2 * VENT[key] for key in ("proximal", "distal")}), 0.2),
    )
    assert_allclose(slab.velocity()[0][2], flat.velocity()[0], atol=1e-6)


@pytest.mark.slow
def test_two_ports_in_a_box_share_the_flow_by_their_resistances():
    port = {"side": "front", "y": [0.3, 0.66], "type": "windkessel"}
    openings = {
        "in": {"side": "left", "y": [0.2, 0.7], "z": [0.1, 0.55], "type": "inflow", "flow_rate": 0.01},
        "a": port | {"x": [0.1, 0.42], "proximal": 1e5},
        "b": port | {"x": [0.55, 0.9], "proximal": 3e5},
    }
    domain = {"x": [0, 1], "y": [0, 1], "z": [0, 0.7], "h": 0.1}
    sim = advanced(box(domain=domain, viscosity=0.5, openings=openings), 0.5)
    assert_allclose(fluxes(sim).sel(side=["in", "a", "b"]), [-0.01, 0.0075, 0.0025], rtol=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_bodies_stand_beside_them_and_the_run_goes_on_bit_for_bit(scheme):
    case = chip(
        scheme,
        20,
        solids={"flap": solid(rectangle((0.2, 0.45), (0.6, 1)), 1, 30)},
        obstacles={"ball": {"shape": circle(0.75, 0.5, 0.14), "free": {"density": 2}}},
    )
    first, second = advanced(case, 0.1), Simulation(case)
    second.restore(first.state())
    for sim in (first, second):
        sim.advance(0.2)
    assert_same_bits(first.state(), second.state())
    assert fluxes(first).sum() == pytest.approx(0, abs=1e-5)


@pytest.mark.slow
def test_the_budget_and_the_estimate_count_them():
    case = chip(cells=32, viscosity=0.05)
    series = history(Simulation(case), 0.6, 60)
    assert abs(series["energy_imbalance"][-1]) < 0.03 * np.trapezoid(np.abs(series["side_power"]), series["time"])
    assert report(case)


@pytest.mark.slow
def test_the_manual_branch_is_extended_on_disk_and_has_no_wall_shear_in_its_mouth(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "outlets.md").read_text(encoding="utf-8")
    case, script = (re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)[0] for language in ("toml", "python"))
    monkeypatch.chdir(tmp_path)
    Path("branch.toml").write_text(case, encoding="utf-8")
    exec(script, names := {})
    assert names["share"] == pytest.approx(1 / 4, rel=0.03)
    assert not names["ds"].warnings
    for end in (0.5, 1):
        with eulerfsi.run(
            "branch.toml",
            {"output.series_every": 0.02, "output.every": 0.5, "time.end": end},
            output="a.nc",
            resume=True,
        ) as ds:
            assert_same_bits({"p": ds.side_pressure}, {"p": names["ds"].side_pressure[: ds.sizes["series_time"]]})
            assert (abs(eulerfsi.wall_shear(ds, "top").x - 1.25) > 0.25).all()


def test_a_control_steers_one():
    sim = advanced(chip(controls={"gain": 1}).replace({"openings.feed.flow_rate": "0.1*gain"}), 0.05)
    sim.set("gain", 2, over=0.05)
    sim.advance(0.4)
    assert fluxes(sim).sel(side="feed") == pytest.approx(-0.2)


def test_a_stored_case_keeps_them_in_their_order():
    case = chip()
    assert Case.load(case.to_toml()) == case
    assert case != box(16, openings={"vent": VENT, "feed": FEED, "drain": DRAIN}, time={"end": 1, "scheme": "explicit"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"openings.more": VENT | {"x": [0.3, 0.6]}}, r"openings.more: overlaps openings.vent"),
        ({"openings.vent.x": [0.8, 1.2]}, r"openings.vent.x: \[0.8, 1.2\] reaches beyond its side"),
        ({"openings.vent.x": [0.5, 0.55]}, r"openings.vent.x: is 0.05 wide, which is narrower than the cells"),
        ({"openings.vent.x": None}, r"openings.vent.x: is missing"),
        ({"openings.vent.y": [0, 1]}, r"openings.vent.y: runs across the top side"),
        ({"openings.vent.side": "front"}, r"openings.vent.side: the plane has no front side"),
        ({"openings.vent.distal": -2}, r"openings.vent.distal: must be zero or positive"),
        ({"openings.a": {"side": "top", "x": [0, 0.3]}}, r"openings.a.type: is missing"),
        ({"openings.a": {"side": "top", "x": [0, 0.3], "type": "periodic"}}, r"openings.a.type: only a whole side"),
        ({"openings.top": VENT | {"x": [0, 0.3]}}, r"openings.top: a side has this name"),
        (
            {"boundaries.top": "periodic", "boundaries.bottom": "periodic"},
            r"openings.vent.side: the flow continues beyond",
        ),
        ({"openings.vent": None, "openings.drain": None}, r"openings.feed: the inflow has no way out"),
        ({"openings.drain.p": "log(-1 - y)"}, r"openings.drain.p: "),
        ({"obstacles.plug.shape": rectangle((0, 0.2), (0.2, 0.8))}, r"openings.feed.flow_rate: cannot enter"),
        ({"solids.cork": solid(rectangle((0.5, 0.9), (0.7, 1)))}, r"openings.vent: solids.cork lies on it"),
        ({"interface": {"coupling": "diffuse", "method": "igp"}, "time.scheme": None}, r"openings: is not part of"),
        ({"prescribed.u": 1}, r"openings.feed: cannot act in a prescribed flow"),
    ],
)
def test_a_bad_one_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        chip().replace(changes)


def test_the_pressure_that_a_windkessel_builds_up_in_a_tube_does_not_shorten_the_step():
    """The top is at no pressure, beyond the tube's wall."""
    bore = {"y": [0, 0.5]}
    openings = {"in": FEED | bore, "out": bore | {"side": "right", "type": "windkessel", "proximal": 1}}
    wall = {"wall": {"shape": rectangle((-1, 2), (0.5, 0.75))}}
    case = box(16, boundaries={"top": "outflow"}, openings=openings, obstacles=wall)
    plain, resisted = (advanced(case.replace({"openings.out.proximal": it}), 0.5) for it in (1, 1e4))
    assert resisted.steps <= plain.steps + 1


def test_a_windkessel_leaves_the_start_of_a_launched_solid_alone():
    disc = solid(circle(0.6, 0.5, 0.2), initial={"u": 1})
    case = box(16, boundaries={"left": "outflow", "right": "outflow"}, solids={"disc": disc})
    lumped = case.replace({"boundaries.right": {"type": "windkessel", "proximal": 100}})
    assert_allclose(*(Simulation(it).velocity()[0] for it in (case, lumped)), atol=1e-6)
