"""Small cases, and ways to read a simulation, that the solver's tests share."""

from pathlib import Path

import numpy as np

from eulerfsi import Case, Simulation

SIDES = ("left", "right", "bottom", "top")
PERIODIC_X = {"left": "periodic", "right": "periodic"}
PERIODIC = dict.fromkeys(SIDES, "periodic")
LID = {"top": {"type": "wall", "u": "ramp(t, 0.2)"}}
STREAM = {"left": {"type": "inflow", "u": 1}, "right": "outflow", "bottom": "slip", "top": "slip"}


def circle(x, y, radius):
    return {"type": "circle", "center": [x, y], "radius": radius}


def rectangle(x, y):
    return {"type": "rectangle", "x": list(x), "y": list(y)}


def solid(shape, density=1, modulus=1, **more):
    return {"shape": shape, "density": density, "shear_modulus": modulus, **more}


def box(cells=24, *, width=1, viscosity=0.02, **sections):
    """A box of unit height, `cells` high, with a fluid of unit density."""
    return Case.load(
        {
            "domain": {"x": [0, width], "y": [0, 1], "h": 1 / cells},
            "fluid": {"density": 1, "viscosity": viscosity},
            "time": {"end": 1},
            "output": {"every": 0.5, "series_every": 0.05},
            **sections,
        }
    )


def advanced(case, until=None):
    sim = Simulation(case)
    sim.advance(until)
    return sim


def history(sim, end, samples):
    """The series now and at `samples` equal intervals up to `end`, as arrays with time first."""
    rows = []
    for time in np.linspace(sim.time, end, samples + 1):
        sim.advance(time)
        rows.append(sim.series() | {"time": time})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def centres(sim):
    """x and y, shaped like the fields."""
    return np.meshgrid(sim.grid.x.centres, sim.grid.y.centres)


def outline(sim):
    """The points where φ = 0, as rows of x and y."""
    from contourpy import contour_generator

    return np.concatenate(contour_generator(*centres(sim), sim.fields()["phi"]).lines(0))


def assert_passed(checks):
    """Those of a benchmark."""
    missed = [check for check in checks if not check.passed]
    assert not missed, missed


def assert_same_bits(first, second):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


_DISC = circle(0.5, 0.55, 0.2)
_GRAVITY = {"gravity": [0, -3]}
_BEAM = rectangle((0.2, 0.8), (0.4, 0.6))

