"""From what the user asks to vary to the members of a sweep, each a checked case."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.case import Case, dotted_keys
from eulerfsi.errors import CaseError
from eulerfsi.sweeps.labels import coordinate, label

MOST_MEMBERS = 10_000

Changes = Mapping[str, Any]
Vary = Mapping[str, Iterable[Any]] | Sequence[Changes]

_FORMS = (
    'give a grid such as {"fluid.viscosity": [1, 2]}, a list of variants such as [{"fluid.viscosity": 1}], '
    'or named variants such as {"thin": {"fluid.viscosity": 1}}'
)
# They leave the result as it is, so changing one recomputes nothing. A fingerprint stands for initial.result.
_INCIDENTAL = ("description", "initial.result", "output.checkpoint_every", "solver.threads")


@dataclass(frozen=True)
class Member:
    title: str  # for messages
    case: Case
    name: str  # of its files: a hash of the case, so that nothing the user typed becomes part of a path


@dataclass(frozen=True)
class Plan:
    members: list[Member]  # variants that come to the same case are one member
    layout: xr.DataArray  # each member's name on the sweep's dimensions, and "" where there is none


def make_plan(case: Any, vary: Vary, overrides: Changes | None) -> Plan:
    """Raises CaseError unless every member is a valid case."""
    if not isinstance(overrides, Mapping | None):
        raise CaseError('overrides: give a dict such as {"domain.h": 0.005}.')
    variants, names = _variants(vary)
    keys = list(dict.fromkeys(key for variant in variants for key in variant))
    if not keys:
        raise CaseError(f"vary: nothing is varied; {_FORMS}.")
    titles = names or [", ".join(f"{key}={label(value)}" for key, value in v.items()) for v in variants]
    members = [
        _member(title or "with no change", case, overrides or {}, variant, keys)
        for title, variant in zip(titles, variants, strict=True)
    ]
    # A variant that leaves a key alone stands at the case's own value.
    columns = {
        key: [
            variant[key] if key in variant else dotted_keys.find(member.case.to_dict(), key)
            for variant, member in zip(variants, members, strict=True)
        ]
        for key in keys
    }
    layout = _along_names(members, columns, names) if names else _along_keys(members, columns)
    return Plan(list({member.name: member for member in members}.values()), layout)


def _variants(vary: Vary) -> tuple[list[Changes], list[str]]:
    """The changes that make each member, and their names if they have any."""
    if isinstance(vary, Mapping) and not any(isinstance(value, Mapping) for value in vary.values()):
        lists = [_values(key, values) for key, values in vary.items()]
        _check_count(math.prod(map(len, lists)))
        return [dict(zip(vary, values, strict=True)) for values in itertools.product(*lists)], []
    if isinstance(vary, str) or not isinstance(vary, Iterable):
        raise CaseError(f"vary: {_FORMS}.")
    variants = _values("vary", vary.values() if isinstance(vary, Mapping) else vary)
    if not all(isinstance(variant, Mapping) for variant in variants):
        raise CaseError(f"vary: {_FORMS}.")
    _check_count(len(variants))
    return variants, [label(name) for name in vary] if isinstance(vary, Mapping) else []


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise CaseError(f"{key}: give a list of values to vary, such as [{label(values)}].")
    listed = list(itertools.islice(values, MOST_MEMBERS + 1))
    if not listed:
        raise CaseError(f"{key}: the list is empty; give at least one value.")
    return listed


def _check_count(count: int) -> None:
    if count > MOST_MEMBERS:
        raise CaseError(f"vary: a sweep has at most {MOST_MEMBERS:,} members; use fewer values, or split it.")


def _member(title: str, source: Any, overrides: Changes, variant: Changes, keys: list[str]) -> Member:
    kept = {key: value for key, value in overrides.items() if key not in variant}
    try:
        case = Case.load(source, {**kept, **variant})
    except CaseError as error:
        raise CaseError(refusal(title, str(error))) from None
    tables = tomllib.loads(case.to_toml())
    for key in set(_INCIDENTAL) - {key.lower() for key in keys}:
        table, _, name = key.rpartition(".")
        (tables.get(table, {}) if table else tables).pop(name, None)
    return Member(title, case, hashlib.sha256(json.dumps(tables).encode()).hexdigest()[:16])


def refusal(title: str, message: str) -> str:
    return f"{message.rstrip('.')}. (In the member {title}; none was run.)"


def _along_keys(members: list[Member], columns: dict[str, list[Any]]) -> xr.DataArray:
    axes = {key.strip(): coordinate(values) for key, values in columns.items()}
    shape = [len(labels) for labels, _ in axes.values()]
    if math.prod(shape) > MOST_MEMBERS:
        raise CaseError(
            f"vary: these variants span a grid of over {MOST_MEMBERS:,} places. Name them, as in "
            '{"first": {...}, "second": {...}}, to lay them along one dimension.'
        )
    names = np.full(shape, "", dtype="U16")
    for number, member in enumerate(members):
        place = tuple(places[number] for _, places in axes.values())
        if names[place]:
            raise CaseError(f"vary: the member {member.title} is given twice; remove one.")
        names[place] = member.name
    return xr.DataArray(names, {key: labels for key, (labels, _) in axes.items()}, list(axes))


def _along_names(members: list[Member], columns: dict[str, list[Any]], names: list[str]) -> xr.DataArray:
    if len(set(names)) < len(names):
        raise CaseError("vary: two variants have names that look alike; give each a short name of its own.")
    coords: dict[str, Any] = {"variant": names}
    for key, values in columns.items():
        labels, places = coordinate(values)
        coords[key.strip()] = ("variant", labels[places])
    return xr.DataArray([member.name for member in members], coords, "variant")
