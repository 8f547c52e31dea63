"""Solids in a flow, against exact solutions and independent solvers."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from solver_helpers import (
    FEATURES,
    LID,
    PERIODIC,
    PERIODIC_X,
    SIDES,
    STREAM,
    advanced,
    box,
    centres,
    circle,
    history,
    outline,
    rectangle,
    solid,
)

from eulerfsi import Case, Simulation
from eulerfsi.validation.references import floor_interface

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])
METHODS = pytest.mark.parametrize("method", ["anchored", "igp", "ip"])


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"time.scheme": "implicit", "time.step": 0.1}], ids=["auto", "implicit"])
def test_the_cavity_floor_takes_the_shape_of_a_body_fitted_solver(changes):
    points = outline(advanced(Case.load("cavity-floor", {"domain.h": 0.05} | changes), 12))
    x, y = points[np.abs(points[:, 0] - 1) < 0.9].T
    assert np.ptp(y) > 0.1
    assert_allclose(y, np.interp(x, *floor_interface().T), atol=0.006)


@pytest.mark.slow
@pytest.mark.parametrize(("modulus", "dx", "drag"), [(2e5, 9.23e-3, 485.6), (2e4, 78.9e-3, 425.8)])
def test_the_block_bends_as_in_a_body_fitted_solver(modulus, dx, drag):
    case = Case.load("channel-block", {"domain.h": 0.01, "solids.block.shear_modulus": modulus})
    series = advanced(case, 10).series()
    assert series["marker_dx"][0] == pytest.approx(dx, rel=0.1)
    assert series["force_x"][0] == pytest.approx(drag, rel=0.1)


@pytest.mark.slow
def test_the_soft_disc_follows_the_path_of_sugiyama():
    path = history(Simulation(Case.load("soft-disc", {"domain.h": 1 / 64})), 8, 80)
    assert_allclose([path["centroid_x"].min(), path["centroid_y"].max()], [0.289, 0.868], atol=0.015)
    assert_allclose(path["area"], np.pi * 0.04, rtol=0.015)


@pytest.mark.slow
def test_a_stiff_square_spins_and_travels_without_stress():
    rigid = {"u": "2 - 2*pi*y", "v": "2*pi*(x - 2*t)"}
    corners = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j])
    case = box(
        10,
        domain={"x": [-1.3, 3.6], "y": [-1.3, 1.3], "h": 0.1},
        boundaries={side: {"type": "inflow", **rigid} for side in SIDES},
        initial=rigid,
        solids={"square": solid(rectangle((-0.5, 0.5), (-0.5, 0.5)), modulus=2500)},
        markers={"corner": [0.5, 0.5]},
    )
    sim = advanced(case, 1.1)
    series, exact = sim.series(), 2.2 + corners * np.exp(2.2j * np.pi)
    assert abs(corners[0] + series["marker_dx"][0] + 1j * series["marker_dy"][0] - exact[0]) < 0.03
    assert series["strain_energy"] < 1e-4 * np.pi**2 / 3  # of the energy of its spin
    assert shapely.distance(shapely.LineString(outline(sim)), shapely.points(exact.real, exact.imag)).max() < 0.1


@pytest.mark.slow
@SCHEMES
@METHODS
def test_a_sheared_layer_carries_the_fluids_stress(scheme, method):
    height, modulus = 0.43, 2.0
    case = box(
        16,
        viscosity=0.5,
        boundaries=PERIODIC_X | LID,
        markers={"top": [0.9, height]},
        solids={"layer": solid(rectangle((0, 1), (0, height)), modulus=modulus, viscosity=0.3)},
    )
    sim = advanced(case.replace({"time.scheme": scheme, "interface.method": method, "output.extra": ["stress"]}), 4)
    series, fields, stress = sim.series(), sim.fields(), 0.5 / (1 - height)
    assert series["marker_dx"][0] == pytest.approx(stress / modulus * height, rel=0.01)
    assert series["force_x"][0] == pytest.approx(stress, rel=0.01)
    assert series["strain_energy"] == pytest.approx(stress**2 / (2 * modulus) * height, rel=0.02)
    _, y = centres(sim)
    assert_allclose(fields["stress_xy"][y > height + 0.15], stress, rtol=0.01)
    assert fields["stress_xy"][y < height - 0.1].mean() == pytest.approx(stress, rel=0.01)


@pytest.mark.slow
def test_a_cantilever_has_the_deflection_and_frequency_of_beam_theory():
    length, thickness, density, modulus = 1.0, 0.1, 1000, 1e6
    case = box(
        domain={"x": [0, 1.2], "y": [-0.2, 0.2], "h": 0.02},
        viscosity=1e-3,
        solids={"beam": solid(rectangle((0, length), (-0.047, 0.053)), density, modulus)},
        markers={"tip": [length, 0]},
        forces={"gravity": [0, -0.1]},
    )
    stiffness, mass = 4 * modulus * thickness**3 / 12, density * thickness  # plane strain: E / (1 - ν²) = 4 μ
    period = 2 * np.pi / 1.8751**2 * np.sqrt(mass * length**4 / stiffness)
    swing = history(Simulation(case), 0.75 * period, 75)
    drop = -swing["marker_dy"][:, 0]
    static = 0.1 * mass * length**4 / (8 * stiffness)
    assert drop.max() / 2 == pytest.approx(static, rel=0.05)
    assert 2 * swing["time"][drop.argmax()] == pytest.approx(period, rel=0.05)


@SCHEMES
def test_a_neutrally_buoyant_disc_rests_and_feels_archimedes_force(scheme):
    case = box(solids={"disc": solid(circle(0.5, 0.55, 0.2))}, forces={"gravity": [0, -3]})
    sim = advanced(case.replace({"time.scheme": scheme}), 0.3)
    series = sim.series()
    assert series["kinetic_energy"] < 1e-25
    assert series["force_y"][0] == pytest.approx(3 * np.pi * 0.04, rel=0.01)
    assert sim.steps < 30


@pytest.mark.slow
@pytest.mark.parametrize("density", [0.001, 0.1, 0.5, 3, 1000])
def test_a_disc_starts_to_rise_or_fall_against_its_added_mass(density):
    # The closed form is a rigid disc's, but the lightest stays soft, or its waves would need far more steps.
    radius, modulus = 0.125, 5 * max(density, 1) if density > 0.01 else 0.5
    case = box(
        64,
        viscosity=1e-6,
        boundaries=dict.fromkeys(SIDES, "slip"),
        forces={"gravity": [0, -1]},
        solids={"disc": solid(circle(0.5, 0.5, radius), density, modulus)},
        markers={"middle": [0.5, 0.5]},
    )
    series = advanced(case, 0.15).series()
    packing = np.pi * radius**2
    added = (1 + packing) / (1 - packing)
    acceleration = (1 - density) / (density + added)
    assert series["marker_dy"][0] == pytest.approx(acceleration * 0.15**2 / 2, rel=0.03)
    # For a light disc the force is a small difference, so it is measured against the buoyancy too.
    force = packing * (1 - added * acceleration)
    assert series["force_y"][0] == pytest.approx(force, rel=0.08, abs=0.05 * packing)


@pytest.mark.slow
@pytest.mark.parametrize("density", [0.5, 2])
def test_a_disc_between_walls_reaches_faxens_speed(density):
    case = Case.load(
        "settling-disc", {"domain.h": 0.05, "solids.disc.density": density, "solids.disc.shear_modulus": 50}
    )
    path = history(Simulation(case.replace({"markers.middle": [0, 3.7]})), 2, 4)["marker_dy"][:, 0]
    walls = np.log(4) - 0.9157 + 1.7244 / 4**2 - 1.7302 / 4**4
    assert (path[-1] - path[-2]) / 0.5 == pytest.approx(10 * (1 - density) * 0.25**2 / 4 * walls, rel=0.04)


@pytest.mark.slow
@SCHEMES
@METHODS
def test_a_disc_crosses_periodic_sides_unchanged(scheme, method):
    sim = Simulation(FEATURES["across a periodic side"]().replace({"time.scheme": scheme, "interface.method": method}))
    sim.advance(0.5)
    series, fields, (x, y) = sim.series(), sim.fields(), centres(sim)
    assert_allclose([series["centroid_x"][0], series["centroid_y"][0]], [1.35, 1.15], atol=0.002)
    assert series["strain_energy"] < 1e-20
    depth = 0.2 - np.hypot(x - 0.35, (y - 0.15 + 0.5) % 1 - 0.5)
    assert_allclose(fields["phi"], np.tanh(24 * depth / np.sqrt(2)), atol=0.1)
    assert_allclose((x - fields["xi_x"])[depth > 0], -0.5)


@METHODS
def test_a_disc_leaves_by_an_outflow_and_the_run_goes_on(method):
    path = history(Simulation(FEATURES["leaving"]().replace({"interface.method": method})), 0.6, 3)
    assert_allclose(path["area"][:, 0] / (np.pi * 0.15**2), [1, 0.5, 0, 0], atol=0.04)
    assert np.isnan([path["centroid_x"][-1], path["marker_dx"][-1]]).all()
    assert_allclose(path["kinetic_energy"], 0.5)


def test_a_disc_keeps_its_area_on_stretched_cells():
    path = history(Simulation(FEATURES["stretched"]()), 0.6, 6)
    assert_allclose(path["area"], np.pi * 0.04, rtol=0.02)
    assert_allclose(path["centroid_x"][:, 0], 0.5 + path["time"], atol=0.004)


@METHODS
def test_a_solid_that_starts_against_an_inflow_is_carried_off_whole(method):
    case = box(width=2, boundaries=STREAM, solids={"block": solid(rectangle((0, 0.3), (0.3, 0.7)))})
    series = advanced(case.replace({"interface.method": method}), 0.5).series()
    assert series["area"][0] == pytest.approx(0.12, rel=0.03)
    assert series["centroid_x"][0] == pytest.approx(0.65, abs=0.01)


@pytest.mark.slow
@SCHEMES
def test_a_sliding_wall_carries_the_solid_clamped_to_it(scheme):
    case = FEATURES["sliding clamp"]().replace({"time.scheme": scheme, "markers.foot": [0.7, 0]})
    series = advanced(case, 0.6).series()
    assert_allclose([series["marker_dx"][0], series["marker_dy"][0]], [0.5 * (0.6 - 0.15), 0], atol=0.003)
    assert series["area"][0] == pytest.approx(0.35**2, rel=0.015)


@pytest.mark.slow
@SCHEMES
def test_a_pin_takes_its_solid_to_where_it_is_told(scheme):
    pin = {"shape": circle(0.4, 0.5, 0.1), "dx": "0.2 * ramp(t, 0.5)", "dy": "-0.1 * ramp(t, 0.5)"}
    disc = solid(circle(0.4, 0.5, 0.2), modulus=20, viscosity=0.3, pins={"hub": pin})
    case = box(16, viscosity=0.1, solids={"disc": disc}, markers={"rim": [0.4, 0.7]})
    series = advanced(case.replace({"time.scheme": scheme}), 1.2).series()
    assert_allclose([series["marker_dx"][0], series["marker_dy"][0]], [0.2, -0.1], atol=0.003)


@pytest.mark.slow
@SCHEMES
@pytest.mark.parametrize("angle", [0, 30])
def test_an_active_solid_takes_the_shape_of_its_fibres(scheme, angle):
    fibre = np.exp(1j * np.radians(angle))
    along, across = (0.5 + 0.5j + 0.2 * way for way in (fibre, 1j * fibre))
    active = {"stretch": "1 + 0.3 * ramp(t, 0.4)", "angle": angle}
    case = box(
        boundaries=PERIODIC,
        viscosity=0.1,
        time={"end": 1, "scheme": scheme},
        solids={"disc": solid(circle(0.5, 0.5, 0.2), modulus=5, viscosity=0.2, active=active)},
        markers={"along": [along.real, along.imag], "across": [across.real, across.imag]},
    )
    series = advanced(case).series()
    moved = series["marker_dx"] + 1j * series["marker_dy"]
    arms = np.array([along, across]) + moved - (0.5 + 0.5j)
    assert_allclose(np.abs(arms), [0.2 * 1.3, 0.2 / 1.3], rtol=0.01)
    assert_allclose(np.angle(arms, deg=True), [angle, angle + 90], atol=1.5)  # the box turns it a little
    assert series["strain_energy"] < 1e-4


@pytest.mark.slow
def test_a_wave_of_bending_makes_a_beam_swim_against_it():
    def travel(sign):
        stretch = f"1 + curvature * y * sin(2*pi*(x - {sign} * t)) * ramp(t, 1)"
        changes = {"domain.h": 0.02, "solids.beam.active.stretch": stretch, "solids.beam.shear_modulus": 100}
        return advanced(Case.load("swimmer", changes), 2).series()["centroid_x"][0] - 0.5

    forward = travel(1)
    assert forward < -0.025
    assert travel(-1) == pytest.approx(-forward, rel=0.01)
