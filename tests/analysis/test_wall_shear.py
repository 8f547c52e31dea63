"""The wall shear stress, against closed forms."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import iv
from solver_helpers import PERIODIC_X, advanced, box, circle, rectangle, solid

import eulerfsi
from eulerfsi import Case, CaseError, Simulation, plot_wall_shear, wall_shear

VISCOSITY, PERIOD = 0.04, 2 * np.pi
K = np.sqrt(1j / VISCOSITY)


def indices(mean, amplitude):
    """The mean magnitude and the OSI of mean + amplitude cos t."""
    magnitude = np.abs(mean + abs(amplitude) * np.cos(np.linspace(0, PERIOD, 4000, endpoint=False))).mean()
    return magnitude, (1 - mean / magnitude) / 2


def womersley(domain, start, **sections):
    """A period under the force 0.1 + cos t, from the closed form's velocity."""
    force = ["0.1 + cos(t)", 0, 0][: len(domain) - 1]
    case = {"domain": domain, "fluid": {"density": 1, "viscosity": VISCOSITY}, "boundaries": PERIODIC_X}
    case |= {"forces": {"body": force}, "initial": {"u": start}, "time": {"end": 2 * PERIOD}}
    return Case.load(case | {"output": {"every": PERIOD / 24, "series_every": PERIOD / 24}} | sections)


def channel(cells, middle=0.0, reach=1.0, **sections):
    def start(x, y):
        s = np.clip(y - middle, -1, 1)
        return 0.1 * (1 - s**2) / (2 * VISCOSITY) + (1 - np.cosh(K * s) / np.cosh(K)).imag

    return womersley({"x": [0, 4 / cells], "y": [-reach, reach], "h": 1 / cells}, start, **sections)


def pipe(cells, shift):
    y0, z0 = np.array(shift) / cells

    def start(x, y, z):
        r = np.minimum(np.hypot(y - y0, z - z0), 1)
        return 0.1 * (1 - r**2) / (4 * VISCOSITY) + (1 - iv(0, K * r) / iv(0, K)).imag

    span = [-1 - 3 / cells, 1 + 3 / cells]
    bore = {"type": "cylinder", "ends": [[-2, y0, z0], [2, y0, z0]], "radius": 1}
    block = {"type": "box", "x": [0, 4 / cells], "y": span, "z": span, "holes": [bore]}
    domain = {"x": [0, 4 / cells], "y": span, "z": span, "h": 1 / cells}
    return womersley(domain, start, obstacles={"pipe": {"shape": block}})


def assert_meets(shear, magnitude, osi):
    assert_allclose(shear.mean_magnitude, magnitude, rtol=0.02)
    assert_allclose(shear.osi, osi, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"time.scheme": "implicit"}, {"domain.z": [0, 0.25], "forces.body": ["0.1 + cos(t)", 0, 0]}]
)
def test_pulsating_flow_along_a_side(changes):
    case = channel(16)
    if "domain.z" in changes:
        plane = case.initial.u
        changes = changes | {"initial.u": lambda x, y, z: plane(x, y), "boundaries.back": "slip"}
        changes |= {"boundaries.front": "slip"}
    ds = eulerfsi.run(case.replace(changes))
    for side in ("bottom", "top"):
        shear = wall_shear(ds, side, start=PERIOD)
        assert_meets(shear, *indices(0.1, np.tanh(K) / K))
        exact = 0.1 + (np.tanh(K) / K * np.exp(1j * shear.time.values)).real
        assert_allclose(shear.stress_x[:, 0], exact, atol=0.005)
    assert shear.stress.dims == ("time", "point") and shear.osi.dims == shear.x.dims == ("point",)


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 0.25, 0.5])
def test_pulsating_flow_between_obstacles(shift):
    middle = shift / 16
    walls = {"floor": rectangle((-1, 1), (-2, middle - 1)), "roof": rectangle((-1, 1), (middle + 1, 2))}
    ds = eulerfsi.run(channel(16, middle, 1.25, obstacles={name: {"shape": shape} for name, shape in walls.items()}))
    for name in walls:
        assert_meets(wall_shear(ds, name, PERIOD), *indices(0.1, np.tanh(K) / K))


@pytest.mark.slow
def test_pulsating_flow_in_a_pipe():
    shear = wall_shear(eulerfsi.run(pipe(16, (0.3, 0.1))), "pipe", PERIOD)
    assert_meets(shear.weighted(shear.area).mean("point"), *indices(0.05, iv(1, K) / (K * iv(0, K))))
    assert float(shear.area.sum()) == pytest.approx(2 * np.pi / 4, rel=0.01)
    assert plot_wall_shear(shear).name == "3d"
    plt.close("all")


