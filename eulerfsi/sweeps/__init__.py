"""Parameter sweeps: many variants of one case, gathered in one dataset."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eulerfsi.sweeps.driver import sweep
    from eulerfsi.sweeps.table import open_member, open_sweep

__all__ = ["open_member", "open_sweep", "sweep"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # Imported late, so that the command line and the workers start quickly.
    return getattr(import_module("eulerfsi.sweeps.driver" if name == "sweep" else "eulerfsi.sweeps.table"), name)
