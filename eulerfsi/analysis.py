"""What users compute from a result: oscillations, the interface as a curve, strain and stress."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eulerfsi.case import Case
from eulerfsi.errors import CaseError

__all__ = ["Oscillation", "interface", "oscillation", "solid_strain", "solid_stress"]

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Oscillation:
    """Floats for one series, and a DataArray each where the series has further dimensions."""

    mean: Any
    amplitude: Any
    frequency: Any

    def __str__(self) -> str:
        if isinstance(self.mean, xr.DataArray):
            return xr.Dataset(vars(self)).to_dataframe()[list(vars(self))].to_string()
        cycles = "no full period" if np.isnan(self.frequency) else f"{self.frequency:.4g}"
        return f"{self.mean:.4g} ± {self.amplitude:.4g} [{cycles}]"


def oscillation(series: Any, start: float | None = None, end: float | None = None) -> Oscillation:
    """Mean ± amplitude and frequency of a series from `start` to `end`, as Turek and Hron report them.

    The mean is (max + min) / 2 and the amplitude (max − min) / 2. The frequency comes from the crossings
    of the mean, and is NaN without a full period. `series` is a DataArray or a pair (times, values).
    """
    series, axis = _as_series(series)
    times = series[axis].values
    slack = 1e-9 * np.abs(times).max(initial=0)  # output times carry round-off
    inside = (times >= (-np.inf if start is None else start - slack)) & (
        times <= (np.inf if end is None else end + slack)
    )
    if not inside.any():
        covered = f"runs from t = {times.min():g} to {times.max():g}" if times.size else "is empty"
        raise CaseError(f"start, end: no sample lies between them; the series {covered}.")
    results = xr.apply_ufunc(
        lambda values: _measure(times[inside], values),
        series.isel({axis: inside}).load(),
        input_core_dims=[[axis]],
        output_core_dims=[[], [], []],
        output_dtypes=[float] * 3,
        vectorize=True,
        keep_attrs=False,
    )
    return Oscillation(*(float(result) if result.ndim == 0 else result for result in results))


def _as_series(series: Any) -> tuple[xr.DataArray, str]:
    if isinstance(series, tuple | list) and len(series) == 2 and np.ndim(series[0]) == 1:
        series = xr.DataArray(np.asarray(series[1], float), {"time": np.asarray(series[0], float)}, "time")
    if isinstance(series, xr.DataArray):
        for axis in ("series_time", "time", *(series.dims if series.ndim == 1 else ())):
            if axis in series.dims and axis in series.coords:
                return series, str(axis)
    raise CaseError("series: give a variable with a time axis, such as ds.force_y, or (times, values).")


def _measure(times: Floats, values: Floats) -> tuple[float, float, float]:
    known = np.isfinite(values)
    times, values = times[known], values[known].astype(float)
    if not values.size:
        return np.nan, np.nan, np.nan
    middle, half_range = (values.max() + values.min()) / 2, np.ptp(values) / 2
    noise = _noise(values)
    period = _period(times, values - middle, band=max(half_range / 4, 4 * noise))
    if np.isnan(period):
        return middle, half_range, np.nan
    # The noisier the series, the more samples are fitted around a peak.
    reach = period * min(0.25, np.sqrt(noise / half_range))
    high, low = _peak(times, values, reach), -_peak(times, -values, reach)
    return (high + low) / 2, (high - low) / 2, 1 / period


def _noise(values: Floats) -> float:
    """The standard deviation of white noise, from sixth differences, which a smooth signal hardly has."""
    if values.size < 20:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 6))) / (0.6745 * np.sqrt(924)))


def _period(times: Floats, values: Floats, band: float) -> float:
    """The mean time between like crossings of zero. A crossing counts if it goes through all of ±band."""
    outside = np.flatnonzero(np.abs(values) > band)
    crossings = []
    for k in np.flatnonzero(np.diff(values[outside] > 0)):
        i = outside[k] + np.flatnonzero(np.diff(values[outside[k] : outside[k + 1] + 1] > 0))
        share = values[i] / (values[i] - values[i + 1])
        crossings.append(np.mean(times[i] + share * (times[i + 1] - times[i])))
    if len(crossings) < 3:
        return np.nan
    gaps = np.subtract(crossings[2:], crossings[:-2])
    cycles = np.maximum(1, np.round(gaps / np.median(gaps)))  # weak cycles may not have left the band
    return float(gaps.sum() / cycles.sum())


def _peak(times: Floats, values: Floats, reach: float) -> float:
    """The top of a quartic fitted around the largest sample."""
    top = int(values.argmax())
    near = (np.abs(times - times[top]) <= reach) | (np.abs(np.arange(times.size) - top) <= 2)
    fit = np.polynomial.Polynomial.fit(times[near], values[near], min(4, int(near.sum()) - 1))
    return float(fit.linspace(801)[1].max())


def interface(ds: xr.Dataset, time: float | None = None, solid: str | None = None) -> list[Floats]:
    """The curves φ = 0 of one solid or of all, as (n, 2) arrays of x and y, the longest first.

    A closed curve repeats its first point; the others end on the domain's sides. `time` picks the
    nearest saved time, and is the last by default.
    """
    frame = frame_at(ds, time)
    distance = signed_distance(frame)
    if solid is not None:
        names = list(Case.stored(frame.attrs["case"]).solids)
        if solid not in names:
            raise CaseError(f"solid: there is no {solid!r}. This result has: {', '.join(names) or 'none'}.")
        index = frame.solid_index.values
        distance = np.where((index >= 0) & (index != names.index(solid)), -np.abs(distance), distance)
    curves = [np.asarray(curve) for curve in contour_map(frame, distance).lines(0.0)]
    return sorted(curves, key=lambda curve: -np.hypot(*np.diff(curve, axis=0).T).sum())


def frame_at(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """The fields at the saved time nearest to `time`, or at the last."""
    if not isinstance(ds, xr.Dataset) or "phi" not in ds:
        raise CaseError("ds: give the dataset of one run. A sweep's members open with `open_member`.")
    if "time" not in ds.dims:
        return ds
    times = ds.time.values
    if time is None:
        return ds.isel(time=-1)
    slack = np.diff(times).max(initial=0) / 2 + 1e-9 * times[-1]
    if not times[0] - slack <= time <= times[-1] + slack:
        raise CaseError(f"time: the fields run from t = {times[0]:g} to {times[-1]:g}, so not to {time:g}.")
    return ds.isel(time=np.abs(times - time).argmin())


def signed_distance(frame: xr.Dataset) -> Floats:
    """artanh φ, the distance in units of √2 ε. It is linear across the interface, and φ is not."""
    return np.arctanh(np.clip(frame.phi.values.astype(float), -1 + 1e-15, 1 - 1e-15))


def cell_faces(frame: xr.Dataset, axis: str) -> Floats:
    """The faces around the cells, which are fewer than the stored ones in a part cut from a result."""
    faces, centres = frame[f"{axis}_face"].values, frame[axis].values
    after = np.searchsorted(faces, centres)
    return np.append(faces[after - 1], faces[after[-1]])


def contour_map(frame: xr.Dataset, values: Floats) -> contourpy.ContourGenerator:
    """A tracer of contours, for cell values carried on in a straight line to the domain's sides."""
    nodes = []
    for axis in ("x", "y"):
        centres, faces = frame[axis].values, cell_faces(frame, axis)
        nodes.append(np.concatenate([faces[:1], centres, faces[-1:]]))
        first, last = (
            values[:, i] + (values[:, j] - values[:, i]) * (side - centres[i]) / (centres[j] - centres[i])
            for i, j, side in ((0, 1, faces[0]), (-1, -2, faces[-1]))
        )
        values = np.column_stack([first, values, last]).T
    return contourpy.contour_generator(nodes[0], nodes[1], values, line_type="Separate", fill_type="OuterCode")


