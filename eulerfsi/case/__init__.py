"""The description of a simulation: reading it, checking it and storing it."""

from eulerfsi.case.assignments import parse_assignment, parse_values
from eulerfsi.case.library import builtin_cases, builtin_text
from eulerfsi.case.model import Case
from eulerfsi.expressions.fields import Field

__all__ = ["Case", "Field", "builtin_cases", "builtin_text", "parse_assignment", "parse_values"]
