import numpy as np
import pytest

import eulerfsi
from eulerfsi.validation.materials import bilayer_beam, sheared_layer


def settled(case, **changes):
    return eulerfsi.run(eulerfsi.Case.load(case, {"time.end": 4, "output.every": 4} | changes))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_gent_layer_stiffens_as_the_closed_form_says(scheme):
    shear, stress = 0.5, 10 * 0.5 / (1 - 0.5**2 / 0.8)
    case = sheared_layer({"youngs_modulus": 30, "law": "Gent", "limit": 0.8}, stress / 2, cells=16)
    ds = settled(case, **{"time.scheme": scheme, "output.extra": ["stress"]})
    assert ds.marker_dx[-1, 0] == pytest.approx(shear / 2, rel=0.02)
    assert ds.stress_xy[-1, 3].values == pytest.approx(stress, rel=0.02)
    assert eulerfsi.solid_stress(ds).stress_xy[3].values == pytest.approx(stress, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("edge", [0.25, 0.27])
def test_layers_are_sheared_in_series_wherever_their_edge_falls(edge):
    case = sheared_layer({"shear_modulus": f"where(y < {edge}, 100, 10)"}, 0.5, cells=24)
    assert settled(case).marker_dx[-1, 0] == pytest.approx(edge / 100 + (0.5 - edge) / 10, rel=0.02)


@pytest.mark.slow
def test_a_bilayer_bends_about_the_centroid_of_its_stiffness():
    case, sag = bilayer_beam(0.25)
    assert -eulerfsi.run(case).marker_dy[-1, 0] == pytest.approx(sag, rel=0.03)


@pytest.mark.slow
def test_a_graded_viscosity_sets_the_rate_of_creep():
    material = {"shear_modulus": 1e-3, "viscosity": "where(y < 0.25, 8, 2)"}
    case = sheared_layer(material, 0.05, cells=16) | {"time": {"end": 2.5, "scheme": "implicit"}}
    shift = settled(case, **{"time.end": 2.5, "output.series_every": 0.5}).marker_dx[-2:, 0].values
    resistances = np.array([0.25 / 8 + 0.25 / 2, 0.5])
    assert np.diff(shift)[0] / 0.5 == pytest.approx(0.05 * resistances[0] / resistances.sum(), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_layer_hangs_by_the_weight_of_its_graded_density(scheme):
    case = sheared_layer({"shear_modulus": 10, "density": lambda x, y: 1 + 8 * y}, 0, cells=24)
    # The fluid's weight is cancelled, so the stress at y is that of the excess above it: 4 (1/4 - y²).
    case["forces"] = {"gravity": [1, 0], "body": [-1, 0]}
    ds = settled(case, **{"time.scheme": scheme, "time.end": 6})
    assert ds.marker_dx[-1, 0] == pytest.approx(4 * (0.125 - 0.125 / 3) / 10, rel=0.02)


def test_a_run_with_varying_properties_resumes_bit_for_bit():
    material = {"youngs_modulus": "30 + 60*y", "density": "1 + y", "law": "st venant kirchhoff"}
    first, second = (eulerfsi.Simulation(sheared_layer(material, 2, cells=16)) for _ in range(2))
    first.advance(0.2)
    second.restore(first.state())
    for simulation in (first, second):
        simulation.advance(0.3)
    assert np.array_equal(first.velocity()[0], second.velocity()[0])


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"shear_modulus": 1, "youngs_modulus": 3}, r"youngs_modulus: excludes shear_modulus"),
        ({}, r"shear_modulus: is missing"),
        ({"youngs_modulus": -3}, r"youngs_modulus: must be positive"),
        ({"youngs_modulus": 3, "poisson_ratio": 0.7}, r"poisson_ratio: must be above -1 and at most 0.5"),
        ({"youngs_modulus": 3, "poisson_ratio": -1}, r"poisson_ratio: must be above -1"),
        ({"shear_modulus": 1, "law": "gent"}, r"limit: is missing"),
        ({"shear_modulus": 1, "limit": 2}, r"limit: belongs to"),
        ({"shear_modulus": 1, "law": "neohookean"}, r"law: .*neo-hookean"),
        ({"shear_modulus": "y - 0.1"}, r"shear_modulus: is -0\.\d+ at"),
        ({"shear_modulus": 1, "viscosity": "sqrt(y - 0.2)"}, r"viscosity: is nan at"),
        ({"shear_modulus": "1 + t"}, r"shear_modulus: .*\bt\b"),
    ],
)
def test_a_bad_material_is_refused_by_key(material, message):
    with pytest.raises(eulerfsi.CaseError, match=rf"solids\.layer\.{message}"):
        eulerfsi.Case.load(sheared_layer(material, 1))


def test_a_plain_solid_is_stored_without_the_later_keys():
    case = eulerfsi.Case.load(sheared_layer({"shear_modulus": 1}, 1))
    assert list(case.to_dict()["solids"]["layer"]) == ["shape", "density", "shear_modulus", "viscosity", "pins"]
