"""All that the released documentation promises. Names may be added to these lists, and none may leave them."""

import inspect
from functools import reduce

import pytest
import typer

import eulerfsi
from eulerfsi import Case
from eulerfsi.case import builtin_cases
from eulerfsi.cli import app

# A later release may add arguments that have defaults: after the positional ones, or by keyword.
SIGNATURES = {
    "run": "case, overrides=None, *, output=None, resume=False, overwrite=False, progress=None, callback=None",
    "sweep": "case, vary, overrides=None, *, output=None, jobs=None, scheduler=None, overwrite=False, progress=None",
    "open_sweep": "folder",
    "open_member": "table, where=None",
    "oscillation": "series, start=None, end=None",
    "interface": "ds, time=None, solid=None",
    "solid_strain": "ds, time=None",
    "solid_stress": "ds, time=None",
    "plot_field": "ds, field=None, time=None, *, ax=None, view=None, outline=True, material_grid=True, "
    "colorbar=True, **style",
    "plot_series": "data, name=None, *, ax=None, **style",
    "plot_sweep": "data, name=None, statistic='final', *, start=None, x=None, ax=None, **style",
    "save_movie": "ds, path, field=None, *, fps=15, dpi=100, view=None, **style",
    "wall_shear": "ds, wall, start=None, end=None",
    "plot_wall_shear": "shear, name='mean_magnitude', *, ax=None, **style",
    "Case.load": "source, overrides=None",
    "Case.stored": "source",
    "Case.replace": "self, changes",
    "Case.given": "self, key",
    "Case.differences": "self, other",
    "Case.to_dict": "self",
    "Case.to_toml": "self",
    "Simulation": "case",
    "Simulation.advance": "self, until=None, *, pause=None, exact=False",
    "Simulation.set": "self, name, value, *, over=0.0",
    "Simulation.step": "self, until",
    "Simulation.stable_step": "self",
    "Simulation.snapshot": "self",
    "Simulation.fields": "self",
    "Simulation.series": "self",
    "Simulation.velocity": "self",
    "Simulation.state": "self, copy=True",
    "Simulation.restore": "self, state",
}

FLAGS = {
    "cases": "",
    "init": "name --output -o --overwrite",
    "check": "case --set",
    "run": "case --set --output -o --resume --overwrite --quiet -q",
    "sweep": "case --output -o --vary --variants --set --jobs -j --scheduler --overwrite --quiet -q",
    "plot": "result --output -o --field --time --series --statistic --start --view --limits --fps",
    "validate": "names --quick --list --output -o",
}

BUILT_IN = (
    "cavity-floor channel-block collision constriction cylinder-drag cylinder-plate lid-cavity sedimentation "
    "settling-disc soft-disc stretch-circle stretch-square swimmer turek-fsi1 turek-fsi2"
)

EVERY_KEY = """
description = "Every key"
units = { length = "m", time = "s", mass = "kg" }
parameters = { peak = 0.5 }
domain = { x = [0, 2], y = [0, 1], h = 0.0625, fine = { x = [0, 1.5], y = [0, 1] } }
fluid = { density = 1, viscosity = 0.1, convection = false }
initial = { u = 0.1, v = 0 }
forces = { gravity = [0, -1], body = ["y", 0] }
markers = { middle = [0.5, 0.5] }
probes = { wake = [1.5, 0.5] }
interface = { method = "anchored", epsilon = 0.06, eta = 0.2 }
solver = { pressure = "direct", tolerance = 1e-9, threads = 1 }
output = { every = 0.01, series_every = 0.005, extra = ["gmv", "stress", "faces"], checkpoint_every = 5 }

[time]
end = 0.01
step = 0.005
steady = 1e-9
scheme = "explicit"
spectral_radius = 0.5
tolerance = 1e-3
max_iterations = 5

[boundaries]
left = { type = "inflow", u = "peak * ramp(t, 1)", v = 0 }
right = "outflow"
bottom = "slip"
top = { type = "wall", u = 1 }

[solids.disc]
shape = { type = "circle", center = [0.5, 0.5], radius = 0.2 }
density = 2
shear_modulus = 3
viscosity = 0.1
initial = { u = 0.1, v = 0.1 }
active = { stretch = "1 + t", angle = 30 }
pins.hub = { shape = { type = "circle", center = [0.5, 0.5], radius = 0.1 }, dx = "0.1*t", dy = "0.1*t" }

[obstacles.post]
shape = { type = "rectangle", x = [1, 1.2], y = [0.4, 0.6] }
motion = { dx = "0.1*t", dy = "0.1*t", angle = "t", pivot = [1, 0.5] }
"""

