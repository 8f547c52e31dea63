"""What the dataset holds: each variable's dimensions, long name and units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from eulerfsi.dataset.netcdf import FRAMES, ROWS, Variable
from eulerfsi.grid import Grid
from eulerfsi.version import __version__

if TYPE_CHECKING:
    from eulerfsi.case import Case

FORMAT_VERSION = 2


class _Powers(NamedTuple):
    mass: int = 0
    length: int = 0
    time: int = 0


# Forces, energies and momenta are per unit depth.
_NUMBER = _Powers()
_TIME = _Powers(time=1)
_LENGTH = _Powers(length=1)
_AREA = _Powers(length=2)
_RATE = _Powers(time=-1)
_SPEED = _Powers(length=1, time=-1)
_STRESS = _Powers(mass=1, length=-1, time=-2)
_FORCE = _Powers(mass=1, time=-2)
_ENERGY = _Powers(mass=1, length=1, time=-2)
_MOMENTUM = _Powers(mass=1, time=-1)

_CELLS = ("y", "x")
_POSES = ("body_dx", "body_dy", "body_angle")  # only where an obstacle moves

# name: (dimensions besides time, long name, units)
_CATALOGUE: dict[str, tuple[tuple[str, ...], str, _Powers]] = {
    FRAMES: ((), "time", _TIME),
    ROWS: ((), "time", _TIME),
    "x": (("x",), "x", _LENGTH),
    "y": (("y",), "y", _LENGTH),
    "x_face": (("x_face",), "x of the cell faces", _LENGTH),
    "y_face": (("y_face",), "y of the cell faces", _LENGTH),
    "u": (_CELLS, "velocity along x", _SPEED),
    "v": (_CELLS, "velocity along y", _SPEED),
    "p": (_CELLS, "pressure", _STRESS),
    "vorticity": (_CELLS, "vorticity", _RATE),
    "phi": (_CELLS, "phase field", _NUMBER),
    "xi_x": (_CELLS, "reference map, x", _LENGTH),
    "xi_y": (_CELLS, "reference map, y", _LENGTH),
    "solid_index": (_CELLS, "index of the solid, -1 in the fluid", _NUMBER),
    "obstacle": (_CELLS, "share of the cell inside an obstacle", _NUMBER),
    "gmv_x": (_CELLS, "gradient-minimizing velocity along x", _SPEED),
    "gmv_y": (_CELLS, "gradient-minimizing velocity along y", _SPEED),
    "stress_xx": (_CELLS, "solid stress, xx", _STRESS),
    "stress_xy": (_CELLS, "solid stress, xy", _STRESS),
    "stress_yy": (_CELLS, "solid stress, yy", _STRESS),
    "u_face": (("y", "x_face"), "velocity along x on the cell faces", _SPEED),
    "v_face": (("y_face", "x"), "velocity along y on the cell faces", _SPEED),
    "marker_dx": (("marker",), "marker displacement along x", _LENGTH),
    "marker_dy": (("marker",), "marker displacement along y", _LENGTH),
    "force_x": (("body",), "fluid force along x", _FORCE),
    "force_y": (("body",), "fluid force along y", _FORCE),
    "torque": (("body",), "fluid torque", _ENERGY),
    "body_dx": (("body",), "displacement along x", _LENGTH),
    "body_dy": (("body",), "displacement along y", _LENGTH),
    "body_angle": (("body",), "angle turned, anticlockwise", _NUMBER),
    "centroid_x": (("solid",), "centroid, x", _LENGTH),
    "centroid_y": (("solid",), "centroid, y", _LENGTH),
    "area": (("solid",), "area", _AREA),
    "probe_u": (("probe",), "velocity along x at the probe", _SPEED),
    "probe_v": (("probe",), "velocity along y at the probe", _SPEED),
    "probe_p": (("probe",), "pressure at the probe", _STRESS),
    "mobility": ((), "mobility of the phase field", _RATE),
    "kinetic_energy": ((), "kinetic energy", _ENERGY),
    "strain_energy": ((), "strain energy", _ENERGY),
    "momentum_x": ((), "momentum along x", _MOMENTUM),
    "momentum_y": ((), "momentum along y", _MOMENTUM),
    "dt": ((), "time step", _TIME),
}


class Observable(Protocol):
    """A simulation, as the dataset sees it."""

    case: Case
    grid: Grid
    time: float
    steps: int

    @property
    def warnings(self) -> list[str]: ...

    def fields(self) -> Mapping[str, ArrayLike]: ...

    def series(self) -> Mapping[str, ArrayLike]: ...


def dataset_variables(sim: Observable) -> dict[str, Variable]:
    """Every variable of this simulation's dataset, with its present values as the sample."""
    x, y = sim.grid.axes
    coordinates = {"x": x.centres, "y": y.centres, "x_face": x.faces, "y_face": y.faces}
    variables = {
        **_described(sim.case, (), coordinates),
        **_described(sim.case, (FRAMES,), {FRAMES: sim.time, **sim.fields()}),
        **_described(sim.case, (ROWS,), {ROWS: sim.time, **sim.series()}),
    }
    used = {dim for variable in variables.values() for dim in variable.dims}
    for dim, names in _names(sim.case).items():
        if dim in used:
            variables[dim] = Variable((dim,), np.array(names), {"long_name": f"name of the {dim}"})
    return variables


