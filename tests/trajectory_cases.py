"""The runs that tests/data/trajectories.npz holds."""

from functools import partial
from pathlib import Path

from solver_helpers import FEATURES, circle, rectangle, series_of, solid

from eulerfsi import Case

STORED = Path(__file__).parent / "data" / "trajectories.npz"
_SERIES = ("marker_d", "body_d", "centroid_", "force_", "pin_force_", "kinetic_", "strain_", "dissipation", "dt")
_IMPLICIT = {"time.scheme": "implicit", "time.step": 0.02}
_STIFF = solid(rectangle((0.1, 1.3), (0.41, 0.59)), 2, 3000)
_IN_BOTH_SCHEMES = ("heavy", "clamped", "pressure sides", "free bodies", "pin", "moving obstacle", "contact")


def _changed(feature, changes):
    return FEATURES[feature]().replace({"time.end": 0.2, "time.scheme": "explicit"} | changes)


def _cube():
    ball = {"type": "sphere", "center": [0.3, 0.55, 0.5], "radius": 0.26}
    return Case.load(
        {
            "domain": {"x": [0, 1.3], "y": [0, 1], "z": [0, 1], "h": 1 / 14},
            "fluid": {"density": 1, "viscosity": 0.05},
            "boundaries": {"top": {"type": "wall", "u": "ramp(t, 0.1)"}},
            "forces": {"gravity": [0, -2, 0]},
            "solids": {"ball": solid(ball, 2, 3)},
            "obstacles": {
                "bead": {"shape": ball | {"center": [0.95, 0.5, 0.5], "radius": 0.2}, "free": {"density": 3}}
            },
            "time": {"end": 0.15},
        }
    )


CASES = {name: partial(_changed, name, {}) for name in FEATURES}
CASES |= {f"{name}, implicit": partial(_changed, name, _IMPLICIT) for name in _IN_BOTH_SCHEMES}
CASES |= {
    "compressible": partial(_changed, "clamped", {"solids.flap.poisson_ratio": 0.3}),
    "compressible, implicit": partial(_changed, "clamped", {"solids.flap.poisson_ratio": 0.3} | _IMPLICIT),
    "stiffness in the projection": partial(_changed, "clamped", {"solids.flap.shear_modulus": 1e5, "time.end": 0.05}),
    "long steps": partial(_changed, "on an obstacle", {"solids.flag": _STIFF, "time.end": 0.05}),
    "symmetry": partial(
        _changed,
        "leaving",
        {
            "boundaries.bottom": "symmetry",
            "markers.m": None,
            "solids.disc": solid(circle(0.3, 0, 0.2), 2, initial={"u": 0}),
        },
    ),
    "phase field": partial(_changed, "disc", {"interface.method": "igp"}),
    "diffuse": partial(_changed, "disc", {"interface": {"method": "igp", "coupling": "diffuse"}} | _IMPLICIT),
    "prescribed": lambda: Case.load("stretch-circle", {"domain.h": 0.04, "time.end": 0.2}),
    "three dimensions": _cube,
}


def trajectory(name):
    rows = series_of(CASES[name](), 4)
    return {key: values for key, values in rows.items() if key.startswith(_SERIES) and values.size}
