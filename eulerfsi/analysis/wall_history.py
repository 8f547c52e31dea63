"""The shear stress at the same points of a wall, frame after frame."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import as_steered, axes_of, cell_faces, sample
from eulerfsi.analysis.moving_grid import grid_offset
from eulerfsi.analysis.obstacles import periodic_axes, pivot_of, recorded_pose
from eulerfsi.analysis.offsets import BY_OBSTACLES, OUTSIDE
from eulerfsi.analysis.surfaces import stress_on
from eulerfsi.case import Case
from eulerfsi.case.side_parts import side_parts
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats

_LOST = 3.0  # times its own size: a point with no wet surface so near is covered


class WallHistory(NamedTuple):
    points: Floats  # [point, axis], in the first frame
    sizes: Floats  # the length or area of each, then
    vectors: Floats  # [time, point, axis]
    # [time, point, component]: the same, along directions that turn with the wall. The plane has only one.
    in_wall_frame: Floats


def on_side(frames: xr.Dataset, case: Case, name: str) -> WallHistory:
    """From the first cell's velocity, as the solver itself takes it: a wider stencil would be less accurate."""
    assert case.fluid is not None
    if case.domain.axisymmetric and name == "bottom" and not case.domain.y[0]:
        raise CaseError('wall: the bottom side is the axis. The wall of a pipe is "top".')
    if (kind := case.sides[name].type) != "wall":
        raise CaseError(f"wall: the {name} side is of type {kind}, and only a wall has a wall shear stress.")
    axes, (direction, end) = axes_of(frames), divmod(list(case.sides).index(name), 2)
    part = side_parts(case)[2 * direction + end]
    across, level = axes[direction], case.domain.spans[direction][end]
    if abs(cell_faces(frames, across)[-end] - level) > 1e-6 * case.domain.h:
        raise CaseError(f"ds: is a part of a result that does not reach the {name} side.")
    layer, others = frames.isel({across: -end}), [c for c in range(len(axes)) if c != direction]

    def read(field: str) -> Floats:
        return layer[field].transpose("time", *(axes[c] for c in others)).values.reshape(layer.sizes["time"], -1)

    lines = [[level] if axis == across else frames[axis].values for axis in axes]
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(axes))
    vectors = np.zeros((layer.sizes["time"], *points.shape))
    for row, t in enumerate(layer.time.values):
        side, places = as_steered(frames, case, t).sides[name], points + grid_offset(frames.isel(time=row))[: len(axes)]
        for c in others:
            vectors[row, :, c] = side.velocity[c].at(places.T, t)
    for c in others:
        vectors[..., c] = (read("uvw"[c]) - vectors[..., c]) / abs(float(layer[across]) - level)
    vectors *= case.fluid.viscosity_at(np.linalg.norm(vectors, axis=-1, keepdims=True))
    wet = (read("phi") < 0) & (read("obstacle") < 0.5 if "obstacle" in layer else True)
    wet &= part.contains(list(points.T))
    vectors[~wet] = np.nan
    sizes = reduce(np.multiply.outer, [np.diff(cell_faces(frames, axes[c])) for c in others]).ravel()
    vectors = vectors[:, wet[0]]
    return WallHistory(points[wet[0]], sizes[wet[0]], vectors, vectors[..., others])


def on_body(frames: xr.Dataset, case: Case, name: str) -> WallHistory:
    """Each frame has its own points, so the first frame's are found among them by their material coordinates."""
    axes, rows = axes_of(frames), []
    for index in range(frames.sizes["time"]):
        frame = frames.isel(time=index)
        surface = stress_on(frame, case, name, BY_OBSTACLES if name in case.obstacles else OUTSIDE)
        points, normals, traction = (
            np.column_stack([surface[prefix + axis].values for axis in axes]) for prefix in ("", "normal_", "traction_")
        )
        vectors = traction - normals * (normals * traction).sum(axis=1, keepdims=True)
        own = surface.shear.values[:, None] if len(axes) == 2 else _pulled_back(frame, case, name, points, vectors)
        labels = _wound(case, _material_points(frame, case, name, points))
        if not index:
            first, first_labels, sizes = points, labels, surface["length" if len(axes) == 2 else "area"].values
            reach = _LOST * np.maximum(sizes ** (1 / (len(axes) - 1)), case.domain.h / 2)
        rows.append(_interpolated(labels, np.hstack([vectors, own]), first_labels, reach, len(axes)))
    return WallHistory(first, sizes, *np.split(np.array(rows), [len(axes)], axis=-1))


def _material_points(frame: xr.Dataset, case: Case, name: str, points: Floats) -> Floats:
    """Where these points of a body were at the start."""
    from scipy.spatial.transform import Rotation

    if name in case.solids:
        return np.column_stack([sample(frame, frame[f"xi_{axis}"].values, *points.T) for axis in axes_of(frame)])
    if not case.obstacles[name].moves:
        return points
    pose, pivot, count = recorded_pose(frame, name), pivot_of(case.obstacles[name]), points.shape[1]
    turn = Rotation.from_rotvec(pose[3:] if count == 3 else [0, 0, pose[2]]).as_matrix()[:count, :count]
    return pivot + (points - pivot - pose[:count]) @ turn


def _pulled_back(frame: xr.Dataset, case: Case, name: str, points: Floats, vectors: Floats) -> Floats:
    """Vectors of the same lengths, along the material lines that these lie along."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    step = np.nan_to_num(vectors / np.where(lengths, lengths, 1)) * case.domain.h / 10
    # Clipped, since the reference map ends with the domain.
    ends = [
        np.clip(at, *np.transpose(case.domain.spans)) if name in case.solids else at
        for at in (points + step, points - step)
    ]
    ahead, behind = (_material_points(frame, case, name, at) for at in ends)
    return lengths * (ahead - behind) / (np.linalg.norm(ahead - behind, axis=1, keepdims=True) + 1e-300)


def _wound(case: Case, points: Floats) -> Floats:
    """With each periodic axis wound into a circle, so that distances are the short way round."""
    columns = []
    for at, (low, high), wraps in zip(points.T, case.domain.spans, periodic_axes(case), strict=True):
        radius = (high - low) / (2 * np.pi)
        columns += [radius * np.cos(at / radius), radius * np.sin(at / radius)] if wraps else [at]
    return np.column_stack(columns)


def _interpolated(places: Floats, values: Floats, wanted: Floats, reach: Floats, neighbours: int) -> Floats:
    """By the inverse distances of the nearest places. NaN where there is none within `reach`."""
    from scipy.spatial import KDTree

    known, asked = (np.isfinite(points).all(axis=1) for points in (places, wanted))
    found = np.full((len(wanted), values.shape[1]), np.nan)
    if known.sum() >= neighbours and asked.any():
        distances, nearest = KDTree(places[known]).query(wanted[asked], neighbours)
        distances /= reach[asked, None]
        weights = 1 / np.maximum(distances, 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        terms = np.where(weights[..., None] > 1e-9, weights[..., None] * values[known][nearest], 0.0)
        found[asked] = np.where(distances[:, :1] < 1, terms.sum(axis=1), np.nan)
    return found
