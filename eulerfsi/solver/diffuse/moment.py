"""The diffuse coupling's solution at a time within the last step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.model import Model

Fields = dict[str, Floats]


class Moment:
    """Each field is made when it is first read. The flow's lie on `model.whole`, and the solid's on `model.mesh`."""

    def __init__(self, time: float, model: Model, makers: Mapping[str, Callable[[], Floats]], has_ghosts: bool) -> None:
        self.time, self.model, self._makers, self._has_ghosts = time, model, makers, has_ghosts
        self._made: Fields = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    @cached_property
    def velocity_at_points(self) -> Floats:
        return self.model.whole.with_sides(self["velocity"]) if self._has_ghosts else self["velocity"]
