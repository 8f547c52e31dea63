"""The command line."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import eulerfsi
from eulerfsi import cli, estimate
from eulerfsi.case import builtin_cases


@pytest.fixture
def command(small_case, tmp_path, monkeypatch, capsys):
    """Runs `eulerfsi ...` in a folder that holds small.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(eulerfsi.Case.load(small_case).to_toml())

    def call(line):
        monkeypatch.setattr(sys, "argv", ["eulerfsi", *line.split()])
        with pytest.raises(SystemExit) as leaving:
            cli.main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=leaving.value.code, out=out, err=err)

    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.slow
def test_run_names_its_output_shows_progress_and_extends(command, small_case, unbroken):
    result = command("run small.toml --set time.end=0.2")
    assert (result.status, result.out) == (0, "small.nc: reached the end at t = 0.2.\n")
    assert "100%" in result.err
    result = command("run small.nc --set time.end=0.6 --resume --quiet")
    assert (result.status, result.out, result.err) == (0, "", "")
    xr.testing.assert_equal(xr.load_dataset("small.nc", drop_variables="checkpoints"), unbroken)


@pytest.mark.parametrize(
    ("line", "mention"),
    [
        ("run soft-disk", "soft-disc"),
        ("run small.toml --set fluid.viscocity=1 -o new/a.nc", "viscosity"),
        ("run small.toml --set time.end", "time.end"),
        (
            "run small.toml --set time.step=1 --set time.scheme=explicit --set boundaries.top.u=1 -o a/b.nc",
            "time.step",
        ),
        ("run small.toml -o small.toml", "--overwrite"),
        ("run small.toml -o . --overwrite", "not a file"),
        ("run small.toml -o small.toml/a.nc", "cannot be written"),
        ("check small.toml --set domain.h=-1", "domain.h"),
        ("check small.toml --plot small.toml", "--plot"),
        ("check small.toml --set domain.h=1e-6 --plot a.png", "domain.h"),
        ("converge small.toml --series marker_dz", "marker_dx"),
        ("converge small.toml --series marker_dx", "marker_dx:middle, marker_dx:top"),
        ("converge small.toml --series dt:top", "drop ':top'"),
        ("converge small.toml --series area --statistic median", "amplitude"),
        ("converge small.toml --series area --start 1", "--start"),
        ("converge small.toml --series area --levels 1", "levels"),
        ("converge small.toml --series area --levels 8 --set domain.h=0.01", "too many"),
        ("init soft-disk", "soft-disc"),
        ("init soft-disc -o small.toml", "already exists"),
        ("init soft-disc -o new/a.toml", "cannot be written"),
    ],
)
def test_bad_input_gets_one_line_and_touches_nothing(command, tmp_path, line, mention):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = command(line)
    assert (result.status, result.out) == (2, "")
    assert mention in result.err
    assert len(result.err.splitlines()) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_run_exits_with_1_and_its_reason(command):
    result = command('run small.toml -q --set forces.body=["where(t>0.25,1e50*y,0)",0]')
    assert result.status == 1
    assert xr.load_dataset("small.nc").reason in result.err


def test_cases_lists_what_init_writes(command):
    names = [line.split()[0] for line in command("cases").out.splitlines()]
    assert names == list(builtin_cases())
    assert command("init soft-disc").status == 0
    assert eulerfsi.Case.load("soft-disc.toml") == eulerfsi.Case.load("soft-disc")


def test_check_foresees_the_run(command, tmp_path, unbroken):
    result = command("check small.toml")
    assert result.status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["small.toml"]
    lines = {line[:17].strip(): line[17:] for line in result.out.splitlines()}
    assert lines["Grid"].startswith("20 x 16")
    assert lines["Reynolds number"].startswith("28,")  # lid speed 1, post of diameter 0.28, viscosity 0.01
    assert {"Memory", "Run time", "Output"} < lines.keys()
    steps = int(lines["Time step"].partition(" steps")[0].split()[-1])
    assert 0.5 < steps / unbroken.steps < 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("channel-block", {"domain.h": 0.01}),
        ("lid-cavity", {"domain.h": 1 / 32, "time.end": 8, "boundaries.top.u": "exp(-(t - 6)^2)"}),
    ],
    ids=["a flow that settles", "a pulse"],
)
def test_check_foresees_steps_that_its_trial_does_not_show(case, changes, monkeypatch):
    monkeypatch.setattr(estimate, "_TRIAL_STEPS", 15)
    case = eulerfsi.Case.load(case, changes)
    steps = dict(estimate.report(case))["Time step"].partition(" steps")[0].split()[-1]
    assert 1 / 3 < int(steps.replace(",", "")) / eulerfsi.run(case).steps < 3


