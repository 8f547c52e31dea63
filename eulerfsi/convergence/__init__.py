"""How far to trust a number: the same case on finer and shifted grids."""

from eulerfsi.convergence.driver import converge
from eulerfsi.convergence.study import Study

__all__ = ["Study", "converge"]
