"""What the dataset holds: each variable's dimensions, long name and units."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from eulerfsi.dataset.netcdf import FRAMES, ROWS, Variable
from eulerfsi.grid import Floats, Grid
from eulerfsi.version import __version__

if TYPE_CHECKING:
    from eulerfsi.case import Case

FORMAT_VERSION = 3


class _Powers(NamedTuple):
    mass: int = 0
    length: int = 0
    time: int = 0


_NUMBER = _Powers()
_TIME = _Powers(time=1)
_LENGTH = _Powers(length=1)
_AREA = _Powers(length=2)
_VOLUME = _Powers(length=3)
_RATE = _Powers(time=-1)
_SPEED = _Powers(length=1, time=-1)
_STRESS = _Powers(mass=1, length=-1, time=-2)
_FORCE = _Powers(mass=1, length=1, time=-2)
_TENSION = _Powers(mass=1, time=-2)
_ENERGY = _Powers(mass=1, length=2, time=-2)
_MOMENTUM = _Powers(mass=1, length=1, time=-1)
_POWER = _Powers(mass=1, length=2, time=-3)
_FLUX = _Powers(length=3, time=-1)
_PER_DEPTH = (_FORCE, _ENERGY, _MOMENTUM, _POWER, _FLUX)  # in the plane

_POSES = "body_"  # series that are there only where an obstacle moves
# ParaView shows the variables that have the dimensions of the first in the alphabet, so no name may come before this.
_WEIGHTS = "averaging_weight"


class _Entry(NamedTuple):
    dims: tuple[str, ...]  # besides time
    long_name: str
    powers: _Powers


@cache
def _catalogue(dimensions: int, axisymmetric: bool) -> dict[str, _Entry]:
    axes = "xyz"[:dimensions]
    cells = tuple(reversed(axes))
    entries = {FRAMES: _Entry((), "time", _TIME), ROWS: _Entry((), "time", _TIME)}

    def add(name: str, dims: tuple[str, ...], long_name: str, powers: _Powers) -> None:
        """One entry for each axis if the name mentions {x}, or {u} for the velocity along it."""
        for x, u in zip(axes, "uvw", strict=False):
            entries[name.format(x=x, u=u)] = _Entry(dims, long_name.format(x=x), powers)

    for x, u in zip(axes, "uvw", strict=False):
        faces = tuple(f"{x}_face" if dim == x else dim for dim in cells)
        add(x, (x,), x, _LENGTH)
        add(f"{x}_face", (f"{x}_face",), f"{x} of the cell faces", _LENGTH)
        add(f"{u}_face", faces, f"velocity along {x} on the cell faces", _SPEED)
    for pair in map("".join, combinations_with_replacement(axes, 2)):
        add(f"stress_{pair}", cells, f"solid stress, {pair}", _STRESS)
    if axisymmetric:
        add("y", ("y",), "radius", _LENGTH)
        add("stress_zz", cells, "hoop stress", _STRESS)
    about, turned = ("", "angle turned") if dimensions == 2 else (" about {x}", "rotation vector about {x}")
    turns = "" if dimensions == 2 else "_{x}"  # the plane turns about one axis only
    add("{u}", cells, "velocity along {x}", _SPEED)
    add("p", cells, "pressure", _STRESS)
    add(f"vorticity{turns}", cells, f"vorticity{about}", _RATE)
    add("phi", cells, "phase field", _NUMBER)
    add("xi_{x}", cells, "reference map, {x}", _LENGTH)
    add("solid_index", cells, "index of the solid, -1 in the fluid", _NUMBER)
    add("obstacle", cells, "share of the cell inside an obstacle", _NUMBER)
    add(_WEIGHTS, cells, "share of the domain's volume in the cell", _NUMBER)
    add("gmv_{x}", cells, "gradient-minimizing velocity along {x}", _SPEED)
    add("sheet_{x}", ("sheet", "point"), "{x} of the sheet's points", _LENGTH)
    add("sheet_tension", ("sheet", "point"), "tension in the sheet", _TENSION)
    if axisymmetric:
        add("sheet_hoop_tension", ("sheet", "point"), "hoop tension in the sheet", _TENSION)
    add("marker_d{x}", ("marker",), "marker displacement along {x}", _LENGTH)
    add("force_{x}", ("body",), "fluid force along {x}", _FORCE)
    add(f"torque{turns}", ("body",), f"fluid torque{about}", _ENERGY)
    add("contact_force_{x}", ("body",), "contact force along {x}", _FORCE)
    add("body_d{x}", ("body",), "displacement along {x}", _LENGTH)
    add(f"body_angle{turns}", ("body",), f"{turned}, anticlockwise", _NUMBER)
    add("frame_{x}", (), "displacement of the grid along {x}", _LENGTH)
    add("centroid_{x}", ("solid",), "centroid, {x}", _LENGTH)
    size, powers = ("area", _AREA) if dimensions + axisymmetric == 2 else ("volume", _VOLUME)
    add(size, ("solid",), size, powers)
    add("probe_{u}", ("probe",), "velocity along {x} at the probe", _SPEED)
    add("probe_p", ("probe",), "pressure at the probe", _STRESS)
    add("mobility", (), "mobility of the phase field", _RATE)
    add("kinetic_energy", (), "kinetic energy", _ENERGY)
    add("strain_energy", (), "strain energy", _ENERGY)
    add("momentum_{x}", (), "momentum along {x}", _MOMENTUM)
    add("dissipation", (), "dissipation", _POWER)
    add("side_power", (), "power of the sides", _POWER)
    add("force_power", (), "power of gravity and body forces", _POWER)
    add("drive_power", ("body",), "power of the drive", _POWER)
    add("energy_imbalance", (), "energy gained without a cause", _ENERGY)
    add("pin_force_{x}", ("pin",), "force of the pin along {x}", _FORCE)
    add(f"pin_torque{turns}", ("pin",), f"torque of the pin{about}", _ENERGY)
    add("side_flux", ("side",), "outward flux of volume", _FLUX)
    add("side_pressure", ("side",), "mean pressure on the side", _STRESS)
    add("control", ("control_name",), "value of the control", _NUMBER)
    add("dt", (), "time step", _TIME)
    return entries


class Observable(Protocol):
    """A simulation, as the dataset sees it."""

    case: Case
    grid: Grid
    time: float
    steps: int

    @property
    def warnings(self) -> list[str]: ...

    @property
    def step_limit(self) -> str: ...

    def _fields_in_turn(self) -> AbstractContextManager[Mapping[str, ArrayLike]]: ...

    def series(self) -> Mapping[str, ArrayLike]: ...


def dataset_variables(sim: Observable) -> dict[str, Variable]:
    """Every variable of this simulation's dataset, with its present values as the sample."""
    return _variables(sim, keeps_fields=True)


