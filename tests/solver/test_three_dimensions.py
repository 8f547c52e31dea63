"""Bodies in three dimensions: against the plane solver, against closed forms, and against their own turned copies."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from solver_helpers import assert_same_bits

import eulerfsi
from eulerfsi.solver.state_format import unlisted_keys

H = 1 / 32
DEPTH = 4 * H
SOFT = {"density": 1, "shear_modulus": 1}
DISC = {"type": "circle", "center": [0.51, 0.48], "radius": 0.22}
POST = {"type": "rectangle", "x": [0.39, 0.62], "y": [0, 0.51]}
LID = {"top": {"type": "wall", "u": 1}}

PLANE_CASES = {
    "clamped layers": {
        "boundaries": LID | {"right": "outflow"},  # which fixes the pressure's level, and so the force
        "solids": {"s": SOFT | {"shape": POST, "shear_modulus": "where(x < 0.5, 0.5, 2)", "law": "gent", "limit": 9}},
        "markers": {"m": [0.5, 0.45]},
    },
    "pinned and active": {
        "solids": {
            "s": SOFT
            | {
                "shape": DISC,
                "viscosity": 0.1,
                "law": "st-venant-kirchhoff",
                "active": {"stretch": 1},
                "pins": {"p": {"shape": DISC | {"radius": 0.1}, "dx": "0.1*ramp(t, 0.3)"}},
            }
        },
        "markers": {"m": [0.6, 0.6]},
    },
    "heavy, landing": {
        "forces": {"gravity": [1, -8]},
        "solids": {"s": {"shape": DISC | {"center": [0.5, 0.3]}, "density": 4, "shear_modulus": 8}},
        "markers": {"m": [0.5, 0.4]},
    },
    "igp": {
        "boundaries": LID,
        "solids": {"s": SOFT | {"shape": DISC}},
        "interface": {"method": "igp"},
        "markers": {"m": [0.5, 0.6]},
    },
    "ip": {
        "boundaries": LID,
        "solids": {"s": SOFT | {"shape": DISC}},
        "interface": {"method": "ip"},
        "markers": {"m": [0.5, 0.6]},
    },
    "driven": {
        "obstacles": {
            "o": {"shape": POST | {"y": [0.3, 0.7]}, "motion": {"dx": "0.1*ramp(t, 0.4)", "angle": "60*ramp(t, 0.4)"}}
        }
    },
    "free, by pyamg": {
        "boundaries": LID,
        "forces": {"gravity": [0, -1]},
        "obstacles": {"o": {"shape": DISC, "free": {"density": 2}}},
        "solver": {"pressure": "pyamg"},
    },
}


def extruded(value, key=""):
    if key == "shape":
        return {"type": "extrusion", "shape": value, "z": [0, DEPTH]}
    if key in ("m", "gravity"):
        return [*value, H * (key == "m")]
    return {name: extruded(item, name) for name, item in value.items()} if isinstance(value, dict) else value


def finished(case):
    sim = eulerfsi.Simulation(case)
    sim.advance()
    return sim


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANE_CASES)
def test_a_case_extruded_through_a_periodic_slab_gives_the_planes_result(name):
    plane = {
        "domain": {"x": [0, 1], "y": [0, 1], "h": H},
        "fluid": {"density": 1, "viscosity": 0.03},
        "time": {"end": 0.3, "scheme": "explicit", "step": 0.005},
        "boundaries": {},
    } | PLANE_CASES[name]
    slab = extruded(plane)
    slab["domain"]["z"] = [0, DEPTH]
    slab["boundaries"] |= {"back": "periodic", "front": "periodic"}
    flat, deep = finished(plane), finished(slab)
    expected, found = flat.series(), deep.series()
    for names, scale in ((["marker_dx", "marker_dy"], 1), (["force_x", "force_y"], DEPTH), (["kinetic_energy"], DEPTH)):
        wanted = np.array([expected[name] for name in names])
        size = np.abs(wanted).max(initial=0)
        assert_allclose([np.divide(found[name], scale) for name in names], wanted, atol=0.02 * size)
    assert_allclose(found["torque_z"] / DEPTH, expected["torque"], atol=0.02 * np.abs(expected["force_x"]).max())
    assert_allclose(deep.fields()["phi"][1], flat.fields()["phi"], atol=0.04)  # a twentieth of a cell


def cube(cells=24, **tables):
    domain = {"x": [0, 1], "y": [0, 1], "z": [0, 1], "h": 1 / cells}
    return {"domain": domain, "fluid": {"density": 1, "viscosity": 0.05}, "time": {"end": 0.2}} | tables


def stirred(shift=0):
    """A lopsided case, with its axes taken in turn from x, y or z."""

    def triple(*values):
        return np.roll(values, shift).tolist()

    lid = {("top", "front", "right")[shift]: {"type": "wall", "uvw"[shift]: 1, "wuv"[shift]: 0.3}}
    egg = {"type": "ellipsoid", "center": triple(0.4, 0.61, 0.52), "radii": triple(0.25, 0.2, 0.22)}
    step = dict(zip(np.roll(list("xyz"), -shift), STEP, strict=True))
    return cube(
        boundaries=lid,
        solids={"egg": {"shape": egg, "density": 1.5, "shear_modulus": 1}},
        obstacles={"step": {"shape": {"type": "box", **{str(key): span for key, span in step.items()}}}},
        markers={"m": triple(0.5, 0.7, 0.5)},
        probes={"p": triple(0.8, 0.8, 0.3)},
        forces={"gravity": triple(0.2, -1, 0.1)},
        output={"extra": ["gmv", "stress", "faces"]},
    )


STEP = ([0.7, 1], [0, 0.3], [0.2, 0.65])


@pytest.mark.slow
@pytest.mark.parametrize("shift", [1, 2])
def test_the_result_turns_with_the_axes(shift):
    # The step is so short that viscosity is explicit: its implicit sweeps take the axes in a fixed order.
    first, turned = (finished(stirred(n) | {"time": {"end": 0.03, "step": 0.0015}}).series() for n in (0, shift))
    for prefix, names in (("marker_d", "xyz"), ("force_", "xyz"), ("torque_", "xyz"), ("probe_", "uvw")):
        expected = np.array([first[prefix + name] for name in names])
        found = np.roll([turned[prefix + name] for name in names], -shift, axis=0)
        assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.slow
def test_a_restart_goes_on_bit_for_bit():
    whole, second = eulerfsi.Simulation(stirred()), eulerfsi.Simulation(stirred())
    whole.advance(0.1)
    assert not unlisted_keys(whole.state())
    second.restore(whole.state())
    whole.advance()
    second.advance()
    assert_same_bits(whole.fields() | whole.series(), second.fields() | second.series())


@pytest.mark.slow
def test_fibres_that_lengthen_thin_the_solid_evenly_across_them():
    ball = {"type": "sphere", "center": [0.5, 0.5, 0.5], "radius": 0.25}
    fibre = np.array([1, 2, 2]) / 3
    arms = 0.2 * np.linalg.svd(fibre[None])[2]
    active = {"stretch": "1 + 0.2*ramp(t, 0.3)", "direction": fibre.tolist()}
    case = cube(
        solids={"ball": {"shape": ball, "density": 1, "shear_modulus": 10, "viscosity": 0.3, "active": active}},
        markers={name: (0.5 + arm).tolist() for name, arm in zip("abc", arms, strict=True)},
        time={"end": 0.8},
    )
    series = finished(case).series()
    now = arms + np.transpose([series[f"marker_d{axis}"] for axis in "xyz"])
    assert_allclose(np.linalg.norm(now, axis=1) / 0.2, [1.2, 1.2**-0.5, 1.2**-0.5], rtol=0.005)
    assert series["volume"][0] == pytest.approx(4 / 3 * math.pi * 0.25**3, rel=0.01)


@pytest.mark.slow
def test_a_sphere_that_turns_within_another_feels_the_stokes_torque():
    inner, outer, centre, axis = 0.22, 0.45, [0.503, 0.49, 0.51], np.array([2, -1, 2]) / 3
    ball = {"type": "sphere", "center": centre}
    case = cube(
        32,
        fluid={"density": 1, "viscosity": 0.5, "convection": False},
        obstacles={
            "ball": {"shape": ball | {"radius": inner}, "motion": {"angle": "degrees(t)", "axis": axis.tolist()}},
            "shell": {"shape": {"type": "difference", "shapes": [ball | {"radius": 1}, ball | {"radius": outer}]}},
        },
        time={"end": 0.1},
    )
    series = finished(case).series()
    torque = np.array([series[f"torque_{name}"][0] for name in "xyz"])
    assert_allclose(torque, -8 * math.pi * 0.5 / (inner**-3 - outer**-3) * axis, rtol=0.03)
    assert_allclose([series[f"body_angle_{name}"][0] for name in "xyz"], math.degrees(0.1) * axis)


@pytest.mark.slow
def test_a_heavy_free_body_tumbles_as_eulers_equations_say():
    radii, spin = np.array([0.3, 0.22, 0.15]), np.array([1.0, 3.0, 1.5])
    moments = (radii**2).sum() - radii**2
    launch = {f"angle_{name}": math.degrees(rate) for name, rate in zip("xyz", spin, strict=True)}
    egg = {"type": "ellipsoid", "center": [0.5, 0.5, 0.5], "radii": radii.tolist()}
    case = cube(obstacles={"egg": {"shape": egg, "free": {"density": 1e5, "velocity": launch}}}, time={"end": 0.7})

    def rates(_, state):
        own, turned = state[:3], state[3:].reshape(3, 3)
        return [*(np.cross(moments * own, own) / moments), *(turned @ np.cross(np.eye(3), own)).ravel()]

    exact = solve_ivp(rates, (0, 0.7), [*spin, *np.eye(3).ravel()], rtol=1e-9).y[3:, -1].reshape(3, 3)
    series = finished(case).series()
    found = Rotation.from_rotvec([series[f"body_angle_{name}"][0] for name in "xyz"], degrees=True)
    assert_allclose(found.as_matrix(), exact, atol=0.01)


def test_a_prescribed_flow_carries_a_solid():
    ball = {"type": "sphere", "center": [0.5, 0.5, 0.5], "radius": 0.2}
    flow = {"u": "x - 0.5", "v": "(0.5 - y)/2", "w": "(0.5 - z)/2"}
    case = cube(prescribed=flow, solids={"ball": {"shape": ball}}, markers={"m": [0.6, 0.6, 0.4]}, time={"end": 0.4})
    series = finished(case).series()
    expected = 0.1 * np.array([math.expm1(0.4), math.expm1(-0.2), -math.expm1(-0.2)])
    assert_allclose([series[f"marker_d{name}"][0] for name in "xyz"], expected, rtol=0.01)


def run_alone(script, threads):
    """In a process of its own, since Numba fixes its threads on import and keeps what it has compiled."""
    environment = os.environ | {"NUMBA_NUM_THREADS": str(threads), "OMP_WAIT_POLICY": "passive"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


_LARGE_BALL = """
import numpy as np, eulerfsi
from eulerfsi_kernels.thread_pool import pool

