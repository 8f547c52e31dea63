"""The tables of a case file, with their defaults."""

from eulerfsi.case.schema.contact import Contact
from eulerfsi.case.schema.curves import MeasuredCurve
from eulerfsi.case.schema.flow import (
    SIDES,
    Boundaries,
    Boundary,
    Domain,
    FineBox,
    Forces,
    Initial,
    Velocity,
    side_names,
)
from eulerfsi.case.schema.fluid import Fluid
from eulerfsi.case.schema.interface import Interface
from eulerfsi.case.schema.obstacles import FREEDOMS, Free, Motion, Obstacle, freedoms, slides
from eulerfsi.case.schema.openings import Opening
from eulerfsi.case.schema.run import Output, Solver, Time, Units
from eulerfsi.case.schema.sheets import Sheet
from eulerfsi.case.schema.solids import Active, Fibre, Pin, Solid

__all__ = [
    "FREEDOMS",
    "SIDES",
    "Active",
    "Boundaries",
    "Boundary",
    "Contact",
    "Domain",
    "Fibre",
    "FineBox",
    "Fluid",
    "Forces",
    "Free",
    "Initial",
    "Interface",
    "MeasuredCurve",
    "Motion",
    "Obstacle",
    "Opening",
    "Output",
    "Pin",
    "Sheet",
    "Solid",
    "Solver",
    "Time",
    "Units",
    "Velocity",
    "freedoms",
    "side_names",
    "slides",
]
