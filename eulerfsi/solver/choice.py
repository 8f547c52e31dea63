"""Choose the time scheme, check a fixed step against it, and start it."""

from __future__ import annotations

from eulerfsi.solver.explicit import ExplicitScheme
from eulerfsi.solver.scheme import Scheme
from eulerfsi.solver.start import start_pressure, start_velocity
from eulerfsi.solver.system import System


def start_scheme(system: System) -> Scheme:
    start_velocity(system)
    scheme = ExplicitScheme(system)
    start_pressure(system, scheme.stable_step())
    return scheme
