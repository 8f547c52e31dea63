"""What contact has done in a step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats


class Efforts(NamedTuple):
    forces: Floats  # on each body
    drives: Floats  # the power with which each body, if its path is given, pushes the others
    loss: float  # the power of friction, films and leaks
    sliding: float  # that of moving walls

    @classmethod
    def none(cls, bodies: int, dimensions: int) -> Efforts:
        return cls(np.zeros((bodies, dimensions)), np.zeros(bodies), 0.0, 0.0)
