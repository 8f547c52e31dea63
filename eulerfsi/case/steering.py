"""A case never changes, so a run that is steered works on a copy whose fields read that run's own controls."""

from __future__ import annotations

from typing import Any, TypeVar

from eulerfsi.case.definition import Definition
from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.fields import Field
from eulerfsi.tables import Table

AnyCase = TypeVar("AnyCase", bound=Definition)


def with_controls(case: AnyCase, controls: Controls) -> AnyCase:
    return _rebound(case, controls) if case.controls else case


def displacing_controls(case: Definition) -> set[str]:
    """Those that say where a body is, or what shape it strives for, and so must not jump."""
    fields: list[Field] = []
    for motion in filter(None, (obstacle.motion for obstacle in case.obstacles.values())):
        fields += [*motion.displacement, motion.angle]
    for solid in case.solids.values():
        fields += [field for pin in solid.pins.values() for field in pin.displacement]
        fields += [solid.active.stretch] if solid.active else []
    fields += [field for sheet in case.sheets.values() for field in sheet.drives]
    return {name for field in fields for name in field.control_names}


def _rebound(value: Any, controls: Controls) -> Any:
    """`value` itself, unless a field in it uses a control."""
    if isinstance(value, Field):
        return value.with_controls(controls)
    if isinstance(value, Table):
        old = {key: getattr(value, key) for key in type(value).model_fields}
        changed = {key: item for key, item in _rebound(old, controls).items() if item is not old[key]}
        return value.model_copy(update=changed) if changed else value
    if isinstance(value, dict):
        entries = {key: _rebound(item, controls) for key, item in value.items()}
        return entries if any(entries[key] is not item for key, item in value.items()) else value
    if isinstance(value, tuple) and value and isinstance(value[0], Field | Table):
        items = tuple(_rebound(item, controls) for item in value)
        return items if any(new is not old for new, old in zip(items, value, strict=True)) else value
    return value