def state(threads):
    changes = {"domain.h": 1 / 48, "solids.ball.shape.radius": 0.36, "solids.ball.shape.center": [0.5, 0.5, 0.5]}
    changes |= {"solids.ball.viscosity": 0.005, "solids.ball.density": 2, "initial.u": "y", "solver.threads": threads}
    sim = eulerfsi.Simulation(eulerfsi.Case.load("soft-ball", changes))
    sim.advance(0.03)
    return sim.state()

one, two = state(1), state(2)
pool.lost = True  # as after a fork: every kernel takes its serial form
serial = state(1)
for key in one:
    np.testing.assert_array_equal(one[key], two[key], key)
for key in ("system/velocity", "system/solids/0/displacement", "system/loads"):
    np.testing.assert_allclose(one[key], serial[key], atol=1e-6 * np.abs(one[key]).max(), err_msg=key)
"""


@pytest.mark.slow
def test_a_solid_with_cells_enough_for_threads_does_not_depend_on_them():
    run_alone(_LARGE_BALL, 2)


_PLANE_RUN = """
import gc, numba, eulerfsi

eulerfsi.run("soft-disc", {"domain.h": 1 / 24, "time.end": 0.2})
used = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher) and k.signatures]
assert len(used) > 20 and not [k for k in used if k.py_func.__module__.endswith("_3d")]
assert not [k for k in used if k.targetoptions.get("parallel")]
"""


@pytest.mark.slow
def test_a_small_plane_case_compiles_no_threaded_kernel_and_none_of_three_dimensions():
    run_alone(_PLANE_RUN, 2)
