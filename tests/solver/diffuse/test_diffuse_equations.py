"""Each of the paper's equations against a solution that shares no code with the solver."""

import math

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_bvp
from scipy.linalg import expm
from solver_helpers import advanced, box, centres, circle, history, rectangle, solid

from eulerfsi import Case, Simulation, SimulationError
from eulerfsi.solver.diffuse import equations, scheme
from eulerfsi.solver.diffuse.bodies import signed_distance
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.fluid.flow import INNER

ROOT_2 = math.sqrt(2)


def diffuse(method="igp", **keys):
    return {"coupling": "diffuse", "method": method, **keys}


def carried(shape, u, v, cells, interface, step=0.01, **more):
    return Case.load(
        {
            "domain": {"x": [-0.5, 0.5], "y": [-0.5, 0.5], "h": 1 / cells},
            "prescribed": {"u": u, "v": v},
            "solids": {"body": {"shape": shape}},
            "interface": interface,
            "time": {"end": 1, "step": step},
            "output": {"extra": "gmv"},
            **more,
        }
    )


@pytest.mark.parametrize("length", [None, 0.05])
def test_the_gmv_across_a_flat_interface_solves_the_papers_equation_to_second_order(length):
    epsilon = 0.05

    def slopes(y, w):
        phi = np.tanh(-y / (ROOT_2 * epsilon))
        alpha, phi_y = (1 + phi) / 2, -(1 - phi**2) / (ROOT_2 * epsilon)
        pull = alpha / (1 - alpha) * (w[0] - y) / (length or 1)
        return w[1], (pull - epsilon * phi_y * w[1]) / (epsilon / (2 * ROOT_2))

    y = np.linspace(-0.35, 0.5, 400)
    exact = solve_bvp(slopes, lambda low, high: [low[0] + 0.35, high[1]], y, np.zeros((2, 400)), tol=1e-6).sol
    errors = []
    for cells in (20, 40):
        interface = diffuse(epsilon=epsilon, gmv_length=length)
        sim = Simulation(
            carried(rectangle((-1, 1), (-1, 0)), 0, "y", cells, interface).replace({"time.tolerance": 1e-8})
        )
        y = sim.grid.y.centres[cells // 4 :]
        errors.append(np.abs(sim.fields()["gmv_y"][cells // 4 :, 3] - exact(y)[0]).max())
    assert errors[1] < 0.03 * epsilon and errors[0] > 3.3 * errors[1]


def test_the_gmv_vanishes_on_the_walls_that_hold_the_solid_and_only_turns_across_the_others():
    swirl = {"u": "sin(pi*x)^2 * sin(2*pi*y)", "v": "-sin(2*pi*x) * sin(pi*y)^2"}
    step = solid(rectangle((0, 0.6), (0.2, 0.5)))
    case = box(32, solids={"step": step}, initial=swirl, interface=diffuse(), output={"extra": "gmv"})
    fields, sliding = (Simulation(case.replace({"interface.gmv_held": held})).fields() for held in (True, False))
    assert sliding["gmv_y"][16, 0] / sliding["gmv_y"][16, 1] > 2 / 3  # nearer to flat than to vanishing
    along, across = fields["gmv_y"][16], fields["gmv_x"][16]  # on the line of the interface
    assert along[0] / along[1] == pytest.approx(1 / 3, abs=0.05)  # half a cell and one and a half from the wall
    assert across[-1] / across[-2] == pytest.approx(1, abs=0.05)


def turned_disc(**keys):
    """The angle through which a stiff disc turns in a rigid rotation of one radian."""
    turn = {"u": "-y", "v": "x"}
    case = {
        "domain": {"x": [-0.5, 0.5], "y": [-0.5, 0.5], "h": 0.025},
        "fluid": {"density": 1, "viscosity": 0.001},
        "initial": turn,
        "boundaries": {side: {"type": "inflow", **turn} for side in ("left", "right", "bottom", "top")},
        "solids": {"disc": solid(circle(0, 0, 0.2), 1, 100)},
        "markers": {"inner": [0.1, 0]},
        "time": {"end": 1, "step": 0.02},
        "interface": diffuse(**keys),
    }
    series = advanced(Case.load(case)).series()
    return math.atan2(series["marker_dy"][0], 0.1 + series["marker_dx"][0])


@pytest.mark.slow
def test_a_disc_turns_with_a_rigid_rotation_which_the_printed_gmv_would_stop():
    assert turned_disc() == pytest.approx(1, abs=1e-3)
    assert turned_disc(gmv_spin=False) < 0.2


def swing_back(**changes):
    """How far a plate that is struck swings back, over its first swing."""
    blow = [0, "20 * exp(-((x - 0.6)/0.1)^2 - ((y - 0.5)/0.08)^2) * sin(pi*min(t/0.3, 1))^2"]
    plate = solid(rectangle((0, 0.7), (0.42, 0.58)), 1, 100)
    case = box(64, viscosity=0.002, solids={"plate": plate}, forces={"body": blow}, markers={"tip": [0.7, 0.5]})
    tip = history(Simulation(case.replace({"time.end": 4} | changes)), 4, 80)["marker_dy"]
    return -tip.min() / tip.max()


@pytest.mark.slow
def test_a_struck_plate_swings_as_in_the_sharp_coupling_where_the_printed_equations_would_stop_it():
    changes = {"interface": diffuse(epsilon=0.012), "time.step": 0.02}
    assert swing_back(**changes) == pytest.approx(swing_back(), abs=0.15)
    printed = {"interface.gmv_spin": False, "interface.stress_reach": 20}
    assert swing_back(**changes, **printed) < 0.05
    with pytest.raises(SimulationError, match="the reference map folds over"):
        swing_back(**changes, **{"interface.strain_rate": "gmv"})


def phase_field_by_euler(epsilon, eta, end, cells=144, steps=500):
    """The paper's Allen-Cahn equation, for φ itself, on a square in the flow (x, -y). Also returns the last γ."""
    h = 1 / cells
    x, y = np.meshgrid(*[(np.arange(cells) + 0.5) * h - 0.5] * 2)
    a, b = np.abs(x) - 0.2, np.abs(y) - 0.2
    distance = np.hypot(np.maximum(a, 0), np.maximum(b, 0)) + np.minimum(np.maximum(a, b), 0)
    phi = np.tanh(-distance / (ROOT_2 * epsilon))
    for _ in range(steps):
        p = np.pad(phi, 1, "edge")
        phi_x, phi_y = (p[1:-1, 2:] - p[1:-1, :-2]) / (2 * h), (p[2:, 1:-1] - p[:-2, 1:-1]) / (2 * h)
        laplacian = (p[1:-1, 2:] + p[1:-1, :-2] + p[2:, 1:-1] + p[:-2, 1:-1] - 4 * phi) / h**2
        along, across = phi_x[np.abs(phi) < 0.9] ** 2, phi_y[np.abs(phi) < 0.9] ** 2
        gamma = np.sqrt(np.mean(((along - across) / (along + across)) ** 2)) / eta
        slope, root = phi * (phi * phi - 1), (1 - phi**2) / 2
        energy = slope - epsilon**2 * laplacian - slope.sum() / root.sum() * root
        phi = phi - end / steps * (x * phi_x - y * phi_y + gamma * energy)
    return phi, gamma


def test_ip_follows_allen_cahn_as_the_paper_writes_it_and_beta_alone_keeps_the_area():
    square = rectangle((-0.2, 0.2), (-0.2, 0.2))
    sim = Simulation(carried(square, "x", "-y", 48, diffuse("ip", epsilon=0.03, eta=0.1)))
    series = history(sim, 0.3, 1)
    phi, gamma = phase_field_by_euler(0.03, 0.1, 0.3)
    unrounded = advanced(carried(square, "x", "-y", 48, diffuse("ip", epsilon=0.03, eta=1e9)), 0.3)
    assert np.abs(sim.fields()["phi"] - phi[1::3, 1::3]).max() < 0.03
    assert np.abs(unrounded.fields()["phi"] - phi[1::3, 1::3]).max() > 0.3
    assert series["mobility"][-1] == pytest.approx(gamma, rel=0.02)
    assert series["area"][-1] == pytest.approx(series["area"][0], rel=1e-3)


@pytest.mark.parametrize("spectral_radius", [0, 0.5])
def test_the_reference_map_is_second_order_in_time(spectral_radius):
    errors = []
    for step in (0.04, 0.02):
        case = carried(circle(0, 0, 0.35), "-y", "x", 24, diffuse(gmv_length=1e-6), step, markers={"m": [0.1, 0]})
        series = advanced(case.replace({"time.spectral_radius": spectral_radius, "time.tolerance": 1e-7})).series()
        errors.append(abs(0.1 + series["marker_dx"][0] + 1j * series["marker_dy"][0] - 0.1 * np.exp(1j)))
    assert errors[1] < 1e-4 and errors[0] > 3.5 * errors[1]


@pytest.mark.parametrize("keys", [{}, {"smooth_strain": True}, {"strain_rate": "gmv"}])
def test_the_linearised_stress_is_the_change_that_carrying_the_map_makes(keys):
    case = box(48, solids={"all": solid(circle(0.5, 0.5, 0.3))}, interface=diffuse(**keys))
    model = Model(case, Mesh(Simulation(case).grid))
    mesh, psi, tau = model.mesh, np.full(model.mesh.shape, 0.4), 1e-5

    def on_faces(field):
        return np.array([field(*np.broadcast_arrays(*mesh.faces[c].points))[c] for c in range(2)])

    def displacement(x, y):
        return np.array([0.3 * np.sin(2 * y) + 0.1 * x * y, 0.2 * np.cos(3 * x)])

    def flow(x, y):
        return np.array([np.sin(2 * x) * np.cos(3 * y) * 3, -np.cos(2 * x) * np.sin(3 * y) * 2])

    def later(x, y):
        u, v = flow(x, y)
        return displacement(x - tau * u, y - tau * v) + tau * flow(x, y)

    B, velocity = equations.left_cauchy_green(model, on_faces(displacement)), on_faces(flow)
    start = equations.as_stress(B)
    slip = None
    if "strain_rate" in keys:  # then it is w that carries the map, whatever v is
        velocity, slip = -velocity, 2 * velocity
    stress = equations.momentum(model, velocity, psi, B, (velocity, start), tau, None, slip).stress(velocity)
    exact = equations.as_stress(equations.left_cauchy_green(model, on_faces(later))) - start
    inner = (slice(None), slice(6, -6), slice(6, -6))
    linearised = stress + np.array([1, 1, 0])[:, None, None] - start
    assert np.abs(linearised - exact)[inner].max() < 0.01 * np.abs(exact[inner]).max()

    x, y = (axis[INNER] for axis in np.broadcast_arrays(*mesh.centres.points))
    inverse = np.array([[1 - 0.1 * y, -0.6 * np.cos(2 * y) - 0.1 * x], [0.6 * np.sin(3 * x), 1 + 0 * x]])
    F = np.linalg.inv(inverse.transpose(2, 3, 0, 1))
    by_hand = (F @ F.swapaxes(2, 3))[..., [0, 1, 0], [0, 1, 1]].transpose(2, 0, 1)
    own = slice(2, -2) if "smooth_strain" in keys else slice(1, -1)  # the sides' error spreads by one cell
    np.testing.assert_allclose(B[0][:, *INNER][:, own, own], by_hand[:, own, own], atol=3e-3)


def sheared_layer(epsilon, density, modulus, viscosity, end, cells=160):
    """u(y) and x - ξ over a layer of height 1/2, under a lid of unit speed: the blended equations for small strain."""
    h, y = 1 / cells, np.linspace(0, 1, cells + 1)
    phi, between = (np.tanh((0.5 - at) / (ROOT_2 * epsilon)) for at in (y, y[1:] - h / 2))
    alpha, mixed, eye = (1 + phi) / 2, np.clip(0.5 + between / math.tanh(3 / ROOT_2) / 2, 0, 1), np.eye(cells + 1)
    slope = np.diff(eye, axis=0) / h
    second, centred = -slope.T @ slope, np.gradient(eye, h, axis=0)
    extension = -epsilon * np.gradient(phi, h)[:, None] * centred - epsilon / (2 * ROOT_2) * second
    inverse = np.linalg.inv(np.diag(alpha) + (1 - alpha)[:, None] * extension)
    spin = inverse @ (alpha[:, None] * -centred / 2)
    # With ∂w/∂y + spin in place of ∂w/∂y.
    turned = epsilon * np.gradient(phi, h)[:, None] * spin + epsilon / (2 * ROOT_2) * centred @ spin
    turned[-1] -= epsilon / (2 * ROOT_2) * spin[-1] / h
    gmv = inverse @ (np.diag(alpha) + (1 - alpha)[:, None] * turned)
    forces = [-slope.T @ (factor[:, None] * slope) for factor in ((1 - mixed) * viscosity, mixed * modulus)]
    acceleration = np.hstack(forces) / (alpha * density + 1 - alpha)[:, None]
    acceleration[[0, -1]] = 0
    u, displacement = expm(end * np.vstack([acceleration, np.hstack([gmv, 0 * eye])]))[:, cells].reshape(2, -1)
    return y, u, displacement


@pytest.mark.slow
def test_a_sheared_layer_follows_the_blended_equations():
    speed, end = 1e-3, 0.8
    case = box(
        32,
        width=0.25,
        viscosity=0.3,
        boundaries={"left": "outflow", "right": "outflow", "top": {"type": "wall", "u": speed}},
        solids={"layer": solid(rectangle((0, 0.25), (0, 0.5)), 3, 1)},
        interface=diffuse(epsilon=0.05),
        time={"end": end, "step": 0.005},
    )
    sim = advanced(case)
    y, u, displacement = sheared_layer(0.05, 3, 1, 0.3, end)
    fields, (x, at) = sim.fields(), centres(sim)
    np.testing.assert_allclose(fields["u"] / speed, np.interp(at, y, u), atol=0.01)
    moved = (x - fields["xi_x"])[:16] / speed
    np.testing.assert_allclose(moved, np.interp(at, y, displacement)[:16], atol=0.03 * displacement.max())


@pytest.mark.slow
def test_the_drag_of_a_cylinder_is_schafer_and_tureks():
    changes = {"interface": diffuse(), "domain.h": 0.008, "time.step": 0.1, "time.end": 6}
    series = advanced(Case.load("cylinder-drag", changes)).series()
    assert 2 * series["force_x"][0] / (0.2**2 * 0.1) == pytest.approx(5.5795, rel=0.02)


@pytest.mark.parametrize("density", [0.5, 1, 4])
def test_a_disc_starts_to_fall_with_its_added_mass_and_feels_its_buoyancy(density):
    radius, end = 0.12, 0.02
    disc = solid(circle(0.5, 0.5, radius), density, 1)
    case = box(80, viscosity=0, solids={"disc": disc}, forces={"gravity": [0, -1]}, interface=diffuse(epsilon=0.01))
    sim = advanced(case.replace({"time.step": 0.005, "probes.middle": [0.5, 0.5]}), end)
    share = math.pi * radius**2
    added = (1 + share) / (1 - share)  # Rayleigh's, for a square array of discs
    acceleration, series = (density - 1) / (density + added), sim.series()
    assert -series["probe_v"][0] / end == pytest.approx(acceleration, rel=0.08, abs=1e-12)
    assert series["force_y"][0] == pytest.approx(share * (1 + added * acceleration), rel=0.15)


@pytest.mark.slow
def test_the_drag_on_a_clamped_block_is_the_difference_of_the_pressures_on_its_sides():
    """At this Reynolds number the shear on its top is negligible. The fluid meets the block 3ε above its top."""
    changes = {"interface": diffuse(), "domain.h": 0.0125, "time.step": 0.04, "time.end": 4}
    sim = advanced(Case.load("channel-block", changes))
    pressure, (x, y) = sim.fields()["p"], (axis.centres for axis in sim.grid.axes)
    front, back = (pressure[:, np.searchsorted(x, at)] for at in (0.15, 0.35))
    pressed = ((front - back) * sim.grid.y.widths)[y < 0.2 + 3 * 0.0125].sum()
    assert sim.series()["force_x"][0] == pytest.approx(pressed, rel=0.05)


@pytest.mark.slow
def test_the_stress_at_a_clamp_is_no_force_of_the_fluid():
    plate = solid(rectangle((0.3, 0.8), (0.42, 0.58)), 2, 1000)
    post = {"post": {"shape": circle(0.3, 0.5, 0.15)}}
    case = box(64, solids={"plate": plate}, obstacles=post, forces={"gravity": [0, -1]}, interface=diffuse())
    series = advanced(case.replace({"time.step": 0.1, "time.end": 3})).series()
    displaced = series["area"][0] + math.pi * 0.15**2
    assert series["force_y"].sum() == pytest.approx(displaced, rel=0.02)
    assert np.abs(series["force_x"]).max() < 0.02 * displaced


def test_wide_cells_far_away_add_nothing_to_the_force_on_a_solid():
    case = {
        "domain": {"x": [0, 8], "y": [0, 1], "h": 1 / 32, "fine": {"x": [0, 1]}},
        "fluid": {"density": 1, "viscosity": 0.01},
        "boundaries": {"left": "outflow", "right": "outflow", "bottom": "slip", "top": "slip"},
        "solids": {"disc": solid(circle(0.5, 0.5, 0.15))},
        "forces": {"body": ["1 + x", 0]},
        "time": {"end": 0.004, "step": 0.002},
        "interface": diffuse(epsilon=0.02),
    }
    series = advanced(Case.load(case)).series()
    # All moves with the mean force of 5, and the pressure brings the disc what its own 1.5 lacks of that.
    assert series["force_x"][0] == pytest.approx(3.5 * series["area"][0], rel=0.05)


def test_a_solid_that_crosses_the_domain_moves_as_if_its_mesh_were_the_whole_grid(monkeypatch):
    case = carried(circle(-0.3, -0.2, 0.1), "0.6 + 0.3*y", "0.4 - 0.3*x", 64, diffuse(), markers={"m": [-0.25, -0.2]})
    confined = advanced(case)
    assert np.diff(confined.state()["prescribed/now/box"]).prod() < 0.7 * 64**2
    monkeypatch.setattr(scheme, "fitted", lambda model, psi: model)
    whole = advanced(case)
    np.testing.assert_allclose(confined.fields()["phi"], whole.fields()["phi"], atol=0.01)
    for name in ("marker_dx", "marker_dy", "area"):
        assert confined.series()[name] == pytest.approx(whole.series()[name], rel=1e-3)


@pytest.mark.parametrize("reach", [0.1, 0.3, 0.9])
def test_the_distance_from_a_circle_is_right_whether_or_not_it_reaches_the_centre(reach):
    disc, (x, y) = shapely.Point(0, 0).buffer(0.2, quad_segs=64), np.ogrid[-1:1:41j, -1:1:41j]
    exact = np.clip(0.2 - np.hypot(x, y), -reach, reach)
    np.testing.assert_allclose(signed_distance(disc, disc.boundary, x, y, reach), exact, rtol=0, atol=1e-4)
