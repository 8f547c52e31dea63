"""Units as a plot shows them. The dataset keeps the CF spelling in base units, which programs parse."""

from __future__ import annotations

import re

# By the powers of mass, length and time. In the plane, forces, energies and momenta are per unit depth.
_SI = {
    (1, -1, -2): "Pa",
    (1, 1, -2): "N",
    (1, 0, -2): "N/m",
    (1, 2, -2): "J",
    (1, 2, -3): "W",
    (1, 1, -3): "W/m",
    (1, 1, -1): "N s",
    (1, 0, -1): "N s/m",
}
_FORCE, _ENERGY = (1, 1, -2), (1, 2, -2)
_SI_BASE = (r"kg|kilogram(me)?s?", r"m|met(er|re)s?", r"s|sec|seconds?")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def shown_unit(units: str, quantity: str = "") -> str:
    """Pa for `kg m-1 s-2`, and mm/s for `mm s-1`. The quantity's name tells a torque from an energy."""
    factors = [re.fullmatch(r"([^\W\d]+)(-?\d+)?", factor) for factor in units.split()]
    powers = [(factor[1], int(factor[2] or 1)) for factor in factors if factor]
    if not powers or len(powers) < len(factors):
        return units
    si = [[power for name, power in powers if re.fullmatch(base, name)] for base in _SI_BASE]
    if sum(map(len, si)) == len(powers) and (key := (sum(si[0]), sum(si[1]), sum(si[2]))) in _SI:
        if key == _ENERGY and "torque" in quantity:
            return "N m"
        if key == _FORCE and ("torque" in quantity or "energy" in quantity):
            return "N m/m" if "torque" in quantity else "J/m"
        return _SI[key]
    above = [_raised(name, power) for name, power in powers if power > 0]
    below = [_raised(name, -power) for name, power in powers if power < 0]
    if len(below) == 1:
        return f"{' '.join(above) or 1}/{below[0]}"
    return " ".join(_raised(name, power) for name, power in powers)


def _raised(name: str, power: int) -> str:
    return name if power == 1 else name + str(power).translate(_RAISED)
