import math
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import eulerfsi
from eulerfsi.cli import app
from eulerfsi.validation import catalogue, checks, implicit, many_bodies, measures, references
from eulerfsi.validation.references import Reference
from eulerfsi.validation.report import run_benchmarks
from eulerfsi.validation.runs import Runs

ROOT = Path(__file__).parents[2]


def validate(*arguments):
    return CliRunner().invoke(app, ["validate", *map(str, arguments)])


def add_benchmark(monkeypatch, benchmark):
    monkeypatch.setitem(catalogue.SLOW, "added", benchmark)


def test_a_real_benchmark_passes_and_is_kept(tmp_path):
    first = validate("taylor-green", "--output", tmp_path)
    assert first.exit_code == 0 and "1 of 1 benchmarks passed" in first.stdout
    assert (tmp_path / "taylor-green.md").read_text(encoding="utf-8") in first.stdout
    written = {path: path.read_bytes() for path in tmp_path.glob("*.nc")}
    assert len(written) == 4 and "earlier command" not in first.stdout
    again = validate("Taylor-Green", "--output", tmp_path)
    assert again.exit_code == 0 and "earlier command" in again.stdout
    assert {path: path.read_bytes() for path in tmp_path.glob("*.nc")} == written


def test_a_miss_exits_with_1_and_shows_the_reference(monkeypatch):
    add_benchmark(monkeypatch, lambda runs: [checks.relative("drag", 110, Reference(100, "a table"), 5)])
    result = validate("added")
    assert result.exit_code == 1
    row = next(line for line in result.stdout.splitlines() if "drag" in line)
    cells = [cell.strip() for cell in row.strip("|").split("|")]
    assert cells == ["drag", "110", "100 (a table)", "+10.00%", "±5%", "MISS"]


def test_a_failed_run_is_a_miss_and_the_others_go_on(monkeypatch):
    def benchmark(runs):
        yield checks.at_most("before", 0, 1)
        raise eulerfsi.SimulationError("It blew up.")

    add_benchmark(monkeypatch, benchmark)
    result = validate("added", "taylor-green")
    assert result.exit_code == 1
    assert all(text in result.stdout for text in ("before", "It blew up.", "1 of 2", "Missed: added."))


def test_bad_input_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(eulerfsi.CaseError, match="Did you mean soft-disc"):
        run_benchmarks(["taylor-green", "soft-disk"], False, tmp_path / "new")
    with pytest.raises(eulerfsi.CaseError, match="--quick"):
        run_benchmarks(["soft-disc"], True, tmp_path / "new")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(eulerfsi.CaseError, match="--output"):
        run_benchmarks(["taylor-green"], False, tmp_path / "file")


def test_every_benchmark_is_listed_with_a_description():
    lines = validate("--list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == [*catalogue.QUICK, *catalogue.SLOW]
    assert not any(line.endswith("None") for line in lines)


def test_bars_have_two_sides_and_nan_misses_them():
    one = Reference(1, "")
    assert [checks.relative("", x, one, 2).passed for x in (0.97, 0.99, 1.03)] == [False, True, False]
    assert [checks.absolute("", x, one, 0.2).passed for x in (0.7, 1.1, 1.3)] == [False, True, False]
    assert not checks.at_most("", 2, 1).passed and not checks.at_least("", 1, 2).passed
    assert not checks.relative("", math.nan, one, 2).passed and not checks.at_most("", math.nan, 1).passed


def test_runs_are_shared_and_extended_in_a_copy(tmp_path, small_case, unbroken):
    runs = Runs(tmp_path)
    short = runs.result(small_case, {"time.end": 0.4}, name="small")
    assert runs.result(small_case, {"time.end": 0.4}, name="small") is short
    longer = runs.extended(short, 0.6)
    assert float(short.time[-1]) == pytest.approx(0.4) and len(list(tmp_path.glob("*.nc"))) == 2
    np.testing.assert_array_equal(longer.u, unbroken.u)
    assert runs.seconds == longer.wall_time
    runs.close()


def test_the_cycle_average_leaves_out_a_part_cycle():
    times = np.linspace(0, 1, 1001)
    series = xr.DataArray(3 + np.sin(2 * np.pi * 2.5 * times), {"series_time": times})
    assert measures.cycle_average(series, 0, 1, 2.5) == pytest.approx(3, abs=1e-5)


def test_the_amplification_has_its_known_limits():
    bdf2 = np.abs(np.roots([1.5 - 2j, -2, 0.5])).max()
    assert implicit.amplification(2j, 0) == pytest.approx(bdf2)
    assert implicit.amplification(2j, 1) == pytest.approx(1)
    assert implicit.amplification(1e9j, 0.5) == pytest.approx(0.5, abs=1e-3)


def test_the_floor_has_its_crest_and_trough():
    heights = references.floor_interface()[:, 1]
    assert (heights.max(), heights.min()) == pytest.approx((0.5630, 0.4429), abs=1e-4)


def two_squares():
    squares = {"a": [0.3, 0.7], "b": [0.9, 1.3]}
    case = {
        "domain": {"x": [0, 1.6], "y": [0, 1], "h": 0.025},
        "prescribed": {"u": 0, "v": 0},
        "solids": {name: {"shape": {"type": "rectangle", "x": x, "y": [0.3, 0.7]}} for name, x in squares.items()},
        "time": {"end": 0.1},
        "output": {"every": 0.1, "series_every": 0.1},
    }
    markers = many_bodies.outline_markers(eulerfsi.Case.load(case))
    return eulerfsi.run(case | {"markers": markers})


def test_overlap_and_corner_measures_see_a_known_fault():
    ds = two_squares()
    assert many_bodies.deepest_overlap(ds) == 0
    assert measures.corner_gap(ds, ds.marker.values, [0.1]) < 0.75
    of_a = ds.marker.str.startswith("a")
    pushed = ds.assign(marker_dx=ds.marker_dx + 0.25 * of_a)
    assert many_bodies.deepest_overlap(pushed) == pytest.approx(0.05)
    assert measures.corner_gap(pushed, ds.marker.values, [0.1]) > 4


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import study

    return study


@pytest.mark.parametrize("path", sorted((ROOT / "runs").glob("*.toml")), ids=lambda path: path.stem)
def test_every_member_of_a_study_is_a_valid_case(study, path):
    default, full = (study.Study(path, full).variants() for full in (False, True))
    for name, (case, variants) in full.items():
        assert set(default[name][1]) <= set(variants)
        for (method, _), changes in variants.items():
            assert eulerfsi.Case.load(case, changes).interface.method == method.replace("convection", "ip")


@pytest.mark.slow
def test_a_study_writes_its_tables_and_figures(study, tmp_path, monkeypatch):
    text = (ROOT / "runs" / "stretch.toml").read_text(encoding="utf-8").partition("[groups.square]")[0]
    (tmp_path / "small.toml").write_text(text.replace("0.02", "0.04").replace("0.002", "0.01"), encoding="utf-8")
    options = ["--output", tmp_path, "--images", tmp_path, "--jobs", 1]
    monkeypatch.setattr(sys, "argv", ["study.py", *map(str, [tmp_path / "small.toml", *options])])
    study.main()
    lines = (tmp_path / "small" / "tables.md").read_text(encoding="utf-8").splitlines()
    rows = {line.split("|")[1].strip(): line.split("|")[2:-1] for line in lines if line.startswith("|")}
    assert float(rows["ip"][-1]) == 1 < float(rows["igp"][-1])  # times below the mobility of ip
    assert [0 < path.stat().st_size < 80_000 for path in tmp_path.glob("*.png")] == [True, True]
