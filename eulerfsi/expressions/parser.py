"""Expressions: parsed to a syntax tree and turned into closures. Nothing is ever passed to `eval`."""

from __future__ import annotations

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from eulerfsi.expressions.controls import Controls
from eulerfsi.expressions.curves import Curve
from eulerfsi.expressions.operations import CONSTANTS, FUNCTIONS, OPERATORS, Operation
from eulerfsi.reading import limits
from eulerfsi.reading.messages import DECIMAL_COMMA, Problem, nearest, shown, suggestion

Evaluator = Callable[[Any, Any, Any, float], Any]

SHEAR_RATE = "γ"  # among the `variables` of an expression. Its values take the place of x
_VARIABLES: dict[str, Evaluator] = {
    "x": lambda x, y, z, t: x,
    "y": lambda x, y, z, t: y,
    "z": lambda x, y, z, t: z,
    "t": lambda x, y, z, t: t,
}

# Replaced in the text, not in the tree, so that each takes the precedence that its writer meant.
_SPELLINGS = {
    "^": "**",
    "²": "**2",
    "³": "**3",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "π": "pi",
    "≤": "<=",
    "≥": ">=",
    "&&": " and ",
    "&": " and ",
    "||": " or ",
    "|": " or ",
}


class Term(NamedTuple):
    """A compiled part of an expression."""

    evaluate: Evaluator
    variables: frozenset[str] = frozenset()
    constant: float | None = None
    clocks: tuple[Evaluator, ...] = ()  # its parts that depend on t alone; t enters only through them

    def all_clocks(self) -> tuple[Evaluator, ...]:
        return (self.evaluate,) if self.variables == {"t"} else self.clocks


class Expression:
    """Compiled text. Raises `Problem` unless it is made of numbers, known names and known functions."""

    def __init__(
        self,
        text: str,
        parameters: Mapping[str, float],
        variables: str = "xyt",
        curves: Mapping[str, Curve] | None = None,
        controls: Controls | None = None,
    ) -> None:
        self.text = text
        self.parameters: dict[str, float] = {}  # those that it uses
        self.curves: dict[str, Curve] = {}  # likewise
        self.control_names: set[str] = set()  # likewise; each counts as the variable t
        self.mentions_time = False
        self._controls = controls
        self._calls: list[tuple[Curve, Evaluator]] = []  # of those, each with its argument
        self._known, self._known_curves = parameters, curves or {}
        self._allowed = variables
        self._variable_names = [variable.replace(SHEAR_RATE, "shear_rate") for variable in variables]
        term = self._compile(_parse(text), depth=0)
        self.evaluate, self.variables, self.constant, _ = term
        self.clocks = term.all_clocks()
        if self.constant is not None and math.isnan(self.constant) and (cause := self.missed_table(0, 0, 0, 0, True)):
            raise Problem(cause)

    def missed_table(self, x: Any, y: Any, z: Any, t: float, among: Any) -> str | None:
        """What a table lacks at those of the points that are `among` the flagged, if anything."""
        for curve, argument in self._calls:
            with np.errstate(all="ignore"):
                at, flagged = np.broadcast_arrays(argument(x, y, z, t), among)
            if (missed := at[curve.lacks(at) & flagged]).size:
                return curve.complaint(float(missed[np.abs(missed).argmax()]))
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self.parameters, self._allowed, self.curves, self._controls)

    def with_controls(self, controls: Controls) -> Expression:
        return Expression(self.text, self.parameters, self._allowed, self.curves, controls)

    def _compile(self, node: ast.expr, depth: int) -> Term:
        if depth > limits.EXPRESSION_DEPTH:
            raise _too_deep()
        part = functools.partial(self._compile, depth=depth + 1)
        match node:
            case ast.Constant(value=int() | float() as value):
                return _constant(value if abs(value) < 1e308 else math.inf)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
                return _apply(OPERATORS[type(op)], part(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                return _apply(OPERATORS[type(op)], part(left), part(right))
            case ast.BoolOp(op=op, values=values):
                return _chain(OPERATORS[type(op)], [part(value) for value in values])
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(o) in OPERATORS for o in ops):
                sides = [part(side) for side in (left, *rest)]
                tests = [_apply(OPERATORS[type(op)], *sides[i : i + 2]) for i, op in enumerate(ops)]
                if len(tests) > 1 and any(_holds_chain(side) for side in rest[:-1]):
                    # A middle side is evaluated twice, so each level of nesting would double the work.
                    raise Problem("a chained comparison holds another one; join them with 'and'")
                return _chain(OPERATORS[ast.And], tests)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return _apply(FUNCTIONS["where"], part(test), part(body), part(otherwise))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, [part(argument) for argument in arguments])
            case ast.Tuple():
                raise Problem(f"{shown(self.text)} has a stray comma; {DECIMAL_COMMA}")
        raise Problem(
            f"{shown(self.text)} is not allowed; an expression holds only numbers, names, "
            "+ - * / % ^, comparisons and plain functions such as sin(x)"
        )

    def _name(self, name: str) -> Term:
        if name == "s" and name in self._allowed and name in self._known:
            raise Problem("s is a parameter, but here it also means the arc length; rename the parameter")
        if name in self._known:
            self.parameters[name] = self._known[name]
            return _constant(self._known[name])
        if self._controls and name in self._controls.folded_names:
            return self._control(self._controls, self._controls.folded_names.index(name))
        if name == "shear_rate":
            if SHEAR_RATE not in self._allowed:
                raise Problem("cannot depend on shear_rate; only fluid.viscosity can")
            return Term(_VARIABLES["x"], frozenset(SHEAR_RATE))
        if name == "s" and name in self._allowed:  # the arc length along a sheet, which is passed in the place of x
            return Term(_VARIABLES["x"], frozenset(name))
        if name in _VARIABLES:
            self.mentions_time |= name == "t"
            if name not in self._allowed:
                may_use = "".join(f"{variable} and " for variable in self._variable_names)
                plane = ". Add domain.z, or define z under [parameters]" * (name == "z" and "y" in self._allowed)
                raise Problem(f"cannot depend on {name}; it may use only {may_use}the parameters{plane}")
            return Term(_VARIABLES[name], frozenset(name))
        if name == "e" or name.lower() == "pi":  # a capital E is more likely a forgotten modulus
            return _constant(CONSTANTS[name.lower()])
        if name.lower() in ("nan", "inf", "infinity"):
            raise Problem(f"must be finite, not {name}")
        if name in self._known_curves:
            raise Problem(f"{name} is a table; call it, as in {name}(t)")
        match = nearest(
            name, [*self._known, *(self._controls.names if self._controls else ()), *self._variable_names, "pi"]
        )
        mend = f"did you mean '{match}'?" if match else "define it first under [parameters]"
        raise Problem(f"unknown name {shown(name)} in {shown(self.text)}; {mend}")

    def _control(self, controls: Controls, index: int) -> Term:
        name, value = controls.names[index], controls.value
        if "t" not in self._allowed:
            raise Problem(f"cannot change during a run, so it cannot use the control {name}; move that to [parameters]")
        self.control_names.add(name)
        return Term(lambda x, y, z, t: value(index, t), frozenset("t"))

    def _call(self, name: str, arguments: list[Term]) -> Term:
        curve = self._known_curves.get(name)
        operation = Operation(1, curve, curve) if curve else FUNCTIONS.get(name.lower())
        if operation is None:
            mend = f"write {name}*(...)" if name in {*self._known, *_VARIABLES, *CONSTANTS} else None
            raise Problem(
                f"unknown function {shown(name)}; {mend or suggestion(name, [*self._known_curves, *FUNCTIONS])}"
            )
        if name.lower() in ("min", "max") and len(arguments) > 2:
            return _chain(operation, arguments)
        if len(arguments) != operation.arguments:
            comma = len(arguments) > operation.arguments and re.search(r"\d,\d", self.text)
            raise Problem(
                f"{name}() takes {operation.arguments} argument{'s' * (operation.arguments > 1)}, "
                f"not {len(arguments)}" + (f"; {DECIMAL_COMMA}" if comma else "")
            )
        if curve:
            self.curves[name] = curve
            self._calls.append((curve, arguments[0].evaluate))
        return _apply(operation, *arguments)