@pytest.mark.slow
def test_points_move_with_a_solid():
    # A stiff layer slides on its floor by half a period of the lid, whose drag varies along it.
    sides = PERIODIC_X | {"top": {"u": "0.5 + sin(2*pi*x)"}, "bottom": {"u": "0.5*ramp(t, 0.2)"}}
    layer = {"layer": solid(rectangle((0, 1), (0, 0.51)), 1, 100)}
    ds = eulerfsi.run(box(24, viscosity=1, boundaries=sides, solids=layer, output={"every": 0.1}, time={"end": 1.5}))
    shear = wall_shear(ds, "layer", 0.5)
    for time in (1.0, 1.5):
        seen = eulerfsi.surface_stress(ds, "layer", time)
        there = np.interp(shear.x + 0.5 * (time - 0.5), seen.x, seen.shear, period=1)
        assert_allclose(shear.stress.sel(time=time), there, atol=0.03 * np.abs(there).max())
    assert shear.osi.max() > 0.45 and shear.osi.min() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_steady_drag_on_a_turning_body_does_not_oscillate(dimensions):
    rotor = {"shape": circle(0.5, 0.5, 0.2), "motion": {"angle": "360*t"}}
    case = box(24, viscosity=0.5, obstacles={"rotor": rotor}, output={"every": 0.125})
    if dimensions == 3:
        rotor["shape"] = {"type": "cylinder", "ends": [[0.5, 0.5, -1], [0.5, 0.5, 1]], "radius": 0.2}
        slab = {"domain.z": [0, 1 / 6], "boundaries.back": "periodic", "boundaries.front": "periodic"}
        case = case.replace(slab | {"obstacles.rotor": rotor})
    ds = eulerfsi.run(case)
    shear = wall_shear(ds, "rotor", 0.25)
    assert shear.osi.max() < 0.01 < np.ptp(shear.stress_x.values, axis=0).min()
    torque = ds["torque" if dimensions == 2 else "torque_z"][-1, 0] * (1 if dimensions == 2 else 6)
    assert float(shear.mean_magnitude.mean()) == pytest.approx(-float(torque) / (2 * np.pi * 0.2**2), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"interface": {"coupling": "diffuse", "method": "igp"}}])
def test_a_steered_side_counts_its_own_velocity(changes):
    sides = {"top": {"u": "lid"}, "left": {"type": "inflow", "u": "lid*y"}, "right": {"type": "inflow", "u": "lid*y"}}
    case = box(8, viscosity=2, controls={"lid": 1}, boundaries=sides).replace(changes)
    ds = eulerfsi.run(case, callback=lambda sim: sim.set("lid", 3))
    assert_allclose(wall_shear(ds, "top", 1).stress, -6, rtol=0.01)
    assert_allclose(wall_shear(ds, "bottom", 1).mean_magnitude, 6, rtol=0.01)


@pytest.mark.slow
def test_a_side_leaves_out_what_a_body_covers_and_is_drawn(unbroken):
    case = box(16, boundaries={"top": {"u": 1}}, obstacles={"step": {"shape": rectangle((0.25, 0.5), (0, 0.3))}})
    now = advanced(case, 0.2).snapshot()
    shear = wall_shear(now, "bottom")
    assert shear.length.sum() == 0.75 and not shear.osi.any()
    assert wall_shear(now, "step").stress.shape[0] == 1
    line = plot_wall_shear(shear).lines[0]
    assert_allclose(line.get_ydata(), np.insert(shear.mean_magnitude.values, 4, np.nan))
    ax = plot_wall_shear(wall_shear(unbroken, "post"), "stress")
    assert (ax.get_xlabel(), ax.figure.axes[1].get_ylabel()) == (
        "distance along the wall [m]",
        "wall shear stress [Pa]",
    )
    plt.close("all")


def test_bad_arguments_are_refused_by_name(unbroken):
    slipping = Simulation(box(8, boundaries={"top": "slip"})).snapshot()
    for arguments, message in [
        ((unbroken, "botom"), "wall: there is no 'botom'. Did you mean 'bottom'"),
        ((unbroken, "bottom", 5), "start, end: no fields were saved between them"),
        ((unbroken.isel(y=slice(3, None)), "bottom"), "does not reach the bottom side"),
        ((slipping, "top"), "the top side is of type slip"),
        ((unbroken.u, "top"), "ds: give the dataset of one run"),
    ]:
        with pytest.raises(CaseError, match=message):
            wall_shear(*arguments)
