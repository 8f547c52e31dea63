"""What users compute from a result."""

from eulerfsi.analysis.frames import interface
from eulerfsi.analysis.oscillations import Oscillation, oscillation
from eulerfsi.analysis.shear import wall_shear
from eulerfsi.analysis.solids import solid_strain, solid_stress
from eulerfsi.analysis.surfaces import surface_stress

__all__ = ["Oscillation", "interface", "oscillation", "solid_strain", "solid_stress", "surface_stress", "wall_shear"]
