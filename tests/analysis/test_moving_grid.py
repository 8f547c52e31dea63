"""A result whose grid follows a body gives the positions and pictures that a fixed grid does."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from solver_helpers import PERIODIC_X, box, circle, solid

import eulerfsi
from eulerfsi import CaseError
from eulerfsi.cli import app

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results():
    """A rod is driven at unit speed, and a soft disc drifts ahead of it."""
    case = box(
        width=2,
        viscosity=0.1,
        boundaries=PERIODIC_X | {"top": {"type": "wall", "u": "sin(pi*x)"}},
        obstacles={"rod": {"shape": circle(0.4, 0.5, 0.2), "motion": {"dx": "t"}}},
        solids={"disc": solid(circle(1.4, 0.5, 0.2))},
        time={"end": 0.25},
        output={"every": 0.125},
    )
    yield [eulerfsi.run(case, changes) for changes in ({}, {"domain.follow": "rod"})]
    plt.close("all")


def middle(points):
    return (points.min(axis=0) + points.max(axis=0)) / 2


def drawn(ax, name):
    return next(artist for artist in ax.get_children() if artist.get_gid() == name)


def test_analysis_gives_positions_in_the_laboratory(results):
    assert float(results[1].frame_x[-1]) == pytest.approx(0.25, abs=0.01)
    assert_allclose(*(middle(eulerfsi.interface(ds)[0]) for ds in results), atol=0.005)
    fixed, moving = (eulerfsi.surface_stress(ds, "rod") for ds in results)
    assert_allclose(moving.x, fixed.x, atol=1e-9)
    assert_allclose(moving.shear, fixed.shear, atol=0.2 * float(abs(fixed.shear).max()))
    fixed, moving = (eulerfsi.wall_shear(ds, "rod", start=0.125) for ds in results)
    assert_allclose(moving.x, fixed.x, atol=1e-9)
    assert_allclose(moving.mean_magnitude, fixed.mean_magnitude, atol=0.2 * float(fixed.mean_magnitude.max()))
    fixed, moving = (eulerfsi.wall_shear(ds, "top", start=0.25) for ds in results)
    expected = np.interp(moving.x, fixed.x, fixed.stress[0], period=2)
    assert_allclose(moving.stress[0], expected, atol=0.05 * abs(expected).max())


@pytest.mark.parametrize(("observer", "shift", "speed"), [("laboratory", 0.25, 1), ("grid", 0, 0)])
def test_a_picture_is_seen_from_the_laboratory_or_the_grid(results, observer, shift, speed):
    ax = eulerfsi.plot_field(results[1], "u", arrows=True, seen_from=observer)
    assert_allclose(ax.get_xlim(), [shift, 2 + shift], atol=0.01)
    assert_allclose(middle(drawn(ax, "obstacles").get_path().vertices), [0.4 + shift, 0.5], atol=0.01)
    assert float(ax.collections[0].get_array()[12].max()) == pytest.approx(speed, abs=0.03)


def test_a_film_takes_in_the_whole_path_or_stays_with_the_grid(results, tmp_path):
    results[1].to_netcdf(tmp_path / "a.nc")
    heights = []
    for flags in ([], ["--seen-from", "grid"]):
        app(["plot", str(tmp_path / "a.nc"), "-o", str(tmp_path / "a.gif"), *flags], standalone_mode=False)
        with Image.open(tmp_path / "a.gif") as film:
            assert film.n_frames == 3
            heights.append(film.height)
    assert heights[0] < heights[1]
    with pytest.raises(CaseError, match="seen_from"):
        eulerfsi.plot_field(results[1], seen_from="rod")
