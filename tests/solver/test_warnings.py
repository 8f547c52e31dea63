"""A run that should not be trusted says so."""

import pytest
from solver_helpers import FEATURES, PERIODIC, advanced, box, circle, rectangle, solid

import eulerfsi
from eulerfsi import AccuracyWarning, Case, Simulation

THIN = {"beam": solid(rectangle((0.2, 0.8), (0.4, 0.54)))}  # 3.4 cells


@pytest.mark.slow
def test_a_thin_solid_is_named_in_a_warning_the_result_and_a_sweeps_table(tmp_path):
    case = box(solids=THIN, time={"end": 0.05})
    with pytest.warns(AccuracyWarning, match="'beam' is under 4 cells thick"):
        assert "under 4 cells" in eulerfsi.run(case).warnings
    table = eulerfsi.sweep(case, {"domain.h": [1 / 24, 1 / 32]}, output=tmp_path, jobs=1)
    assert [bool(text) for text in table.warnings.values] == [True, False]


@pytest.mark.slow
def test_a_block_that_melts_is_named_and_stays_so_after_a_restart():
    case = Case.load("channel-block", {"domain.h": 0.02, "solids.block.shear_modulus": 2e4, "interface.method": "ip"})
    sim, resumed = Simulation(case), Simulation(case)
    for time in (0, 0.5, 1, 1.5, 2):
        sim.advance(time)
        sim.series()
    resumed.restore(sim.state())
    assert "'block' had lost its shape" in "".join(resumed.warnings)


def test_energy_from_nowhere_is_noticed():
    sim = Simulation(box(boundaries=PERIODIC, initial={"u": 1}, solids={"disc": solid(circle(0.5, 0.5, 0.2))}))
    sim.series()
    state = sim.state()
    state["system/velocity"] *= 1.1
    sim.restore(state)
    sim.series()
    assert "energy had come from nowhere, 21%" in "".join(sim.warnings)


@pytest.mark.parametrize("feature", ["disc", "leaving", "pin", "sliding clamp", "layer"])
def test_a_sound_run_has_no_warning(feature):
    sim = advanced(FEATURES[feature](), 0)
    for time in (0, 0.25, 0.5):
        sim.advance(time)
        sim.series()
    assert not sim.warnings


def test_a_body_that_leaves_the_fine_cells_is_named():
    sim = Simulation(FEATURES["stretched"]())
    sim.series()
    assert not sim.warnings
    sim.advance(0.4)
    sim.series()
    assert "solid 'disc' was leaving domain.fine" in "".join(sim.warnings)


@pytest.mark.parametrize(("viscosity", "share"), [(1e-5, "1/34"), (2e-3, None)])
def test_a_stokes_layer_far_thinner_than_a_cell_is_named(viscosity, share):
    shaken = {"shape": circle(0.5, 0.5, 0.2), "motion": {"dx": "0.01*sin(13*t)"}}
    sim = Simulation(box(viscosity=viscosity, obstacles={"rod": shaken}))
    for row in range(101):
        sim.advance(row / 100)
        sim.series()
    said = [message for message in sim.warnings if "boundary layer on obstacle 'rod'" in message]
    assert [f"{share} of a cell, so its viscous damping" in message for message in said] == [True] * bool(share)
