"""The values that the benchmarks aim at. SI units and forces per unit depth, unless a name says otherwise."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

ALE = "ALE"
ALE_IN_FULL = "a body-fitted ALE finite-element solver (NGSolve, Taylor-Hood P3/P2)"
EXACT = "exact"


@dataclass(frozen=True)
class Reference:
    value: float
    source: str

    def percent_off(self, measured: float) -> float:
        return 100 * (measured / self.value - 1) if self.value else math.nan

    def __str__(self) -> str:
        return f"{self.value:.5g} ({self.source})"


CAVITY_U_MIN = Reference(-0.38857, "Botella & Peyret 1998")
CAVITY_V_MAX = Reference(0.37694, "Botella & Peyret 1998")
CAVITY_V_MIN = Reference(-0.52708, "Botella & Peyret 1998")

CUBE_U_MIN = Reference(-0.2804, "Albensoeder & Kuhlmann 2005")
CUBE_V_MAX = Reference(0.2467, "Albensoeder & Kuhlmann 2005")
CUBE_V_MIN = Reference(-0.4350, "Albensoeder & Kuhlmann 2005")

CYLINDER_DRAG_COEFFICIENT = Reference(5.5795, "Schäfer & Turek 1996")
CYLINDER_PRESSURE_DROP = Reference(0.11752, "Schäfer & Turek 1996")

DISC_X_MIN = Reference(0.289, "Sugiyama et al. 2011")
DISC_X_MAX = Reference(0.702, "Sugiyama et al. 2011")
DISC_Y_MAX = Reference(0.868, "Sugiyama et al. 2011")

FLOOR_CREST = Reference(0.5630, ALE)
FLOOR_TROUGH = Reference(0.4429, ALE)

# By shear modulus.
BLOCK_DX_MM = {2e6: Reference(0.922, ALE), 2e5: Reference(9.23, ALE), 2e4: Reference(78.9, ALE)}
BLOCK_DRAG = {2e6: Reference(480.5, ALE), 2e5: Reference(485.6, ALE), 2e4: Reference(425.8, ALE)}

PLATE_AMPLITUDE_MM = Reference(34.36, ALE)
PLATE_FREQUENCY = Reference(5.565, ALE)
PLATE_DRAG = Reference(458.5, ALE)
PLATE_DRAG_AMPLITUDE = Reference(31.9, ALE)
PLATE_LIFT_AMPLITUDE = Reference(218.5, ALE)

CFD3_DRAG = Reference(439.45, "Featflow")
CFD3_LIFT_AMPLITUDE = Reference(437.8, "Featflow")

VIBRATION_AMPLITUDE = Reference(0.56, "Ahn & Kallinderis 2006")

FSI1_DRAG = Reference(14.29, "Turek & Hron 2006")
FSI1_DY_MM = Reference(0.8209, "Turek & Hron 2006")
FSI1_LIFT = Reference(0.7638, "Featflow")
# The tip's amplitude in mm, the frequency, and the lift's amplitude.
FLAPPING = {
    case: tuple(Reference(value, "Featflow") for value in values)
    for case, values in (("turek-fsi2", (81.6, 1.93, 237.8)), ("turek-fsi3", (34.99, 5.46, 153.9)))
}
CSM1_DX_MM, CSM1_DY_MM = Reference(-7.188, "Featflow"), Reference(-66.10, "Featflow")
# The mean and the amplitude along each axis.
CSM3_MM = {
    "x": (Reference(-14.305, "Featflow"), Reference(14.305, "Featflow")),
    "y": (Reference(-63.61, "Featflow"), Reference(65.16, "Featflow")),
}
CSM3_FREQUENCY = Reference(1.0995, "Featflow")

CHANNEL_CYLINDER_DRAG = Reference(6.185, "Schäfer & Turek 1996")
CHANNEL_CYLINDER_DROP = Reference(0.1708, "Schäfer & Turek 1996")
# By the oil's density and viscosity.
FALLING_SPHERE_SPEEDS = {
    (970, 0.373): Reference(0.0360, "ten Cate et al. 2002"),
    (960, 0.058): Reference(0.122, "ten Cate et al. 2002"),
}
SHEARED_SPHERE_DEFORMATION = Reference(0.2417, "Roscoe's theory")
SHEARED_SPHERE_ANGLE = Reference(36.6, "Roscoe's theory")
RICHTER_DX = Reference(5.95, "Richter 2012")
RICHTER_DRAG = Reference(1.33, "Richter 2012")


def floor_interface() -> NDArray[np.float64]:
    """The steady interface of `cavity-floor`, as rows of x and y."""
    text = files(__package__).joinpath("cavity_interface.csv").read_text(encoding="utf-8")
    return np.loadtxt(text.splitlines(), delimiter=",")


def faxen_speed(excess_weight: float, viscosity: float, radius: float, half_width: float) -> Reference:
    """A disc that settles in Stokes flow down the middle of a channel. `excess_weight` is Δρ g."""
    k = radius / half_width
    walls = -math.log(k) - 0.9157 + 1.7244 * k**2 - 1.7302 * k**4
    return Reference(excess_weight * radius**2 / (4 * viscosity) * walls, "Faxén")


def womersley_flux(gradient: float, omega: float, density: float, viscosity: float, width: float) -> complex:
    """The complex amplitude of the flux along a plane channel, for a pressure that falls by `gradient` cos ωt."""
    k = np.sqrt(1j * omega * density / viscosity) * width / 2
    return complex(gradient * width / (1j * omega * density) * (1 - np.tanh(k) / k))
