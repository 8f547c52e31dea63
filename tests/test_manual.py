"""The manual's examples and notebooks, run in their order as a reader would."""

import json
import re
import runpy
from pathlib import Path

import pytest

import eulerfsi

DOCS = Path(__file__).parents[1] / "docs"
run_page = runpy.run_path(str(DOCS / "examples.py"))["run_page"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.mark.slow
def test_the_tutorial_runs_twice_and_its_fin_bends_as_a_beam_does(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    first, names = run_page("tutorial.md"), run_page("tutorial.md")

    assert names["final_bend"].equals(first["final_bend"])
    assert capsys.readouterr().err.count("4 of 4 members are computed already") == 2
    for picture in ("setup.png", "overview.png", "tip.png", "fin.gif", "bend.png", "softest.png", "fins/sweep.png"):
        assert Path(picture).stat().st_size > 5000
    (soft_short, soft_tall), (stiff_short, stiff_tall) = names["final_bend"].values
    assert stiff_tall == pytest.approx(float(names["bend"][-1]), rel=1e-4)
    assert soft_short / stiff_short == pytest.approx(2, rel=0.2)
    assert soft_tall > 2 * soft_short > 0


@pytest.mark.slow
def test_the_plots_page_runs_after_the_tutorial(folder, monkeypatch):
    monkeypatch.chdir(folder)
    if not Path("fins").exists():
        run_page("tutorial.md")
    assert run_page("plots.md")["drag"] > 0
    assert all(
        Path(picture).stat().st_size > 5000 for picture in ("pressure.png", "flow.png", "surface.png", "shear.png")
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pictures"), [("first-case", 3), ("sweep", 2)])
def test_a_notebook_runs_with_its_pictures_a_progress_bar_and_no_warning(name, pictures, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(DOCS / "notebooks" / f"{name}.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == pictures
    assert any(re.search("━.*(100%|4/4)", data.get("text/plain", "")) for data in shown)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
def test_the_measured_waveform_enters_its_channel(tmp_path):
    for name, language in (("case.toml", "toml"), ("flow.csv", "text")):
        (tmp_path / name).write_text(blocks("inputs.md", language)[0], encoding="utf-8")
    ds = eulerfsi.run(tmp_path / "case.toml", {"output.series_every": 0.05})
    assert not ds.warnings
    assert float(ds.side_flux.sel(side="right", series_time=0.95)) == pytest.approx(0.525, rel=1e-3)


@pytest.mark.slow
def test_the_steering_page_holds_its_gauge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cavity.toml").write_text(blocks("steering.md", "toml")[0], encoding="utf-8")
    exec("".join(blocks("steering.md", "python")), names := {})
    assert [names["speed"], float(names["ds"].probe_u[-1, 0])] == pytest.approx([0.2, 0.2], rel=0.01)
    assert names["outcomes"][-1] < names["outcomes"][0] < names["outcomes"][1]


@pytest.mark.slow
def test_the_controller_quiets_its_cylinder():
    names = run_notebook("controller")
    assert names["held"] < names["free"] / 4 > 0.1


@pytest.mark.slow
def test_the_swimmer_is_faster_with_a_wider_stroke():
    strokes = run_notebook("swimmer")["strokes"]
    assert (strokes.speed.diff("curvature") > 0).all()
    assert ((strokes.efficiency > 0) & (strokes.efficiency < 0.5)).all()


def run_notebook(name):
    cells = json.loads((DOCS / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names := {})
    return names


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"^::: eulerfsi\.(\w+)$", (DOCS / "api.md").read_text(encoding="utf-8"), re.MULTILINE))
    assert listed == set(eulerfsi.__all__) - {"__version__"}
