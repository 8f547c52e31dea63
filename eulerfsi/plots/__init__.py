"""Pictures of results. The plot functions take and return Matplotlib axes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eulerfsi.plots.fields import plot_field
    from eulerfsi.plots.movie import save_movie
    from eulerfsi.plots.series import plot_series, plot_sweep
    from eulerfsi.plots.shear import plot_wall_shear

__all__ = ["plot_field", "plot_series", "plot_sweep", "plot_wall_shear", "save_movie"]
_MODULES = {
    "plot_field": "fields",
    "plot_series": "series",
    "plot_sweep": "series",
    "plot_wall_shear": "shear",
    "save_movie": "movie",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:  # imported on first use, so that the command line starts at once
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
