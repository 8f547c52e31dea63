"""The tables that make up a case, before the checks that span several of them."""

from __future__ import annotations

from typing import Annotated, get_args

import pydantic
from pydantic import ValidationInfo, field_validator

from eulerfsi.case import schema
from eulerfsi.grid import Grid, GridLayout
from eulerfsi.reading.messages import Problem, nearest, suggestion
from eulerfsi.tables import NAMED, Parameters, Point, Table, reading


class Definition(Table):
    # Validated in this order, so that each table can rely on those above it.
    description: str = ""
    units: schema.Units | None = None
    parameters: Parameters = pydantic.Field(default_factory=dict)
    domain: schema.Domain
    prescribed: schema.Velocity | None = None
    fluid: schema.Fluid | None = pydantic.Field(None, validate_default=True)
    boundaries: schema.Boundaries = schema.Boundaries.model_construct()
    obstacles: Annotated[dict[str, schema.Obstacle], NAMED] = pydantic.Field(default_factory=dict)
    solids: Annotated[dict[str, schema.Solid], NAMED] = pydantic.Field(default_factory=dict)
    markers: Annotated[dict[str, Point], NAMED] = pydantic.Field(default_factory=dict)
    probes: Annotated[dict[str, Point], NAMED] = pydantic.Field(default_factory=dict)
    initial: schema.Initial = schema.Initial.model_construct()
    forces: schema.Forces = pydantic.Field({}, validate_default=True)  # type: ignore[assignment]
    time: schema.Time
    output: schema.Output = pydantic.Field(default_factory=dict, validate_default=True)  # type: ignore[assignment]
    interface: schema.Interface = schema.Interface.model_construct()
    solver: schema.Solver = schema.Solver.model_construct()

    @property
    def dimensions(self) -> int:
        """3 if the case has `domain.z`, and otherwise 2."""
        return len(self.domain.spans)

    @property
    def sides(self) -> dict[str, schema.Boundary]:
        """Left, right, bottom and top, and in three dimensions back and front."""
        return {name: getattr(self.boundaries, name) for name in schema.side_names(self.dimensions)}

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
            if unknown_key in getattr(table, "model_fields", ()) and name not in ("solids", "obstacles")
        ]
        if homes and not nearest(unknown_key, known):
            return f"it belongs under {' or '.join(homes)}"
        return suggestion(unknown_key, known)


def grid_layout(case: Definition) -> GridLayout:
    fine = [getattr(case.domain.fine, name, None) for name in "xyz"[: case.dimensions]]
    return GridLayout.of(case.domain.spans, fine, case.domain.h)


def case_grid(case: Definition) -> Grid:
    return grid_layout(case).build([side.type == "periodic" for side in case.sides.values()][::2])
