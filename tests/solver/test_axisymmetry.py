"""Cases round an axis, against closed forms and against the same in three dimensions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC_X, advanced, assert_passed, circle, rectangle, series_of, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation
from eulerfsi.grid import Axis, Grid
from eulerfsi.pressure import pressure_solver
from eulerfsi.validation import axisymmetry as cases

SCHEMES = ["explicit", "implicit"]


def tube(cells=24, *, length=2, inner=0, viscosity=0.05, **sections):
    return Case.load(
        {
            "domain": {"x": [0, length], "y": [inner, 1], "h": 1 / cells, "axisymmetric": True},
            "fluid": {"density": 1, "viscosity": viscosity},
            "time": {"end": 1},
            **sections,
        }
    )


@pytest.mark.parametrize(("method", "ratio"), [("auto", 1), ("auto", 2), ("pyamg", 1)])
@pytest.mark.parametrize("shape", [(16, 24), (4, 300)])
def test_every_pressure_solver_inverts_the_cylindrical_laplacian(method, ratio, shape):
    grid = Grid(Axis(np.linspace(0, 1, shape[0] + 1)), Axis(np.linspace(0, 1, shape[1] + 1) ** 1.1, radial=True))
    y = grid.centres[1] + np.zeros(shape)
    solver, found = pressure_solver(grid, (False, False, False, True), method, 1.0, ratio), np.zeros(shape)
    solver.solve(4 - 16 * y**2, found, 1e-10)
    assert_allclose(found, y**2 - y**4, atol=4 / shape[1] ** 2)
    assert solver.name == {("auto", 1): "direct", ("auto", 2): "direct-cg", ("pyamg", 1): "pyamg"}[method, ratio]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pipe_has_poiseuilles_flow_and_dissipation(scheme):
    case = tube(16, length=0.5, viscosity=0.5, boundaries=PERIODIC_X, forces={"body": [2, 0]})
    series = advanced(case.replace({"time.scheme": scheme}), 4).series()
    assert series["side_flux"][1] == pytest.approx(math.pi / 2, rel=0.005)
    assert series["dissipation"] == pytest.approx(series["force_power"], rel=1e-3)
    assert series["momentum_x"] == pytest.approx(math.pi / 4, rel=0.005)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("viscosity", [0.01, 1])
def test_a_vortex_ring_decays_as_its_bessel_function(scheme, viscosity):
    """ψ = y J1(k y) sin(πx) is a mode of the Laplacian. Without convection it keeps its shape."""
    from scipy.special import j0, j1, jn_zeros

    k = jn_zeros(1, 1)[0]
    initial = {
        "u": lambda x, y: j0(k * y) * np.sin(np.pi * x),
        "v": lambda x, y: -np.pi / k * j1(k * y) * np.cos(np.pi * x),
    }
    case = tube(32, viscosity=viscosity, boundaries=PERIODIC_X | {"top": "slip"}, initial=initial)
    end = min(0.5, 0.04 / viscosity)
    sim = Simulation(case.replace({"time.scheme": scheme, "time.step": end / 50, "fluid.convection": False}))
    first = sim.velocity()
    sim.advance(end)
    for now, before in zip(sim.velocity(), first, strict=True):
        assert_allclose(now, before * math.exp(-viscosity * (k**2 + np.pi**2) * end), atol=0.006)


@pytest.mark.slow
def test_hills_vortex_keeps_its_shape():
    """Seen from the vortex, it is a steady solution of Euler's equations. Here its radius is 0.25."""
    inside, outside = "x^2 + y^2 < 1/16", "(x^2 + y^2)^-2.5/128"
    u = f"where({inside}, 1.5*(1 - 16*x^2 - 32*y^2), (2*x^2 - y^2)*{outside} - 1)"
    v = f"where({inside}, 24*x*y, 3*x*y*{outside})"
    sides = {name: {"type": "inflow", "u": u, "v": v} for name in ("left", "right", "top")}
    sim = Simulation(
        tube(96, viscosity=0).replace(
            {"domain.x": [-0.75, 0.75], "domain.y": [0, 0.6], "boundaries": sides, "initial": {"u": u, "v": v}}
        )
    )
    first = sim.velocity()[0]
    sim.advance(0.3)
    assert np.abs(sim.velocity()[0] - first).mean() < 0.004


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_flow_rate_enters_as_poiseuilles_and_leaves_by_a_resistance(scheme):
    sides = {"left": {"type": "inflow", "flow_rate": 0.5}, "right": {"type": "windkessel", "proximal": 3}}
    sim = advanced(tube(16, viscosity=1, boundaries=sides).replace({"time.scheme": scheme}), 1)
    assert_allclose(sim.velocity()[0][:, 0], (1 - sim.grid.y.centres**2) / math.pi, atol=1e-3)
    assert_allclose(sim.series()["side_flux"][:2], [-0.5, 0.5], rtol=1e-6)
    assert_allclose(sim.series()["side_pressure"][:2], [1.5 + 8 / math.pi, 1.5], rtol=0.01)


