"""The fluid alone, against exact solutions and published values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import FEATURES, LID, PERIODIC, PERIODIC_X, SIDES, advanced, box, centres

from eulerfsi import Case, Simulation


def taylor_green_error(cells, changes):
    """A vortex array that decays between slip sides, or drifts too if the sides are periodic."""
    drift = 0.5 if "boundaries" in changes else 0
    nu = changes.get("fluid.viscosity", 0.02)

    def u(x, y, t):
        return drift + np.sin(2 * np.pi * (x - drift * t)) * np.cos(2 * np.pi * y) * np.exp(-8 * np.pi**2 * nu * t)

    def v(x, y, t):
        return -np.cos(2 * np.pi * (x - drift * t)) * np.sin(2 * np.pi * y) * np.exp(-8 * np.pi**2 * nu * t)

    case = box(cells, boundaries=dict.fromkeys(SIDES, "slip"), initial={"u": u, "v": v}).replace(changes)
    sim = advanced(case.replace({"time.step": 0.1 / cells}), 0.1)
    x, y = sim.grid.axes
    found_u, found_v = sim.velocity()
    errors = found_u - u(x.faces, y.centres[:, None], 0.1), found_v - v(x.centres, y.faces[:, None], 0.1)
    return np.sqrt(sum(np.mean(error**2) for error in errors))


@pytest.mark.parametrize(
    "changes",
    [
        {"boundaries": PERIODIC},
        {"domain.fine": {"x": [0.25, 0.5], "y": [0.375, 0.625]}},
        {"boundaries": PERIODIC, "fluid.viscosity": 0.3},
    ],
    ids=["uniform", "stretched", "implicit viscosity"],
)
def test_the_taylor_green_vortex_converges_at_second_order(changes):
    coarse, fine = (taylor_green_error(cells, changes) for cells in (80, 160))
    assert np.log2(coarse / fine) > 1.9


def test_the_pressure_of_a_vortex_array_balances_its_inertia():
    vortices = {"u": "sin(2*pi*x) * cos(2*pi*y)", "v": "-cos(2*pi*x) * sin(2*pi*y)"}
    sim = Simulation(box(48, boundaries=PERIODIC, initial=vortices))
    x, y = 2 * np.pi * np.array(centres(sim))
    for time in (0, 0.2):
        sim.advance(time)
        decay, fields = np.exp(-8 * np.pi**2 * 0.02 * time), sim.fields()
        assert_allclose(fields["p"], (np.cos(2 * x) + np.cos(2 * y)) / 4 * decay**2, atol=0.01)
        assert_allclose(fields["vorticity"], 4 * np.pi * np.sin(x) * np.sin(y) * decay, atol=0.1)
        assert sim.series()["kinetic_energy"] == pytest.approx(decay**2 / 4, rel=0.005)


@pytest.mark.slow
def test_the_lid_cavity_has_the_extrema_of_botella_and_peyret():
    u, v = advanced(Case.load("lid-cavity", {"domain.h": 1 / 64}), 40).velocity()
    assert_allclose([u[:, 32].min(), v[32].max(), v[32].min()], [-0.38857, 0.37694, -0.52708], rtol=0.06)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("outlet", SIDES)
def test_poiseuille_flow_leaves_by_any_side(outlet, scheme):
    index = SIDES.index(outlet)
    direction, sign = index // 2, 2 * (index % 2) - 1
    across = "yx"[direction]
    inflow = {"type": "inflow", "uv"[direction]: f"{sign} * 4*{across}*(1 - {across})"}
    case = box(16, viscosity=0.2, boundaries={SIDES[index ^ 1]: inflow, outlet: "outflow"})
    sim = advanced(case.replace({"time.scheme": scheme}), 2)
    fields, points = sim.fields(), centres(sim)
    along, across = points[direction], points[1 - direction]
    upstream = np.abs(along - index % 2)
    assert_allclose(fields["uv"[direction]], sign * 4 * across * (1 - across), atol=0.01)
    assert_allclose(fields["p"], 8 * 0.2 * upstream, atol=0.04)


@pytest.mark.parametrize("forces", [{"body": [1.6, 0]}, {"gravity": [1.6, 0]}], ids=["body force", "gravity"])
def test_a_force_along_a_periodic_channel_drives_a_parabola(forces):
    sim = advanced(box(16, viscosity=0.2, boundaries=PERIODIC_X, forces=forces), 5)
    _, y = centres(sim)
    assert_allclose(sim.fields()["u"], 4 * y * (1 - y), atol=0.005)


def test_a_slip_side_is_a_plane_of_symmetry():
    sim = advanced(box(16, viscosity=1, boundaries=PERIODIC_X | {"top": "slip"}, forces={"body": [2, 0]}), 4)
    _, y = centres(sim)
    assert_allclose(sim.fields()["u"], y * (2 - y), atol=0.002)


def test_couette_flow_is_exact_on_stretched_cells_and_reports_its_stress():
    case = box(32, viscosity=0.5, boundaries=PERIODIC_X | LID, probes={"gauge": [0.3, 0.77]})
    sim = advanced(case.replace({"domain.fine.y": [0.3, 0.5], "output.extra": ["stress", "faces"]}), 4)
    fields, (_, y) = sim.fields(), centres(sim)
    for name, exact in {"u": y, "v": 0, "vorticity": -1, "stress_xy": 0.5, "stress_xx": 0}.items():
        assert_allclose(fields[name], exact, atol=1e-6, err_msg=name)
    assert_allclose(fields["u_face"][:, 1:], y, atol=1e-6)
    assert sim.series()["probe_u"] == pytest.approx([0.77], abs=1e-6)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_an_oscillating_wall_makes_a_stokes_layer(scheme):
    wavenumber = np.sqrt(2j * np.pi / 0.1)

    def exact(x, y, t):
        return np.real(np.exp(2j * np.pi * t) * np.sinh(wavenumber * (1 - y)) / np.sinh(wavenumber)) + 0 * x

    sides = PERIODIC_X | {"bottom": {"type": "wall", "u": "cos(2*pi*t)"}}
    case = box(40, width=0.2, viscosity=0.1, boundaries=sides, initial={"u": exact})
    sim = advanced(case.replace({"time.scheme": scheme}), 1.3)
    assert_allclose(sim.fields()["u"], exact(*centres(sim), 1.3), atol=0.01)


def test_still_fluid_under_gravity_has_a_hydrostatic_pressure():
    sim = advanced(box(boundaries={"top": "outflow"}, forces={"gravity": [0, -9]}))
    assert_allclose(sim.fields()["p"], 9 * (1 - centres(sim)[1]))
    assert sim.series()["kinetic_energy"] == 0


def test_an_outflow_survives_the_backflow_of_a_jet():
    jet = {"type": "inflow", "u": "ramp(t, 0.2) * (abs(y - 0.4) < 0.1)"}
    sim = Simulation(box(32, viscosity=1e-4, boundaries={"left": jet, "right": "outflow"}))
    backflow = 0
    for time in range(1, 21):
        sim.advance(time)
        u, v = sim.velocity()
        backflow = min(backflow, u[:, -1].min())
        assert u[:, -1].sum() == pytest.approx(u[:, 0].sum())
        assert max(np.abs(u).max(), np.abs(v).max()) < 1.5
    assert backflow < -0.02


def test_without_convection_the_cavity_is_symmetric():
    u = advanced(box(boundaries=LID).replace({"fluid.convection": False})).fields()["u"]
    assert_allclose(u, u[:, ::-1], atol=1e-12)
    u = advanced(box(boundaries=LID)).fields()["u"]
    assert np.abs(u - u[:, ::-1]).max() > 0.01


def test_water_in_a_micron_scale_channel_takes_few_steps():
    height, speed = 20e-6, 1e-5
    case = {
        "domain": {"x": [0, 3 * height], "y": [0, height], "h": height / 20},
        "fluid": {"density": 1000, "viscosity": 1e-3},
        "boundaries": {"left": {"type": "inflow", "u": speed}, "right": "outflow"},
        "time": {"end": 1},
    }
    sim = advanced(case)  # explicit viscosity would take four million steps
    assert sim.steps < 200
    fields, y = sim.fields(), sim.grid.y.centres / height
    assert_allclose(fields["u"][:, 45] / speed, 6 * y * (1 - y), atol=0.01)
    gradient = (fields["p"][10, 35] - fields["p"][10, 45]) / (height / 2)
    assert gradient == pytest.approx(12e-3 * speed / height**2, rel=0.01)


@pytest.mark.parametrize("feature", ["disc", "on an obstacle", "stretched", "across a periodic side"])
def test_pyamg_gives_the_flow_of_the_direct_solver(feature):
    direct, pyamg = (
        advanced(FEATURES[feature]().replace({"solver.pressure": method}), 0.3).fields()
        for method in ("direct", "pyamg")
    )
    for name in ("u", "v", "p", "phi"):
        assert_allclose(pyamg[name], direct[name], atol=1e-5, err_msg=name)


@pytest.mark.parametrize("feature", ["clamped", "heavy", "light", "moving obstacle"])
def test_the_flow_is_free_of_divergence(feature):
    sim = advanced(FEATURES[feature](), 0.3)
    u, v = sim.velocity()
    assert_allclose(np.diff(u, axis=1) + np.diff(v, axis=0), 0, atol=1e-7)


@pytest.mark.parametrize("step", [None, 0.01])
def test_output_times_are_met_exactly_and_change_no_step(step):
    case = box(boundaries=LID).replace({"time.step": step})
    sim = advanced(case, 0.5)
    for steps in (1.001, 3.0001, 0.2, 0.1, 2.5, 4 + 1e-7):
        until = sim.time + steps * sim.stable_step()
        while sim.time < until:
            sim.step(until)
        assert sim.time == until
    direct = advanced(case, sim.time)
    assert sim.steps == direct.steps
    np.testing.assert_array_equal(sim.fields()["u"], direct.fields()["u"])
