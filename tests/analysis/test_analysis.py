"""The helpers against signals, shapes and deformations that are known exactly."""

import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi import Case, CaseError, interface, oscillation, solid_strain, solid_stress
from eulerfsi.case.definition import case_grid


def wave(t, mean=1.4, amplitude=34.0, frequency=5.56):
    return mean + amplitude * np.sin(2 * np.pi * frequency * t + 0.3)


def test_peaks_are_found_between_samples():
    t = np.arange(0, 0.4, 0.02)  # nine samples a period
    result = oscillation((t, wave(t)))
    assert np.ptp(wave(t)) / 2 < 33.5
    assert result.amplitude == pytest.approx(34, rel=1e-3)
    assert result.mean == pytest.approx(1.4, abs=0.03)
    assert result.frequency == pytest.approx(5.56, rel=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_noise_neither_inflates_the_amplitude_nor_adds_crossings(seed):
    t = np.arange(0, 1, 0.001)
    values = wave(t) + np.random.default_rng(seed).normal(0, 0.05 * 34, t.size)
    result = oscillation((t, values))
    assert np.ptp(values) / 2 > 1.06 * 34
    assert result.amplitude == pytest.approx(34, rel=0.025)
    assert result.frequency == pytest.approx(5.56, rel=5e-3)


def test_the_mean_is_midway_between_the_extremes_not_the_average():
    t = np.sort(np.random.default_rng(1).uniform(0, 4, 3000))
    result = oscillation((t, np.exp(np.sin(2 * np.pi * t))))
    assert (result.mean, result.amplitude, result.frequency) == pytest.approx((np.cosh(1), np.sinh(1), 1), 1e-4)


def test_weak_cycles_still_count():
    t = np.arange(0, 20, 0.01)
    values = np.sin(2 * np.pi * t) * np.where((t > 8) & (t < 11), 0.1, 1)
    assert oscillation((t, values)).frequency == pytest.approx(1, rel=1e-3)


def test_a_window_and_the_printed_form():
    t = np.arange(0, 6, 0.001)
    series = xr.DataArray(np.where(t < 5, 100, wave(t)), {"series_time": t}, "series_time")
    assert str(oscillation(series, start=5)) == "1.4 ± 34 [5.56]"
    assert str(oscillation(series, end=4)) == "100 ± 0 [no full period]"
    with pytest.raises(CaseError, match="start, end"):
        oscillation(series, start=7)
    with pytest.raises(CaseError, match="series"):
        oscillation(series.values)


def test_each_member_of_a_sweep_gets_its_own_numbers():
    t = np.arange(0, 2, 0.002)
    rows = [wave(t, frequency=3), np.where(t < 1, wave(t, frequency=7), np.nan), np.full(t.size, np.nan)]
    result = oscillation(xr.DataArray(rows, {"key": [1, 2, 3], "series_time": t}))
    np.testing.assert_allclose(result.frequency.sel(key=[1, 2, 3]), [3, 7, np.nan], rtol=1e-4)
    assert "amplitude" in str(result)


CENTRES = {"soft": (0.3, 0.5), "hard": (0.68, 0.5)}
RADIUS, PRESSURE = 0.18, 7.0


def two_discs(deformation=((1, 0), (0, 1)), changes=None):
    """Two discs that nearly touch, on a stretched grid, each deformed evenly about its centre."""
    solids = {
        name: {
            "shape": {"type": "circle", "center": centre, "radius": RADIUS},
            "density": 1,
            "shear_modulus": mu,
        }
        for (name, centre), mu in zip(CENTRES.items(), (2, 50), strict=True)
    }
    domain = {"x": [0, 1.5], "y": [0, 1], "h": 0.02, "fine": {"x": [0.05, 0.95], "y": [0.25, 0.75]}}
    tables = {"domain": domain, "fluid": {"density": 1, "viscosity": 1}, "solids": solids, "time": {"end": 1}}
    case = Case.load(tables, changes)
    across, up = case_grid(case).axes
    points = np.stack(np.meshgrid(across.centres, up.centres), axis=-1)
    centres = np.array(list(CENTRES.values()))
    distances = RADIUS - np.linalg.norm(points[..., None, :] - centres, axis=-1)
    distance, nearest = distances.max(axis=-1), distances.argmax(axis=-1)
    xi = centres[nearest] + (points - centres[nearest]) @ np.linalg.inv(deformation).T
    xi[distance < -0.06] = np.nan
    fields = {
        "phi": np.tanh(distance / (np.sqrt(2) * 0.01)),
        "solid_index": np.where(distance > 0, nearest, -1),
        "xi_x": xi[..., 0],
        "xi_y": xi[..., 1],
        "p": np.full(distance.shape, PRESSURE),
    }
    coords = {"x": across.centres, "y": up.centres, "x_face": across.faces, "y_face": up.faces, "time": 0.5}
    return xr.Dataset({k: (("y", "x"), v) for k, v in fields.items()}, coords, {"case": case.to_toml()})


def test_the_interface_is_placed_well_within_a_cell():
    ds = two_discs()
    assert len(interface(ds)) == 2
    for name, centre in CENTRES.items():
        (curve,) = interface(ds, solid=name)
        assert (curve[0] == curve[-1]).all()
        cells_off = np.abs(np.hypot(*(curve - centre).T) - RADIUS) / 0.02
        at_the_gap = np.abs(curve[:, 0] - 0.49) < 0.03  # where one φ has to serve both
        assert cells_off[~at_the_gap].max() < 0.02
        assert cells_off[at_the_gap].max() < 0.3
    with pytest.raises(CaseError, match="soft, hard"):
        interface(ds, solid="disc")


def test_an_open_curve_reaches_the_sides():
    ds = two_discs()
    ds["phi"] = np.tanh((0.4 + 0.1 * ds.x - ds.y) / 0.05).transpose("y", "x")
    (curve,) = interface(ds)
    assert sorted(curve[[0, -1], 0]) == pytest.approx([0, 1.5])
    np.testing.assert_allclose(curve[:, 1], 0.4 + 0.1 * curve[:, 0], atol=1e-9)


def test_simple_shear_has_its_textbook_stress_and_strain():
    shear = 0.6
    ds = two_discs([[1, shear], [0, 1]])
    stress, strain = solid_stress(ds), solid_strain(ds)
    inside = ds.solid_index.values >= 0
    mu = np.array([2, 50])[ds.solid_index.values[inside]]
    np.testing.assert_allclose(stress.stress_xy.values[inside], mu * shear)
    np.testing.assert_allclose(stress.stress_xx.values[inside], -PRESSURE + mu * shear**2 / 2)
    np.testing.assert_allclose(stress.stress_yy.values[inside], -PRESSURE - mu * shear**2 / 2)
    np.testing.assert_allclose(strain.strain_xy.values[inside], shear / 2)
    np.testing.assert_allclose(strain.strain_yy.values[inside], -(shear**2) / 2)
    np.testing.assert_allclose(strain.stretch.values[inside], shear / 2 + np.sqrt(1 + shear**2 / 4))
    np.testing.assert_allclose(strain.jacobian.values[inside], 1)
    assert np.isnan(stress.max_shear.values[~inside]).all()


def test_a_rotation_is_free_of_strain_and_shear():
    ds = two_discs([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])
    assert float(solid_stress(ds).max_shear.max()) < 1e-9
    assert float(solid_strain(ds).stretch.max()) == pytest.approx(1)


def test_a_solid_that_follows_its_active_stretch_is_free_of_shear():
    ds = two_discs([[1 / 1.2, 0], [0, 1.2]], {"solids.soft.active": {"stretch": "1 + 0.4 * t", "angle": 90}})
    shear = solid_stress(ds).max_shear
    assert float(shear.where(ds.solid_index == 0).max()) < 1e-9
    assert float(shear.where(ds.solid_index == 1).min()) == pytest.approx(50 * (1.2**2 - 1.2**-2) / 2)


def test_a_run_in_a_stretching_flow_has_the_exact_shape_and_stretch():
    case = {
        "domain": {"x": [-1, 1], "y": [-1, 1], "h": 0.05},
        "prescribed": {"u": "x", "v": "-y"},
        "solids": {"disc": {"shape": {"type": "circle", "center": [0, 0], "radius": 0.5}}},
        "time": {"end": 0.3},
        "output": {"every": 0.1},
    }
    ds = eulerfsi.run(case)
    ((x, y),) = (curve.T for curve in interface(ds, time=0.2))
    assert np.abs(np.hypot(x / np.exp(0.2), y * np.exp(0.2)) - 0.5).max() < 0.005
    assert float(solid_strain(ds).stretch.median()) == pytest.approx(np.exp(0.3), rel=5e-3)
    with pytest.raises(CaseError, match=r"solids\.disc\.shear_modulus"):
        solid_stress(ds)
    with pytest.raises(CaseError, match="time"):
        interface(ds, time=2)


def test_the_stress_agrees_with_the_one_that_the_solver_uses(small_case):
    active = {"stretch": "1 + 0.5 * t", "angle": 30}
    ds = eulerfsi.run(small_case, {"output.extra": ["stress"], "solids.disc.active": active, "time.end": 0.3})
    ours = solid_stress(ds)
    for name in ("stress_xx", "stress_xy", "stress_yy"):
        assert abs(ours[name] - ds[name][-1]).median() < 0.03 * abs(ours[name]).max()
