"""Stand-ins for numbers, which record what a Python function does with them."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from continuation.errors import InputError
from continuation.expressions.functions import FUNCTIONS, OPERATORS
from continuation.expressions.graph import IMAGINARY, ONE, TIME, Node, apply, names_in, number

_BY_NAME = {name: build for name, (_, build) in FUNCTIONS.items()}
_SIGNS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==",
    "not_equal": "!=", "logical_and": "&", "bitwise_and": "&", "logical_or": "|", "bitwise_or": "|",
}  # fmt: skip

# By the names that numpy, scipy.special and math give them.
BUILDERS: dict[str, Callable[..., Node]] = {
    **_BY_NAME,
    **{name: OPERATORS[sign] for name, sign in _SIGNS.items()},
    **{f"arc{x}": _BY_NAME[f"a{x}"] for x in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("absolute", "fabs"), _BY_NAME["abs"]),
    **dict.fromkeys(("maximum", "fmax"), _BY_NAME["max"]),
    **dict.fromkeys(("minimum", "fmin"), _BY_NAME["min"]),
    **dict.fromkeys(("invert", "logical_not"), lambda x: apply("eq", x, 0)),
    "remainder": _BY_NAME["mod"],
    "floor_divide": lambda x, y: apply("floor", x / y),
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "conjugate": _BY_NAME["conj"],
    "square": lambda x: x * x,
    "reciprocal": lambda x: ONE / x,
    "exp2": lambda x: number(2) ** x,
    "expit": lambda x: ONE / (apply("exp", -x) + 1),
    "hypot": lambda x, y: apply("sqrt", x * x + y * y),
    "clip": lambda x, low, high: _BY_NAME["min"](_BY_NAME["max"](x, low), high),
    "heaviside": lambda x, at: apply("select", apply("eq", x, 0), at, apply("lt", 0, x)),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
}


def node_of(value: object) -> Node:
    if isinstance(value, Traced):
        return value.node
    constant = complex(value)  # type: ignore[call-overload]
    return number(constant.real) + IMAGINARY * constant.imag


def _elementwise(name: str, arguments: int) -> np.ufunc:
    if name not in BUILDERS:
        raise InputError(f"the function {name} is not supported")
    return np.frompyfunc(lambda *x: Traced(BUILDERS[name](*map(node_of, x))), arguments, 1)


def _plain(value: object) -> object:
    """Arrays of stand-ins as numpy's own arrays of objects, on which it does not call back."""
    if isinstance(value, Traced):
        cell = np.empty((), object)
        cell[()] = value
        return cell
    if isinstance(value, list | tuple):
        return type(value)(x if isinstance(x, Traced) else _plain(x) for x in value)
    return value.view(np.ndarray) if isinstance(value, Array) else value


def wrapped(value: Any) -> Any:
    return value.view(Array) if isinstance(value, np.ndarray) and value.dtype == object else value


def call(name: str, *operands: object) -> Any:
    return wrapped(_elementwise(name, len(operands))(*map(_plain, operands)))


def extreme(name: str, *values: Any) -> Any:
    """The builtin `min` or `max`."""
    return reduce(partial(call, name), values if len(values) > 1 else values[0])


class _Dispatching:
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: Any) -> Any:
        out = options.pop("out", (None,))[0]
        options.pop("dtype", None)
        function = ufunc if ufunc is np.matmul else _elementwise(ufunc.__name__, ufunc.nin)
        if method == "reduce" and options.get("axis", 0) is None:
            inputs, options = (np.ravel(_plain(inputs[0])),), {}  # type: ignore[call-overload]
        result = wrapped(getattr(function, method)(*map(_plain, inputs), **options))
        if out is None or isinstance(out, Traced):
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: object, args: tuple, kwargs: dict) -> Any:
        if function.__name__ in ("where", "clip") and len(args) == 3:
            return call(function.__name__, *args)
        if function.__name__ == "angle" and len(args) == 1 and not kwargs:
            return call("arg", *args)
        return wrapped(function._implementation(*args, **kwargs))

    @property
    def real(self) -> Any:
        return call("re", self)

    @property
    def imag(self) -> Any:
        return call("im", self)


class Array(_Dispatching, np.ndarray):  # type: ignore[misc,override]
    """An array of stand-ins."""


class Traced(_Dispatching, np.lib.mixins.NDArrayOperatorsMixin):  # type: ignore[misc]
    def __init__(self, node: Node) -> None:
        self.node = node

    def __getattr__(self, name: str) -> Callable[..., "Traced"]:
        """On a plain array of objects, np.exp calls each one's method `exp`."""
        if name not in BUILDERS or name in ("min", "max", "clip"):
            raise AttributeError(name)
        return partial(call, name, self)

    def __bool__(self) -> bool:
        if self.node.op == "number":
            return bool(self.node.value)
        raise InputError(
            f"the function branches on {self._names()}, and tracing would see only one branch; "
            "write np.where(condition, a, b), np.maximum or np.minimum"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"the function turns a formula of {self._names()} into a plain number; "
            "use numpy's functions, and return a list"
        )

    __int__ = __index__ = __float__

    def _names(self) -> str:
        return ", ".join("t" if x == TIME.value else x for x in names_in([self.node]))
