"""Models, the parser and the derivatives."""

import ctypes
import json
import math
import pickle
import runpy
import warnings

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from continuation.compiler import library
from continuation.expressions.functions import FUNCTIONS
from continuation.expressions.graph import SMOOTH, value_of
from continuation.expressions.scope import Scope
from continuation.problems.field import jacobian_at
from continuation.records.frame import Frame
from continuation.records.scaling import about_zero
from eibif import InputError, Model, ModelWarning

VALUES = {"x": 0.7, "y": -1.3}
BINARY = {
    "+": (1, float.__add__),
    "-": (1, float.__sub__),
    "*": (2, float.__mul__),
    "/": (2, float.__truediv__),
    "^": (4, math.pow),
}

trees = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", "3e-1"]),
    lambda inner: (
        st.tuples(st.sampled_from([*BINARY]), inner, inner)
        | st.tuples(st.sampled_from(["neg", "sin", "tanh"]), inner)
    ),
    max_leaves=12,
)


def written(tree):
    """The text with as few brackets as Python's rules allow, its level, and its value."""
    if isinstance(tree, str):
        return tree, 5, VALUES.get(tree) or float(tree)

    def part(child, least):
        text, level, value = written(child)
        return text if level >= least else f"({text})", value

    if tree[0] == "neg":
        text, value = part(tree[1], 3)
        return f"-{text}", 3, -value
    if len(tree) == 2:
        text, value = part(tree[1], 0)
        return f"{tree[0]}({text})", 5, getattr(math, tree[0])(value)
    level, operation = BINARY[tree[0]]
    (left, a), (right, b) = (
        part(tree[1], level + (level == 4)),
        part(tree[2], 3 if level == 4 else level + 1),
    )
    return f"{left} {tree[0]} {right}", level, operation(a, b)


@given(trees, st.booleans())
@settings(max_examples=300)
def test_the_parser_agrees_with_direct_evaluation(tree, stars):
    try:
        text, _, value = written(tree)
    except (ArithmeticError, ValueError):
        assume(False)
    node = Scope(VALUES).parse(text.replace("^", "**") if stars else text, "here")
    assert value_of(node, VALUES) == pytest.approx(value, rel=1e-9, abs=1e-12)


@given(st.text("xy12.e+-*/^(), <=sinpow_'\"[]²−", max_size=25) | st.text(max_size=25))
@settings(max_examples=500)
def test_random_text_only_ever_raises_our_error(text):
    try:
        model = Model({"x": text, "y": "x"})
    except InputError as error:
        assert "equation for x" in str(error)
    else:
        assert model.states == ("x", "y")