def reference_maps(frame: xr.Dataset) -> Iterator[tuple[tuple[slice, slice], Flags, Floats]]:
    """For each solid: a window around it, its cells there, and ξ, which is NaN where it may be another's."""
    from scipy import ndimage

    index, xi = frame.solid_index.values, np.stack([frame.xi_x.values, frame.xi_y.values])
    for number, box in enumerate(ndimage.find_objects(index.astype(int) + 1)):
        if box is not None:
            rows, columns = (slice(max(span.start - 5, 0), span.stop + 5) for span in box)
            inside = index[rows, columns] == number
            near_others = ndimage.maximum_filter((index[rows, columns] >= 0) & ~inside, size=7)
            yield (rows, columns), inside, np.where(near_others & ~inside, np.nan, xi[:, rows, columns])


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
    """The elastic Cauchy stress −p I + μ dev B, and the largest shear stress. NaN in the fluid."""
    frame = frame_at(ds, time)
    gradient = _map_gradient(frame)
    stress = np.full_like(gradient, np.nan)
    for number, (name, solid) in enumerate(Case.stored(frame.attrs["case"]).solids.items()):
        if solid.shear_modulus is None:
            raise CaseError(f"solids.{name}.shear_modulus: a stress needs it; set it and run the case again.")
        cells = (frame.solid_index.values == number) & np.isfinite(gradient).all(axis=(-2, -1))
        deformation = np.linalg.inv(gradient[cells])
        if solid.active:
            deformation = deformation @ _undo_activity(frame, solid.active, cells)
        b = deformation @ deformation.swapaxes(-2, -1)
        deviator = b - _mohr_circle(b)[0][:, None, None] * np.eye(2)
        stress[cells] = solid.shear_modulus * deviator - frame.p.values[cells, None, None] * np.eye(2)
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