# One small case for each thing that the solver can do.
FEATURES = {
    "fluid alone": lambda: box(boundaries=LID),
    "viscous": lambda: box(viscosity=5, boundaries=LID, solids={"disc": solid(_DISC)}),
    "disc": lambda: box(boundaries=LID, solids={"disc": solid(_DISC)}, markers={"m": [0.5, 0.7]}),
    "body force": lambda: box(
        boundaries=PERIODIC, forces={"body": ["sin(2*pi*y) * cos(5*t)", 0]}, solids={"disc": solid(_DISC)}
    ),
    "heavy": lambda: box(solids={"disc": solid(_DISC, 5, 10)}, forces=_GRAVITY),
    "light": lambda: box(solids={"disc": solid(_DISC, 0.2, 2)}, forces=_GRAVITY),
    "clamped": lambda: box(
        width=1.5,
        boundaries=STREAM | {"bottom": "wall"},
        solids={"flap": solid(rectangle((0.4, 0.65), (0, 0.45)), 1, 60)},
        probes={"p": [1, 0.5]},
    ),
    "on an obstacle": lambda: box(
        width=1.5,
        boundaries=STREAM,
        obstacles={"post": {"shape": circle(0.4, 0.47, 0.15)}},
        solids={"flag": solid(rectangle((0.4, 1), (0.39, 0.55)), 1, 30)},
    ),
    "sliding clamp": lambda: box(
        boundaries=PERIODIC_X | {"bottom": {"type": "wall", "u": "0.5 * ramp(t, 0.3)"}},
        solids={"block": solid(rectangle((0.55, 0.9), (0, 0.35)), 1, 10)},
    ),
    "layer": lambda: box(
        viscosity=0.2, boundaries=PERIODIC_X | LID, solids={"layer": solid(rectangle((0, 1), (0, 0.45)))}
    ),
    "across a periodic side": lambda: box(
        boundaries=PERIODIC, initial={"u": 1, "v": 0.7}, solids={"disc": solid(circle(0.85, 0.8, 0.2))}
    ),
    "leaving": lambda: box(
        boundaries=STREAM,
        initial={"u": 1},
        solids={"disc": solid(circle(0.8, 0.5, 0.15))},
        markers={"m": [0.8, 0.5]},
    ),
    "stretched": lambda: box(32, width=1.5, boundaries=STREAM, initial={"u": 1}, solids={"disc": solid(_DISC)}).replace(
        {"domain.fine": {"x": [0.2, 0.8], "y": [0.25, 0.8]}}
    ),
    "moving obstacle": lambda: box(
        obstacles={"paddle": {"shape": circle(0.2, 0.5, 0.12), "motion": {"dx": "0.2 * ramp(t, 1)", "angle": "40*t"}}},
        solids={"disc": solid(circle(0.58, 0.5, 0.17), 1, 3)},
    ),
    "pressure sides": lambda: box(
        boundaries={"left": {"type": "pressure", "p": "2*sin(5*t)"}, "right": {"type": "pressure", "p": -1}},
        solids={"flap": solid(rectangle((0.4, 0.65), (0, 0.45)), 1, 60)},
    ),
    "free bodies": lambda: box(
        width=1.5,
        forces=_GRAVITY,
        obstacles={
            "ball": {"shape": circle(0.3, 0.25, 0.15), "free": {"density": 4, "velocity": {"x": 0.6, "angle": 90}}},
            "flap": {"shape": rectangle((0.7, 1.3), (0.7, 0.85)), "free": {"density": 0.5, "stiffness": {"y": 9}}},
        },
        solids={"disc": solid(circle(0.75, 0.3, 0.2), 1, 5)},
    ),
    "pin": lambda: box(
        solids={
            "beam": solid(
                _BEAM,
                1,
                10,
                pins={"end": {"shape": rectangle((0.2, 0.35), (0.4, 0.6)), "dy": "0.1 * ramp(t, 0.6)"}},
            )
        }
    ),
    "active": lambda: box(solids={"beam": solid(_BEAM, 1, 10, active={"stretch": "1 + 2*(y - 0.5) * ramp(t, 0.5)"})}),
    "axisymmetric": lambda: box(
        width=1.5,
        boundaries=PERIODIC_X,
        forces={"body": ["4*ramp(t, 0.2)", 0]},
        solids={
            "ball": solid(circle(0.4, 0, 0.25), 2, 5),
            "ring": solid(circle(1.1, 0.55, 0.18), 1, 5, poisson_ratio=0.3),
        },
    ).replace({"domain.axisymmetric": True}),
    "thinning": lambda: box(viscosity="0.05*shear_rate^-0.4", boundaries=LID, solids={"disc": solid(_DISC)}),
    "fibres and a soft pin": lambda: box(
        viscosity=0.1,
        boundaries=LID,
        solids={
            "disc": solid(
                _DISC,
                fibres=[{"angle": 40, "stiffness": 3, "hardening": 2}],
                pins={"bed": {"shape": rectangle((0, 1), (0, 0.5)), "stiffness": 300, "damping": 5}},
            )
        },
    ),
    "followed": lambda: box(
        viscosity=0.1, boundaries=PERIODIC_X | LID, forces={"gravity": [1, 0]}, solids={"disc": solid(_DISC, 2, 5)}
    ).replace({"domain.follow": "disc"}),
    "friction": lambda: box(
        width=1.5,
        boundaries=PERIODIC_X,
        forces={"gravity": [1, -4]},
        contact={"friction": 0.4, "restitution": 0.5},
        solids={"block": solid(rectangle((0.1, 0.6), (0.01, 0.3)), 30, 200)},
        obstacles={"ball": {"shape": circle(1.1, 0.22, 0.2), "free": {"density": 30}}},
    ),
    "heaved and followed": lambda: box(
        boundaries=PERIODIC_X,
        forces={"gravity": [1, -1]},
        obstacles={
            "foil": {
                "shape": rectangle((0.25, 0.75), (0.42, 0.58)),
                "motion": {"dy": "0.05*(1 - cos(6*t))"},
                "free": {"density": 3, "centre_of_mass": [0.55, 0.5], "stiffness": {"angle": 0.3}},
            }
        },
    ).replace({"domain.follow": "foil"}),
    "sheets": lambda: box(
        viscosity=0.05,
        boundaries=PERIODIC_X | LID,
        forces=_GRAVITY,
        contact={"friction": 0.3},
        sheets={
            "capsule": {"line": circle(0.3, 0.21, 0.2), "mass": 1, "stretching": 20, "bending": 1e-3},
            "cilium": {"line": [[0.52, 0], [0.52, 0.6]], "bending": 0.1, "start": "clamped", "curvature": "2*t"},
        },
        markers={"tip": [0.52, 0.6]},
    ).replace({"domain.follow": "capsule"}),
    "contact": lambda: box(
        width=1.5,
        viscosity=0.005,
        solids={
            "left": solid(circle(0.5, 0.5, 0.2), 4, 8, initial={"u": 0.5}),
            "right": solid(circle(1.02, 0.53, 0.2), 4, 8, initial={"u": -0.5}),
        },
    ),
}


def combined(name, changes=None):
    """A small case that combines features."""
    return Case.load(Path(__file__).parent / "data" / "combined" / f"{name}.toml", changes)


def series_of(case, rows=20):
    """Each series at evenly spaced times, with those as "t", the flow's peak as "speed" and the run as "sim"."""
    sim, found = Simulation(case), []
    for time in np.linspace(0, sim.case.time.end, rows + 1):
        sim.advance(time)
        found.append(sim.series() | {"t": time, "speed": max(np.abs(u).max() for u in sim.velocity())})
    return {name: np.array([row[name] for row in found]) for name in found[0]} | {"sim": sim}
