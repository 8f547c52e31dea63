"""Rigid bodies that the flow moves, against mechanics that can be worked out by hand."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from solver_helpers import PERIODIC, PERIODIC_X, STREAM, advanced, box, circle, history, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])
DISC = circle(0.5, 0.5, 0.2)
DOWN = {"gravity": [0, -1]}


def free(shape, density, **more):
    return {"shape": shape, "free": {"density": density, **more}}


def started(scheme, cells=20, **sections):
    return Simulation(box(cells, **sections).replace({"time.scheme": scheme}))


@SCHEMES
@pytest.mark.parametrize("density", [0.01, 1000])
def test_a_disc_starts_to_rise_or_fall_with_its_added_mass(scheme, density):
    sim = started(scheme, 32, viscosity=0, forces=DOWN, obstacles={"disc": free(DISC, density)})
    sim.advance(0.1)
    packing = np.pi * 0.2**2  # Rayleigh's square array of cylinders
    rise = (1 - density) / (density + (1 + packing) / (1 - packing)) * 0.1**2 / 2
    assert sim.series()["body_dy"][0] == pytest.approx(rise, rel=0.06)


@pytest.mark.slow
@SCHEMES
def test_a_piston_on_a_damped_spring_carries_its_column_of_fluid(scheme):
    piston = free(rectangle((0.4, 0.6), (0, 1)), 3, moves=["x"], stiffness={"x": 14}, damping={"x": 1.4})
    sides = {
        "left": {"type": "pressure", "p": 1},
        "right": {"type": "pressure", "p": 0},
        "bottom": "slip",
        "top": "slip",
    }
    rows = history(started(scheme, 16, boundaries=sides, obstacles={"piston": piston}), 1, 10)
    exact = solve_ivp(lambda _, s: (s[1], (1 - 14 * s[0] - 1.4 * s[1]) / 1.4), (0, 1), (0, 0), t_eval=rows["time"])
    np.testing.assert_allclose(rows["body_dx"][:, 0], exact.y[0], atol=0.01 * exact.y[0].max())
    assert not rows["body_dy"].any() and not rows["body_angle"].any()


@pytest.mark.slow
@SCHEMES
def test_the_force_on_a_light_disc_in_a_viscous_flow_is_its_mass_times_its_acceleration(scheme):
    sides = {"left": {"type": "pressure", "p": "8*ramp(t, 0.2)"}, "right": "outflow"}
    sim = started(scheme, viscosity=1, boundaries=sides, obstacles={"disc": free(DISC, 0.1)})
    rows = history(sim, 0.3, 30)
    force = 0.1 * np.pi * 0.2**2 * np.diff(rows["body_dx"][:, 0], 2) / 0.01**2
    # The pressure's push is some 15 times this net force, and the drag cancels the rest.
    np.testing.assert_allclose(rows["force_x"][1:-1, 0], force, atol=0.1 * force.max())


@pytest.mark.slow
@SCHEMES
def test_a_heavy_bar_swings_about_its_hinge(scheme):
    bar = free(rectangle((0.5, 0.85), (0.55, 0.65)), 1e4, moves=["angle"], pivot=[0.5, 0.6])
    rows = history(started(scheme, viscosity=0, forces=DOWN, obstacles={"bar": bar}), 0.8, 4)
    pull = 0.175 / (0.35**2 / 3 + 0.1**2 / 12)
    exact = solve_ivp(lambda _, s: (s[1], -pull * np.cos(s[0])), (0, 0.8), (0, 0), t_eval=rows["time"], rtol=1e-8)
    np.testing.assert_allclose(rows["body_angle"][:, 0], np.degrees(exact.y[0]), atol=0.5)
    assert not rows["body_dx"].any()


def test_a_spinning_body_turns_about_its_centroid_wherever_the_pivot_is_and_its_angle_does_not_wrap():
    disc = free(DISC, 1e5, pivot=[0.6, 0.5], velocity={"x": 0, "y": 0.1 * np.pi, "angle": 180})
    series = advanced(box(16, viscosity=0, obstacles={"disc": disc}), 2.5).series()
    assert series["body_angle"][0] == pytest.approx(450, rel=2e-3)
    np.testing.assert_allclose([series["body_dx"][0], series["body_dy"][0]], [-0.1, 0.1], atol=0.004)


@SCHEMES
@pytest.mark.parametrize("density", [0.01, 1])
def test_a_disc_in_slow_shear_turns_with_half_its_rate(scheme, density):
    sides = PERIODIC_X | {"bottom": {"u": -0.5}, "top": {"u": 0.5}}
    disc = free(circle(0.05, 0.5, 0.12), density)
    sim = started(scheme, viscosity=2, boundaries=sides, initial={"u": "y - 0.5"}, obstacles={"disc": disc})
    angle = history(sim, 0.2, 2)["body_angle"][:, 0]
    assert np.radians(angle[2] - angle[1]) / 0.1 == pytest.approx(-0.5, rel=0.05)


def test_body_and_fluid_keep_their_momentum_and_lose_energy():
    disc = free(circle(0.9, 0.9, 0.2), 5, velocity={"x": 1, "y": 0.5})
    rows = history(Simulation(box(32, boundaries=PERIODIC, obstacles={"disc": disc})), 0.6, 6)
    np.testing.assert_allclose(rows["momentum_x"], rows["momentum_x"][0], rtol=0.02)
    assert (np.diff(rows["kinetic_energy"]) < 0).all() and 0.3 < rows["body_dx"][-1, 0] < 0.55


@pytest.mark.slow
def test_it_goes_with_a_stream_and_stays_where_it_leaves():
    sim = Simulation(box(16, boundaries=STREAM, initial={"u": 1}, obstacles={"disc": free(DISC, 1)}))
    path = history(sim, 1.2, 6)["body_dx"][:, 0]
    assert path[1] == pytest.approx(0.2, rel=1e-6) and 0.7 < path[-2] == path[-1] < 1
    np.testing.assert_allclose(sim.fields()["u"], 1, atol=0.02)


@pytest.mark.slow
@SCHEMES
def test_it_comes_to_rest_on_the_floor(scheme):
    sim = started(scheme, 16, forces=DOWN, obstacles={"disc": free(circle(0.5, 0.35, 0.2), 50)})
    gap = 16 * (0.15 + history(sim, 1.2, 3)["body_dy"][-2:, 0])
    assert np.abs(gap).max() < 0.05


def test_it_can_leave_the_floor_that_it_starts_on_but_not_sink_into_it():
    case = box(16, forces=DOWN, obstacles={"disc": free(circle(0.5, 0.2, 0.2), 3)})
    assert abs(advanced(case).series()["body_dy"][0]) < 0.1 / 16
    assert (
        advanced(case.replace({"obstacles.disc.free.density": 0.2, "fluid.viscosity": 1e-5}), 2).series()["body_dy"][0]
        > 1 / 16
    )


def test_two_heavy_discs_that_meet_go_on_together():
    discs = {"a": free(circle(0.3, 0.5, 0.15), 3e4, velocity={"x": 1}), "b": free(circle(0.8, 0.5, 0.15), 1e4)}
    path = history(Simulation(box(width=1.5, viscosity=0, obstacles=discs)), 0.4, 4)["body_dx"]
    np.testing.assert_allclose((path[-1] - path[-2]) / 0.1, 0.75, rtol=0.02)


@pytest.mark.parametrize(
    "pusher",
    [
        {"obstacles.pusher": {"shape": circle(0.25, 0.5, 0.2), "motion": {"dx": "t"}}},
        {"solids.pusher": solid(circle(0.25, 0.5, 0.2), 100, 2000, initial={"u": 1})},
    ],
)
def test_it_is_pushed_along(pusher):
    case = box(20, width=2, obstacles={"disc": free(circle(0.75, 0.5, 0.2), 10, moves=["x"])})
    series = advanced(case.replace(pusher), 0.4).series()
    pushed, pushing = series["body_dx"][:: 1 if "obstacles.pusher" in pusher else -1]
    assert pushing > 0.3 and pushed > pushing - 0.1 - 0.25 / 20  # their first gap, and a quarter of a cell


@pytest.mark.parametrize("sides", [{}, STREAM, PERIODIC_X, {"bottom": "periodic", "top": "periodic"}])
def test_solving_in_a_patch_gives_what_multigrid_does_on_the_whole_grid(sides):
    case = box(48, width=1.5, boundaries=sides, forces={"gravity": [1, -2]})
    case = case.replace({"obstacles.disc": free(circle(0.6, 0.5, 0.1), 0.1), "domain.fine.x": [0.3, 0.9]})
    local, whole = (advanced(case.replace({"solver.pressure": name}), 0.05) for name in ("auto", "pyamg"))
    assert not local.state()["explicit/pressure_solver/last"].any()  # it has not iterated on the whole grid
    for name in ("u", "v", "p"):
        np.testing.assert_allclose(local.fields()[name], whole.fields()[name], atol=1e-5)


def test_a_result_holds_the_path_and_the_case():
    case = box(12, forces=DOWN, obstacles={"disc": free(DISC, 0.5)}).replace({"time.end": 0.2})
    ds = eulerfsi.run(case)
    assert ds.body_dy.sel(body="disc")[-1] > 0 and ds.body_angle.units == "degree" and Case.load(ds) == case


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"motion.dx": "t", "free.moves": ["x"]}, 'free.moves: has "x", which `motion` prescribes'),
        ({"free.density": 0}, "free.density: must be positive"),
        ({"free.density": None}, "free.density: is missing"),
        ({"free.moves": []}, "free.moves: must list some of"),
        ({"free.moves": ["z"]}, "free.moves: 'z' is not a choice"),
        ({"free.stiffness": 4}, "free.stiffness: must be a table"),
        ({"free.damping.x": -1}, "free.damping.x: must be zero or positive"),
        ({"free.moves": ["x"], "free.stiffness.y": 1}, "free.stiffness.y: cannot act"),
        ({"shape.center": [0.5, 0.1]}, "shape: reaches past the bottom side"),
        ({"shape.center": [0.7, 0.7]}, "shape: overlaps obstacles.post"),
    ],
)
def test_refusals(changes, message):
    case = box(obstacles={"disc": free(DISC, 2), "post": {"shape": circle(0.85, 0.85, 0.1)}})
    with pytest.raises(CaseError, match=f"obstacles.disc.{message}"):
        case.replace({f"obstacles.disc.{key}": value for key, value in changes.items()})