def dataset_layout(sim: Observable) -> dict[str, Variable]:
    """The same with blank samples of the fields, which take no memory."""
    return _variables(sim, keeps_fields=False)


def _variables(sim: Observable, keeps_fields: bool) -> dict[str, Variable]:
    axes = dict(zip("xyz", sim.grid.axes, strict=False))
    centres = {name: axis.centres for name, axis in axes.items()}
    faces = {f"{name}_face": axis.faces for name, axis in axes.items()}
    with sim._fields_in_turn() as computed:
        fields: dict[str, ArrayLike] = {
            name: np.array(values, order="C")
            if keeps_fields
            else np.broadcast_to(np.zeros((), _stored_type(sim.case, name, True)), np.shape(values))
            for name, values in computed.items()
        }
    variables = {
        **_described(sim.case, (), centres | faces),
        **(_described(sim.case, (), {_WEIGHTS: _weights(sim.grid)}) if sim.grid.space_dimensions == 3 else {}),
        **_described(sim.case, (FRAMES,), {FRAMES: sim.time, **fields}),
        **_described(sim.case, (ROWS,), {ROWS: sim.time, **sim.series()}),
    }
    used = {dim for variable in variables.values() for dim in variable.dims}
    for dim, names in _names(sim.case).items():
        if dim in used:
            variables[dim] = Variable(
                (dim,), np.array(names), {"long_name": f"name of the {dim.removesuffix('_name')}"}
            )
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
    moves = any(obstacle.moves for obstacle in case.obstacles.values())
    absent = (_POSES,) * (not moves) + ("frame_",) * (not case.domain.follow)
    return {
        name: names[dims[0]] if dims else []
        for name, (dims, *_) in _catalogue(case.dimensions, case.domain.axisymmetric).items()
        if name not in (FRAMES, ROWS) and not name.startswith(absent) and (not dims or names.get(dims[-1]))
    }


