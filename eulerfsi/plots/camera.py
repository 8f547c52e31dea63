"""A view of a box from far away, with y up, drawn on ordinary plane axes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats

Angles = tuple[float, float]

_USUAL = (-32.0, 20.0)


class Camera:
    """`box` has a row (low, high) for each axis. `angles` are degrees from the front towards the right, and up.

    The picture takes in the further boxes of `reach` too.
    """

    def __init__(self, box: Floats, angles: Angles | None = None, reach: Sequence[Floats] = ()) -> None:
        if angles is not None and not (np.shape(angles) == (2,) and np.isfinite(angles).all() and abs(angles[1]) <= 90):
            raise CaseError(f"camera: give an azimuth, and an elevation within ±90, in degrees; not {angles}.")
        azimuth, elevation = np.radians(_USUAL if angles is None else angles)
        right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
        near = np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)])
        self.box, self.rows = box, np.array([right, np.cross(near, right), near])
        self.faced = (near > 0).astype(int)  # along each axis, the end of the box that is the nearer
        corners = self.seen(np.array([corner for spans in (box, *reach) for corner in product(*spans)]))[:, :2]
        self.extent: Floats = np.array([corners.min(axis=0), corners.max(axis=0)]).T
        self.size = float(np.ptp(self.extent, axis=1).max())
        self.limits: Floats = self.extent + 0.07 * self.size * np.array([[-1, 1], [-1, 0.25]])  # with the labels

    def seen(self, points: Floats) -> Floats:
        """From rows of x, y and z to how far each is to the right, up, and towards the camera."""
        return points @ self.rows.T

    def onto(self, across: int, up: int, at: float) -> Affine2D:
        """From the coordinates along two axes, in the plane where the third is `at`."""
        columns = self.rows[:2, [across, up, 3 - across - up]] * (1, 1, at)
        return Affine2D(np.vstack([columns, (0, 0, 1)]))

    def draw_box(self, ax: Axes, labels: Sequence[str]) -> None:
        """Its edges, with each axis's label and ends along one of them."""
        edges: dict[bool, list[Floats]] = {True: [], False: []}
        for axis in range(3):
            others, ends = [other for other in range(3) if other != axis], []
            for sides in product((0, 1), repeat=2):
                edge = np.insert(np.tile(self.box[others, sides], (2, 1)), axis, self.box[axis], axis=1)
                edges[bool((self.faced[others] == sides).any())].append(line := self.seen(edge)[:, :2])
                ends.append(line)
            self._label(ax, np.array(ends), labels[axis], self.box[axis])
        ax.add_collection(LineCollection(edges[False], colors="0.6", linewidths=0.6, zorder=0.5, gid="far edges"))
        ax.add_collection(LineCollection(edges[True], colors="0.3", linewidths=0.7, zorder=4, gid="near edges"))
        ax.set(xlim=self.limits[0], ylim=self.limits[1], aspect="equal")
        ax.set_axis_off()

    def _label(self, ax: Axes, edges: Floats, text: str, span: Floats) -> None:
        """On the outermost of four parallel edges, below or to the left."""
        run = edges[0, 1] - edges[0, 0]
        length = float(np.hypot(*run))
        if length < 0.04 * self.size:
            return
        outward = np.array([run[1], -run[0]]) / length
        outward *= -np.sign(outward @ (0.05, 1)) or 1
        start = edges[(edges[:, 0] @ outward).argmax(), 0]
        inset = 0.04 * self.size / length
        ends = [(inset, f"{span[0]:.3g}", "x-small"), (1 - inset, f"{span[1]:.3g}", "x-small")] * (inset < 0.2)
        for share, words, size in [(0.5, text, "medium"), *ends]:
            side = "right" if outward[0] < -0.9 else "center"
            offset = tuple((5 if side == "right" else 10) * outward)
            look: dict[str, Any] = {"ha": side, "va": "center", "fontsize": size, "color": "0.2"}
            ax.annotate(words, start + share * run, offset, textcoords="offset points", **look)
