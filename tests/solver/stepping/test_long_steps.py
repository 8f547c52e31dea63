import math
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, sparse

import eulerfsi
from eulerfsi.solver.solids.long_step_weights import ELASTIC_WEIGHT, LAG
from eulerfsi.solver.solids.numbering import Numbering
from eulerfsi.solver.solids.tangent import Weights, tangent
from eulerfsi.solver.stepping.explicit import long_steps, step_control
from eulerfsi.validation.transients import case_text


def flap(**changes):
    """A stiff flap, 32 cells tall and 4 thick, in a channel."""
    case = {
        "domain": {"x": [0, 1.5], "y": [0, 1], "h": 1 / 48, "fine": {"x": [0.4, 0.9]}},
        "fluid": {"density": 1, "viscosity": 0.005},
        "boundaries": {"left": {"type": "inflow", "u": "4*y*(1 - y)*ramp(t, 0.2)"}, "right": "outflow"},
        "solids": {
            "flap": {
                "shape": {"type": "rectangle", "x": [0.5, 0.585], "y": [0, 0.66]},
                "density": 1,
                "shear_modulus": 4000,
            }
        },
        "markers": {"tip": [0.54, 0.66]},
        "time": {"end": 0.3, "scheme": "explicit"},
        "output": {"every": 0.3, "series_every": 0.01},
    }
    return eulerfsi.Case.load(case, changes)


@pytest.mark.slow
@pytest.mark.parametrize("density", [1, 5])
def test_default_steps_give_the_motion_and_the_forces_of_steps_that_hold_every_wave(density):
    heavy = {"solids.flap.density": density, "solids.flap.shear_modulus": 4000 * density, "time.end": 0.2}
    long, short = (eulerfsi.run(flap(**heavy, **{"time.step": step})) for step in (None, 1.6e-4))
    assert long.steps < short.steps / 3
    for name, tolerance in (("marker_dx", 0.002), ("force_x", 0.02)):
        assert np.abs(long[name] - short[name]).max() < tolerance * np.abs(short[name]).max()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The boundary layer")
