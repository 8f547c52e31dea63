"""The tables that make up a case, before the checks that span several of them."""

from __future__ import annotations

import re
from typing import Annotated, Any, get_args

import pydantic
from pydantic import ValidationError, ValidationInfo, field_validator, model_validator

from eulerfsi.case import dotted_keys, schema
from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.operations import FUNCTIONS
from eulerfsi.grid import Grid, GridLayout
from eulerfsi.reading.messages import Problem, nearest, suggestion
from eulerfsi.tables import NAMED, ControlValues, Parameters, Point, Table, reading, usable_name


class Definition(Table):
    # Validated in this order, so that each table can rely on those above it.
    description: str = ""
    units: schema.Units | None = None
    parameters: Parameters = pydantic.Field(default_factory=dict)
    tables: Annotated[dict[str, schema.MeasuredCurve], NAMED] = pydantic.Field(default_factory=dict)
    controls: ControlValues = pydantic.Field(default_factory=dict)
    domain: schema.Domain
    prescribed: schema.Velocity | None = None
    fluid: schema.Fluid | None = pydantic.Field(None, validate_default=True)
    boundaries: schema.Boundaries = pydantic.Field(default_factory=dict, validate_default=True)  # type: ignore[assignment]
    openings: Annotated[dict[str, schema.Opening], NAMED] = pydantic.Field(default_factory=dict)
    obstacles: Annotated[dict[str, schema.Obstacle], NAMED] = pydantic.Field(default_factory=dict)
    solids: Annotated[dict[str, schema.Solid], NAMED] = pydantic.Field(default_factory=dict)
    sheets: Annotated[dict[str, schema.Sheet], NAMED] = pydantic.Field(default_factory=dict)
    markers: Annotated[dict[str, Point], NAMED] = pydantic.Field(default_factory=dict)
    probes: Annotated[dict[str, Point], NAMED] = pydantic.Field(default_factory=dict)
    initial: schema.Initial = schema.Initial.model_construct()
    forces: schema.Forces = pydantic.Field({}, validate_default=True)  # type: ignore[assignment]
    contact: schema.Contact = schema.Contact.model_construct()
    time: schema.Time
    output: schema.Output = pydantic.Field(default_factory=dict, validate_default=True)  # type: ignore[assignment]
    interface: schema.Interface = schema.Interface.model_construct()
    solver: schema.Solver = schema.Solver.model_construct()

    later_keys = ("contact",)

    @property
    def dimensions(self) -> int:
        """3 if the case has `domain.z`, and otherwise 2."""
        return len(self.domain.spans)

    @property
    def space_dimensions(self) -> int:
        """Those in which volumes are counted: 3 round an axis too."""
        return self.dimensions + self.domain.axisymmetric

    @property
    def sides(self) -> dict[str, schema.Boundary]:
        """Left, right, bottom and top, and in three dimensions back and front."""
        return {name: getattr(self.boundaries, name) for name in schema.side_names(self.dimensions)}

    @model_validator(mode="before")
    @classmethod
    def _share_names_early(cls, data: Any, info: ValidationInfo) -> Any:
        """A table may use the parameters, and a parameter may call a table that does not."""
        tables, parameters, controls = (dotted_keys.find(data, key) for key in ("tables", "parameters", "controls"))
        if isinstance(controls, dict):  # by name only, to say why a parameter or a table cannot use one
            reading(info).controls = Controls(dict.fromkeys(controls, 0.0))
        if isinstance(tables, dict) and isinstance(parameters, dict):
            called = " ".join(value for value in parameters.values() if isinstance(value, str))
            for name in filter(set(re.findall(r"(\w+)\s*\(", called)).__contains__, tables):
                try:
                    table = schema.MeasuredCurve.model_validate(tables[name], context=reading(info))
                except ValidationError as error:
                    cause = error.errors()[0].get("ctx", {}).get("error", "is not a valid table")
                    message = f"{cause}. A parameter calls this table, so it is read before them all"
                    raise Problem(message, f"tables.{name}") from None
                reading(info).curves[usable_name(name, info)] = table.curve(name)
            reading(info).points = 0  # they are counted when the tables are read in their turn
        return data

    @field_validator("tables")
    @classmethod
    def _share_tables(cls, tables: dict[str, schema.MeasuredCurve], info: ValidationInfo) -> Any:
        for name, table in tables.items():
            folded = usable_name(name, info)
            if folded in reading(info).parameters or folded.lower() in FUNCTIONS:
                raise Problem("a parameter or a function has this name already; choose another", name)
            reading(info).curves[folded] = table.curve(name)
        return tables

    @field_validator("domain")
    @classmethod
    def _share_domain(cls, domain: schema.Domain, info: ValidationInfo) -> schema.Domain:
        reading(info).domain = domain
        return domain

    @field_validator("fluid")
    @classmethod
    def _fluid_unless_prescribed(cls, fluid: schema.Fluid | None, info: ValidationInfo) -> schema.Fluid | None:
        if info.data.get("prescribed") is not None:
            return None
        if fluid is None:
            raise Problem("is missing; add a [fluid] table with density and viscosity")
        return fluid

    @field_validator("boundaries")
    @classmethod
    def _axis_is_a_mirror(cls, sides: schema.Boundaries, info: ValidationInfo) -> schema.Boundaries:
        if not reading(info).axisymmetric or reading(info).domain.y[0] or "bottom" in sides.model_fields_set:
            return sides
        return sides.model_copy(update={"bottom": schema.Boundary.model_construct(type="symmetry")})

    @field_validator("initial")
    @classmethod
    def _find_result(cls, initial: schema.Initial, info: ValidationInfo) -> schema.Initial:
        if initial.result is not None and info.data.get("prescribed") is not None:
            raise Problem("cannot go with [prescribed], which sets the flow everywhere; remove one of them", "result")
        context = reading(info)
        return initial if context.stored or not context.domain else initial.resolved(context.folder, context.domain)

    @field_validator("output")
    @classmethod
    def _resolve_intervals(cls, output: schema.Output, info: ValidationInfo) -> schema.Output:
        return output.resolved(info.data["time"].end) if "time" in info.data else output

    @classmethod
    def _mend_for(cls, unknown_key: str, known: list[str]) -> str:
        homes = [
            f"[{name}]"
            for name, field in cls.model_fields.items()
            for table in (field.annotation, *get_args(field.annotation))
            if unknown_key in getattr(table, "model_fields", ())
            and name not in ("solids", "sheets", "obstacles", "tables", "openings")
        ]
        if homes and not nearest(unknown_key, known):
            return f"it belongs under {' or '.join(homes)}"
        return suggestion(unknown_key, known)


def grid_layout(case: Definition) -> GridLayout:
    fine = [getattr(case.domain.fine, name, None) for name in "xyz"[: case.dimensions]]
    return GridLayout.of(case.domain.spans, fine, case.domain.h)


def case_grid(case: Definition) -> Grid:
    periodic = [side.type == "periodic" for side in case.sides.values()][::2]
    return grid_layout(case).build(periodic, case.domain.axisymmetric)