def _weights(grid: Grid) -> Floats:
    """Along a uniform axis they take no memory."""
    shares = (
        axis.measures[: 1 if axis.uniform and not axis.radial else None] / axis.measures.sum()
        for axis in reversed(grid.axes)
    )
    return np.broadcast_to(reduce(np.multiply.outer, shares), grid.shape[::-1])


def _names(case: Case) -> dict[str, list[str]]:
    return {
        "marker": list(case.markers),
        "probe": list(case.probes),
        "solid": list(case.solids),
        "body": [*case.solids, *case.obstacles, *case.sheets],
        "sheet": list(case.sheets),
        "pin": [f"{name}.{pin}" for name, solid in case.solids.items() for pin in solid.pins],
        "side": [*case.sides, *case.openings],
        "control_name": list(case.controls),
    }


def _described(case: Case, leading: tuple[str, ...], arrays: Mapping[str, ArrayLike]) -> dict[str, Variable]:
    variables = {}
    for name, array in arrays.items():
        dims, long_name, powers = _catalogue(case.dimensions, case.domain.axisymmetric)[name]
        is_field = leading == (FRAMES,) and name != FRAMES
        # What lies on the cells is made anew for each caller, and is too large to copy.
        values: np.ndarray = (np.asarray if len(dims) > 1 else np.array)(array, _stored_type(case, name, is_field))
        attrs = {"long_name": long_name, **_cf_attributes(case, name, leading)}
        if case.space_dimensions == 2 and powers in _PER_DEPTH:
            attrs["comment"], powers = "per unit depth", powers._replace(length=powers.length - 1)
        if case.units is not None and name != "control":  # whose units are not known
            attrs["units"] = _units((case.units.mass, case.units.length, case.units.time), powers)
        if name.startswith("body_angle"):
            attrs["units"] = "degree"
        if values.size:  # netCDF has no empty dimension, so a case without markers has no marker_dx
            variables[name] = Variable(leading + dims, values, attrs)
    return variables


def _stored_type(case: Case, name: str, is_field: bool) -> type:
    if name == "solid_index":
        return np.int16
    return np.float32 if is_field and case.output.precision == "single" else np.float64


def _cf_attributes(case: Case, name: str, leading: tuple[str, ...]) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    if name == FRAMES:
        attrs["axis"] = "T"  # ParaView's sign of time; on x and y it would mean longitude and latitude
    elif leading and name != ROWS:
        attrs["cell_methods"] = f"{leading[0]}: point"
    if name == "solid_index":
        attrs["flag_values"] = np.arange(-1, len(case.solids), dtype=np.int16)
        attrs["flag_meanings"] = " ".join(["fluid", *(solid.replace(" ", "_") for solid in case.solids)])
    return attrs


def _units(base_units: tuple[str, str, str], powers: _Powers) -> str:
    """Spelled as the CF conventions do: `kg m-1 s-2`."""
    pairs = zip(base_units, powers, strict=True)
    return " ".join(unit if power == 1 else f"{unit}{power}" for unit, power in pairs if power) or "1"