def test_long_steps_hardly_add_to_the_damping_of_a_steel_reed():
    def decay_rate(changes):
        ds = eulerfsi.run(Path(__file__).parents[3] / "scripts/projects/steel-reed.toml", changes)
        energy = (ds.kinetic_energy + ds.strain_energy).sel(series_time=slice(2.6e-4, None))
        return np.polyfit(energy.series_time, np.log(energy), 1)[0]

    assert decay_rate({}) == pytest.approx(decay_rate({"time.step": 1e-6, "time.scheme": "explicit"}), rel=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
def test_long_steps_hold_thin_tips_that_press_on_each_other():
    changes = {"time.scheme": "explicit", "output.series_every": 0.1}
    long, short = (eulerfsi.run(case_text("valve"), changes | {"time.step": step}) for step in (None, 4e-4))
    assert long.steps < short.steps / 5
    assert np.abs(long.marker_dy - short.marker_dy).max() < 0.03 * short.marker_dy.max()


def rectangle(x, y):
    return {"type": "rectangle", "x": x, "y": y}


def disc(x, y, radius=0.15):
    return {"type": "circle", "center": [x, y], "radius": radius}


def channel(solid, marker, **changes):
    case = {
        "domain": {"x": [0, 1.5], "y": [0, 1], "h": 1 / 32},
        "fluid": {"density": 1, "viscosity": 0.005},
        "boundaries": {"left": {"type": "inflow", "u": "4*y*(1 - y)*ramp(t, 0.2)"}, "right": "outflow"},
        "solids": {"a": {"density": 1, "shear_modulus": 2000} | solid},
        "markers": {"m": marker},
        "time": {"end": 0.4, "scheme": "explicit"},
    }
    return eulerfsi.Case.load(case, changes)


UPRIGHT, TIP = {"shape": rectangle([0.5, 0.635], [0, 0.6])}, [0.56, 0.6]
NOSE = {"shape": rectangle([0.4, 0.5], [0.4, 0.6]), "dy": "0.05*sin(10*t)*ramp(t, 0.2)"}
PILLAR = {"shape": {"type": "box", "x": [0.5, 0.76], "y": [0, 0.6], "z": [0.17, 0.43]}, "shear_modulus": 2e4}
STIFF_CASES = {
    "clamped and heavy": lambda: channel(UPRIGHT | {"density": 5, "shear_modulus": 2e4}, TIP),
    "free": lambda: channel({"shape": disc(0.4, 0.35)}, [0.4, 0.45]),
    "light": lambda: channel(
        {"shape": disc(0.75, 0.35), "density": 0.3}, [0.8, 0.45], boundaries={}, forces={"gravity": [0, -2]}
    ),
    "pinned": lambda: channel({"shape": rectangle([0.4, 1], [0.43, 0.57]), "pins": {"nose": NOSE}}, [1, 0.5]),
    "active": lambda: channel(
        UPRIGHT | {"active": {"stretch": "1 + (x - 0.567)*sin(6*t)*ramp(t, 0.2)", "angle": 90}}, TIP
    ),
    "viscous, of Gent's law": lambda: channel(
        UPRIGHT | {"shear_modulus": 30, "viscosity": 2, "law": "gent", "limit": 3}, TIP
    ),
    "in a viscous fluid": lambda: channel(
        {"shape": disc(0.4, 0.35), "shear_modulus": 2e4}, [0.4, 0.45], **{"fluid.viscosity": 0.5, "time.end": 0.2}
    ),
    "compressible, in a closed box": lambda: channel(
        UPRIGHT | {"poisson_ratio": 0.3},
        TIP,
        boundaries={"top": {"type": "wall", "u": "2*ramp(t, 0.2)"}},
        **{"fluid.viscosity": 0.02},
    ),
    "a periodic layer": lambda: channel(
        {"shape": rectangle([0, 1.5], [0, 0.3])},
        [0.7, 0.3],
        boundaries={"left": "periodic", "right": "periodic"},
        forces={"body": ["ramp(t, 0.2)*(3 + sin(4*pi*x/3))", 0]},
    ),
    "on a mirror": lambda: channel(
        {"shape": disc(0.5, 0, 0.2)},
        [0.5, 0.1],
        boundaries={"left": {"type": "inflow", "u": "ramp(t, 0.2)"}, "right": "outflow", "bottom": "symmetry"},
    ),
    "bouncing": lambda: channel(
        {"shape": disc(0.75, 0.3), "density": 3, "shear_modulus": 6000},
        [0.8, 0.35],
        boundaries={},
        forces={"gravity": [0, -4]},
        **{"fluid.viscosity": 0.02, "time.end": 0.65},
    ),
    "in three dimensions": lambda: channel(
        PILLAR, [0.63, 0.6, 0.3], **{"domain.z": [0, 0.6], "domain.h": 1 / 16, "time.end": 0.3}
    ),
}


def history(case):
    simulation, rows = eulerfsi.Simulation(case), []
    for time in np.linspace(0, case.time.end, 41)[1:]:
        simulation.advance(time)
        rows.append(simulation.series())
    return simulation.steps, {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.slow
@pytest.mark.parametrize("name", STIFF_CASES)
def test_long_steps_give_the_motion_and_the_budget_of_steps_that_hold_every_wave(name, monkeypatch):
    case = STIFF_CASES[name]()
    monkeypatch.setattr(step_control, "possible_gain", lambda solid, system: 1.0)
    few, long = history(case)
    monkeypatch.setattr(long_steps, "possible_for", lambda system: [])
    many, short = history(case)
    assert few < many / 2
    paths = [np.hstack([run["marker_dx"], run["marker_dy"]]) for run in (long, short)]
    assert np.abs(paths[0] - paths[1]).max() < 0.02 * np.abs(paths[1]).max()
    energy = short["kinetic_energy"].max() + np.abs(short["energy_imbalance"]).max()
    assert np.abs(long["energy_imbalance"] - short["energy_imbalance"]).max() < 0.06 * energy


@pytest.mark.slow
def test_a_solid_a_hundred_times_stiffer_bends_a_hundredth_as_far_in_as_few_steps():
    (steps, stiff), (more, stiffer) = (
        history(channel(UPRIGHT | {"shear_modulus": modulus}, TIP)) for modulus in (2e6, 2e8)
    )
    assert more < 2 * steps
    assert 100 * stiffer["marker_dx"][-10:].mean() == pytest.approx(stiff["marker_dx"][-10:].mean(), rel=0.02)


@pytest.mark.parametrize("name", ["pinned", "compressible, in a closed box", "in three dimensions"])
def test_long_steps_resume_bit_for_bit(name):
    case = STIFF_CASES[name]().replace({"time.step": 0.004})
    first, second = (eulerfsi.Simulation(case) for _ in range(2))
    first.advance(0.05)
    second.restore(first.state())
    for simulation in (first, second):
        simulation.advance(0.07)
    assert first.scheme == "explicit"
    assert np.array_equal(first.velocity()[0], second.velocity()[0])
    assert np.array_equal(first.series()["drive_power"], second.series()["drive_power"])


@pytest.mark.parametrize(("modulus", "left"), [(1000, 1e-10), (4e5, 1e-5)], ids=["slowed waves", "long steps"])
def test_steps_of_their_own_choosing_leave_no_divergence_and_resume_bit_for_bit(modulus, left):
    first, second = (eulerfsi.Simulation(flap(**{"solids.flap.shear_modulus": modulus})) for _ in range(2))
    first.advance(0.08)
    second.restore(first.state())
    for simulation in (first, second):
        simulation.advance(0.1)
    (u, v), (x, y) = first.velocity(), first.grid.axes
    assert first.stable_step() > 2 * first.grid.h / math.sqrt(modulus)
    assert np.array_equal(u, second.velocity()[0])
    divergence = np.diff(u) / x.widths + np.diff(v, axis=0) / y.widths[:, None]
    assert np.sqrt(np.mean(divergence**2)) < left * np.abs(u).max() / first.grid.h


@pytest.mark.parametrize("shift", [0.0, 0.3, 0.8])
@pytest.mark.parametrize("shape", ["slanted", "disc"])
def test_the_matrix_of_a_long_step_bounds_the_true_stiffness(shape, shift):
    corners = np.array([[0.2, 0], [0.36, 0], [0.8, 0.6], [0.7, 0.68]]) + np.array([shift / 32, 0])
    outline = corners.tolist() if shape == "slanted" else disc(0.5 + shift / 32, 0.49)
    system = eulerfsi.Simulation(channel({"shape": outline}, [0.5, 0.45 - 0.15 * (shape == "slanted")]))._system
    solid, body = system.solids[0], system.solids[0].body
    numbering = Numbering([solid], system.contact)
    band = tangent(numbering, system.contact, 0.0, Weights(1.0, 0.0, 0.0), False).entries[: numbering.size]
    lower = sparse.diags_array(
        [row[: len(band) - k] for k, row in enumerate(band.T)], offsets=-np.arange(band.shape[1])
    )
    ours = (lower + sparse.tril(lower, -1).T).toarray()

    motions, forces = [], []
    for face in numbering.places[solid].on_window:
        nudge = body.window.vectors()
        nudge.flat[face] = 1.0
        motions.append(body.at_centres(nudge)[0])
        body.displace(1e-9 * motions[-1])
        forces.append(solid.stress.force(0.0, 0 * nudge, 0 * nudge)[0] / -1e-9)
    true = np.reshape(motions, (len(band), -1)) @ np.reshape(forces, (len(band), -1)).T
    ratios = linalg.eigh((true + true.T) / 2, ours + 1e-6 * np.diag(ours.diagonal()), eigvals_only=True)
    assert 0.8 < ratios.max() < 4 * ELASTIC_WEIGHT * (1 - LAG)


def cantilever(shift_x, shift_y):
    h = 0.005
    changes = {
        "domain": {"x": [0.1, 0.5], "y": [0.1, 0.3], "h": h},
        "domain.fine": {"x": [0.23 + shift_x * h, 0.47 + shift_x * h], "y": [0.17 + shift_y * h, 0.23 + shift_y * h]},
        "boundaries.left": "wall",
        "solids.plate.shape.x": [0.2, 0.45],
        "solids.plate.density": 2000,
        "markers.tip": [0.45, 0.2],
        "forces.gravity": [0, -0.02],
        "time": {"end": 8, "step": 2, "scheme": "implicit"},
    }
    simulation = eulerfsi.Simulation(eulerfsi.Case.load("cylinder-plate", changes))
    simulation.advance()
    return -simulation.series()["marker_dy"][0]


@pytest.mark.slow
def test_a_cantilever_four_cells_thick_sags_as_a_beam_wherever_the_grid_falls():
    length, thickness, weight, modulus = 0.2005, 0.02, 1000 * 0.02, 2e6
    bending, shearing = weight * length**4 / (8 * 4 * modulus * thickness**2 / 12), 0.6 * weight * length**2 / modulus
    sags = [cantilever(*shift) for shift in [(0, 0), (0.3, 0), (0.5, 0.5), (0.6, 0.25)]]
    assert sags == pytest.approx([bending + shearing] * 4, rel=0.05)


@pytest.mark.slow
def test_a_stiff_plate_sinks_smoothly_through_a_viscous_fluid():
    changes = {
        "domain": {"x": [0.2, 0.55], "y": [0.13, 0.27], "h": 0.005},
        "boundaries": {},
        "fluid": {"density": 1000, "viscosity": 10, "convection": False},
        "solids.plate": {"shape": {"type": "rectangle", "x": [0.2, 0.5], "y": [0.19, 0.21]}, "shear_modulus": 5e5},
        "solids.plate.density": 2000,
        "markers.tip": [0.5, 0.2],
        "forces.gravity": [0, -2],
        "time": {"end": 0.3, "scheme": "explicit"},
    }
    energy = eulerfsi.run("cylinder-plate", changes).kinetic_energy.sel(series_time=slice(0.2, None)).values
    assert np.abs(np.diff(energy, 2)).max() < 0.01 * energy.mean()
