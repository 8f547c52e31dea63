"""Convergence studies of cheap flows that have closed forms."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

from eulerfsi import Case, CaseError, SimulationError, converge
from eulerfsi.case.definition import case_grid
from eulerfsi.convergence.grids import placements, study_grids

PERIODIC_X = {"left": "periodic", "right": "periodic"}
VORTICES = {
    "domain": {"x": [0, 1], "y": [0, 1], "h": 1 / 8},
    "fluid": {"density": 1, "viscosity": 0.01},
    "boundaries": PERIODIC_X | {"bottom": "periodic", "top": "periodic"},
    "initial": {"u": "0.1 * sin(2*pi*x) * cos(2*pi*y)", "v": "-0.1 * cos(2*pi*x) * sin(2*pi*y)"},
    "time": {"end": 0.5, "step": 0.05},
    "output": {"every": 0.5, "series_every": 0.25},
}
GAP = 0.713
SLOT = {
    "domain": {"x": [0, 0.5], "y": [0, 1], "h": 1 / 16},
    "fluid": {"density": 1, "viscosity": 1},
    "boundaries": PERIODIC_X,
    "forces": {"body": [1, 0]},
    "obstacles": {"lid": {"shape": {"type": "rectangle", "x": [-1, 2], "y": [GAP, 2]}}},
    "time": {"end": 0.7},
    "output": {"every": 0.7, "series_every": 0.1},
}


def assert_bar_is_honest_and_tight(study, exact):
    assert study.converged and abs(study.limit - exact) <= study.error
    assert study.error <= max(5 * abs(float(study.values[-1]) - exact), 0.01 * abs(exact))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("vortices")


@pytest.mark.slow
def test_decaying_vortices(folder):
    study = converge(VORTICES, lambda ds: ds.kinetic_energy[-1], output=folder, jobs=1)
    assert_bar_is_honest_and_tight(study, 0.0025 * math.exp(-16 * math.pi**2 * 0.01 * 0.5))
    assert study.values.dims == ("h",) and study.values.h.values.tolist() == [1 / 8, 1 / 16, 1 / 32]
    assert 1.7 < study.order < 3
    assert study.plot().lines[1].get_ydata().tolist() == study.values.values.tolist()
    plt.close()


def test_a_number_that_grows_is_said_not_to_converge(folder):
    with pytest.warns(RuntimeWarning, match="do not converge"):
        study = converge(VORTICES, lambda ds: ds.sizes["x"], output=folder, jobs=1)
    assert not study.converged and study.order == pytest.approx(-1) and "do not converge" in str(study)


@pytest.mark.parametrize(("measure", "message"), [(lambda ds: ds.dt, "3 values"), (lambda ds: math.nan, "is nan")])
def test_a_measure_that_gives_no_number_is_named(folder, measure, message):
    with pytest.raises(CaseError, match=f"measure: .*{message}"):
        converge(VORTICES, measure, output=folder, jobs=1)


@pytest.mark.slow
def test_a_run_that_fails_ends_the_study():
    with pytest.raises(SimulationError, match="grid h failed"):
        converge(VORTICES, lambda ds: 1, overrides={"forces.body": ["where(t > 0.2, 1e50*y, 0)", 0]}, jobs=1)


@pytest.mark.slow
def test_flow_under_a_lid_that_lies_between_grid_lines():
    study = converge(SLOT, lambda ds: ds.momentum_x[-1], jobs=1)
    assert_bar_is_honest_and_tight(study, 0.5 * GAP**3 / 12)
    assert study.runs.notnull().sum("placement").values.tolist() == [3, 3, 2]


@pytest.mark.parametrize("name", ["cylinder-drag", "channel-block", "soft-disc", "cylinder-plate"])
def test_each_placement_puts_the_body_elsewhere_in_its_cells(name):
    case = Case.load(name)
    bounds = next(iter((case.solids | case.obstacles).values())).shape.geometry().bounds
    for level, row in enumerate(study_grids(case, 3)):
        grids = [case_grid(case.replace(changes)) for changes in row]
        assert row[0] == {"domain.h": case.domain.h / 2**level}
        assert [grid.h for grid in grids] == pytest.approx([grids[0].h] * len(grids), rel=0.07)
        for direction in (0, 1):
            faces = [grid.axes[direction].faces for grid in grids]
            cells = np.array([np.interp(bounds[direction::2], f, np.arange(len(f))) for f in faces])
            assert np.abs((cells - cells[0] + 0.5) % 1 - 0.5).max() > 0.2


def test_a_fixed_step_and_the_interface_shrink_with_the_cells():
    case = Case.load("stretch-circle", {"time.step": 1e-3, "interface": {"method": "igp", "epsilon": 0.02}})
    finest = study_grids(case, 3)[-1][0]
    assert finest == {"domain.h": 0.0025, "time.step": 2.5e-4, "interface.epsilon": 0.005, "interface.eta": 0.025}


@pytest.mark.parametrize("fine", [None, {axis: [0.25, 0.75] for axis in "xyz"}])
def test_placements_move_a_body_along_all_three_axes(fine):
    ball = {"shape": {"type": "sphere", "center": [0.5, 0.52, 0.47], "radius": 0.2}}
    domain = {"x": [0, 1], "y": [0, 1], "z": [0, 1], "h": 1 / 32}
    case = Case.load({"domain": domain, "prescribed": {}, "solids": {"ball": ball}, "time": {"end": 1}})
    case = case.replace({"domain.fine": fine} if fine else {})
    grids = [case_grid(case.replace(changes)) for changes in placements(case, 3)]
    for direction, ends in enumerate(np.add.outer(ball["shape"]["center"], [-0.2, 0.2])):
        faces = [grid.axes[direction].faces for grid in grids]
        cells = np.array([np.interp(ends, f, np.arange(len(f))) for f in faces])
        assert len(cells) == 3 and np.abs((cells - cells[0] + 0.5) % 1 - 0.5).max() > 0.2