BARE = {"domain": {"x": [0, 2], "y": [0, 1], "h": 0.02}, "fluid": {"density": 1, "viscosity": 1}, "time": {"end": 2}}
DEFAULTS = {
    "fluid.convection": True,
    "boundaries.left.type": "wall",
    "forces.gravity": (0, 0),
    "time.scheme": "auto",
    "time.spectral_radius": 0,
    "time.tolerance": 5e-4,
    "time.max_iterations": 12,
    "output.every": 0.1,
    "output.series_every": 0.01,
    "output.extra": (),
    "output.checkpoint_every": 60,
    "interface.method": "anchored",
    "interface.eta": 0.1,
    "solver.pressure": "auto",
    "solver.tolerance": 1e-8,
}
CHOICES = {
    "time.scheme": "auto explicit implicit",
    "interface.method": "anchored igp ip",
    "solver.pressure": "auto pyamg direct",
}

SQUARE = {"type": "rectangle", "x": [0.2, 0.6], "y": [0.2, 0.6]}
CORNER = {"type": "rectangle", "x": [0.4, 0.8], "y": [0.4, 0.8]}
SHAPES = [
    ({"type": "circle", "center": [1, 0.5], "radius": 0.2}, 0.12566),
    ({"type": "ellipse", "center": [1, 0.5], "radii": [0.4, 0.2]}, 0.25133),
    ({"type": "polygon", "points": [[0, 0], [1, 0], [0, 1]]}, 0.5),
    ([[0, 0], [1, 0], [0, 1]], 0.5),
    ({"type": "union", "shapes": [SQUARE, CORNER]}, 0.28),
    ({"type": "intersection", "shapes": [SQUARE, CORNER]}, 0.04),
    ({"type": "difference", "shapes": [SQUARE, CORNER]}, 0.12),
    ({**SQUARE, "holes": [CORNER], "rotate": 10, "pivot": [0.4, 0.4], "translate": [1, 0]}, 0.12),
    ({"type": "distance", "function": "hypot(x - 1, y - 0.5) - 0.2", "x": [0.5, 1.5], "y": [0, 1]}, 0.12566),
    ({"type": "file", "path": "points.txt", "scale": 0.5}, 0.125),
    ({"type": "file", "path": "drawing.svg", "id": "a", "width": 0.4, "center": [1, 0.5]}, 0.08),
    ("points.txt", 0.5),
]

FUNCTIONS = {
    "x": "sin cos tan sinh cosh tanh asin acos atan asinh atanh exp log log2 log10 sqrt erf abs sign floor ceil "
    "radians degrees",
    "1 + x": "acosh",
    "x, e": "atan2 pow hypot mod min max ramp",
    "x, 0, pi": "clip where",
}

VARIABLES = {
    ("time", "y", "x"): "u v p vorticity phi xi_x xi_y solid_index obstacle gmv_x gmv_y stress_xx stress_xy stress_yy",
    ("time", "y", "x_face"): "u_face",
    ("time", "y_face", "x"): "v_face",
    ("series_time", "marker"): "marker_dx marker_dy",
    ("series_time", "body"): "force_x force_y torque",
    ("series_time", "solid"): "centroid_x centroid_y area",
    ("series_time", "probe"): "probe_u probe_v probe_p",
    ("series_time",): "kinetic_energy strain_energy momentum_x momentum_y mobility dt",
}
ATTRIBUTES = "case status reason steps wall_time threads format_version eulerfsi_version storage"


def lookup(holder, dotted):
    return reduce(getattr, dotted.split("."), holder)


