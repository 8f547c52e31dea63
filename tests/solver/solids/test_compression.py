import numpy as np
import pytest
from scipy.optimize import brentq

import eulerfsi
from eulerfsi.validation.materials import compressed_layer, confined_stretch

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])
OPEN = {"type": "pressure", "p": "3*ramp(t, 2)"}


def disc(changes=None, dimensions=2):
    """A free one, with μs = 10 and λ = 15, in a box whose sides press on it."""
    axes, sides = "xyz"[:dimensions], ["left", "right", "bottom", "top", "back", "front"][: 2 * dimensions]
    shape = {"type": "circle" if dimensions == 2 else "sphere", "center": [0.51] * dimensions, "radius": 0.3}
    case = {
        "domain": {axis: [0, 1] for axis in axes} | {"h": 1 / 20},
        "fluid": {"density": 1, "viscosity": 0.05},
        "boundaries": dict.fromkeys(sides, OPEN),
        "solids": {"disc": {"shape": shape, "density": 1, "shear_modulus": 10, "poisson_ratio": 0.3}},
        "time": {"end": 2},
        "output": {"every": 2, "series_every": 0.1},
    }
    return eulerfsi.Case.load(case, changes)


def squeezed_volume(dimensions):
    return brentq(lambda j: (10 * (j ** (2 / dimensions) - 1) + 15 * np.log(j)) / j + 3, 0.5, 1)


@pytest.mark.slow
@SCHEMES
@pytest.mark.parametrize(("law", "ratio"), [("neo-hookean", 0.0), ("st-venant-kirchhoff", 0.3), ("gent", 0.499)])
def test_a_pressed_layer_thins_as_its_law_says(scheme, law, ratio):
    case = compressed_layer(law, ratio, cells=16)
    ds = eulerfsi.run(case, {"time.scheme": scheme, "output.extra": ["stress"]})
    stretch = confined_stretch(law, ratio)
    assert ds.marker_dy[-1, 0] == pytest.approx(0.51 * (stretch - 1), rel=0.02)
    assert ds.stress_yy[-1, 3].values == pytest.approx(-4, rel=0.02)
    assert eulerfsi.solid_stress(ds).stress_yy[3].values == pytest.approx(-4, rel=0.02)
    assert not ds.warnings


@pytest.mark.slow
@pytest.mark.parametrize("viscosity", [0, 4])
def test_a_layer_in_a_very_viscous_fluid_creeps_alike_in_both_schemes(viscosity):
    case = compressed_layer("neo-hookean", 0.3, cells=16)
    changes = {"fluid.viscosity": 4, "solids.layer.viscosity": viscosity, "boundaries.top.p": "4*ramp(t, 1)"}
    explicit, implicit = (
        eulerfsi.run(case, changes | {"time.end": 1.5, "time.scheme": scheme}) for scheme in ("explicit", "implicit")
    )
    sinking = 0.51 * (1 - confined_stretch("neo-hookean", 0.3))
    assert explicit.marker_dy.values == pytest.approx(implicit.marker_dy.values, abs=0.02 * sinking)
    assert not explicit.warnings


@pytest.mark.slow
@SCHEMES
def test_a_layer_rings_with_its_speed_of_sound_and_is_not_damped(scheme):
    changes = {"boundaries.top.p": "0.02*ramp(t, 0.5)", "fluid.viscosity": 1e-4, "solids.layer.viscosity": 0}
    changes |= {
        "time": {"scheme": scheme, "end": 4, "step": 0.005 if scheme == "explicit" else 0.01},
        "output.series_every": 0.01,
    }
    changes["solids.layer.density"] = 2
    dy = eulerfsi.run(compressed_layer("neo-hookean", 0.3, cells=16), changes).marker_dy[:, 0]
    # The fluid above is a mass on the end of a rod.
    frequency = brentq(lambda k: k * np.tan(k) - 2 * 0.51 / 0.49, 0, 1.5) * np.sqrt(35 / 2) / 0.51 / (2 * np.pi)
    early, late = eulerfsi.oscillation(dy, 0.5, 2.2), eulerfsi.oscillation(dy, 2.3, 4)
    assert late.frequency == pytest.approx(frequency, rel=0.01)
    assert late.amplitude == pytest.approx(early.amplitude, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"time.scheme": "implicit"}, {"interface.method": "igp"}], ids=str)
