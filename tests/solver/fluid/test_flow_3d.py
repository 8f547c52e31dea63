"""The flow's stages in three dimensions, stepped by a bare projection loop: against the plane, and a closed form."""

from types import SimpleNamespace

import numpy as np
import pytest

from eulerfsi import Case
from eulerfsi.case.definition import case_grid
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.stepping.explicit.viscosity import ImplicitViscosity

ENDS = {"x": ("left", "right"), "y": ("bottom", "top"), "z": ("back", "front")}
COMPONENTS = dict(zip("xyz", "uvw", strict=True))
# The plane's axes are A and B, with the components U and V.
SIDES = {
    "lid": ("wall", "slip", "wall", {"type": "wall", "U": "(1 + t) * sin(pi * A)"}),
    "stream": ({"type": "inflow", "U": "B * (1 + t)", "V": 0.2}, "outflow", "outflow", "wall"),
    "pressures": ("slip", "wall", {"type": "pressure", "p": "A + 3 * t"}, {"type": "pressure", "p": 0}),
    "rings": ("periodic", "periodic", "periodic", "periodic"),
}


def stepped(case, steps, dt, implicit):
    flow = Flow(case, case_grid(case))
    viscosity = ImplicitViscosity(SimpleNamespace(flow=flow, walls=[], present=[]))
    flow.sample(case.initial.velocity, 0.0, flow.velocity)
    flow.fill()
    for step in range(steps):
        lead = 0.5 * (step > 0)
        predicted = flow.predict((step + 0.5) * dt, dt, 1 + lead, -lead, float(not implicit), flow.oldest)
        flow.boundaries.set_time((step + 1) * dt)
        if implicit:
            viscosity.apply(predicted, dt)
        flow.boundaries.fill(predicted)
        flow.project(predicted, dt, 0.0, [], implicit)
        flow.accept(predicted)
    return flow


def extruded(sides, a, b, slab=None, cells=4):
    names = {"A": a, "B": b, "U": COMPONENTS[a], "V": COMPONENTS[b]}

    def renamed(value):
        if isinstance(value, dict):
            return {renamed(key): renamed(inner) for key, inner in value.items()}
        return value.translate(str.maketrans(names)) if isinstance(value, str) else value

    domain = {a: [0, 1], b: [0, 1.25], "h": 1 / 16} | ({slab: [0, cells / 16]} if slab else {})
    if "periodic" not in sides:
        domain["fine"] = {a: [0.3, 0.7], b: [0, 0.5]}
    boundaries = dict(zip(ENDS[a] + ENDS[b], map(renamed, sides), strict=True))
    axes = "xyz"[: 3 if slab else 2]
    return Case.load(
        {
            "domain": domain,
            "fluid": {"density": 2, "viscosity": 0.05},
            "boundaries": boundaries | dict.fromkeys(ENDS.get(slab, ()), "periodic"),
            "initial": renamed({"U": "sin(1.6 * pi * B)", "V": "cos(2 * pi * A)"}),
            "forces": {
                "gravity": [-1.0 * (axis == b) for axis in axes],
                "body": [renamed("t * cos(1.6 * pi * B)") if axis == a else 0 for axis in axes],
            },
            "time": {"end": 1},
        }
    )


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("axes", ["xyz", "xzy", "yzx"])
@pytest.mark.parametrize("sides", SIDES)
def test_a_periodic_slab_gives_the_flow_of_its_plane(sides, axes, implicit):
    plane = stepped(extruded(SIDES[sides], "x", "y"), 8, 0.004, implicit)
    slab = stepped(extruded(SIDES[sides], *axes), 8, 0.004, implicit)
    a, b, across = ("xyz".index(axis) for axis in axes)
    found, expected = slab.components(slab.velocity), plane.components(plane.velocity)
    pairs = (found[a], expected[0]), (found[b], expected[1]), (slab.pressure[slab.inner], plane.pressure[plane.inner])
    for values, flat in pairs:
        assert np.abs(values - np.expand_dims(flat, across)).max() < 1e-10
    assert np.abs(found[across]).max() < 1e-12
    assert slab.max_cfl_rate() == pytest.approx(plane.max_cfl_rate())
    assert slab.boundaries.max_cfl_rate() == pytest.approx(plane.boundaries.max_cfl_rate())
    energy, momentum = slab.energy_and_momentum(slab.velocity)
    flat_energy, flat_momentum = plane.energy_and_momentum(plane.velocity)
    assert [energy, *momentum[[a, b]]] == pytest.approx([flat_energy / 4, *flat_momentum / 4])


def beltrami(cells, periodic):
    """Its vorticity lies along its velocity, so it only decays. In a faster one, two errors would partly cancel."""
    decay = "exp(-0.02 * (2 * pi)**2 * t)"
    exact = {
        name: f"0.05 * (sin(2 * pi * {second}) + cos(2 * pi * {first})) * {decay}"
        for name, first, second in ("uyz", "vzx", "wxy")
    }
    side = "periodic" if periodic else {"type": "inflow", **exact}
    return Case.load(
        {
            "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1], "h": 1 / cells},
            "fluid": {"density": 1, "viscosity": 0.02},
            "boundaries": dict.fromkeys(sum(ENDS.values(), ()), side),
            "initial": {name: text.replace(decay, "1") for name, text in exact.items()},
            "time": {"end": 1},
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_beltrami_flow_converges_at_second_order(periodic, implicit):
    def error(cells):
        case = beltrami(cells, periodic)
        flow = stepped(case, 100, 0.002, implicit)
        exact = np.zeros_like(flow.velocity)
        flow.sample(case.initial.velocity, 0.0, exact)
        errors = flow.components(flow.velocity - exact * np.exp(-0.02 * (2 * np.pi) ** 2 * 0.2))
        return np.sqrt(sum(np.mean(values**2) for values in errors))

    assert np.log2(error(20) / error(40)) > 1.8
