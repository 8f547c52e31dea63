"""A solid's cells, the two layers around them, and its nodes: all that follows from where it stands."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.kinematics.clamp import Surroundings
from eulerfsi_kernels import band as kernels
from eulerfsi_kernels import extrapolation
from eulerfsi_kernels.jit import Flags, Ints


class Band:
    """`inside` cells carry the solid's unknowns. The other `known` cells follow them by extrapolation."""

    def __init__(self, window: Window, inside: Flags, psi: Floats, surroundings: Surroundings) -> None:
        self.window, self.inside, self.psi, self.surroundings = window, inside, psi, surroundings
        x, y = window.x.centres, window.y.centres
        own = inside & window.own
        self.known = window.with_images(kernels.widen(inside))
        self.cells = kernels.listed(own)
        self.known_cells = kernels.listed(self.known & window.own)
        targets = np.flatnonzero(self.known & window.own & ~inside).astype(np.int32)
        fit = extrapolation.fit_weights(targets, inside, surroundings.clamped, surroundings.clamp_room, x, y)
        self.rows = self._with_images(targets, fit) if window.has_images else (targets, *fit)
        self.nodes, self.fractions, self.volumes = kernels.cut_nodes(
            psi, surroundings.room, self.known, window.own, x, y
        )
        self.firm = inside | surroundings.clamped
        self.enclosed = self.firm | ~window.in_domain  # no fluid here
        self.normals = kernels.surface_normals(psi, self.enclosed, self.nodes, x, y)

    def extrapolate(self, field: Floats) -> None:
        extrapolation.extrapolate(field, *self.rows)

    def hand_back(self, force: Floats) -> None:
        extrapolation.hand_back(force, *self.rows)

    @cached_property
    def areas(self) -> Floats:
        """The area of solid in each of `known_cells`."""
        return self.areas_within(self.psi)

    def areas_within(self, psi: Floats) -> Floats:
        window = self.window
        return kernels.cell_areas(psi, self.surroundings.room, self.known_cells, window.x.widths, window.y.widths)

    @cached_property
    def lumped_areas(self) -> Floats:
        """The area of solid that each of `cells` stands for."""
        lumped = kernels.lump(self.areas, self.known_cells, self.inside)
        if self.window.has_images:
            folded = np.zeros_like(lumped)
            np.add.at(folded, np.ix_(self.window.x.original, self.window.y.original), lumped)
            lumped = folded
        return lumped[self.cells[:, 0], self.cells[:, 1]]

    @cached_property
    def cell_volumes(self) -> Floats:
        return self.window.x.widths[self.cells[:, 0]] * self.window.y.widths[self.cells[:, 1]]

    def find_fold(self, displacement: Floats) -> tuple[float, float] | None:
        """A place where two distant parts of the solid have come so near that one fit sees both."""
        x, y = self.window.x.centres, self.window.y.centres
        i, j = extrapolation.find_fold(displacement, self.cells, self.inside, x, y)
        return (x[i], y[j]) if i >= 0 else None

    def _with_images(self, targets: Ints, fit: tuple[Ints, Ints, Floats]) -> tuple[Ints, Ints, Ints, Floats]:
        """The fit, read from original cells, and a row for each image: an inner one copies, an outer one fits too."""
        window = self.window
        originals = window.with_images(np.arange(self.inside.size).reshape(window.shape)).ravel()
        inner, outer = np.flatnonzero(self.inside & ~window.own), np.flatnonzero(self.known & ~self.inside)
        starts, sources, weights = fit
        rows = np.searchsorted(targets, originals[outer])
        counts = np.diff(starts)[rows]
        entries = np.arange(counts.sum()) + np.repeat(starts[rows + 1] - np.cumsum(counts), counts)
        return (
            np.concatenate([inner, outer]).astype(np.int32),
            np.cumsum(np.concatenate([[0], np.ones(len(inner)), counts])).astype(np.int32),
            originals[np.concatenate([inner, sources[entries]])].astype(np.int32),
            np.concatenate([np.ones(len(inner)), weights[entries]]),
        )
