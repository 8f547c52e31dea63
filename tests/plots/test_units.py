"""The units in the labels of plots."""

import pytest
import xarray as xr

import eulerfsi
from eulerfsi.plots.common import label


@pytest.mark.parametrize(
    ("name", "stored", "shown"),
    [
        ("p", "kg m-1 s-2", "Pa"),
        ("p", "kilogram metre-1 second-2", "Pa"),
        ("force_x", "kg s-2", "N/m"),
        ("force_x", "kg m s-2", "N"),
        ("torque", "kg m s-2", "N m/m"),
        ("torque_z", "kg m2 s-2", "N m"),
        ("kinetic_energy", "kg m s-2", "J/m"),
        ("kinetic_energy", "kg m2 s-2", "J"),
        ("momentum_x", "kg s-1", "N s/m"),
        ("u", "µm ms-1", "µm/ms"),
        ("vorticity", "s-1", "1/s"),
        ("area", "m2", "m²"),
        ("p", "kg mm-1 s-2", "kg mm⁻¹ s⁻²"),
        ("body_angle", "degree", "degree"),
        ("own", "W/(m K)", "W/(m K)"),
    ],
)
def test_a_label_has_the_usual_unit(name, stored, shown):
    assert label(xr.DataArray(0.0, name=name, attrs={"units": stored})) == f"{name} [{shown}]"


def test_the_dataset_keeps_its_base_units(unbroken):
    assert unbroken.p.units == "kg m-1 s-2"
    assert eulerfsi.plot_series(unbroken, "force_x").get_ylabel().endswith("[N/m]")
    assert label(unbroken.p).endswith("[Pa]")
