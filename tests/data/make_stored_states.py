"""Write states-N.tar.xz: a small result for each kind of state that a run of format N can leave behind.

Run it with the release that writes format N. It uses the public API alone, so any release will do. The archive
of a released format must never change.

    sweep/      a sweep with a complete member for each of `states_of(N)`
    NAME.nc     a run for each of ENDINGS, which stopped in some other way
"""

import shutil
import signal
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import eulerfsi

END = 0.3
CASE = {
    "domain": {"x": [0, 1], "y": [0, 1], "h": 0.0625},
    "fluid": {"density": 1, "viscosity": 0.05},
    "time": {"end": END, "scheme": "explicit"},
    "output": {"every": END, "series_every": 0.05},
}


def circle(x, y, radius):
    return {"type": "circle", "center": [x, y], "radius": radius}


def rectangle(x, y):
    return {"type": "rectangle", "x": x, "y": y}


def solid(shape, marker, density=1, modulus=1, **more):
    return {"solids.body": {"shape": shape, "density": density, "shear_modulus": modulus, **more}, "markers.m": marker}


LID = {"boundaries.top": {"type": "wall", "u": "ramp(t, 0.1)"}}
STREAM = {"boundaries.left": {"type": "inflow", "u": "0.5 * ramp(t, 0.3)"}, "boundaries.right": "outflow"}
PERIODIC_X = {"boundaries.left": "periodic", "boundaries.right": "periodic"}
PERIODIC_Y = {"boundaries.bottom": "periodic", "boundaries.top": "periodic"}
IMPLICIT = {"time.scheme": "implicit", "time.step": 0.0125}
DISC = solid(circle(0.5, 0.55, 0.22), [0.5, 0.7])
FLAP = STREAM | solid(rectangle([0.3, 0.58], [0, 0.45]), [0.44, 0.4], modulus=40)
BEAM = rectangle([0.2, 0.8], [0.36, 0.64])
GRAVITY = {"forces.gravity": [0, -3]}
CARRIED = {"prescribed": {"u": "(x - 0.5) * cos(t)", "v": "(0.5 - y) * cos(t)"}} | DISC
PRESSED = solid(circle(0.5, 0.33, 0.2), [0.5, 0.33], 6, 6, initial={"v": -0.3}) | {"forces.gravity": [0, -4]}

