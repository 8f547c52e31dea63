"""The answer must not depend on the units, on which way the axes point, or on where the origin is."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import SIDES, advanced, circle, rectangle, solid

NORMALS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
VIEWS = {
    "microns": {"length": 1e-6},
    "milliseconds and tonnes": {"time": 1e3, "density": 1e-3},
    "mirrored": {"axes": ((-1, 0), (0, 1))},
    "turned": {"axes": ((0, -1), (1, 0))},
    "shifted": {"origin": (-7.0, 30.0)},
}


@cache
def solved(scheme, method, axes=((1, 0), (0, 1)), origin=(0, 0), length=1.0, time=1.0, density=1.0):
    """A post, a flap and a heavy disc on stretched cells, solved in one frame and read in another."""
    axes, speed = np.array(axes), length / time

    def place(point):
        return (length * axes @ point + origin).tolist()

    def spans(low, high):
        return np.sort(np.transpose([place(low), place(high)])).tolist()

    def side(index):
        return SIDES[np.argmax(NORMALS @ axes @ NORMALS[index])]

    u, v = (f"{speed * part} * ramp(t, {0.2 * time})" for part in axes[:, 0])
    (x, y), (fine_x, fine_y) = spans((0, 0), (2, 1)), spans((0.1, 0), (1.3, 1))
    stress = density * speed**2
    case = {
        "domain": {"x": x, "y": y, "h": length / 20, "fine": {"x": fine_x, "y": fine_y}},
        "fluid": {"density": density, "viscosity": 0.03 * stress * time},
        "boundaries": {side(0): {"type": "inflow", "u": u, "v": v}, side(1): "outflow", side(3): "slip"},
        "forces": {"gravity": (speed / time * axes @ (0, -1)).tolist()},
        "obstacles": {"post": {"shape": circle(*place((0.31, 0.33)), 0.12 * length)}},
        "solids": {
            "flap": solid(rectangle(*spans((0.91, 0), (1.13, 0.37))), density, 40 * stress),
            "disc": solid(circle(*place((0.63, 0.69)), 0.16 * length), 2 * density, 10 * stress),
        },
        "markers": {"corner": place((0.91, 0.37)), "middle": place((0.63, 0.69))},
        "interface": {"method": method},
        "time": {"end": 0.3 * time, "scheme": scheme, "step": None if scheme == "explicit" else 0.01 * time},
    }
    sim = advanced(case)
    series = sim.series()
    return {
        "steps": sim.steps,
        "markers": axes.T @ [series["marker_dx"], series["marker_dy"]] / length,
        "forces": axes.T @ [series["force_x"], series["force_y"]] / (stress * length),
        "torques": np.linalg.det(axes) * series["torque"] / (stress * length**2),
        "areas": series["area"] / length**2,
        "energies": np.array([series["kinetic_energy"], series["strain_energy"]]) / (stress * length**2),
        "mobility": series["mobility"] * time,
    }


@pytest.mark.slow
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(
    ("scheme", "method", "tolerance"),
    [
        ("explicit", "anchored", 1e-6),
        ("explicit", "igp", 1e-6),
        ("explicit", "ip", 1e-6),
        ("implicit", "anchored", 2e-3),
    ],
)
def test_another_frame_gives_the_same_answer(scheme, method, tolerance, view):
    plain, other = solved(scheme, method), solved(scheme, method, **VIEWS[view])
    for name, values in plain.items():
        assert_allclose(other[name], values, rtol=0, atol=tolerance * np.abs(values).max(), err_msg=name)
