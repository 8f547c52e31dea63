"""The description of a simulation: reading it, checking it and storing it."""

from eulerfsi.case.assignments import parse_assignment, parse_values
from eulerfsi.case.fields import Field
from eulerfsi.case.library import builtin_cases, builtin_text
from eulerfsi.case.model import Case

__all__ = ["Case", "Field", "builtin_cases", "builtin_text", "parse_assignment", "parse_values"]