@pytest.mark.parametrize(
    "text, cause",
    [
        ("alpah*x", "no state or parameter 'alpah'; did you mean 'alpha'"),
        ("__import__('os')", "no function"),
        ("x.real", "expected an operator"),
        ("2x", "expected an operator"),
        ("9^9^9^9", "not a finite"),
        ("(" * 500 + "x" + ")" * 500, "nests deeper"),
        ("sin(x, x)", "takes 1 argument"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Model({"x": text}, {"alpha": 1})


def test_circular_and_exploding_definitions_are_refused():
    with pytest.raises(InputError, match="circular: f -> g -> f"):
        Model({"x": "f"}, definitions={"f": "g", "g": "f"})
    tower = {"f0(u)": "sin(u)"} | {f"f{k}(u)": f"f{k - 1}(f{k - 1}(u))" for k in range(1, 40)}
    with pytest.raises(InputError, match="expand beyond"):
        Model({"x": "f39(x)"}, definitions=tower)


@pytest.mark.parametrize("name", [*SMOOTH, "abs"])
def test_compiled_derivatives_agree_with_sympy(name):
    shift = 1.5 if name == "acosh" else 0.1
    model = Model({"x": f"{name}(x*y + {shift})/y", "y": "x^a*atan2(x, y) + y^x"}, {"a": 1.7})
    at = {"x": 0.6, "y": 0.8, "a": 1.7}
    real = {sympy.Symbol(k): sympy.Symbol(k, real=True) for k in at}
    rates = sympy.Matrix(list(model.equations.values())).xreplace(real)
    expected = rates.jacobian(list(real.values())[:2]).subs(
        dict(zip(real.values(), at.values(), strict=True))
    )
    found = jacobian_at(
        Frame(model, {"a": (0, 2)}, about_zero(np.ones(2)), 1e-8), np.array([0.6, 0.8]), [1.7]
    )
    assert found == pytest.approx(np.array(expected, float), rel=1e-13)


def test_special_names_are_ordinary():
    names = ["I", "E", "S", "N", "gamma", "beta", "lambda", "pi", "t"]
    model = Model({"x": " + ".join(names)}, dict.fromkeys(names, 1))
    assert model.equations["x"] == sum(map(sympy.Symbol, names))
    assert not set(names) & set(FUNCTIONS)


def test_sympy_and_text_give_the_same_model():
    x, a = sympy.symbols("x a", positive=True)
    model = Model({x: sympy.exp(-x) * a + sympy.Max(x, 1) - sympy.sqrt(x)}, {a: 2}, {x: 1})
    assert float(model.equations["x"].subs({"x": 4, "a": 2})) == pytest.approx(2 * math.exp(-4) + 2)
    with pytest.raises(InputError, match="besselj is not supported"):
        Model({x: sympy.besselj(1, x)})


def test_models_are_immutable_and_survive_pickling():
    model = Model({"x": "a - x"}, {"a": 1}, bounds={"a": (0, None)})
    copied = model.parameters
    copied["a"] = 5
    assert model.with_parameters(**copied).parameters == {"a": 5}
    assert model.with_parameters(a=2).parameters == {"a": 2}
    assert model.parameters == {"a": 1}
    assert pickle.loads(pickle.dumps(model)) == model != model.with_start(x=3)


@pytest.mark.parametrize(
    "statement, remedy",
    [
        ("model.a = 5", r"with_parameters\(a="),
        ("model.A = 5", r"with_parameters\(a="),
        ("model.parameters['a'] = 5", "with_parameters"),
        ("model.parameters['a'] += 1", "with_parameters"),
        ("model.parameters.update(a=5)", "with_parameters"),
        ("model.parameters = {'a': 5}", "with_parameters"),
        ("model.x = 5", r"with_start\(x="),
        ("model.start['x'] = 5", "with_start"),
        ("del model.bounds['a']", "with_bounds"),
        ("model.equations['x'] = '-x'", "new Model"),
    ],
)
def test_a_change_that_would_do_nothing_is_refused(statement, remedy, tmp_path):
    model = Model({"x": "a - x"}, {"a": 1}, bounds={"a": (0, None)})
    (tmp_path / "script.py").write_text(statement)
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((ModelWarning, AttributeError), match=remedy),
    ):
        runpy.run_path(tmp_path / "script.py", {"model": model})
    assert model == Model({"x": "a - x"}, {"a": 1}, bounds={"a": (0, None)})


def test_what_a_model_hands_out_are_dicts_of_the_callers_own():
    model = Model({"x": "a - x"}, {"a": 1})
    model.title = "decay"
    kept = {"first": model.parameters}
    with pytest.warns(ModelWarning, match="only a copy.*with_parameters"):
        kept["first"]["a"] = 2
    assert json.dumps(kept) == '{"first": {"a": 2}}' and model.with_start(x=1).title == "decay"
    assert type(pickle.loads(pickle.dumps(model.start))) is type(model.start | {}) is dict


def test_equations_belong_to_their_states():
    oscillator = Model({"x": "y", "y": "a-x"}, {"a": 1})
    assert oscillator != Model({"y": "y", "x": "a-x"}, {"a": 1})
    assert {oscillator} == {Model({"x": "y", "y": "a - x"}, {"a": 1.0})}


@pytest.mark.parametrize("source", ["C library", "Python"])
def test_functions_that_the_process_does_not_export(source, monkeypatch):
    supplied = {}
    monkeypatch.setattr(library, "_alive", {})
    monkeypatch.setattr(library.llvm, "address_of_symbol", lambda name: None)
    monkeypatch.setattr(library.llvm, "add_symbol", supplied.__setitem__)
    if source == "Python":
        monkeypatch.setattr(library, "_from_c_library", lambda name: None)
    for name in SMOOTH:
        library.provide(name, 1)
        function, x = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(supplied[name]), 0.3
        x += name == "acosh"
        assert function(x) == pytest.approx(getattr(math, name)(x), rel=1e-14)
