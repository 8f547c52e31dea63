"""Strain and stress in the solids, from the stored reference map."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import (
    Flags,
    as_steered,
    cell_faces,
    frame_at,
    is_axisymmetric,
    reference_maps,
    whole_axes,
)
from eulerfsi.case import Case
from eulerfsi.case.schema import Active, Fibre, Solid
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats


def solid_strain(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The Euler-Almansi strain (I − B⁻¹) / 2, the largest principal stretch and det F. NaN in the fluid."""
    frame = frame_at(ds, time)
    cells, gradient = _map_gradient(frame)
    inverse_b, is_plane = gradient.swapaxes(-2, -1) @ gradient, gradient.shape[-1] == 2
    variables = {
        **_components("strain", "Euler-Almansi strain", (np.eye(gradient.shape[-1]) - inverse_b) / 2, cells.ndim),
        "stretch": (f"{'larger' if is_plane else 'largest'} principal stretch", _principal(inverse_b)[:, 0] ** -0.5),
        "jacobian": (f"{'area' if is_plane else 'volume'} ratio, det F", 1 / np.linalg.det(gradient)),
    }
    return _dataset(frame, cells, variables, units="1" if "units" in frame.p.attrs else None)


def solid_stress(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The elastic Cauchy stress −p I + μ dev B, where μ grows as the law says, and the largest shear stress.

    It includes that of fibres, and is NaN in the fluid. Round an axis, `zz` is the hoop.
    """
    frame = frame_at(ds, time)
    cells, gradient = _map_gradient(frame)
    owners, labels = frame.solid_index.values[cells], [frame[f"xi_{x}"].values[cells] for x in whole_axes(frame)]
    stress, pressure = np.full_like(gradient, np.nan), frame.p.values[cells, None, None]
    case, size = as_steered(frame, Case.stored(frame.attrs["case"]), float(frame.time)), gradient.shape[-1]
    for number, (name, solid) in enumerate(case.solids.items()):
        _, modulus, scale = solid.shear_stiffness
        if not modulus:
            raise CaseError(f"solids.{name}.shear_modulus: a stress needs it; set it and run the case again.")
        own = owners == number
        deformation, started = np.linalg.inv(gradient[own]), tuple(label[own] for label in labels)
        pull = sum(_fibre_deviator(family, deformation, started) for family in solid.fibres)
        if solid.active:
            deformation = deformation @ _undo_activity(solid.active, started, float(frame.time), size)
        given = np.reshape(modulus.at(started) if isinstance(modulus, Field) else modulus, (-1, 1, 1))
        b, shear_modulus = deformation @ deformation.swapaxes(-2, -1), scale * given
        stress[own] = shear_modulus * _deviator(solid, b, pressure[own] / shear_modulus) + pull
    if size > cells.ndim:  # a helix of fibres stands for a pair, which do not twist it
        stress[:, 2, :2] = stress[:, :2, 2] = 0.0
    stress -= pressure * np.eye(size)
    variables = {
        **_components("stress", "elastic Cauchy stress", stress, cells.ndim),
        "max_shear": ("largest shear stress", np.ptp(_principal(stress), axis=1) / 2),
    }
    return _dataset(frame, cells, variables, frame.p.attrs.get("units"))


def _deviator(solid: Solid, b: Floats, pressure: Floats) -> Floats:
    """It and the pressure are over the shear modulus."""
    from eulerfsi_kernels.laws import law_slopes  # Numba is slow to import

    size = b.shape[-1]
    jacobian, is_kirchhoff = np.sqrt(np.linalg.det(b))[:, None, None], solid.law == "st-venant-kirchhoff"
    energy = (_trace(b) - size * (1 if solid.is_compressible else jacobian ** (2 / size))) / 2
    stress = law_slopes(solid.law_constants, energy.ravel())[:, None, None] * b
    if solid.is_compressible:
        if is_kirchhoff:  # λ tr E is taken from the pressure, since λ would magnify the errors of B
            stress = b @ b - (size * pressure * jacobian + _trace(b @ b)) / _trace(b) * b
        stress /= jacobian
    elif size == 3 and is_kirchhoff:  # in the plane this term is a pressure
        stress += b + np.linalg.inv(b)
    return stress - _trace(stress) / size * np.eye(size)


def _fibre_deviator(family: Fibre, deformation: Floats, labels: tuple[Floats, ...]) -> Floats:
    from eulerfsi_kernels.fibres import STEEPEST

    size = deformation.shape[-1]
    along = deformation @ family.directions(labels)[:, :size, None]
    dyad = along @ along.swapaxes(1, 2)
    strain = np.maximum(_trace(dyad) - 1, 0)
    slope = family.stiffness * strain * np.exp(np.minimum(family.hardening * strain**2, STEEPEST))
    return 2 * slope / np.linalg.det(deformation)[:, None, None] * (dyad - _trace(dyad) / size * np.eye(size))


def _trace(tensors: Floats) -> Floats:
    return np.einsum("caa->c", tensors)[:, None, None]


def _undo_activity(active: Active, labels: tuple[Floats, ...], time: float, size: int) -> Floats:
    """The inverse of the active stretch, which is free of stress: λ along the fibre, and it keeps the volume."""
    stretch = active.stretch.at(labels, time)[:, None, None]
    along = np.outer(active.fibre, active.fibre)[:size, :size]
    return along / stretch + (np.eye(size) - along) * stretch ** (1 / (size - 1))


def _map_gradient(frame: xr.Dataset) -> tuple[Flags, Floats]:
    """The cells in which ∇ξ, which is F⁻¹, is known; and a matrix for each of them."""
    axes, index = whole_axes(frame), frame.solid_index.values
    cells, is_round = index >= 0, is_axisymmetric(frame)
    owners, gradient = index[cells], np.zeros((cells.sum(), len(axes) + is_round, len(axes) + is_round))
    for window, inside, xi in reference_maps(frame):
        own = owners == index[window][inside][0]
        for column, axis in enumerate(axes):
            lines, places = xi.swapaxes(-1 - column, -1), frame[axis].values[window[-1 - column]]
            on_axis = is_round and axis == "y" and not cell_faces(frame, "y")[window[0].start]
            slopes = (_slope_from_axis if on_axis else _slope)(lines, places)
            gradient[own, : len(axes), column] = slopes.swapaxes(-1 - column, -1)[:, inside].T
    if is_round:  # the radius at which a ring started, over that which it has
        gradient[:, 2, 2] = (frame.xi_y.values / frame.y.values[:, None])[cells]
    known = np.isfinite(gradient).all(axis=(1, 2))
    cells[index >= 0] = known
    return cells, gradient[known]


def _slope(values: Floats, x: Floats) -> Floats:
    """The derivative along the last axis: central, or one-sided where a neighbour is NaN or missing."""
    steps = np.pad(np.diff(x), 1, constant_values=np.nan)
    slopes = np.diff(values, prepend=np.nan, append=np.nan) / steps
    before, after = slopes[..., :-1], slopes[..., 1:]
    central = (before * steps[1:] + after * steps[:-1]) / (steps[1:] + steps[:-1])
    return np.where(np.isnan(central), np.fmax(before, after), central)  # fmax takes the one that is known


def _slope_from_axis(xi: Floats, radii: Floats) -> Floats:
    """The same for both components of ξ, which go on beyond the axis as their mirror images."""
    image = xi[..., :1] * np.reshape([1, -1], (2, 1, 1))
    return _slope(np.concatenate([image, xi], axis=-1), np.append(-radii[0], radii))[..., 1:]


def _principal(tensors: Floats) -> Floats:
    """The rising eigenvalues of each symmetric tensor, or NaN if it has any."""
    known = np.isfinite(tensors).all(axis=(1, 2))
    values = np.full(tensors.shape[:2], np.nan)
    values[known] = np.linalg.eigvalsh(tensors[known])
    return values


def _components(name: str, label: str, tensors: Floats, dimensions: int) -> dict[str, tuple[str, Floats]]:
    places = {"xyz"[i] + "xyz"[j]: (i, j) for i, j in combinations_with_replacement(range(dimensions), 2)}
    parts = {f"{name}_{part}": (f"{label}, {part}", tensors[:, i, j]) for part, (i, j) in places.items()}
    return parts | ({f"{name}_zz": (f"{label}, hoop", tensors[:, 2, 2])} if tensors.shape[-1] > dimensions else {})


def _dataset(
    frame: xr.Dataset, cells: Flags, variables: dict[str, tuple[str, Floats]], units: str | None
) -> xr.Dataset:
    result = xr.Dataset(coords=frame.phi.coords)
    for name, (label, values) in variables.items():
        field = np.full(cells.shape, np.nan)
        field[cells] = values
        result[name] = (frame.phi.dims, field, {"long_name": label, **({"units": units} if units else {})})
    return result