def test_a_free_disc_shrinks_under_pressure_and_stores_its_work(changes):
    ds = eulerfsi.run(disc(changes))
    shrunk, area = squeezed_volume(2), np.pi * 0.3**2
    assert ds.area[-1, 0] / ds.area[0, 0] - 1 == pytest.approx(shrunk - 1, rel=0.03)
    stored = area * (10 * (shrunk - 1 - np.log(shrunk)) + 7.5 * np.log(shrunk) ** 2)
    assert ds.strain_energy[-1] == pytest.approx(stored, rel=0.03)
    assert not ds.warnings


@pytest.mark.slow
def test_so_does_a_ball():
    ds = eulerfsi.run(disc({"domain.h": 1 / 16}, dimensions=3))
    assert ds.volume[-1, 0] / ds.volume[0, 0] - 1 == pytest.approx(squeezed_volume(3) - 1, rel=0.03)


@pytest.mark.slow
def test_a_squeezed_disc_keeps_its_mass_and_so_sinks():
    changes = {"forces.gravity": [0, -0.1], "boundaries": {"top": OPEN}, "time.end": 3, "fluid.viscosity": 0.5}
    ds = eulerfsi.run(disc(changes))
    # It now falls at a steady speed, so the fluid bears its weight.
    assert ds.centroid_y[-1, 0] < ds.centroid_y[-8, 0]
    assert ds.force_y[-1, 0] == pytest.approx(0.1 * np.pi * 0.3**2, rel=0.015)


@pytest.mark.slow
@SCHEMES
def test_in_a_closed_box_the_solids_set_the_pressure_and_trade_volume(scheme):
    low, high = ({"type": "rectangle", "x": [0, 0.75], "y": span} for span in ([0, 0.3], [0.7, 1]))
    material = {"density": 1, "shear_modulus": 10, "poisson_ratio": 0.3, "viscosity": 0.05}
    case = {
        "domain": {"x": [0, 0.75], "y": [0, 1], "h": 1 / 16},
        "fluid": {"density": 1, "viscosity": 0.05},
        "boundaries": {"left": "periodic", "right": "periodic"},
        "forces": {"body": [0, "-ramp(t, 2)"]},
        "solids": {"low": material | {"shape": low}, "high": material | {"shape": high}},
        "probes": {"middle": [0.3, 0.5]},
        "time": {"end": 2.5, "scheme": scheme},
        "output": {"every": 2.5},
    }
    ds = eulerfsi.run(case)
    # The pressure is 0.5 - y, and λ + 2 μs is 35.
    assert (ds.area[-1] - ds.area[0]).values / 0.75 == pytest.approx([-0.3 * 0.35 / 35, 0.3 * 0.35 / 35], rel=0.03)
    assert abs(ds.probe_p[-1, 0]) < 0.01


@pytest.mark.parametrize("ratio", [0.4999, 0.5 - 2e-7])
def test_a_ratio_near_a_half_gives_the_incompressible_answer(small_case, unbroken, ratio):
    ds = eulerfsi.run(small_case, {"solids.disc.poisson_ratio": ratio})
    assert ds.marker_dx[-1].values == pytest.approx(unbroken.marker_dx[-1].values, rel=0.01)


@pytest.mark.slow
@SCHEMES
def test_it_resumes_bit_for_bit_beside_a_free_body(small_case, scheme):
    changes = {"solids.disc.poisson_ratio": 0.2, "time.scheme": scheme, "obstacles.post.free": {"density": 2}}
    first, second = (eulerfsi.Simulation(eulerfsi.Case.load(small_case, changes)) for _ in range(2))
    first.advance(0.2)
    second.restore(first.state())
    for simulation in (first, second):
        simulation.advance(0.3)
    assert np.array_equal(first.velocity()[0], second.velocity()[0])


def test_the_direct_pressure_solver_is_refused():
    with pytest.raises(eulerfsi.CaseError, match=r"solver\.pressure: .*solids\.disc\.poisson_ratio"):
        disc({"solver.pressure": "direct"})
