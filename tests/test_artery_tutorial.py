"""The second tutorial, on a shorter artery and for the first quarter of its beat."""

import runpy
from pathlib import Path

import pytest

run_page = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "examples.py"))["run_page"]
SMALLER = {"end = 0.8": "end = 0.2", "[-0.008, 0.018]": "[-0.007, 0.007]", "[0.1, 0.3, 0.5]": "[0.1]"}


@pytest.mark.slow
def test_it_runs_without_a_warning_and_the_shear_peaks_at_the_throat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("artery.md", SMALLER)
    ds, shear = names["ds"], names["inner_shear"](names["ds"])
    assert not ds.warnings
    assert float(ds.side_flux.sel(side="inlet").min()) == pytest.approx(-1.9e-6, rel=0.01)
    assert -1e-3 < float(shear.x[shear.mean_magnitude.argmax("point")]) < 0
    # Poiseuille's shear goes as the inverse cube of the bore, and a thin boundary layer only adds to that.
    assert float(shear.stress.max()) > names["peaks"][0.1] * (0.9 / 0.6) ** 3 > 0
    assert all(Path(f"artery-{name}.png").stat().st_size > 5000 for name in ("setup", "beat", "shear", "sweep"))
