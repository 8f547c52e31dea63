import os

import pytest

import eulerfsi

os.environ.setdefault("MPLBACKEND", "agg")  # the tests draw without a screen
os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # an idle thread leaves its core to the other tests


@pytest.fixture
def small_case():
    return _small_case()


@pytest.fixture(scope="session")
def unbroken():
    """The dataset of `small_case`, run in one go."""
    return eulerfsi.run(_small_case())


def _small_case():
    """A soft disc and a post in a driven cavity: a little of everything that a result holds."""
    return {
        "units": {"length": "m", "time": "s", "mass": "kg"},
        "domain": {"x": [0, 1.25], "y": [0, 1], "h": 0.0625},
        "fluid": {"density": 1, "viscosity": 0.01},
        "boundaries": {"top": {"type": "wall", "u": "ramp(t, 0.1)"}},
        "obstacles": {"post": {"shape": {"type": "circle", "center": [1.0, 0.25], "radius": 0.14}}},
        "solids": {
            "disc": {
                "shape": {"type": "circle", "center": [0.45, 0.55], "radius": 0.22},
                "density": 1,
                "shear_modulus": 1,
            }
        },
        "markers": {"middle": [0.45, 0.55], "top": [0.45, 0.7]},
        "probes": {"gauge": [0.96875, 0.78125]},
        "time": {"end": 0.6},
        "output": {"every": 0.1, "series_every": 0.04},
        "solver": {"threads": 1},
    }


@pytest.fixture
def load(tmp_path):
    """Saves text or bytes as an outline file, and loads a case whose solid has that shape."""

    def load(content, name="outline.csv", encoding="utf-8", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        (tmp_path / "case.toml").write_text(_OUTLINE_CASE % name)
        return eulerfsi.Case.load(tmp_path / "case.toml", {f"solids.body.shape.{key}": keys[key] for key in keys})

    return load


_OUTLINE_CASE = """
domain = { x = [-10, 10], y = [-10, 10], h = 0.02 }
prescribed = {}
time = { end = 1 }
solids.body.shape = { type = "file", path = "%s" }
"""
