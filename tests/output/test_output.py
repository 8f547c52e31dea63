"""The dataset of a run, and what a user can do while it goes on."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi.output import writer

FIELDS = ["u", "v", "p", "vorticity", "phi", "xi_x", "xi_y"]


def test_plain_xarray_reads_the_documented_layout(small_case, tmp_path):
    path = tmp_path / "new folder" / "result.nc"
    eulerfsi.run(small_case, {"output.extra": ["gmv", "stress", "faces"]}, output=path)
    ds = xr.load_dataset(path)

    assert list(path.parent.iterdir()) == [path]
    assert ds.time.values.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert ds.series_time.values.tolist() == [4 * k / 100 for k in range(16)]
    for name in [*FIELDS, "gmv_x", "stress_xy"]:
        assert (ds[name].dims, ds[name].dtype) == (("time", "y", "x"), np.float64)
    assert ds.u_face.shape == (7, 16, 21)
    assert ds.marker_dx.marker.values.tolist() == ["middle", "top"]
    assert ds.force_x.body.values.tolist() == ["disc", "post"]
    assert ds.area.sel(solid="disc")[0] == pytest.approx(np.pi * 0.22**2, rel=0.05)
    assert ds.probe_u.dims == ("series_time", "probe")
    assert all(variable.attrs["long_name"] for variable in ds.variables.values())
    assert (ds.time.units, ds.u.units, ds.p.units, ds.phi.units) == ("s", "m s-1", "kg m-1 s-2", "1")
    assert ds.time.dtype == np.float64
    assert (ds.status, ds.format_version, ds.eulerfsi_version) == ("complete", 3, eulerfsi.__version__)
    assert ds.steps >= 18
    assert ds.wall_time > 0


def test_the_file_holds_what_the_simulation_computes(small_case, unbroken):
    ds = unbroken
    sim = eulerfsi.Simulation(small_case)
    for time in np.union1d(ds.time, ds.series_time)[1:]:
        sim.advance(time)
    xr.testing.assert_equal(sim.snapshot(), ds.isel(time=-1, series_time=-1))
    assert abs(ds.u).max() > 0.1


def test_a_probe_at_a_cell_centre_follows_that_cell(small_case):
    ds = eulerfsi.run(small_case, {"output.series_every": 0.1})
    cell = ds.sel(x=0.96875, y=0.78125, method="nearest")
    for name in "uvp":
        np.testing.assert_allclose(ds[f"probe_{name}"].sel(probe="gauge"), cell[name], atol=1e-12)


def test_the_stored_case_runs_again(unbroken):
    xr.testing.assert_equal(eulerfsi.run(unbroken.attrs["case"]), unbroken)


def test_single_precision_rounds_the_fields_and_nothing_else(small_case, tmp_path, unbroken):
    path = tmp_path / "single.nc"
    eulerfsi.run(small_case, {"output.precision": "single", "time.end": 0.3}, output=path).close()
    ds = eulerfsi.run(path, {"time.end": 0.6}, output=path, resume=True)
    for name, double in unbroken.variables.items():
        is_field = double.dims == ("time", "y", "x") and name != "solid_index"
        assert ds[name].dtype == (np.float32 if is_field else double.dtype), name
        np.testing.assert_array_equal(ds[name], double.astype(ds[name].dtype))
    xr.testing.assert_allclose(eulerfsi.solid_stress(ds), eulerfsi.solid_stress(unbroken), atol=1e-5)
    assert "precision" not in unbroken.case


def test_cf_attributes(unbroken):
    assert unbroken.Conventions.startswith("CF-") and unbroken.source.startswith("eulerfsi")
    assert (unbroken.u.cell_methods, unbroken.area.cell_methods) == ("time: point", "series_time: point")
    flags = unbroken.solid_index
    assert dict(zip(flags.flag_values, flags.flag_meanings.split(), strict=True)) == {-1: "fluid", 0: "disc"}
    assert flags.flag_values.dtype == flags.dtype


def test_a_bare_case_has_no_units_and_no_bodies(small_case):
    ds = eulerfsi.run({key: small_case[key] for key in ["domain", "fluid", "boundaries", "time"]})
    assert (ds.sizes["time"], ds.sizes["series_time"]) == (21, 201)
    assert not {"marker", "body", "solid", "probe"} & set(ds.dims)
    assert not any("units" in variable.attrs for variable in ds.variables.values())


@pytest.mark.slow
def test_a_run_can_be_read_as_it_goes(small_case, tmp_path):
    path, seen = tmp_path / "result.nc", []
    final = eulerfsi.run(small_case, output=path, callback=lambda sim: seen.append(xr.open_dataset(path)))
    assert [ds.series_time.values[-1] for ds in seen] == final.series_time.values.tolist()
    for ds in seen:
        assert ds.status == "running"
        xr.testing.assert_equal(ds.drop_vars("checkpoints"), final.sel(time=ds.time, series_time=ds.series_time))


def test_a_callback_stops_the_run_with_its_last_fields(small_case):
    ds = eulerfsi.run(small_case, callback=lambda sim: sim.time > 0.21)
    assert ds.time.values.tolist() == [0, 0.1, 0.2, 0.24]
    assert ds.series_time[-1] == 0.24
    assert (ds.status, ds.reason) == ("interrupted", "stopped by the callback at t = 0.24")


def test_a_file_that_outgrows_its_room_keeps_everything(small_case, monkeypatch, unbroken):
    monkeypatch.setattr(writer, "_FIRST_ROWS", 3)
    xr.testing.assert_equal(eulerfsi.run(small_case), unbroken)


def test_memory_does_not_grow_with_the_frames(small_case, tmp_path):
    case, memory = {key: small_case[key] for key in ["domain", "fluid", "boundaries", "time"]}, []

    def measure(sim):
        if sim.time >= 0.1 and not tracemalloc.is_tracing():
            tracemalloc.start()
        memory.append(tracemalloc.get_traced_memory()[0])

    try:
        changes = {"output.every": 0.005, "output.series_every": 0.1}
        ds = eulerfsi.run(case, changes, output=tmp_path / "result.nc", callback=measure)
    finally:
        tracemalloc.stop()
    assert memory[-1] - memory[2] < 0.1 * ds.nbytes


def couette(lid, speed=1.0, length=1.0, end=20):
    """Flow under a sliding lid, which settles like exp(-π² t), with t in units of length / speed."""
    time = length / speed
    return {
        "parameters": {"speed": speed, "period": time},
        "domain": {"x": [0, length], "y": [0, length], "h": length / 8},
        "fluid": {"density": 1, "viscosity": speed * length},
        "boundaries": {"left": "periodic", "right": "periodic", "top": {"type": "wall", "u": lid}},
        "time": {"end": end * time, "steady": 1e-4},
        "output": {"every": 5 * time, "series_every": 0.05 * time},
    }


def test_steady_state_ends_the_run_at_the_same_time_in_any_units():
    ds = eulerfsi.run(couette("speed"))
    assert ds.status == "complete"
    assert "steady" in ds.reason
    assert 1 < ds.time[-1] == ds.series_time[-1] < 2
    np.testing.assert_allclose(ds.u[-1, :, 0], ds.y, atol=1e-4)
    tiny = eulerfsi.run(couette("speed", speed=1e-3, length=1e-6))
    assert tiny.time[-1] == pytest.approx(1e-3 * float(ds.time[-1]))


@pytest.mark.parametrize("lid", ["ramp(t, 1e5)", "where(t > 2.9, 1, 0)", "sin(t)"])
def test_a_slow_start_or_a_turning_point_is_not_steady(lid):
    assert eulerfsi.run(couette(lid, end=3)).time[-1] == 3


@pytest.mark.parametrize("units", [True, False])
def test_vtk_reads_the_fields_as_a_time_series(small_case, tmp_path, units):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

    path = tmp_path / "result.nc"
    ds = eulerfsi.run(small_case, {} if units else {"units": None}, output=path)
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(path))
    reader.UpdateMetaData()
    reader.SetDimensions("(y, x)")
    reader.UpdateInformation()
    assert list(reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())) == ds.time.values.tolist()

    for time in [0.2, 0.6]:
        reader.UpdateTimeStep(time)
        picture = reader.GetOutput()
        assert picture.GetBounds()[:4] == pytest.approx([*ds.x.values[[0, -1]], *ds.y.values[[0, -1]]])
        for name in ["u", "phi"]:
            values = vtk_to_numpy(picture.GetPointData().GetArray(name))
            np.testing.assert_array_equal(values, ds[name].sel(time=time).values.ravel())
