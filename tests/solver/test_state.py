"""What must not change a single bit: a restart, looking at a run, and the number of threads."""

import copy
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from solver_helpers import FEATURES, advanced, assert_same_bits

from eulerfsi import Case, Simulation
from eulerfsi.solver.state_format import unlisted_keys

IMPLICIT = {"time.scheme": "implicit", "time.step": 0.02}
VARIANTS = {
    "explicit": {"time.scheme": "explicit"},
    "implicit": IMPLICIT,
    "igp": {"interface.method": "igp"},
    "ip": {"interface.method": "ip"},
    "pyamg": {"solver.pressure": "pyamg"},
    "implicit igp, own step": {
        "time.scheme": "implicit",
        "interface.method": "igp",
        "time.spectral_radius": 0.5,
    },
}
SOME = ("disc", "leaving", "layer")
CASES = [
    (feature, variant)
    for variant in VARIANTS
    for feature in (FEATURES if variant in ("explicit", "implicit") else SOME)
    if (feature, variant) != ("sheets", "implicit")
] + [("contact", "igp"), ("heavy", "pyamg")]


def check_restart(case, times=(0.1, 0.3, 0.4)):
    """One run is watched, and saved in the middle of an interval. Neither may show in the result, nor may
    the times that it stops at."""
    case = case.replace({"output.extra": ["gmv", "stress", "faces"]})
    unbroken, watched, resumed = (Simulation(case) for _ in range(3))
    unbroken.advance(times[-1])
    watched.advance(times[0])
    for _ in range(3):
        watched.step(times[1])
        seen = watched.fields() | watched.series()
    assert times[0] < watched.time < times[1]
    state = watched.state()
    assert not unlisted_keys(state)
    kept = copy.deepcopy(state)
    resumed.restore(state)
    assert_same_bits(resumed.fields() | resumed.series(), seen)
    for sim in (watched, resumed):
        for time in times[1:]:
            sim.advance(time)
        assert sim.steps == unbroken.steps
        assert_same_bits(sim.fields() | sim.series(), unbroken.fields() | unbroken.series())
    assert_same_bits(state, kept)


@pytest.mark.slow
@pytest.mark.parametrize(("feature", "variant"), CASES)
def test_watching_and_restarting_change_nothing(feature, variant):
    check_restart(FEATURES[feature]().replace(VARIANTS[variant]))


@pytest.mark.parametrize("method", ["anchored", "igp", "ip"])
def test_watching_and_restarting_change_nothing_in_a_prescribed_flow(method):
    changes = {
        "domain.h": 0.05,
        "interface.method": method,
        "prescribed.u": "x * cos(t)",
        "prescribed.v": "-y * cos(t)",
    }
    check_restart(Case.load("stretch-circle", changes))


@pytest.mark.parametrize("feature", ["contact", "leaving", "moving obstacle", "sliding clamp", "body force"])
def test_a_simulation_can_be_wound_back(feature):
    sim = Simulation(FEATURES[feature]())
    sim.advance(0.1)
    state = sim.state()
    sim.advance(0.5)
    first = sim.fields() | sim.series()
    sim.restore(state)
    sim.advance(0.5)
    assert_same_bits(sim.fields() | sim.series(), first)


def test_a_run_that_pauses_ends_as_an_unbroken_one():
    sim = Simulation(FEATURES["disc"]())
    sim.advance(0.2, pause=lambda: sim.steps == 3)
    assert sim.steps == 3
    sim.advance(0.2)
    assert_same_bits(sim.state(), advanced(FEATURES["disc"](), 0.2).state())


def test_the_arrays_that_a_simulation_hands_out_are_the_users_own():
    sim = Simulation(FEATURES["disc"]().replace({"output.extra": ["faces"]}))
    sim.advance(0.1)
    before = copy.deepcopy(sim.state())
    for values in (*sim.fields().values(), *sim.velocity(), *sim.state().values()):
        values[...] = 0
    assert_same_bits(sim.state(), before)


_THREADS = """
from solver_helpers import FEATURES, advanced, assert_same_bits

# The layer has cells enough for the solid's own kernels to be threaded, and it closes on itself.
for feature, pressure in ("on an obstacle", "direct"), ("viscous", "direct"), ("heavy", "pyamg"), ("layer", "direct"):
    case = FEATURES[feature]().replace({"domain.h": 1 / 200, "time.scheme": "explicit"})
    case = case.replace({"solver.pressure": pressure})
    one, two = (advanced(case.replace({"solver.threads": count}), 0.002) for count in (1, 2))
    assert (one.threads, two.threads) == (1, 2)
    assert_same_bits(one.state(), two.state())
"""


@pytest.mark.slow
def test_one_and_two_threads_give_the_same_bits():
    # Numba fixes its greatest number of threads on import, hence a process of its own.
    environment = os.environ | {"NUMBA_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
    done = subprocess.run(
        [sys.executable, "-c", _THREADS],
        cwd=Path(__file__).parents[1],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


_MOMENTUM = """
import hashlib
import numpy as np
from eulerfsi_kernels.flow import momentum

velocity, viscosity, history, out = np.random.default_rng(0).uniform(size=(4, 2, 40, 40))
spacings = velocity[0, :3]
momentum(velocity, out[0].copy(), viscosity, 1.3, spacings, spacings, 1.0, (0.1, 1.5, -0.5, 0.7), history, out)
print(hashlib.sha256(out).hexdigest())
"""


@pytest.mark.slow
def test_a_kernel_gives_the_same_bits_when_compiled_and_when_loaded_from_the_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, loaded = (subprocess.check_output([sys.executable, "-c", _MOMENTUM], env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbc"))
    assert compiled == loaded


@pytest.mark.parametrize(("scheme", "viscosity"), [("implicit", 0.01), ("explicit", 100)])
def test_a_state_keeps_its_scheme_where_auto_would_now_choose_the_other(scheme, viscosity):
    case = Case.load("lid-cavity", {"domain.h": 1 / 16, "fluid.viscosity": viscosity, "time.scheme": "auto"})
    stored, resumed = Simulation(case.replace({"time.scheme": scheme})), Simulation(case)
    assert resumed.scheme != scheme
    stored.advance(3 * stored.stable_step())
    resumed.restore(stored.state())
    for simulation in (stored, resumed):
        simulation.advance(3 * simulation.time)
    assert resumed.scheme == scheme
    np.testing.assert_array_equal(resumed.velocity()[0], stored.velocity()[0])
