import numpy as np
import pytest

import eulerfsi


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
def test_long_steps_give_the_motion_and_the_forces_of_steps_that_hold_every_wave(density):
    heavy = {"solids.flap.density": density, "solids.flap.shear_modulus": 4000 * density, "time.end": 0.2}
    long, short = (eulerfsi.run(flap(**heavy, **{"time.step": step})) for step in (None, 1.6e-4))
    assert long.steps < short.steps / 3
    for name, tolerance in (("marker_dx", 0.002), ("force_x", 0.02)):
        assert np.abs(long[name] - short[name]).max() < tolerance * np.abs(short[name]).max()


def test_long_steps_leave_no_divergence_and_resume_bit_for_bit():
    first, second = (eulerfsi.Simulation(flap()) for _ in range(2))
    first.advance(0.05)
    second.restore(first.state())
    for simulation in (first, second):
        simulation.advance(0.07)
    (u, v), (x, y) = first.velocity(), first.grid.axes
    assert np.array_equal(u, second.velocity()[0])
    assert np.abs(np.diff(u) / x.widths + np.diff(v, axis=0) / y.widths[:, None]).max() < 1e-8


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
