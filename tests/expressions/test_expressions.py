import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eulerfsi.case import Case
from eulerfsi.expressions.fields import ExpressionField
from eulerfsi.expressions.operations import FUNCTIONS
from eulerfsi.expressions.parser import Expression
from eulerfsi.reading.messages import Problem

X, Y = np.meshgrid(np.linspace(0.1, 0.9, 5), np.linspace(-1, 1, 4))
BOX = {"domain": {"x": [0, 1], "y": [0, 1], "h": 0.1}, "prescribed": {}, "time": {"end": 1}}


def field(text, **parameters):
    return ExpressionField(Expression(text, parameters))


def velocity(value):
    return Case.load(BOX, {"prescribed.u": value}).prescribed.u


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*x^2 + y", 2 * X**2 + Y),
        ("-x^2", -(X**2)),
        ("x² − 3×y", X**2 - 3 * Y),
        ("SIN(Pi*x) * e**y", np.sin(np.pi * X) * np.exp(Y)),
        ("0.2 < x <= 0.6", (X > 0.2) & (X <= 0.6)),
        ("x > 0.4 and not y > 0 or x < 0.2", (X > 0.4) & (Y <= 0) | (X < 0.2)),
        ("x > 0.4 & y > 0", (X > 0.4) & (Y > 0)),
        ("(x > 0.4) + (y > 0) - (y > 0.5)", 1.0 * (X > 0.4) + (Y > 0) - (Y > 0.5)),
        ("where(y > 0, sqrt(y), -1)", np.where(Y > 0, np.sqrt(abs(Y)), -1)),
        ("x if y > 0 else t", np.where(Y > 0, X, 0.25)),
        ("min(x, y, 0.4) + max(x, y)", np.minimum(np.minimum(X, Y), 0.4) + np.maximum(X, Y)),
        ("ramp(t, 1) * y % 0.3", (1 - math.cos(math.pi / 4)) / 2 * Y % 0.3),
        ("ramp(x, 0.5)", (1 - np.cos(np.pi * np.minimum(X, 0.5) / 0.5)) / 2),
        ("  x +\n y ", X + Y),
    ],
)
def test_values_match_numpy(text, expected):
    np.testing.assert_allclose(field(text)(X, Y, 0.25), expected, rtol=1e-14)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("value", [-2.0, 0.0, 0.3, 1e3])
def test_a_function_of_time_agrees_with_the_same_function_of_space(name, value):
    rest = ", 0.7" * (FUNCTIONS[name].arguments - 1)
    np.testing.assert_allclose(field(f"{name}(t{rest})")(0, 0, value), field(f"{name}(x{rest})")(value, 0, 0))


def _combine(parts):
    return st.builds(
        lambda a, op, b: (
            f"({a[0]} {op} {b[0]})",
            {"+": np.add, "-": np.subtract, "*": np.multiply}[op](a[1], b[1]),
        ),
        parts,
        st.sampled_from("+-*"),
        parts,
    ) | parts.map(lambda a: (f"tanh({a[0]})", np.tanh(a[1])))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from([("x", X), ("y", Y), ("t", 0.7), ("k", 1.5), ("2", 2.0)]), _combine))
def test_random_expressions(example):
    text, expected = example
    np.testing.assert_allclose(field(text, k=1.5)(X, Y, 0.7), expected + 0 * X, rtol=1e-10, atol=1e-12)


def test_a_discarded_branch_may_be_undefined():
    assert field("where(t > 0, 1/t, 5)")(0, 0, 0) == 5
    assert field("ramp(t, 0)")(0, 0, 0) == 1
    assert field("ramp(t - 2, 1)")(0, 0, 1.3) == field("ramp(-0.7, 1)")(0, 0, 0) == 0


def test_result_is_a_new_array_of_the_broadcast_shape():
    x = np.arange(3.0)
    assert velocity(2)(x, np.zeros((2, 1)), 0).tolist() == [[2, 2, 2]] * 2
    assert not np.shares_memory(velocity("x")(x, 0, 0), x)


@pytest.mark.parametrize(
    ("value", "steady", "constant"),
    [(3, True, 3), ("2^3^2", True, 512), ("y", True, None), ("t", False, None)],
)
def test_steady_and_constant(value, steady, constant):
    assert (velocity(value).steady, velocity(value).constant) == (steady, constant)


def test_python_functions():
    assert velocity(lambda x, y, t: x + t)([1, 2], 0, 3).tolist() == [4, 5]
    assert velocity(lambda x, y, t: math.sqrt(x) if x > 1 else 0)([1, 4], 0, 0).tolist() == [0, 2]
    assert velocity(lambda x, y: y).steady
    assert velocity(lambda x, y, speed=2: speed * x)(3, 0, 9) == 6


def test_an_expression_pickles_with_its_parameters():
    assert pickle.loads(pickle.dumps(field("k*x", k=3.0)))(2, 0, 0) == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in (1, 2)]", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("'text'", "not allowed"),
        ("2j", "not allowed"),
        ("1 << 99999", "not allowed"),
        ("eval(1)", "unknown function"),
        ("sinn(x)", "did you mean 'sin'"),
        ("x(1 - x)", r"x\*\("),
        ("peek*x", "did you mean 'peak'"),
        ("0,5*x", "decimal comma"),
        ("0,05", "decimal comma"),
        ("sin(0,5)", "decimal comma"),
        ("2x", r"2\*x"),
        ("sin(x", "brackets"),
        ("x # + 1", "comments"),
        ("", "cannot read"),
        ("x+" * 1000 + "x", "limit is 2,000"),
        ("x+" * 900 + "x", "limit of 100"),
        ("-" * 1900 + "x", "limit of 100"),
        ("(" * 900 + "x" + ")" * 900, "limit of 100"),
        ("0<(" * 50 + "x" + ")<1" * 50, "chained"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals(text, cause):
    with pytest.raises(Problem, match=cause):
        field(text, peak=1.0)


@pytest.mark.parametrize("text", ["9**9**9", "9^9^9^9", "1" + "0" * 400])
def test_huge_numbers_overflow_and_do_not_hang(text):
    assert Expression(text, {}).constant == math.inf