STATES = {
    "fluid alone": LID | {"probes.p": [0.5, 0.8], "output.extra": ["faces", "stress"]},
    "wall clamp": FLAP,
    "wall clamp, implicit": FLAP | IMPLICIT | {"time.spectral_radius": 0.5},
    "sliding clamp": PERIODIC_X
    | {"boundaries.bottom": {"type": "wall", "u": "0.5 * ramp(t, 0.2)"}}
    | solid(rectangle([0.6, 0.95], [0, 0.35]), [0.8, 0.3], modulus=10),
    "obstacle clamp": STREAM
    | {"obstacles.post.shape": circle(0.3, 0.35, 0.15)}
    | solid(rectangle([0.18, 0.42], [0.35, 0.78]), [0.3, 0.72], modulus=40),
    "across periodic sides": PERIODIC_X
    | PERIODIC_Y
    | {"initial": {"u": 1, "v": 0.7}}
    | solid(circle(0.8, 0.8, 0.2), [0.8, 0.8]),
    "layer": PERIODIC_X | LID | {"fluid.viscosity": 1} | solid(rectangle([0, 1], [0, 0.45]), [0.5, 0.4], modulus=4),
    "stretched": STREAM
    | {"domain.x": [0, 1.6], "domain.fine": {"x": [0, 0.9], "y": [0.25, 0.75]}}
    | solid(circle(0.4, 0.5, 0.2), [0.4, 0.5]),
    "pin": solid(
        BEAM,
        [0.25, 0.5],
        modulus=10,
        pins={"end": {"shape": rectangle([0.2, 0.4], [0.3, 0.7]), "dy": "0.1*ramp(t, 0.6)"}},
    ),
    "active": solid(BEAM, [0.75, 0.5], modulus=10, active={"stretch": "1 + 0.2 * ramp(t, 0.6)"}),
    "pressed on a wall": PRESSED,
    "pressed on a wall, implicit": PRESSED | IMPLICIT,
    "pressed together": solid(circle(0.26, 0.5, 0.17), [0.26, 0.5], 20, 4, initial={"u": 0.4})
    | {"solids.other": {"shape": circle(0.74, 0.5, 0.17), "density": 20, "shear_modulus": 4, "initial": {"u": -0.4}}},
    "moving obstacle": {
        "obstacles.paddle": {"shape": circle(0.2, 0.5, 0.12), "motion": {"dx": "0.1*ramp(t, 0.6)", "angle": "40*t"}}
    }
    | solid(circle(0.65, 0.5, 0.17), [0.65, 0.5], modulus=3),
    "heavy": GRAVITY | solid(circle(0.5, 0.6, 0.22), [0.5, 0.6], 5, 10),
    "light": GRAVITY | solid(circle(0.5, 0.4, 0.22), [0.5, 0.4], 0.3, 2),
    "viscous": LID | DISC | {"fluid.viscosity": 3, "solids.body.viscosity": 1},
    "gone": {"boundaries": {"left": {"type": "inflow", "u": 3}, "right": "outflow", "bottom": "slip", "top": "slip"}}
    | {"initial.u": 3}
    | solid(circle(0.75, 0.5, 0.15), [0.75, 0.5]),
    "igp": LID | DISC | {"interface.method": "igp", "output.extra": ["gmv"]},
    "ip": LID | DISC | {"interface.method": "ip"},
    "igp, implicit": LID | DISC | IMPLICIT | {"interface.method": "igp"},
    "prescribed": CARRIED,
    "prescribed, igp": CARRIED | {"interface.method": "igp"},
    "watching for steadiness": LID | {"time.steady": 1e-6},
}

DIFFUSE = {"interface.coupling": "diffuse", "interface.method": "igp", "time.scheme": "implicit", "time.step": 0.025}
FREE = GRAVITY | {"obstacles.ball": {"shape": circle(0.5, 0.6, 0.2), "free": {"density": 3, "velocity": {"angle": 90}}}}
STUB = solid(rectangle([0.3, 0.5], [0, 0.25]), [0.4, 0.22], modulus=10)
SPACE = {"domain.z": [0, 1], "domain.h": 0.125, "output.precision": "single"}
BALL = solid({"type": "sphere", "center": [0.5, 0.5, 0.5], "radius": 0.3}, [0.5, 0.7, 0.5])

SINCE_FORMAT_2 = {
    "compressible": FLAP | {"solids.body.poisson_ratio": 0.3},
    "compressible, implicit": STREAM | IMPLICIT | STUB | {"solids.body.poisson_ratio": 0.3},
    "gent, layered": FLAP | {"solids.body.law": "gent", "solids.body.limit": 2, "solids.body.shear_modulus": "40+80*y"},
    "long steps": STREAM
    | {"fluid.viscosity": 0.01, "domain.x": [0, 2]}
    | solid(rectangle([0.3, 1.8], [0.36, 0.64]), [1.5, 0.5], modulus=1000),
    "renewed patch": STREAM | IMPLICIT | {"domain.x": [0, 2.5]} | solid(circle(0.2, 0.5, 0.13), [0.2, 0.5], 2),
    "free body": FREE,
    "free body, implicit": FREE | IMPLICIT,
    "pressure sides": {f"boundaries.{side}": {"type": "pressure", "p": p} for side, p in (("left", "t"), ("right", 0))},
    "diffuse": LID | DISC | DIFFUSE,
    "diffuse, prescribed": CARRIED | DIFFUSE,
    "three dimensions": SPACE | LID | BALL,
    "three dimensions, free body": SPACE
    | {"forces.gravity": [0, -3, 0]}
    | {"obstacles.ball": {"shape": BALL["solids.body"]["shape"], "free": {"density": 3, "velocity": {"angle_x": 90}}}},
}

