"""The case: everything that defines one simulation."""

from __future__ import annotations

import os
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr, ValidationError

from eulerfsi.case import dotted_keys
from eulerfsi.case.checks.whole_case import check_case
from eulerfsi.case.definition import Definition
from eulerfsi.case.sources import plain, read_source
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.reading.text_files import find_file
from eulerfsi.reading.toml_text import format_toml
from eulerfsi.tables import Reading, Table, spelled

Source = str | os.PathLike[str] | Mapping[str, Any]

_EXPECTED = {"bool": "true or false", "string": "text in quotes", "tuple": "a list", "list": "a list"}


class Case(Definition):
    """A checked, unchangeable case. Make one with `Case.load`, and a variant of it with `replace`."""

    _source: dict[str, Any] = PrivateAttr()  # as written, so that numbers follow a changed parameter
    _reading: Reading = PrivateAttr()

    @classmethod
    def load(cls, source: Source | Case, overrides: Mapping[str, Any] | None = None) -> Case:
        """The case in a built-in name, a case file, a result (file or dataset), TOML text or a dict.

        `overrides` apply as in `replace`, but before any check, so they can mend a faulty file.
        """
        if not isinstance(source, Case):
            return _build(*read_source(source), overrides)
        if not overrides and not source._reading.stored:
            return source
        return _build(plain(source._source), source._reading.folder, overrides, source._reading.outlines)

    @classmethod
    def stored(cls, source: Source) -> Case:
        """The case that a result holds, to compare or to plot.

        It is not checked against the grid, and placeholders stand for its Python functions.
        """
        return _build(*read_source(source), None, stored=True)

    def replace(self, changes: Mapping[str, Any]) -> Case:
        """A new case with these dotted keys set. None removes a key or a body."""
        before = self._reading
        return _build(plain(self._source), before.folder, changes, before.outlines, before.stored)

    def given(self, key: str) -> bool:
        """Whether the user set this dotted key, as opposed to leaving it at its default."""
        return dotted_keys.find(self._source, key) is not None

    def to_dict(self) -> dict[str, Any]:
        """The whole case, with defaults written out and numbers resolved. `load` takes it back."""
        return dict(plain(self, dimensions=self.dimensions))

    def to_toml(self) -> str:
        """`to_dict` as TOML text, with a label in place of each Python function."""
        return format_toml(
            {key: value for key, value in _storable(self, self.dimensions).items() if value not in ({}, "")}
        )

    def differences(self, other: Case) -> list[str]:
        """The dotted keys at which the two resolved cases differ."""
        return list(dotted_keys.differing(_storable(self, self.dimensions), _storable(other, other.dimensions)))

    def _repr_png_(self) -> bytes | None:
        """A notebook shows the picture that `eulerfsi check --plot` draws."""
        from eulerfsi.plots.setup import setup_png

        return setup_png(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and not self.differences(other)

    def __hash__(self) -> int:
        return hash((*self.domain.spans, self.domain.h, self.time.end))

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # unlike pickle, it carries lambdas and a notebook's functions

        return _unpickle, (cloudpickle.dumps(self.__getstate__()),)


def load_unchecked(source: Source, overrides: Mapping[str, Any]) -> Case:
    """A case that may not fit its grid, to draw. `Case.load` of it makes the checks."""
    return _build(*read_source(source), overrides, stored=True)


def outline_files(case: Case) -> list[Path]:
    """With those of its tables."""
    return [find_file(case._reading.folder, name) for name, _ in case._reading.outlines]


def _build(
    source: dict[str, Any],
    folder: Path,
    changes: Mapping[str, Any] | None,
    outlines: Mapping[Any, Any] | None = None,
    stored: bool = False,
) -> Case:
    if not isinstance(changes, Mapping | None):
        raise CaseError(f'changes must be a dict such as {{"fluid.viscosity": 2}}, not {shown(changes)}')
    old_tables = {table: dotted_keys.find(source, table) for table in ("parameters", "controls")}
    old_names = {table: list(old) if isinstance(old, dict) else [] for table, old in old_tables.items()}
    dotted_keys.assign(source, [(key, plain(value, str(key))) for key, value in (changes or {}).items()])
    context = Reading(folder, stored, dict(outlines or {}), dimensions=dotted_keys.dimensions(source))
    try:
        case = Case.model_validate(source, context=context)
    except ValidationError as error:
        raise CaseError(_first_message(error)) from None
    case._source, case._reading = source, context
    for typed, *names in map(dotted_keys.split, changes or ()):
        # A misspelt parameter would change nothing, and a whole sweep would run the same case.
        table = spelled(typed)
        new = table in old_names and names and names[0] in getattr(case, table).keys() - old_names[table]
        if new and names[0] not in context.used_parameters:
            raise CaseError(
                f"{table}.{names[0]}: the case has no such {table[:-1]} and no expression uses it; "
                + suggestion(names[0], old_names[table])
            )
    if not stored:
        check_case(case)
    return case


def _first_message(error: ValidationError) -> str:
    first = error.errors(include_url=False)[0]
    parts = [str(part) for part in first["loc"]]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, Problem):
        message = str(cause)
        parts += [cause.key[:100]] if cause.key else []
    elif first["type"] == "missing":
        message = "is missing; add it" if len(parts) > 1 else f"is missing; add a [{parts[0]}] table"
    elif expected := _EXPECTED.get(first["type"].partition("_")[0]):
        message = f"must be {expected}, not {shown(first['input'])}"
    else:
        message = first["msg"]
    return f"{'.'.join(parts)}: {message}"


def _storable(value: Any, dimensions: int) -> Any:
    if isinstance(value, Table):
        return {key: _storable(getattr(value, key), dimensions) for key in value.stored_keys(dimensions)}
    if isinstance(value, dict):
        return {key: _storable(item, dimensions) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_storable(item, dimensions) for item in value]
    return value.stored if isinstance(value, Field) else value


def _unpickle(state: bytes) -> Case:
    case = Case.__new__(Case)
    case.__setstate__(pickle.loads(state))
    return case