@pytest.mark.slow
def test_a_hollow_sphere_inflates_as_its_law_says():
    ds = eulerfsi.run(cases.inflated_sphere(0.21951))
    assert_passed(cases.inflation_checks("sphere", 0.21951, 3, (0, 0), 1.5, ds))


def test_a_radial_source_has_bernoullis_pressure_and_a_hoop_stress():
    sides = PERIODIC_X | {"bottom": {"type": "inflow", "v": 1}, "top": {"type": "inflow", "v": 0.5}}
    sim = advanced(tube(32, length=0.25, inner=0.5, boundaries=sides, output={"extra": ["stress"]}), 0.3)
    fields, y = sim.fields(), sim.grid.y.centres[:, None]
    assert np.ptp((fields["p"] + 0.125 / y**2)[1:-1]) < 2e-3
    assert_allclose(fields["stress_zz"] + fields["p"], 0.05 / y**2 + 0 * fields["p"], rtol=0.01)
    assert_allclose(sim.series()["side_flux"][2:], [-math.pi / 4, math.pi / 4])


def test_a_sphere_in_a_tube_has_its_drag():
    series = advanced(cases.sphere_in_tube(0.5, 12, 0.3)).series()
    assert series["force_x"][0] == pytest.approx(3 * math.pi * cases.SPHERE_DRAGS[0.5], rel=0.01)
    assert series["force_y"][0] == series["torque"][0] == 0