def dataset_attributes(case: Case) -> dict[str, str | int]:
    """The attributes that stay the same throughout a run."""
    return {
        "Conventions": "CF-1.8",
        "source": f"eulerfsi {__version__}",
        "format_version": FORMAT_VERSION,
        "eulerfsi_version": __version__,
        "case": case.to_toml(),
    }


def series_names(case: Case) -> dict[str, list[str]]:
    """Each series that the case's result will hold, with the markers, bodies or probes that it has values for."""
    names = _names(case)
    absent = {FRAMES, ROWS, *(() if any(obstacle.moves for obstacle in case.obstacles.values()) else _POSES)}
    return {
        name: names[dims[0]] if dims else []
        for name, (dims, *_) in _CATALOGUE.items()
        if name not in absent and (not dims or names.get(dims[0]))
    }


def _names(case: Case) -> dict[str, list[str]]:
    return {
        "marker": list(case.markers),
        "probe": list(case.probes),
        "solid": list(case.solids),
        "body": [*case.solids, *case.obstacles],
    }


def _described(case: Case, leading: tuple[str, ...], arrays: Mapping[str, ArrayLike]) -> dict[str, Variable]:
    variables = {}
    for name, array in arrays.items():
        dims, long_name, powers = _CATALOGUE[name]
        values: np.ndarray = np.array(array, _stored_type(case, name, is_field=leading == (FRAMES,) and name != FRAMES))
        attrs = {"long_name": long_name, **_cf_attributes(case, name, leading, powers)}
        if case.units is not None:
            attrs["units"] = _units((case.units.mass, case.units.length, case.units.time), powers)
        if name == "body_angle":
            attrs["units"] = "degree"
        if values.size:  # netCDF has no empty dimension, so a case without markers has no marker_dx
            variables[name] = Variable(leading + dims, values, attrs)
    return variables


def _stored_type(case: Case, name: str, is_field: bool) -> type:
    if name == "solid_index":
        return np.int16
    return np.float32 if is_field and case.output.precision == "single" else np.float64


def _cf_attributes(case: Case, name: str, leading: tuple[str, ...], powers: _Powers) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    if name == FRAMES:
        attrs["axis"] = "T"  # ParaView's sign of time; on x and y it would mean longitude and latitude
    elif leading and name != ROWS:
        attrs["cell_methods"] = f"{leading[0]}: point"
    if powers in (_FORCE, _ENERGY, _MOMENTUM):
        attrs["comment"] = "per unit depth"
    if name == "solid_index":
        attrs["flag_values"] = np.arange(-1, len(case.solids), dtype=np.int16)
        attrs["flag_meanings"] = " ".join(["fluid", *(solid.replace(" ", "_") for solid in case.solids)])
    return attrs


def _units(base_units: tuple[str, str, str], powers: _Powers) -> str:
    """Spelled as the CF conventions do: `kg m-1 s-2`."""
    pairs = zip(base_units, powers, strict=True)
    return " ".join(unit if power == 1 else f"{unit}{power}" for unit, power in pairs if power) or "1"
