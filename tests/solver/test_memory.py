"""A case that cannot fit is refused before its memory is taken."""

import sys
import tracemalloc

import pytest
from typer.testing import CliRunner

import eulerfsi
from eulerfsi.cli import app
from eulerfsi.solver import memory

CUBE = {
    "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1], "h": 1 / 256},
    "fluid": {"density": 1, "viscosity": 0.01},
    "time": {"end": 1},
    "output": {"every": 1},
}


def test_run_and_check_refuse_a_case_that_cannot_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "memory_available", lambda: 2e9)
    (tmp_path / "cube.toml").write_text(eulerfsi.Case.load(CUBE).to_toml())
    tracemalloc.start()
    with pytest.raises(eulerfsi.CaseError, match=r"domain\.h: .* 256 × 256 × 256 cells, .* GB .* 2 GB"):
        eulerfsi.run(CUBE, output=tmp_path / "new" / "cube.nc")
    checked = CliRunner().invoke(app, ["check", str(tmp_path / "cube.toml")])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert checked.exit_code != 0 and "Grid" not in checked.stdout
    assert peak < 8 * 256**3 and not (tmp_path / "new").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_memory_available_heeds_the_machine_and_a_limit_on_the_process(monkeypatch):
    with open("/proc/meminfo") as lines:
        assert 1e8 < memory.memory_available() <= 1024 * int(next(lines).split()[1])
    monkeypatch.setattr("resource.getrlimit", lambda kind: (10**8, -1))
    assert memory.memory_available() == 1e8