def test_bodies_have_the_volume_and_buoyancy_of_their_revolution():
    bodies = {"ball": solid(circle(0.5, 0, 0.3)), "ring": solid(circle(1.3, 0.6, 0.2))}
    cone = {"type": "polygon", "points": [[2, -0.4], [2, 0.4], [1.6, 0]]}  # on the end wall, whose pressure is 0
    ds = Simulation(
        tube(40, solids=bodies, obstacles={"cone": {"shape": cone}}, forces={"gravity": [-2, 0]})
    ).snapshot()
    volumes = [4 / 3 * math.pi * 0.3**3, 2 * math.pi**2 * 0.6 * 0.2**2]
    assert_allclose(ds.volume, volumes, rtol=0.006)
    assert_allclose(ds.force_x, 2 * np.array([*volumes, math.pi * 0.4**3 / 3]), rtol=0.006)
    assert "area" not in ds
    assert "comment" not in ds.force_x.attrs
    assert float((ds.y * ds.averaging_weight).sum()) == pytest.approx(2 / 3, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", ["solid", "free"])
def test_a_sphere_settles_along_a_tube_at_the_speed_that_its_drag_gives(kind, scheme):
    ball = circle(2, 0, 0.3)
    bodies = (
        {"solids": {"b": solid(ball, 2, 30)}}
        if kind == "solid"
        else {"obstacles": {"b": {"shape": ball, "free": {"density": 2}}}}
    )
    case = tube(36, length=4, viscosity=0.5, forces={"gravity": [-5, 0]}, **bodies)
    rows = series_of(case.replace({"time.scheme": scheme, "time.end": 0.9}), 3)
    speed = np.diff(rows["centroid_x" if kind == "solid" else "body_dx"][-2:, 0])[0] / 0.3
    assert speed == pytest.approx(-2 / 9 * 5 * 0.3**2 / 0.5 / cases.SPHERE_DRAGS[0.3], rel=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_tube_inflates_as_its_law_says(scheme):
    changes = {"time.scheme": scheme, "fluid.viscosity": 0.03, "time.end": 25, "domain.x": [0, 1 / 6]}
    ds = eulerfsi.run(cases.inflated_tube(0.10118, 24, 0.4), changes | {"markers.bore": [0.1, 1]})
    assert_passed(cases.inflation_checks("tube", 0.10118, 2, (0, 0), 1.5, ds))
    assert cases.inflating_pressure(1.2, 2) == pytest.approx(0.10118, rel=1e-4)
    assert cases.inflating_pressure(1.2, 3) == pytest.approx(0.21951, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "law"), [("implicit", "neo-hookean"), ("explicit", "st-venant-kirchhoff")])
def test_a_compressible_ball_shrinks_by_its_bulk_modulus(scheme, law):
    ball = solid(circle(0, 0, 0.45), 1, 10, poisson_ratio=0.25, viscosity=0.5, law=law)
    sides = {"left": "symmetry", "top": {"type": "pressure", "p": "0.1*ramp(t, 1)"}}
    case = tube(length=0.7, boundaries=sides, solids={"ball": ball})
    volumes = series_of(case.replace({"time.scheme": scheme, "time.end": 1.5}), 1)["volume"][:, 0]
    assert volumes[1] / volumes[0] - 1 == pytest.approx(-0.1 / (50 / 3), rel=0.04)


@pytest.mark.slow
def test_a_ring_that_contracts_round_its_hoop_keeps_its_volume_and_takes_the_shorter_girth():
    ring = solid(
        circle(0.5, 0.6, 0.15), 1, 10, viscosity=0.3, active={"stretch": "1 - 0.2*ramp(t, 1.5)", "direction": [0, 0, 1]}
    )
    rows = series_of(tube(40, length=1, solids={"ring": ring}, markers={"core": [0.5, 0.6]}, time={"end": 2.5}), 1)
    # Its inner fibres would shorten less than its outer ones, so it is free of stress only on average.
    assert rows["marker_dy"][1, 0] == pytest.approx(-0.12, rel=0.07)
    assert rows["volume"][1, 0] == pytest.approx(rows["volume"][0, 0], rel=0.005)


@pytest.mark.slow
def test_a_stiff_rod_stretches_by_youngs_modulus_in_long_steps():
    grip = {"shape": rectangle((1.4, 2), (-1, 1)), "dx": "0.001*ramp(t, 0.5)"}
    rod = solid(rectangle((0, 1.6), (-0.25, 0.25)), 1, 1e4, pins={"grip": grip})
    rows = series_of(tube(32, boundaries={"left": "symmetry"}, solids={"rod": rod}, markers={"m": [0.7, 0]}), 1)
    strain = rows["marker_dx"][1, 0] / 0.7
    assert rows["pin_force_x"][1, 0] == pytest.approx(3e4 * strain * math.pi / 16, rel=0.02)
    assert rows["sim"].steps < 500  # a wave crosses 3,000 cells


@pytest.mark.slow
def test_a_ball_on_the_axis_keeps_its_volume_and_has_no_kink():
    ds = eulerfsi.run(cases.ball_in_pipe(24, 3))
    assert ds.volume[-1, 0] == pytest.approx(float(ds.volume[0, 0]), rel=0.005)
    assert cases.kink_at_axis(ds) < 0.05


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domain.y": [-1, 1]}, "domain.y: is the radius"),
        ({"forces.gravity": [0, -1]}, "forces.gravity: can only act along the axis"),
        ({"boundaries.bottom": "wall"}, "boundaries.bottom: is the axis"),
        ({"boundaries.top": "symmetry"}, "boundaries.top: is a cylinder"),
        ({"domain.y": [1, 2], "boundaries": {"bottom": "periodic", "top": "periodic"}}, "boundaries.bottom: is a cyl"),
        ({"domain.z": [0, 1]}, "domain.axisymmetric: cannot go with domain.z"),
        ({"obstacles.a": {"shape": circle(1, 0.5, 0.2), "motion": {"dy": "t"}}}, "obstacles.a.motion.dy"),
        ({"obstacles.a": {"shape": circle(1, 0.5, 0.2), "free": {"density": 2, "moves": ["y"]}}}, "a.free.moves"),
        ({"solids.a": solid(circle(1, 0, 0.3), active={"stretch": 1, "direction": [1, 0, 1]})}, "would twist"),
        ({"solids.a": solid(circle(1, 0, 0.3), active={"stretch": 1, "direction": [1, 0]})}, "three values"),
        ({"interface.coupling": "diffuse", "interface.method": "igp"}, "or use interface.coupling"),
    ],
)
def test_what_has_no_meaning_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        tube().replace(changes)


def test_the_case_comes_back_from_its_text():
    case = tube(solids={"a": solid(circle(1, 0, 0.3), fibres=[{"direction": [1, 0, "1 + y"], "stiffness": 2}])})
    assert Case.load(case.to_toml()) == case
    assert case.sides["bottom"].type == "symmetry"
