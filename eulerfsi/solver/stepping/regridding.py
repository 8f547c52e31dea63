"""Carry the flow of another result over to this grid."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats, along
from eulerfsi.reading.messages import Problem
from eulerfsi.reading.stored_flow import StoredFlow
from eulerfsi.solver.fluid.flow import Faces

if TYPE_CHECKING:
    from eulerfsi.case import schema


def adopt_result(initial: schema.Initial, flow: Faces) -> None:
    """Set the velocity by cubic splines. Beyond the result's domain, the values on its sides go on."""
    from scipy.interpolate import make_interp_spline

    stored = _read(initial)
    for component, out in enumerate(flow.components(flow.velocity)):
        values = _on_faces(stored.velocity[component], component)
        for direction, (axis, edges) in enumerate(zip(flow.grid.axes, stored.faces, strict=True)):
            old, new = (edges, axis.faces) if direction == component else ((edges[1:] + edges[:-1]) / 2, axis.centres)
            values = make_interp_spline(old, values, axis=direction)(np.clip(new, edges[0], edges[-1]))
        out[:] = values


def _read(initial: schema.Initial) -> StoredFlow:
    assert initial.result is not None
    try:
        stored = StoredFlow.read(Path(initial.result), initial.time)
    except Problem as problem:
        raise CaseError(f"initial.{problem.key}: {problem}") from None
    if stored.fingerprint != initial.fingerprint:
        raise CaseError(f"initial.result: {initial.result} has changed since the case was loaded; load it again")
    return stored


def _on_faces(means: Floats, direction: int) -> Floats:
    """Undo the mean of each two faces. That leaves a zigzag open, and the smoothest line has none."""
    means = np.moveaxis(means, direction, 0)
    zigzag = along((-1.0) ** np.arange(len(means) + 1), 0, means.ndim)
    signed = np.cumsum(np.concatenate([np.zeros_like(means[:1]), 2 * zigzag[1:] * means]), axis=0)
    # The median passes over the kinks at surfaces.
    faces = zigzag * (signed - np.median(zigzag[:-4] * np.diff(zigzag * signed, 4, axis=0), axis=0) / 16)
    return np.moveaxis(faces, 0, direction)
