"""Where the obstacles of a result are, with their exact shapes."""

from __future__ import annotations

from itertools import product

import numpy as np
import xarray as xr

from eulerfsi.analysis.moving_grid import grid_offset, shift_of
from eulerfsi.case import Case
from eulerfsi.case.schema import Obstacle
from eulerfsi.grid import Floats
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.volumes import Volume


def recorded_pose(frame: xr.Dataset, name: str) -> Floats:
    """The shift of the pivot on the grid, and then the angle or the rotation vector in radians."""
    times, axes = np.ravel(frame.series_time), "xyz" if "body_dz" in frame else "xy"
    keys = [f"d{axis}" for axis in axes] + ([f"angle_{axis}" for axis in axes] if len(axes) == 3 else ["angle"])
    series = (frame[f"body_{key}"].sel(body=name) for key in keys)
    pose = np.array([np.interp(float(frame.time), times, np.ravel(values)) for values in series])
    return np.append(pose[: len(axes)] - grid_offset(frame)[: len(axes)], np.radians(pose[len(axes) :]))


def pivot_of(obstacle: Obstacle) -> Floats:
    return np.array(obstacle.pivot) if obstacle.pivot else measures.centroid(obstacle.shape.geometry())


def posed(obstacle: Obstacle, pose: Floats) -> Volume:
    from scipy.spatial.transform import Rotation

    region, pivot = obstacle.shape.geometry(), pivot_of(obstacle)
    return region.with_vertices(Rotation.from_rotvec(pose[3:]).apply(region.vertices - pivot) + pivot + pose[:3])


def periodic_axes(case: Case) -> list[bool]:
    return [side.type == "periodic" for side in case.sides.values()][::2]


def obstacles_within(frame: xr.Dataset, case: Case, box: Floats) -> Volume:
    """What lies in this box, a row (low, high) for each axis, with the parts beyond periodic sides brought round."""
    parts, periods = [], np.ptp(case.domain.spans, axis=1)
    for name, obstacle in case.obstacles.items():
        region = posed(obstacle, recorded_pose(frame, name)) if obstacle.moves else obstacle.shape.geometry()
        region = algebra.shifted(region, shift_of(frame))
        laps = np.rint((box - measures.extent(region)).mean(axis=1) / periods)
        choices = ((n - 1, n, n + 1) if wraps else (0,) for n, wraps in zip(laps, periodic_axes(case), strict=True))
        parts += [algebra.shifted(region, periods * counts) & Volume.box(box) for counts in product(*choices)]
    return Volume.union(parts) if parts else Volume()
