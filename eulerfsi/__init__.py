"""Fluid-structure interaction on one fixed grid, in two or three dimensions."""

from importlib import import_module
from typing import TYPE_CHECKING

from eulerfsi.errors import AccuracyWarning, CaseError, CaseWarning, SimulationError
from eulerfsi.version import __version__

__all__ = [
    "AccuracyWarning",
    "Case",
    "CaseError",
    "CaseWarning",
    "Simulation",
    "SimulationError",
    "__version__",
    "converge",
    "interface",
    "open_member",
    "open_sweep",
    "oscillation",
    "plot_field",
    "plot_series",
    "plot_sweep",
    "plot_wall_shear",
    "run",
    "save_movie",
    "solid_strain",
    "solid_stress",
    "surface_stress",
    "sweep",
    "wall_shear",
]

if TYPE_CHECKING:
    from eulerfsi.analysis import interface, oscillation, solid_strain, solid_stress, surface_stress, wall_shear
    from eulerfsi.case import Case
    from eulerfsi.convergence import converge
    from eulerfsi.plots import plot_field, plot_series, plot_sweep, plot_wall_shear, save_movie
    from eulerfsi.runner import run
    from eulerfsi.simulation import Simulation
    from eulerfsi.sweeps import open_member, open_sweep, sweep
else:
    # Each name is imported on first use, so that `eulerfsi --help` does not wait for Numba and xarray.
    _NAMES_BY_MODULE = {
        "analysis": ("interface", "oscillation", "solid_strain", "solid_stress", "surface_stress", "wall_shear"),
        "case": ("Case",),
        "convergence": ("converge",),
        "plots": ("plot_field", "plot_series", "plot_sweep", "plot_wall_shear", "save_movie"),
        "runner": ("run",),
        "simulation": ("Simulation",),
        "sweeps": ("open_member", "open_sweep", "sweep"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
