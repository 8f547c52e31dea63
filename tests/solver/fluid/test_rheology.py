"""A viscosity that depends on the shear rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import FEATURES, PERIODIC_X, advanced, assert_passed, box

import eulerfsi
from eulerfsi import Case, CaseError, Simulation, SimulationError
from eulerfsi.validation import blood_and_tissue as cases


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "shift"), [("explicit", None), ("implicit", None), ("implicit", 0.3)])
def test_a_carreau_fluid_has_its_flow_and_wall_shear(scheme, shift):
    ds = eulerfsi.run(cases.thinning_channel(16, shift), {"time.scheme": scheme})
    assert_passed(cases.channel_checks(ds))
    shear = eulerfsi.wall_shear(ds, "bottom" if shift is None else "lower").stress[-1]
    assert_allclose(abs(shear), 1, rtol=0.02)


@pytest.mark.slow
def test_a_power_law_has_its_torque_in_a_couette_cell():
    assert_passed(cases.couette_checks(eulerfsi.run(cases.couette_cell(36, 0.3))))


@pytest.mark.slow
@pytest.mark.parametrize("index", [0.4, 1.8])
@pytest.mark.parametrize("geometry", ["plane", "round", "space"])
def test_a_power_law_starts_from_rest_and_reaches_its_profile(index, geometry):
    changes = {
        "plane": {"boundaries.bottom": "symmetry"},
        "round": {"domain.axisymmetric": True},
        "space": {
            "domain.z": [0, 0.25],
            "forces.body": [1, 0, 0],
            "boundaries": PERIODIC_X | {"bottom": "symmetry", "back": "periodic", "front": "periodic"},
        },
    }[geometry]
    case = box(20, width=0.25, viscosity=f"shear_rate^({index} - 1)", boundaries=PERIODIC_X, forces={"body": [1, 0]})
    sim = advanced(case.replace(changes), 4)
    y, wall_rate = sim.grid.y.centres[:, None], (0.5 if geometry == "round" else 1) ** (1 / index)
    exact = wall_rate * index / (index + 1) * (1 - y ** (1 + 1 / index))
    assert np.abs(sim.fields()["u"] - exact).max() < 0.01 * exact.max()


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["viscous", "clamped", "free bodies"])
def test_a_law_that_hardly_changes_gives_the_newtonian_result(feature):
    case = FEATURES[feature]().replace({"time.scheme": "explicit"})
    law = f"{case.fluid.viscosity}*(1 + 1e-9*shear_rate)"
    plain, thinning = (advanced(case.replace(changes), 0.2).velocity()[0] for changes in ({}, {"fluid.viscosity": law}))
    assert np.abs(thinning - plain).max() < 1e-3 * np.abs(plain).max()


@pytest.mark.slow
def test_a_stiff_core_does_not_shorten_the_step():
    case = box(24, viscosity=0.01, boundaries={"top": {"type": "wall", "u": "ramp(t, 0.2)"}})
    laws = (0.01, "0.01 + 10/(1 + (100*shear_rate)^2)")
    plain, thinning = (advanced(case.replace({"fluid.viscosity": law}), 3) for law in laws)
    assert thinning.steps < 3 * plain.steps


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid.viscosity": "1 + x"}, "fluid.viscosity: cannot depend on x; it may use only shear_rate and the"),
        ({"fluid.viscosity": "1 + shearrate"}, "did you mean 'shear_rate'"),
        ({"fluid.viscosity": "-1 - shear_rate"}, "fluid.viscosity: is not positive"),
        ({"initial.u": "shear_rate"}, "initial.u: cannot depend on shear_rate"),
        ({"fluid.viscosity": "1 + shear_rate", "interface": {"coupling": "diffuse", "method": "igp"}}, "fluid.visc"),
    ],
)
def test_bad_laws_are_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        box().replace(changes)


def test_a_law_that_turns_negative_stops_the_run_and_names_the_rate():
    with pytest.raises(SimulationError, match=r"fluid.viscosity is -.* for a shear rate of"):
        advanced(box(viscosity="0.1 - 0.01*shear_rate", boundaries={"top": {"type": "wall", "u": 5}}), 0.1)


def test_a_parameter_may_still_be_called_shear_rate():
    case = box(viscosity="2*shear_rate", parameters={"shear_rate": 3})
    assert case.fluid.viscosity == 6
    law = box(viscosity="2*shear_rate")
    assert Case.load(law.to_toml()) == law != case


def test_a_faint_start_does_not_stiffen_a_power_law():
    case = box(viscosity="0.05*shear_rate^-0.5", boundaries=PERIODIC_X, time={"end": 1, "scheme": "explicit"})
    rest, faint = (Simulation(case.replace({"initial.u": u})).stable_step() for u in (0, "1e-9*y*(1 - y)"))
    assert faint == pytest.approx(rest)
