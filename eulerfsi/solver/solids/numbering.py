"""The unknowns of a long step: the faces that some solids fill, in an order that keeps their matrix narrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels.jit import Ints

_LAYERS = 2.3  # of cells, which one row of the matrix spans


class Places(NamedTuple):
    """Of one solid's unknowns."""

    numbers: np.ndarray
    listed: np.ndarray  # in its `NoSlip`
    on_window: np.ndarray  # flat indices


class Numbering:
    def __init__(self, solids: Sequence[Solid], contact: Contact) -> None:
        self.places: dict[Solid, Places] = {}
        self.size = 0
        for group in contact.groups(solids):
            listed = [np.flatnonzero(solid.no_slip.filled_volumes()) for solid in group]
            cells = [solid.no_slip.faces[some, :-1] for solid, some in zip(group, listed, strict=True)]
            order, first = np.lexsort(_sort_keys(group, cells)), 0
            for solid, some in zip(group, listed, strict=True):
                ranks = np.flatnonzero((order >= first) & (order < first + len(some)))
                in_order = some[order[ranks] - first]
                self.places[solid] = Places(self.size + ranks, in_order, solid.no_slip.on_window[in_order])
                first += len(some)
            self.size += len(order)

    def on_faces(self, values: Callable[[Solid], np.ndarray]) -> np.ndarray:
        """Gather `values` that each solid has on its list of faces."""
        return self._joined([values(solid).take(places.listed, axis=0) for solid, places in self.places.items()])

    def on_windows(self, field: Callable[[Solid], Floats]) -> Floats:
        """The same for a vector `field` on its window."""
        return self._joined([field(solid).take(places.on_window) for solid, places in self.places.items()])

    def add_on_faces(self, added: Floats, values: Callable[[Solid], Floats]) -> None:
        for solid, places in self.places.items():
            values(solid)[places.listed] += added[places.numbers]

    def add_on_windows(self, added: Floats, field: Callable[[Solid], Floats]) -> None:
        for solid, places in self.places.items():
            field(solid).ravel()[places.on_window] += added[places.numbers]

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        if len(parts) == 1:
            return parts[0]
        whole = np.empty((self.size, *parts[0].shape[1:]), parts[0].dtype)
        for part, places in zip(parts, self.places.values(), strict=True):
            whole[places.numbers] = part
        return whole


def band_shape(solids: Sequence[Solid], contact: Contact) -> tuple[int, float]:
    """Roughly, the rows and the width of their matrix."""

    def layers() -> Iterator[int]:
        for group in contact.groups(solids):
            along = _sort_keys(group, [solid.body.quadrature.cells for solid in group])[-1]
            yield np.bincount(along - along.min()).max()

    rows = sum(solid.body.quadrature.cells.size for solid in solids)
    return rows, _LAYERS * solids[0].body.grid.dimensions * max(layers())


def _sort_keys(group: Sequence[Solid], cells: Sequence[Ints]) -> list[np.ndarray]:
    """The cells' places along each axis, the longest last. A periodic layer is walked both ways at once."""
    starts = [solid.body.window.limits[::2] for solid in group]
    lines = np.concatenate([some + start for some, start in zip(cells, starts, strict=True)]).T
    rings = np.any([solid.body.shape.rings for solid in group], axis=0)
    sizes = group[0].body.grid.shape
    keys = [
        np.abs(line % size - size // 2) if ring else line for line, size, ring in zip(lines, sizes, rings, strict=False)
    ]
    return sorted(keys, key=lambda key: key.max() - key.min())
