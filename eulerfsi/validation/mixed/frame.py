"""One physical case, as someone would type it in other units, in a mirror, or at another ambient pressure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Frame:
    """Its methods take values for a unit length, time and density. Expressions use X, Y, Z and T."""

    length: float = 1.0
    time: float = 1.0
    density: float = 1.0
    sign: int = 1  # of x
    ambient: float = 0.0
    floor: float = 0.0  # the y at which Y is 0: an annulus's inner radius

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def stress(self) -> float:
        return self.density * self.speed**2

    def vector(self, values: Sequence[float], scale: float) -> list[float]:
        return [scale * float(value) * (self.sign if axis == 0 else 1) for axis, value in enumerate(values)]

    def point(self, at: Sequence[float]) -> list[float]:
        return self.vector([value + self.floor * (axis == 1) for axis, value in enumerate(at)], self.length)

    def spans(self, low: Sequence[float], high: Sequence[float]) -> dict[str, list[float]]:
        return dict(zip("xyz", map(sorted, zip(self.point(low), self.point(high), strict=True)), strict=False))

    def field(self, expression: str, scale: float = 1.0, along_x: bool = False) -> str:
        units = {"X": self.sign * self.length, "Y": self.length, "Z": self.length, "T": self.time}
        for name, unit in units.items():
            origin = f" - {self.floor!r}" if name == "Y" and self.floor else ""
            expression = expression.replace(name, f"({name.lower()}/({unit!r}){origin})")
        return f"{scale * (self.sign if along_x else 1)!r}*({expression})"

    def side(self, name: str) -> str:
        return {"left": "right", "right": "left"}.get(name, name) if self.sign < 0 else name

    def ball(self, centre: Sequence[float], radius: float) -> dict[str, Any]:
        kind = "circle" if len(centre) == 2 else "sphere"
        return {"type": kind, "center": self.point(centre), "radius": radius * self.length}

    def box(self, centre: Sequence[float], halves: Sequence[float]) -> dict[str, Any]:
        middle, reach = np.array(centre), np.array(halves[: len(centre)])
        kind = "rectangle" if len(centre) == 2 else "box"
        return {"type": kind, **self.spans((middle - reach).tolist(), (middle + reach).tolist())}