def _parse(text: str) -> ast.expr:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise Problem(
            f"the expression has {len(text):,} characters and the limit is {limits.EXPRESSION_LENGTH:,}; "
            "shorten it, or pass a function from Python"
        )
    code = text
    for typed, meant in _SPELLINGS.items():
        code = code.replace(typed, meant)
    if "#" in code:
        raise Problem(f"{shown(text)} holds a '#'; put comments outside the quotes")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(code.split()), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise _too_deep() from None
        raise Problem(f"cannot read {shown(text)} as a number or expression; {_syntax_mend(code)}") from None


def _syntax_mend(code: str) -> str:
    if code.count("(") != code.count(")"):
        return "its brackets do not match"
    if re.search(r"\d,\d", code):
        return DECIMAL_COMMA
    if re.search(r"[\d)]\s*[^\W\d]|[\d)]\s*\(", code):
        return "write products with *, as in 2*x, and leave out units"
    return "write it like 2.5e3 or 2*sin(pi*x)"


def _too_deep() -> Problem:
    return Problem(
        f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels; "
        "simplify it, or pass a function from Python"
    )


def _holds_chain(node: ast.expr) -> bool:
    return any(isinstance(inner, ast.Compare) and len(inner.ops) > 1 for inner in ast.walk(node))


def _constant(number: float) -> Term:
    value = float(number)  # never an integer, whose powers grow without bound
    return Term(lambda x, y, z, t: value, constant=value)


def _chain(operation: Operation, terms: list[Term]) -> Term:
    """An associative operation over many terms, by halves so that the closures stay shallow."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return _apply(operation, _chain(operation, terms[:half]), _chain(operation, terms[half:]))


def _apply(operation: Operation, *terms: Term) -> Term:
    variables = frozenset[str]().union(*(term.variables for term in terms))
    function = operation.on_arrays if variables - {"t"} else _on_floats(operation)
    if not variables:
        return _constant(function(*(term.constant for term in terms)))
    parts = [term.evaluate for term in terms]
    clocks = tuple(dict.fromkeys(clock for term in terms for clock in term.all_clocks()))
    if len(parts) == 2:  # by far the commonest, so it is spared the list
        first, second = parts
        return Term(lambda x, y, z, t: function(first(x, y, z, t), second(x, y, z, t)), variables, clocks=clocks)
    return Term(lambda x, y, z, t: function(*[part(x, y, z, t) for part in parts]), variables, clocks=clocks)


def _on_floats(operation: Operation) -> Callable[..., float]:
    """The operation on plain floats. Like NumPy it gives inf or nan, which where() may then discard."""

    def function(*values: Any) -> Any:
        if np.ndarray in map(type, values):  # many times at once
            return operation.on_arrays(*values)
        try:
            return float(operation.on_floats(*values))
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return float(operation.on_arrays(*values))

    return function
