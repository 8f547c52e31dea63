"""The functions and operators that expressions may use. Truth is 1.0 and falsehood is 0.0."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    """One operation twice over, since NumPy takes ten times as long as `math` on a single number."""

    arguments: int
    on_floats: Callable[..., Any]
    on_arrays: Callable[..., Any]


def _for_both(arguments: int, function: Callable[..., Any]) -> Operation:
    return Operation(arguments, function, function)


def _comparison(test: Callable[[Any, Any], Any]) -> Operation:
    return _for_both(2, lambda a, b: 1.0 * test(a, b))


def _erf(values: Any) -> Any:
    from scipy.special import erf

    return erf(values)


FUNCTIONS = {
    **{
        name: Operation(1, getattr(math, name), getattr(np, name))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log2", "log10", "sqrt")
    },
    **{
        prefix + name: Operation(1, getattr(math, "a" + name), getattr(np, "arc" + name))
        for prefix in ("a", "arc")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **dict.fromkeys(("atan2", "arctan2"), Operation(2, math.atan2, np.arctan2)),
    **dict.fromkeys(("min", "minimum"), _for_both(2, np.minimum)),
    **dict.fromkeys(("max", "maximum"), _for_both(2, np.maximum)),
    "ln": Operation(1, math.log, np.log),
    "abs": _for_both(1, abs),
    "sign": _for_both(1, np.sign),
    "floor": _for_both(1, np.floor),
    "ceil": _for_both(1, np.ceil),
    "erf": Operation(1, math.erf, _erf),
    "radians": Operation(1, math.radians, np.radians),
    "degrees": Operation(1, math.degrees, np.degrees),
    "hypot": Operation(2, math.hypot, np.hypot),
    "pow": Operation(2, math.pow, np.power),
    "mod": Operation(2, operator.mod, np.mod),
    "clip": _for_both(3, lambda a, low, high: np.minimum(np.maximum(a, low), high)),
    "where": Operation(3, lambda test, a, b: a if test else b, lambda test, a, b: np.where(test != 0, a, b)),
    "ramp": Operation(
        2,
        lambda t, period: 1.0 if t >= period else (1 - math.cos(math.pi * t / period)) / 2 if t > 0 else 0.0,
        lambda t, period: np.where(t >= period, 1.0, (1 - np.cos(np.pi * np.divide(np.maximum(t, 0), period))) / 2),
    ),
}

OPERATORS: dict[type[ast.AST], Operation] = {
    ast.Add: _for_both(2, operator.add),
    ast.Sub: _for_both(2, operator.sub),
    ast.Mult: _for_both(2, operator.mul),
    ast.Div: Operation(2, operator.truediv, np.divide),
    ast.Mod: FUNCTIONS["mod"],
    ast.Pow: FUNCTIONS["pow"],
    ast.UAdd: _for_both(1, operator.pos),
    ast.USub: _for_both(1, operator.neg),
    ast.Not: _for_both(1, lambda a: 1.0 * (a == 0)),
    ast.And: _for_both(2, lambda a, b: 1.0 * ((a != 0) & (b != 0))),
    ast.Or: _for_both(2, lambda a, b: 1.0 * ((a != 0) | (b != 0))),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
    ast.Eq: _comparison(operator.eq),
    ast.NotEq: _comparison(operator.ne),
}

CONSTANTS = {"pi": math.pi, "e": math.e}
