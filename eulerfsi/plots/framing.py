"""What a picture of a field takes in: which box, which plane of a three-dimensional result, and from where."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.transforms import Affine2D

from eulerfsi.analysis.frames import cell_faces, is_axisymmetric, whole_axes
from eulerfsi.errors import CaseError
from eulerfsi.plots.camera import Angles, Camera
from eulerfsi.plots.flow import View
from eulerfsi.plots.slices import Slice, choose_slice

_WIDE = 0.4  # a picture of less height to its width has the colour bar below it


class Framing:
    """From the keywords of `plot_field`. `cut` is None for a plane result, and `camera` where the picture is flat."""

    def __init__(
        self,
        frame: xr.Dataset,
        view: Sequence[float] | None,
        cut: str | Slice | None,
        surfaces: bool,
        angles: Angles | None,
    ) -> None:
        surfaces, is_plane = surfaces or angles is not None, "z" not in frame.coords
        if surfaces and len(whole_axes(frame)) == 2:
            raise CaseError("surfaces, camera: these are for a result in three dimensions, and this is a plane one.")
        spans = _spans(view, (6,) if surfaces else (4,) if is_plane else (4, 6))
        self._cells = {
            axis: _cells_in(frame, axis, span)
            for axis, span in zip("xyz", spans, strict=False)
            if len(spans) == 3 and axis in frame.dims
        }
        self.cut = choose_slice(frame.sel(self._cells), cut)
        self._cells = self._cells if surfaces else {}
        frame = self.part(frame)
        self.axes = self.cut.axes if self.cut else "xy"
        across, up = map("xyz".index, self.axes)
        if surfaces or not spans:
            own = [extent(frame, axis) for axis in ("xyz" if surfaces else self.axes)]
            # A box that the grid moves through is kept whole, so that the camera stands still.
            spans = spans if spans and "frame_x" in frame else own
        self.view: View = (*spans[across], *spans[up]) if len(spans) == 3 else (*spans[0], *spans[1])
        self.camera = Camera(np.array(spans), angles) if surfaces else None
        self.onto = self.camera.onto(across, up, self.cut.at) if self.camera and self.cut else Affine2D()
        width, height = np.ptp(self.camera.limits if self.camera else np.reshape(self.view, (2, 2)), axis=1)
        self._ratio = float(height / width)
        self.is_wide = self._ratio < _WIDE

    @classmethod
    def of(cls, frame: xr.Dataset, style: Mapping[str, Any]) -> Framing:
        return cls(frame, style.get("view"), style.get("slice"), style.get("surfaces", False), style.get("camera"))

    def part(self, frame: xr.Dataset) -> xr.Dataset:
        """The cells in the camera's box."""
        return frame.sel(self._cells)

    def plane(self, frame: xr.Dataset) -> xr.Dataset:
        return self.cut.plane(frame) if self.cut else frame

    def figure_size(self, width: float = 9.0) -> tuple[float, float]:
        """Inches that hold the picture at its true aspect ratio, with its labels and colour bar."""
        if self.is_wide:
            return width, (width - 0.8) * self._ratio + 1.7
        height = min((width - 1.8) * self._ratio, 0.55 * width)
        return max(height / self._ratio, 1.0) + 1.8, height + 0.9


def extent(frame: xr.Dataset, axis: str) -> tuple[float, float]:
    """That of its cells, with their mirror image round an axis."""
    low, high = cell_faces(frame, axis)[[0, -1]]
    return -high if axis == "y" and is_axisymmetric(frame) else low, high


def _spans(view: Sequence[float] | None, counts: tuple[int, ...]) -> list[Any]:
    if view is None:
        return []
    if len(view) not in counts or not (np.isfinite(view).all() and np.less(view[::2], view[1::2]).all()):
        forms = {4: "left, right, bottom and top", 6: "the ends along x, y and z"}
        raise CaseError(f"view: give {', or '.join(forms[count] for count in counts)}, each pair rising, not {view}.")
    return list(zip(view[::2], view[1::2], strict=True))


def _cells_in(frame: xr.Dataset, axis: str, span: tuple[float, float]) -> slice:
    centres = frame[axis].values
    if ((centres >= span[0]) & (centres <= span[1])).sum() < 2:
        low, *_, high = cell_faces(frame, axis)
        raise CaseError(f"view: takes in under two cells along {axis}, which runs from {low:g} to {high:g}.")
    return slice(*span)
