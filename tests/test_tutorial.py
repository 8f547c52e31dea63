"""The tutorial's code blocks, run in their order as a reader would."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from eulerfsi.cli import app

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_the_tutorial_runs_and_its_fin_bends_as_a_beam_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL):
        if language == "toml":
            Path("fin.toml").write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                assert not app(shlex.split(line)[1:], standalone_mode=False)
    plt.close("all")

    assert "4 of 4 members are computed already" in capsys.readouterr().err
    for picture in ("overview.png", "tip.png", "fin.gif", "bend.png", "softest.png", "fins/sweep.png"):
        assert Path(picture).stat().st_size > 5000
    (soft_short, soft_tall), (stiff_short, stiff_tall) = names["final_bend"].values
    assert stiff_tall == pytest.approx(float(names["bend"][-1]), rel=1e-4)
    assert soft_short / stiff_short == pytest.approx(2, rel=0.2)
    assert soft_tall > 2 * soft_short > 0
