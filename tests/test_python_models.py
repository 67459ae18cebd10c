"""Models from Python functions and sympy, in the forms that people type."""

import math
from math import exp

import numpy as np
import pytest
import sympy
from scipy import special
from scipy.integrate import solve_ivp

import eibif
from eibif import InputError, Model

MATRIX = np.array([[-0.1, 1], [-1, -0.2]])


def gate(u):
    return 1 / (1 + exp(-u))


def with_a_list(t, y, a, b):
    x, v = y
    return [v, -a * np.sin(x) - b * v + np.cos(2 * t)]


def with_zeros(t, y, a, b):
    dy = np.zeros(2)
    dy[0] = gate(y[1]) - a * y[0]
    dy[1] += math.tanh(y[0]) - b * max(y[1], 0.1) * math.pi
    return dy


def with_arrays(t, y, a, b):
    drive = np.where(y > 0.3, a, b) * special.expit(y) + np.maximum(y, 0) * np.sum(y**2) / 10
    return MATRIX @ np.tanh(np.asarray(y)) + np.dot(MATRIX, np.clip(y, -1, 1)) - drive * y


def with_a_tuple(t, y, p):
    a, b = p
    return np.array([a - y[0] * y[1], p[1] * np.exp(-abs(y[0])) - y[-1]])


@pytest.mark.parametrize("function", [with_a_list, with_zeros, with_arrays, with_a_tuple])
def test_a_function_for_solve_ivp(function):
    model = Model.from_function(function, start={"x": 1, "v": 0.5}, parameters={"a": 1.5, "b": 0.2})
    arguments = [(1.5, 0.2)] if function is with_a_tuple else (1.5, 0.2)
    theirs = solve_ivp(function, (0, 3), [1, 0.5], args=arguments, rtol=1e-11, atol=1e-12)
    assert list(eibif.simulate(model, 3).final.values()) == pytest.approx(theirs.y[:, -1], abs=1e-7)


def test_defaults_are_parameters_and_a_list_is_a_start():
    model = Model.from_function(lambda t, y, k=2.0: -k * y, [1, 3])
    assert (model.start, model.parameters) == ({"y0": 1, "y1": 3}, {"k": 2})


@pytest.mark.parametrize(
    "function, cause",
    [
        (lambda t, y, a: [a if y[0] > 0 else -a], "branches on x.*np.where"),
        (lambda t, y, a: [a if t > 1 else 0], "branches on t"),
        (lambda t, y, a: [float(y[0])], "plain number"),
        (lambda t, y, a: [1, 2], "2 rates for 1 states"),
        (lambda t, y, a, b: [a * b], "needs values for b"),
        (lambda t, y, a: special.j0(y), "j0 is not supported"),
        (lambda t, y, a: [np.random.random() - y[0]], "random numbers"),
        ("a - x", "expected a function"),
    ],
)
def test_what_cannot_be_traced_says_why(function, cause):
    with pytest.raises(InputError, match=cause):
        Model.from_function(function, {"x": 1}, {"a": 1})


def test_all_forms_of_equations_give_one_model():
    t, a = sympy.symbols("t a")
    x, y = sympy.Function("x")(t), sympy.Function("y")(t)
    expected = Model({"x": "y", "y": "a*exp(x)"}, {"a": 1}, {"x": 1, "y": 2})
    for equations in (
        {"dx/dt": "y", "y'": "a*np.exp(x)"},
        {"d/dt x": "y", "y(t)": "a*math.exp(x)"},
        {x.diff(t): y, y: a * sympy.exp(x)},
        [sympy.Eq(x.diff(t), y), sympy.Eq(2 * y.diff(t), 2 * a * sympy.exp(x))],
    ):
        model = Model(equations, {a: 1}, np.array([1, 2]))
        assert (model.equations, model.start) == (expected.equations, expected.start)
    with pytest.raises(InputError, match="not a first derivative"):
        Model([sympy.Eq(x.diff(t, 2), -x)])


@pytest.mark.parametrize(
    "rate",
    [
        "0.1*(V + 40)/(1 - exp(-(V + 40)/10))",
        "-(0.1*V + 4)/(exp(-0.1*(40 + V)) - 1)",
        "1/exprel(-(V + 40)/10)",
    ],
)
def test_a_rate_of_hodgkin_and_huxley_has_its_limit_and_its_derivatives(rate):
    # The rate is 1 + u/2 + u^2/12 - u^4/720 for u = (V + 40)/10.
    model = Model({"V": f"a - ({rate}) + (V + 40)/20"}, {"a": 1}, {"V": -40})
    assert eibif.simulate(model, 1).final["V"] == pytest.approx(-40, abs=1e-12)
    (fold,) = eibif.continue_equilibria(model.with_parameters(a=2), {"a": (0, 3)}).points
    assert (fold.parameters["a"], fold.state["V"]) == pytest.approx((1, -40), abs=1e-7)
    assert fold.coefficients["a"] == pytest.approx(-1 / 1200, rel=1e-8)


def test_functions_that_keep_their_digits_near_zero():
    run = eibif.simulate(
        Model({"x": "0"}, start=[1e-20], outputs={"e": "expm1(x)", "l": "log1p(x)"}), 1
    )
    assert (run["e"][0], run["l"][0]) == (1e-20, 1e-20)


def test_any_other_term_without_a_value_is_named():
    with pytest.raises(eibif.BlowUp, match=r"sin\(x\)/x in the equation for x"):
        eibif.simulate(Model({"x": "1 + sin(x)/x"}), 1)


@pytest.mark.parametrize(
    "equations, message",
    [
        ({"x": "alpha*x - beta", "y": "gamma*y"}, "'alpha'.*also missing: beta, gamma"),
        ({"x": "a(1 - x)"}, r"write a\*\("),
        ({"x": "2x"}, r"needs a '\*'"),
        ({"x": "sigmoid(x)"}, "no function 'sigmoid'; define it"),
    ],
)
def test_errors_help(equations, message):
    with pytest.raises(InputError, match=message):
        Model(equations, {"a": 1})
