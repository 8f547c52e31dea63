"""An opening: a rectangle on a side of the domain, with a condition of its own."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import ValidationInfo, model_validator

from eulerfsi.case.schema.flow import Boundary, side_names
from eulerfsi.reading.messages import Problem
from eulerfsi.tables import Span, choice, reading


class Opening(Boundary):
    side: Annotated[str, choice(*side_names(3))]
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None

    spatial_keys = ("w", "z")

    @model_validator(mode="after")
    def _lies_along_its_side(self, info: ValidationInfo) -> Self:
        names, axes = side_names(reading(info).dimensions), "xyz"[: reading(info).dimensions]
        if self.side not in names:
            raise Problem(f"the plane has no {self.side} side; choose from {', '.join(names)}", "side")
        across = axes[names.index(self.side) // 2]
        along = axes.replace(across, "")
        if getattr(self, across):
            raise Problem(f"runs across the {self.side} side; give {' and '.join(along)}, along it", across)
        if not any(getattr(self, key) for key in along):
            raise Problem(f"is missing; say where on the {self.side} side it lies, as in {along[0]} = [0, 1]", along[0])
        if "type" not in self.model_fields_set:
            raise Problem('is missing; give one of a side\'s, as in type = "outflow"', "type")
        if self.type == "periodic":
            raise Problem("only a whole side can be periodic; choose another type", "type")
        return self

    def stored_keys(self, dimensions: int | None = None) -> list[str]:
        return ["side", *(key for key in "xyz" if getattr(self, key)), *super().stored_keys(dimensions)]
