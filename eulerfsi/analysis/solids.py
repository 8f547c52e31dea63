"""Strain and stress in the solids, from the stored reference map."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.analysis.frames import Flags, frame_at, reference_maps
from eulerfsi.case import Case
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import Field
from eulerfsi.grid import Floats


def solid_strain(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The Euler-Almansi strain (I − B⁻¹) / 2, the larger principal stretch and det F. NaN in the fluid."""
    frame = frame_at(ds, time)
    gradient = _map_gradient(frame)
    inverse_b = gradient.swapaxes(-2, -1) @ gradient
    strain = (np.eye(2) - inverse_b) / 2
    mean, radius = _mohr_circle(inverse_b)
    (a, b), (c, d) = np.moveaxis(gradient, (-2, -1), (0, 1))
    variables = {
        **_components("strain", "Euler-Almansi strain", strain),
        "stretch": ("larger principal stretch", (mean - radius) ** -0.5),
        "jacobian": ("area ratio, det F", 1 / (a * d - b * c)),
    }
    return _dataset(frame, variables, units="1" if "units" in frame.p.attrs else None)


def solid_stress(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The elastic Cauchy stress −p I + μ dev B, where μ grows as the law says, and the largest shear stress.

    NaN in the fluid.
    """
    from eulerfsi_kernels.elasticity import law_slopes  # Numba is slow to import

    frame = frame_at(ds, time)
    gradient = _map_gradient(frame)
    stress = np.full_like(gradient, np.nan)
    for number, (name, solid) in enumerate(Case.stored(frame.attrs["case"]).solids.items()):
        _, modulus, scale = solid.shear_stiffness
        if not modulus:
            raise CaseError(f"solids.{name}.shear_modulus: a stress needs it; set it and run the case again.")
        cells = (frame.solid_index.values == number) & np.isfinite(gradient).all(axis=(-2, -1))
        deformation = np.linalg.inv(gradient[cells])
        if solid.active:
            deformation = deformation @ _undo_activity(frame, solid.active, cells)
        b = deformation @ deformation.swapaxes(-2, -1)
        mean = _mohr_circle(b)[0]
        given = modulus(frame.xi_x.values[cells], frame.xi_y.values[cells]) if isinstance(modulus, Field) else modulus
        secant = scale * given * law_slopes(solid.law_constants, mean - np.sqrt(np.linalg.det(b)))
        deviator = secant[:, None, None] * (b - mean[:, None, None] * np.eye(2))
        stress[cells] = deviator - frame.p.values[cells, None, None] * np.eye(2)
    variables = {
        **_components("stress", "elastic Cauchy stress", stress),
        "max_shear": ("largest shear stress", _mohr_circle(stress)[1]),
    }
    return _dataset(frame, variables, frame.p.attrs.get("units"))


def _undo_activity(frame: xr.Dataset, active: Any, cells: Flags) -> Floats:
    """The inverse of the active stretch, which is free of stress: λ along the fibre and 1/λ across it."""
    stretch = active.stretch(frame.xi_x.values[cells], frame.xi_y.values[cells], float(frame.time))
    fibre = np.array([np.cos(np.radians(active.angle)), np.sin(np.radians(active.angle))])
    along = np.outer(fibre, fibre)
    return along / stretch[:, None, None] + (np.eye(2) - along) * stretch[:, None, None]


def _map_gradient(frame: xr.Dataset) -> Floats:
    """∇ξ, which is F⁻¹, as (ny, nx, 2, 2)."""
    gradient = np.full((*frame.phi.shape, 2, 2), np.nan)
    for window, inside, xi in reference_maps(frame):
        x, y = frame.x.values[window[1]], frame.y.values[window[0]]
        rows = [np.stack([_slope(part, x), _slope(part.T, y).T], axis=-1) for part in xi]
        gradient[window][inside] = np.stack(rows, axis=-2)[inside]
    return gradient


def _slope(values: Floats, x: Floats) -> Floats:
    """The derivative along the last axis: central, or one-sided where a neighbour is NaN or missing."""
    steps = np.pad(np.diff(x), 1, constant_values=np.nan)
    slopes = np.pad(np.diff(values), ((0, 0), (1, 1)), constant_values=np.nan) / steps
    before, after = slopes[:, :-1], slopes[:, 1:]
    central = (before * steps[1:] + after * steps[:-1]) / (steps[1:] + steps[:-1])
    return np.where(np.isnan(central), np.fmax(before, after), central)  # fmax takes the one that is known


def _mohr_circle(tensor: Floats) -> tuple[Floats, Floats]:
    """The mean of a symmetric tensor's two eigenvalues, and half their difference."""
    xx, xy, yy = tensor[..., 0, 0], tensor[..., 0, 1], tensor[..., 1, 1]
    return (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)


def _components(name: str, label: str, tensor: Floats) -> dict[str, tuple[str, Floats]]:
    places = {"xx": (0, 0), "xy": (0, 1), "yy": (1, 1)}
    return {f"{name}_{part}": (f"{label}, {part}", tensor[..., i, j]) for part, (i, j) in places.items()}


def _dataset(frame: xr.Dataset, variables: dict[str, tuple[str, Floats]], units: str | None) -> xr.Dataset:
    shared = {"units": units} if units else {}
    return xr.Dataset(
        {name: (("y", "x"), values, {"long_name": label, **shared}) for name, (label, values) in variables.items()},
        coords=frame.phi.coords,
    )
