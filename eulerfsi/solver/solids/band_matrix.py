"""A symmetric matrix that is summed from elements, and its Cholesky factor; see `eulerfsi_kernels.banded`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from eulerfsi.grid import Floats
from eulerfsi_kernels import banded
from eulerfsi_kernels.banded import PANEL
from eulerfsi_kernels.jit import Ints

_NARROW = 200  # the rms length of the columns, from which LAPACK factorises faster


class Elements(NamedTuple):
    """Each couples its `measures` by one of the square `blocks`."""

    measures: np.ndarray
    blocks: Floats


class BandMatrix:
    def __init__(self, size: int, parts: Sequence[Elements], faces: Ints, shares: Floats) -> None:
        """Each measure is a sum over two of the `size` unknowns, its `faces`, with these `shares`."""
        columns = np.arange(PANEL * math.ceil(size / PANEL))
        last_rows = columns.copy()
        for part in parts:
            banded.reach(part.measures, faces, last_rows)
        # The factor fills in whatever an earlier column reaches.
        self._lengths = np.maximum.accumulate(last_rows)[PANEL - 1 :: PANEL] + 1 - columns[::PANEL]
        self.entries = np.zeros((len(columns), self._lengths.max()))
        self.entries[size:, 0] = 1.0
        self.diagonal = self.entries[:size, 0]
        for part in parts:
            banded.add_elements(*part, faces, shares, self.entries)

    def factorise(self) -> bool:
        """In place, unless it is not positive."""
        if np.square(self._lengths).mean() <= _NARROW**2:
            return banded.factorise(self.entries, self._lengths)
        if lapack.dpbtrf(self.entries.T, lower=True, overwrite_ab=True)[1]:
            return False
        self.entries[:, 0] **= -1
        return True

    def solve(self, source: Floats) -> Floats:
        """Once it is factorised."""
        return banded.solve(self.entries, self._lengths, source)