@pytest.fixture(scope="module")
def result():
    return eulerfsi.run(EVERY_KEY)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_keeps_its_arguments(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    present = inspect.signature(lookup(eulerfsi, name)).parameters
    for place, (key, old) in enumerate(released.items()):
        assert (present[key].kind, present[key].default) == (old.kind, old.default), key
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(present)[place] == key
    assert all(new.default is not new.empty for key, new in present.items() if key not in released)


def test_the_errors_keep_their_kinds():
    assert issubclass(eulerfsi.CaseError, ValueError) and issubclass(eulerfsi.SimulationError, RuntimeError)
    assert {name.partition(".")[0] for name in SIGNATURES} | {"__version__"} <= set(eulerfsi.__all__)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(FLAGS[command].split()) <= {flag for parameter in parameters for flag in parameter.opts}
    assert all(parameter.opts[0] in FLAGS[command].split() for parameter in parameters if parameter.required)


def test_the_built_in_cases_keep_their_names():
    assert set(BUILT_IN.split()) <= set(builtin_cases())


def test_keys_keep_their_defaults_and_choices():
    case = Case.load(BARE)
    assert {key: lookup(case, key) for key in DEFAULTS} == DEFAULTS
    for key, choices in CHOICES.items():
        assert [lookup(case.replace({key: choice}), key) for choice in choices.split()] == choices.split()
    periodic = case.replace({"boundaries.left": "periodic", "boundaries.right": "periodic"})
    assert periodic.replace({"prescribed": {"u": 1, "v": "x"}}).fluid is None


@pytest.mark.parametrize(("shape", "area"), SHAPES)
def test_a_shape_keeps_its_keys(shape, area, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "points.txt").write_text("0 0\n1 0\n0 1\n")
    (tmp_path / "drawing.svg").write_text('<svg><rect id="a" width="2" height="1"/></svg>')
    case = Case.load(BARE, {"obstacles.body.shape": shape})
    assert case.obstacles["body"].shape.geometry().area == pytest.approx(area, rel=1e-3)


def test_expressions_keep_their_functions():
    calls = [f"{name}({arguments})" for arguments, names in FUNCTIONS.items() for name in names.split()]
    operators = "(x % 2)**2 / 3^x - (0 < x <= 1 and not y > 1 or x >= 2) * (x == y) * (x != t)"
    text = " + ".join([*calls, operators]).replace("(x", "(0.5").replace("+ x", "+ 0.5")
    assert Case.load(BARE, {"initial.u": text}).initial.u(0.5, 0.5, 0.0) > 0


def test_a_result_keeps_its_variables_and_attributes(result):
    for dimensions, names in VARIABLES.items():
        for name in names.split():
            assert result[name].dims == dimensions, name
            assert result[name].dtype == ("int16" if name == "solid_index" else "float64"), name
            assert {"long_name", "units"} <= result[name].attrs.keys(), name
    names = {key: list(result[key].values) for key in ("marker", "body", "solid", "probe")}
    assert names == {"marker": ["middle"], "body": ["disc", "post"], "solid": ["disc"], "probe": ["wake"]}
    assert set(ATTRIBUTES.split()) <= result.attrs.keys()
    assert Case.load(result) == Case.load(EVERY_KEY)


def test_a_simulation_keeps_its_attributes(result):
    sim = eulerfsi.Simulation(EVERY_KEY)
    assert (sim.time, sim.steps, sim.scheme, sim.threads, sim.case) == (0, 0, "explicit", 1, Case.load(EVERY_KEY))
    assert set(sim.snapshot().data_vars) == set(result.data_vars) == {*sim.fields(), *sim.series()}


def test_the_analysis_keeps_its_variables(result):
    assert {"strain_xx", "strain_xy", "strain_yy", "stretch", "jacobian"} <= set(eulerfsi.solid_strain(result))
    assert {"stress_xx", "stress_xy", "stress_yy", "max_shear"} <= set(eulerfsi.solid_stress(result))
    assert {"mean", "amplitude", "frequency"} <= vars(eulerfsi.oscillation(result.kinetic_energy)).keys()


@pytest.mark.slow
def test_a_sweep_keeps_its_variables(tmp_path):
    table = eulerfsi.sweep(EVERY_KEY, {"parameters.peak": [0.5]}, output=tmp_path, jobs=1)
    for name in ("status", "reason", "file", "member", "steps", "wall_time"):
        assert table[name].dims == ("parameters.peak",)
    assert table.marker_dx.dims == ("parameters.peak", "series_time", "marker")
    assert "sweep_format_version" in table.attrs
    assert (tmp_path / "sweep.nc").is_file() and (tmp_path / "members" / f"{table.member.item()}.nc").is_file()
