"""The picture of a case before it runs."""

import io

import numpy as np
import pytest
from PIL import Image

from eulerfsi import Case
from eulerfsi.case.model import load_unchecked
from eulerfsi.plots.setup import setup_figure

WHISKER = {"type": "rectangle", "x": [1.2, 1.6], "y": [0.3, 0.35]}
FIN = {"type": "rectangle", "x": [1, 1.2], "y": [0, 0.5]}
CASE = {
    "domain": {"x": [0, 3], "y": [0, 1], "h": 0.05, "fine": {"x": [0.8, 1.8]}},
    "fluid": {"density": 1, "viscosity": 1},
    "boundaries": {"left": {"type": "inflow", "u": 1}, "right": "outflow", "top": "slip"},
    "obstacles": {"post": {"shape": {"type": "circle", "center": [0.4, 0.5], "radius": 0.15}}},
    "solids": {
        "fin": {
            "shape": FIN,
            "density": 1,
            "shear_modulus": 1,
            "pins": {"cap": {"shape": {"type": "rectangle", "x": [0, 3], "y": [0.4, 1]}}},
        }
    },
    "markers": {"tip": [1.1, 0.5]},
    "probes": {"wake": [2, 0.5]},
    "time": {"end": 1},
}


def artists(case):
    return {artist.get_gid(): artist for artist in setup_figure(case).axes[0].get_children()}


def extent(patch):
    return patch.get_path().get_extents().extents


def test_each_part_is_where_the_case_puts_it():
    drawn = artists(Case.load(CASE))
    assert [drawn[side].get_label() for side in ("left", "right", "bottom", "top")] == [
        "inflow",
        "outflow",
        "wall",
        "slip",
    ]
    assert extent(drawn["solid"]) == pytest.approx((1, 0, 1.2, 0.5))
    assert extent(drawn["pin"]) == pytest.approx((1, 0.4, 1.2, 0.5))
    assert extent(drawn["obstacle"]) == pytest.approx((0.25, 0.35, 0.55, 0.65))
    np.testing.assert_allclose(drawn["clamp"].get_segments(), [[(1, 0), (1.2, 0)]], atol=1e-3)
    assert [drawn[kind].get_xydata().tolist() for kind in ("marker", "probe")] == [[[1.1, 0.5]], [[2, 0.5]]]
    upright = [line[0, 0] for line in drawn["grid"].get_segments() if line[0, 0] == line[1, 0]]
    assert np.diff(upright).min() == pytest.approx(0.05) and np.diff(upright).max() > 0.2
    assert "too thin" not in drawn


def test_a_thin_limb_is_marked():
    drawn = artists(load_unchecked(CASE, {"solids.fin.shape": {"type": "union", "shapes": [FIN, WHISKER]}}))
    assert extent(drawn["too thin"]) == pytest.approx((1.2, 0.3, 1.6, 0.35), abs=0.02)


def test_a_notebook_gets_the_picture():
    assert Image.open(io.BytesIO(Case.load(CASE)._repr_png_())).width > 500
    moving = Case.load(CASE, {"obstacles.post.motion.dx": lambda t: t})
    assert Case.stored(moving.to_toml())._repr_png_() is None
