"""Measured curves: their files, their values, and runs that they drive."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC, box, circle, history, rectangle, solid
from typer.testing import CliRunner

import eulerfsi
from eulerfsi import Case, CaseError, CaseWarning, Simulation, SimulationError
from eulerfsi.case.checks.cautions import warn_of_surprises
from eulerfsi.cli import app

POINTS = ((0, 0.5), (0.25, 1.5), (0.5, -2.25), (1, 0.5))
CASE = """
domain = { x = [0, 1], y = [0, 1], h = 0.125 }
fluid = { density = 1, viscosity = 0.05 }
boundaries.top = { u = "wave(t)" }
probes.middle = [0.5, 0.75]
time.end = 0.5
output = { every = 0.25, series_every = 0.05 }
tables.wave.file = "wave.csv"
"""
PLAIN = "t,q\n0,0.5\n0.25,1.5\n0.5,-2.25\n1,0.5\n"


@pytest.fixture
def saved(tmp_path):
    def save(text=PLAIN, encoding="utf-8"):
        (tmp_path / "wave.csv").write_bytes(text.encode(encoding))
        (tmp_path / "case.toml").write_text(CASE)
        return tmp_path / "case.toml"

    return save


def lid(expression="wave(t)", **table):
    return box(8, tables={"wave": {"points": POINTS, **table}}, boundaries={"top": {"u": expression}})


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Aortic flow, patient 12\r\n\r\nZeit [s];Fluss [µl/s]\r\n0;0,5\r\n;\r\n0,25;1,5\r\n0,5;-2,25\r\n1;0,5\r\n",
        "time\tflow\ns\tml/s\n0\t0.5\n0.25\t1.5\n\n0.5\t-2.25\n1\t0.5\n",
        "# t q\n0.0e0 5.0e-1\n2.5e-1 1.5e0\n5.0e-1 -2.25e0\n1.0e0 5.0e-1",
        '"t","q"\n"0","0,5"\n"0,25","1,5"\n"0,5","-2,25"\n"1","0,5"\n',
        ",t,q\n0,0,0.5\n1,0.25,1.5\n2,0.5,-2.25\n3,1,0.5\n",
        "0,1\n0.0,0.5\n0.25,1.5\n0.5,-2.25\n1.0,0.5\n",
        "flow (ml/s),time (s)\n0.5,0\n1.5,0.25\n-2.25,0.5\n0.5,1\n",
        PLAIN + "1,0.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_people_save_it(saved, text, encoding):
    assert Case.load(saved(text, encoding)).tables["wave"].points == POINTS


@pytest.mark.parametrize("columns", [[1, 3], ["Time", "flow"], ["time [s]", 3]])
def test_columns_are_picked_by_name_or_number(saved, columns):
    text = "Time [s],p [mmHg],Flow [ml/s]\n" + "".join(f"{t},80,{q}\n" for t, q in POINTS)
    assert Case.load(saved(text), {"tables.wave.columns": columns}).tables["wave"].points == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,q\n0,1.5\n0.5,2\n0.4,3\n", r"line 4.*go backwards, from 0.5 to 0.4"),
        ("0 2\n0.5 2\n0.5 3\n", r"line 3.*0.5 comes twice"),
        ("t,p,q\n0,80,1\n1,90,2\n2,85,3\n", r"line 2.*columns = \[1, 2\]"),
        ("0,0,1,5\n0,5,2,5\n", "decimal commas"),
        ("t,q\n0,2\n0.5,NaN\n1,2\n", "line 3.*numbers for time and value"),
        ("t,q\n0,2\n0.5,\n1,2\n", "line 3.*numbers for time and value"),
        ("0;500\n1;1.250\n", "thousands"),
        ("t,q\n0,2\n", "only one point"),
        ("", "holds no points"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(CaseError, match=f"tables.wave.file: wave.csv: .*{message}"):
        Case.load(saved(text))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tables.wave.points": [[0, 0], [2, 1], [1, 1]]}, "tables.wave.points.2: the times go backwards"),
        ({"tables.wave.points": [[0, 0]]}, "tables.wave.points: must be two or more"),
        ({"tables.wave": {}}, "tables.wave: needs a file or points"),
        ({"tables.wave.file": "a.csv"}, "tables.wave.file: excludes points"),
        ({"tables.wave.period": 2}, "tables.wave.period: belongs to periodic"),
        ({"tables.wave.period": 0.5, "tables.wave.periodic": True}, "tables.wave.period: 0.5 is less"),
        ({"tables.sin.points": POINTS}, "tables.sin: a parameter or a function"),
        ({"boundaries.top.u": "wave"}, r"boundaries.top.u: wave is a table; call it"),
        ({"boundaries.top.u": "wav(t)"}, "did you mean 'wave'"),
        ({"time.end": 1.5}, r"boundaries.top.u: calls wave\(1.5\), but tables.wave runs only from 0 to 1"),
        ({"boundaries.top.u": "wave(x - 0.5)"}, r"boundaries.top.u: calls wave\(-0.5\)"),
        ({"forces.body": ["wave(2*t)", 0]}, r"forces.body.0: calls wave\(2\)"),
        ({"fluid.viscosity": "wave(3)"}, r"fluid.viscosity: calls wave\(3\)"),
        (
            {"obstacles.a": {"shape": circle(0.5, 0.5, 0.2), "motion": {"angle": "wave(2*t)"}}},
            r"obstacles.a.motion.angle: calls wave\(2\)",
        ),
    ],
)
def test_a_bad_table_or_call_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        lid().replace(changes)


def test_a_curve_is_straight_between_its_points_and_may_repeat():
    def values(case, times):
        return [float(pickle.loads(pickle.dumps(case)).boundaries.top.u(0, 0, time)) for time in times]

    assert_allclose(values(lid(), [0, 0.125, 0.75, 1]), [0.5, 1, -0.875, 0.5])
    assert_allclose(values(lid(periodic=True), [-0.75, 3.125]), [1.5, 1])
    assert_allclose(values(lid(points=[[1, 0], [2, 4]], periodic=True, period=3), [0, 3, 4.5]), [2, 2, 2])
    assert_allclose(values(lid("where(t < 1, wave(t), 7)"), [0.25, 5]), [1.5, 7])
    knots = np.arange(16) / 16
    smooth = lid(points=np.column_stack([knots, np.sin(2 * np.pi * knots)]), periodic=True, period=1, smooth=True)
    times = np.linspace(0, 2, 77)
    assert_allclose(values(smooth, times), np.sin(2 * np.pi * times), atol=1e-4)


def test_tables_and_parameters_may_use_each_other():
    tables = {"wave": {"points": POINTS}, "rise": {"points": [[0, 0], [1, "2*peak"]]}}
    case = box(8, parameters={"peak": "wave(0.25)"}, tables=tables, initial={"u": "rise(y)"})
    assert case.initial.u(0, 0.5) == 1.5
    assert Case.load(case.to_toml()) == case != case.replace({"tables.wave.points.0.1": 0})


def test_a_cycle_that_does_not_close_draws_a_warning():
    with pytest.warns(CaseWarning, match="tables.wave: repeats every 0.9, and jumps from 1 to 0"):
        warn_of_surprises([lid(points=[[0, 0], [0.9, 1]], periodic=True)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"time.scheme": "explicit"},
        {"time.scheme": "implicit"},
        {"domain.z": [0, 0.5], "boundaries.back": "slip", "boundaries.front": "slip"},
    ],
)
def test_a_fluid_gains_the_impulse_of_a_table_that_ends_with_the_run(changes):
    # The fluid would allow one step over all of it, and the last pulse lies just before the end.
    points = [[0, 0], [0.3, 0], [0.31, 2], [0.35, 0], [0.9, 0], [0.95, 1], [1, 0]]
    case = box(8, viscosity=1e-3, tables={"push": {"points": points}}, boundaries=PERIODIC).replace(changes)
    sim = Simulation(case.replace({"forces.body": ["push(t)", 0, 0][: case.dimensions]}))
    sim.advance()
    assert_allclose(sim.velocity()[0], 0.05 + 0.05, rtol=3e-3)
    with pytest.raises(SimulationError, match=r"calls push\(1\.\d+\), but tables.push runs only from 0 to 1"):
        sim.advance(2)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_table_drives_bodies_as_its_formula_does(scheme):
    def paths(rise):
        pin = {"shape": rectangle((0, 0.35), (0, 1)), "dy": f"0.05*{rise}"}
        beam = solid(rectangle((0.2, 0.8), (0.35, 0.65)), 1, 10, pins={"end": pin}, active={"stretch": f"1 + {rise}/9"})
        case = box(
            16,
            width=1.75,
            tables={"rise": {"points": [[t, 16 * t**2] for t in np.linspace(0, 0.25, 5)], "smooth": True}},
            solids={"beam": beam},
            obstacles={"post": {"shape": circle(1.3, 0.5, 0.15), "motion": {"dy": f"0.1*{rise}"}}},
            time={"end": 0.25, "scheme": scheme},
        )
        return history(Simulation(case), 0.25, 5)["body_dy"]

    assert_allclose(paths("rise(t)"), paths("16*t^2"), atol=2e-4)


@pytest.mark.slow
def test_the_diffuse_coupling_takes_a_table():
    paper = {"interface": {"coupling": "diffuse", "method": "igp"}, "time.step": 0.05, "time.end": 0.25}
    first, second = (eulerfsi.run(lid(speed).replace(paper)).u for speed in ("wave(t)", "0.5 + 4*t"))
    assert_allclose(first, second, atol=1e-10)


@pytest.mark.slow
def test_a_result_resumes_without_the_file_and_notices_another(saved, tmp_path):
    path, result = saved(), tmp_path / "run.nc"
    whole = eulerfsi.run(path, {"time.end": 1})
    eulerfsi.run(path, output=result).close()
    with pytest.raises(CaseError, match=r"another tables\.wave\.points"):
        eulerfsi.run(saved(PLAIN.replace("1.5", "1.6")), output=result, resume=True)
    (tmp_path / "wave.csv").unlink()
    with eulerfsi.run(result, {"time.end": 1}, output=result, resume=True) as resumed:
        assert resumed.u.equals(whole.u) and resumed.probe_u.equals(whole.probe_u)


@pytest.mark.slow
def test_check_sweep_and_converge_take_a_table(saved, tmp_path):
    path = saved()
    assert "from the top speed 2.25" in CliRunner().invoke(app, ["check", str(path)]).output
    (tmp_path / "still.csv").write_text("0 0\n1 0\n")
    table = eulerfsi.sweep(path, {"tables.wave.file": ["wave.csv", "still.csv"]}, output=tmp_path / "sweep", jobs=1)
    assert_allclose(table.probe_u[0], eulerfsi.run(path).probe_u)
    assert not table.probe_u[1].any()
    study = eulerfsi.converge(path, lambda ds: Case.load(ds).boundaries.top.u(0, 0, 0.25) + ds.probe_u[-1], jobs=1)
    assert float(study.values[0]) == pytest.approx(1.5 + float(table.probe_u[0, -1, 0]), abs=1e-9)


@pytest.mark.parametrize("rows", ["0,\n1,2\n2,3", "0,about 1\n1,2\n2,3", "0,1\n1,2\n2,about 3"])
def test_a_slip_in_the_first_or_last_row_is_not_taken_for_a_title_or_a_footer(tmp_path, rows):
    (tmp_path / "a.csv").write_text(f"time,flow\n{rows}\n")
    case = {"domain": {"x": [0, 1], "y": [0, 1], "h": 0.25}, "prescribed": {}, "time": {"end": 1}}
    with pytest.raises(CaseError, match=r"line [24], .*mend the line"):
        Case.load(case | {"tables": {"a": {"file": str(tmp_path / "a.csv")}}})
