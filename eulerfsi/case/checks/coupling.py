"""The diffuse coupling has the paper's physics and no more, so it lists the keys that it takes."""

from __future__ import annotations

from collections.abc import Iterator

from eulerfsi.case.definition import Definition
from eulerfsi.case.schema import side_names
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.tables import Table

_ANY = None
_SIDE_TYPES = ("wall", "slip", "inflow", "outflow")
# For each table, the keys that may differ from their defaults. Those of named tables hold for each entry.
_TAKEN: dict[str, tuple[str, ...] | None] = {
    "description": _ANY,
    "units": _ANY,
    "parameters": _ANY,
    "tables": _ANY,
    "controls": _ANY,
    "domain": ("x", "y", "h", "fine"),
    "prescribed": ("u", "v"),
    "fluid": ("density", "viscosity", "convection"),
    "boundaries": side_names(2),
    "obstacles": ("shape",),
    "solids": ("shape", "density", "shear_modulus"),
    "markers": _ANY,
    "probes": _ANY,
    "initial": ("u", "v"),
    "forces": ("gravity", "body"),
    "time": _ANY,
    "output": _ANY,
    "interface": _ANY,
    "solver": _ANY,
}


def check_coupling(case: Definition) -> None:
    if case.interface.coupling == "diffuse" and (problem := next(_problems(case), None)):
        raise CaseError(f'{problem}, or use interface.coupling = "sharp"')


def _problems(case: Definition) -> Iterator[str]:
    if case.interface.method not in ("igp", "ip"):
        yield 'interface.method: must be "igp" or "ip" with the diffuse coupling; set one of them'
    if case.time.scheme == "explicit":
        yield "time.scheme: the diffuse coupling takes implicit steps only; remove it"
    if case.fluid and case.fluid.law:
        yield "fluid.viscosity: cannot depend on the shear rate with the diffuse coupling; make it a number"
    for name, side in case.sides.items():
        if (kind := side.type) not in _SIDE_TYPES:
            yield f"boundaries.{name}: the diffuse coupling has no {kind} side; choose from {', '.join(_SIDE_TYPES)}"
        if side.friction is not None:
            yield f"boundaries.{name}.friction: the diffuse coupling has no contact; remove it"
        if side.flow_rate is not None:
            yield f"boundaries.{name}.flow_rate: needs sharp surfaces, which the diffuse coupling lacks; give u and v"
    for key in _keys_beyond_the_paper(case):
        yield f"{key}: is not part of the paper's physics, which the diffuse coupling keeps to; remove it"
    for index, (name, solid) in enumerate(case.solids.items()):
        if index:
            yield f"solids.{name}: the diffuse coupling has one phase field, and so one solid; join them in a union"
        for key in ("density", "shear_modulus"):
            if isinstance(getattr(solid, key), Field):
                yield f"solids.{name}.{key}: cannot vary with the diffuse coupling; make it a number"


def _keys_beyond_the_paper(case: Definition) -> Iterator[str]:
    for name in _changed(case):
        value, taken = getattr(case, name), _TAKEN.get(name)
        if name not in _TAKEN:
            yield name
        elif taken is not _ANY:
            entries = {f".{entry}": table for entry, table in value.items()} if isinstance(value, dict) else {"": value}
            for entry, table in entries.items():
                yield from (f"{name}{entry}.{key}" for key in _changed(table) if key not in taken)


def _changed(table: Table) -> Iterator[str]:
    """The keys that were given, and not at their defaults."""
    for key, field in type(table).model_fields.items():
        if key in table.model_fields_set and getattr(table, key) != field.get_default(call_default_factory=True):
            yield key