@pytest.mark.slow
def test_converge_prints_a_table_draws_it_and_resumes(command, tmp_path):
    line = "converge small.toml --series marker_dx:top --statistic min --start 0.05 --levels 2 --set time.end=0.1 -j 1"
    result = command(line)
    members = {path: path.stat().st_mtime_ns for path in tmp_path.glob("small-convergence/members/*.nc")}
    alone = eulerfsi.run("small.toml", {"time.end": 0.1, "domain.h": 1 / 32}).marker_dx.sel(marker="top")
    assert result.status == 0 and len(members) == 5
    assert result.out.splitlines()[2].split()[:2] == ["0.03125", f"{float(alone[2:].min()):.7g}"]
    assert "±" in result.out and (tmp_path / "small-convergence" / "convergence.png").stat().st_size > 5000
    assert command(line).out == result.out
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in members.items())


@pytest.mark.slow
def test_check_draws_a_case_even_if_it_refuses_it(command, tmp_path):
    assert command("check small.toml --plot a.png").out.startswith("Picture          a.png")
    result = command("check small.toml --set solids.disc.shape.radius=0.05 --plot b.png")
    assert result.status == 2 and "too thin" in result.err and "b.png" in result.err
    assert min((tmp_path / name).stat().st_size for name in ("a.png", "b.png")) > 5000


def test_check_does_not_draw_over_a_mask_of_the_case(command, tmp_path):
    Image.fromarray(np.pad(np.ones((8, 8), bool), 4)).save(tmp_path / "post.png")
    before = (tmp_path / "post.png").read_bytes()
    result = command('check small.toml --set obstacles.post.shape="post.png" --plot post.png')
    assert (result.status, (tmp_path / "post.png").read_bytes()) == (2, before)
    assert "holds an outline" in result.err


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["check", "run -q"])
def test_solids_that_abut_get_one_line_of_warning(command, verb):
    shutil.copy(Path(__file__).parents[1] / "data" / "two-layers.toml", ".")
    result = command(f"{verb} two-layers.toml --set time.end=0.01")
    assert result.status == 0
    assert result.err.startswith("Warning: solids.base and solids.coat abut") and result.err.count("not bonded") == 1


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_any_terminal_takes_what_is_printed(encoding):
    program = "from eulerfsi.cli import app, main; app.command('say')(lambda: print('ε ≤ 2 − h²', '水')); main()"
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output([sys.executable, "-c", program, "say"], env=environment).decode(encoding)
    assert printed.replace("²", "2").strip() == "epsilon <= 2 - h2 \\u6c34"


def test_help_imports_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "eulerfsi", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pydantic", "matplotlib"}
    assert all(name in result.stdout for name in ["run", "sweep", "cases", "init", "check", "plot", "validate"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigterm_ends_the_command_cleanly_and_it_never_loaded_xarray(command, tmp_path):
    line = "-X importtime -m eulerfsi run small.toml -q --set time.end=5000 --set output.every=100"
    log, path = tmp_path / "log", tmp_path / "small.nc"
    with log.open("w") as stream, subprocess.Popen([sys.executable, *line.split()], stderr=stream) as process:
        try:
            while not path.exists() and process.poll() is None:
                time.sleep(0.05)
            assert "Another run" in command("run small.toml --overwrite").err
        finally:
            process.terminate()
    assert process.returncode == 143
    assert "--resume" in log.read_text()
    assert not any(word in log.read_text() for word in ["Traceback", "xarray", "pandas", "matplotlib"])
    assert xr.load_dataset(path).status == "interrupted"


def test_every_public_name_exists():
    assert all(getattr(eulerfsi, name) is not None for name in eulerfsi.__all__)
    assert set(eulerfsi.__all__) <= set(dir(eulerfsi))
    assert not hasattr(eulerfsi, "missing")
