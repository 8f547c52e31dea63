"""Write format-N.zip, the stored sweep whose members tests/output/test_format.py opens and resumes.

Run it when the format gets a new version. The file of a released version must never change.
"""

import shutil
import tempfile
from pathlib import Path

import eulerfsi
from eulerfsi.dataset.variables import FORMAT_VERSION

CASE = {
    "domain": {"x": [0, 1], "y": [0, 1], "h": 0.0625},
    "fluid": {"density": 1, "viscosity": 0.05},
    "boundaries": {"top": {"type": "wall", "u": "ramp(t, 0.1)"}},
    "solids": {
        "disc": {
            "shape": {"type": "circle", "center": [0.5, 0.55], "radius": 0.22},
            "density": 1,
            "shear_modulus": 0.5,
        }
    },
    "markers": {"top": [0.5, 0.7]},
    "time": {"end": 0.4},
    "output": {"every": 0.2, "series_every": 0.05},
}

# One for each kind of state that a checkpoint holds.
VARIANTS = {
    "explicit": {},
    "implicit": {"time.scheme": "implicit"},
    "phase field": {"interface.method": "igp"},
    "heavy": {"solids.disc.density": 3},
    "multigrid": {"solids.disc.density": 3, "solver.pressure": "pyamg"},
    "contact": {"obstacles.post.shape": {"type": "circle", "center": [0.5, 0.15], "radius": 0.1}},
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        eulerfsi.sweep(CASE, VARIANTS, output=folder, jobs=1)
        shutil.make_archive(str(Path(__file__).with_name(f"format-{FORMAT_VERSION}")), "zip", folder)