ENDINGS = {
    "steady": LID | {"fluid.viscosity": 1, "time.end": 2, "time.steady": 0.1},
    "between-multiples": LID | DISC | {"time.end": 0.27},
    "signal": LID | DISC | {"time.step": 0.0125},
    "signal-implicit": LID | DISC | IMPLICIT,
    "killed": LID | DISC | {"output.checkpoint_every": 0},
}


SINCE_FORMAT_3 = {
    "symmetry": STREAM | {"boundaries.bottom": "symmetry"} | solid(circle(0.4, 0, 0.25), [0.4, 0.1], 2),
    "stiffness in the projection": FLAP
    | {"solids.body.shear_modulus": 1e5, "fluid.viscosity": 0.01, "boundaries.left.u": "ramp(t, 0.6)"},
    "a table, a flow rate and a control": {
        "tables.rise": {"points": [[0, 0], [0.2, 1], [1, 1]]},
        "controls.gain": 0.5,
        "boundaries.left": {"type": "inflow", "flow_rate": "gain * rise(t)"},
        "boundaries.right": "outflow",
    },
    "a windkessel, an opening and thinning": STREAM
    | {"boundaries.right": {"type": "windkessel", "proximal": 1, "compliance": 0.1, "distal": 4}}
    | {"openings.branch": {"side": "top", "x": [0.5, 0.75], "type": "pressure", "p": 0}}
    | {"fluid.viscosity": "0.02 + 0.1*(1 + shear_rate^2)^-0.25"},
    "round an axis, with fibres and a soft pin": STREAM
    | {"domain.axisymmetric": True}
    | solid(
        circle(0.5, 0, 0.3),
        [0.5, 0.1],
        fibres=[{"direction": [1, 0, 1], "stiffness": 2}],
        pins={"bed": {"shape": rectangle([0, 0.5], [-1, 1]), "stiffness": 100, "damping": 2}},
    ),
    "friction": {"forces.gravity": [1, -4], "contact.friction": 0.5}
    | solid(rectangle([0.2, 0.7], [0.005, 0.35]), [0.45, 0.3], 20, 60),
    "heaved and followed": PERIODIC_X
    | FREE
    | {"domain.follow": "ball", "forces.gravity": [1, -3], "obstacles.ball.motion.dy": "0.1*ramp(t, 0.6)"},
    "sheet": STREAM | {"sheets.flap": {"line": [[0.4, 0], [0.4, 0.6]], "mass": 1, "bending": 0.02, "start": "clamped"}},
}


def states_of(version):
    return STATES | (SINCE_FORMAT_2 if version >= 2 else {}) | (SINCE_FORMAT_3 if version >= 3 else {})


def run_until_a_signal(changes, path):
    """Ctrl-C, one step after the series time 0.2."""
    advance = eulerfsi.Simulation.advance

    def interrupted(sim, until, pause):
        if sim.time >= 0.2:
            signal.raise_signal(signal.SIGINT)
        advance(sim, until, pause=pause)

    with mock.patch.object(eulerfsi.Simulation, "advance", interrupted), suppress(KeyboardInterrupt):
        eulerfsi.run(CASE, changes, output=path)


def run_until_killed(changes, path):
    """A copy taken in mid-run is what `kill -9` leaves: a record that is later than the checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        live = Path(folder, "live.nc")
        eulerfsi.run(CASE, changes, output=live, callback=lambda sim: sim.time == 0.2 and shutil.copy(live, path))


def write_all(folder):
    for name in ("signal", "signal-implicit"):
        run_until_a_signal(ENDINGS[name], folder / f"{name}.nc")
    run_until_killed(ENDINGS["killed"], folder / "killed.nc")
    eulerfsi.run(CASE, ENDINGS["steady"], output=folder / "steady.nc")
    version = eulerfsi.run(CASE, ENDINGS["between-multiples"], output=folder / "between-multiples.nc").format_version
    eulerfsi.sweep(CASE, states_of(version), output=folder / "sweep", jobs=1)
    return version


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        version = write_all(Path(name))
        with tarfile.open(Path(__file__).with_name(f"states-{version}.tar.xz"), "w:xz") as archive:
            for path in sorted(Path(name).iterdir()):
                archive.add(path, path.name)
