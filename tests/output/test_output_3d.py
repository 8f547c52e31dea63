"""Results in three dimensions: their variables and units, resuming, ParaView, and the memory that writing takes."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi.dataset.variables import series_names
from eulerfsi.estimate import report
from eulerfsi.solver import memory

DUCT = {
    "units": {"length": "m", "time": "s", "mass": "kg"},
    "domain": {"x": [0, 1.5], "y": [0, 1], "z": [0, 0.75], "h": 1 / 16, "fine": {"x": [0.3, 0.9]}},
    "fluid": {"density": 2, "viscosity": 0.05},
    "boundaries": {"left": {"type": "inflow", "u": "ramp(t, 0.1) * (1 + y * z)"}, "right": "outflow"},
    "obstacles": {"ball": {"shape": {"type": "sphere", "center": [0.6, 0.5, 0.4], "radius": 0.18}}},
    "probes": {"gauge": [1.0, 0.7, 0.3]},
    "time": {"end": 0.2, "steady": 1e-6},
    "output": {"every": 0.1, "series_every": 0.05, "extra": ["faces"]},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("duct") / "duct.nc"
    eulerfsi.run(DUCT, output=path).close()
    return path


@pytest.mark.slow
def test_the_variables_lie_on_three_axes_and_are_not_per_unit_depth(path):
    ds = xr.load_dataset(path)
    assert ds.w.dims == ("time", "z", "y", "x") and ds.w_face.dims == ("time", "z_face", "y", "x")
    units = {name: ds[name].units for name in ("force_z", "torque_x", "kinetic_energy", "momentum_z", "vorticity_y")}
    assert list(units.values()) == ["kg m s-2", "kg m2 s-2", "kg m2 s-2", "kg m s-1", "s-1"]
    assert "comment" not in ds.force_z.attrs
    assert set(series_names(eulerfsi.Case.load(DUCT))) == {name for name in ds if "series_time" in ds[name].dims}
    # The same flux passes each section, so the mean of u is the inflow's.
    assert float((ds.u[-1] * ds.averaging_weight).sum()) == pytest.approx(1 + 0.5 * 0.375)


@pytest.mark.slow
def test_an_extended_run_equals_an_unbroken_one(path, tmp_path):
    eulerfsi.run(DUCT, {"time.end": 0.07}, output=tmp_path / "a.nc").close()
    xr.testing.assert_equal(
        eulerfsi.run(DUCT, output=tmp_path / "a.nc", resume=True), xr.load_dataset(path, drop_variables="checkpoints")
    )


@pytest.mark.slow
def test_another_grid_starts_from_the_result(path):
    changes = {"initial.result": str(path), "domain.h": 0.05, "boundaries.left.u": "1 + y * z"}
    warm = eulerfsi.Simulation(eulerfsi.Case.load(DUCT, changes))
    last = xr.load_dataset(path).isel(series_time=-1)
    assert warm.series()["probe_u"] == pytest.approx(last.probe_u.values, rel=0.05)


def test_vtk_shows_the_fields_unaided(path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

    ds, reader = xr.load_dataset(path), vtkNetCDFCFReader()
    reader.SetFileName(str(path))
    reader.UpdateMetaData()
    reader.SetDimensions(reader.GetAllDimensions().GetValue(0))  # ParaView's default
    reader.UpdateInformation()
    assert list(reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())) == ds.time.values.tolist()
    reader.UpdateTimeStep(0.1)
    grid = reader.GetOutput()
    assert grid.GetClassName() == "vtkRectilinearGrid"
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetXCoordinates()), ds.x)
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray("w")), ds.w[1].values.ravel())


@pytest.mark.slow
def test_check_tells_the_memory_before_it_builds_anything():
    labels = [label for label, _ in report(eulerfsi.Case.load(DUCT))]
    assert labels[:3] == ["Case", "Grid", "Memory"] and labels[-1] == "Run time"


@pytest.mark.slow
def test_the_estimate_of_the_memory_is_near_a_runs_peak(tmp_path):
    """Whole copies of a frame or of a checkpoint would exceed it."""
    changes = {"obstacles.ball": None, "time.end": 0.004, "output.every": 0.002}
    case = eulerfsi.Case.load(DUCT, changes | {"domain.h": 1 / 80})
    eulerfsi.run(case)  # compiles the kernels, which differ on a small grid
    tracemalloc.start()
    eulerfsi.run(case, output=tmp_path / "a.nc").close()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == pytest.approx(memory.memory_needed(case) - memory._PYTHON, rel=0.15)
