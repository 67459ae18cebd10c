"""The functions that equations may call, built from the graph's few operations."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from continuation.expressions.graph import IMAGINARY, ONE, SMOOTH, Node, apply

Callee = tuple[int, Callable[..., Node]]  # number of arguments, and the builder

FUNCTIONS: dict[str, Callee] = {
    **{name: (1, partial(apply, name)) for name in (*SMOOTH, "abs", "floor")},
    "atan2": (2, partial(apply, "atan2")),
    "pow": (2, partial(apply, "pow")),
    "where": (3, partial(apply, "select")),
    "exprel": (1, lambda x: apply("exprel", x, 0)),
    "ln": (1, partial(apply, "log")),
    "log10": (1, lambda x: apply("log", x) / math.log(10)),
    "log2": (1, lambda x: apply("log", x) / math.log(2)),
    "cot": (1, lambda x: ONE / apply("tan", x)),
    "sec": (1, lambda x: ONE / apply("cos", x)),
    "csc": (1, lambda x: ONE / apply("sin", x)),
    "coth": (1, lambda x: ONE / apply("tanh", x)),
    "sech": (1, lambda x: ONE / apply("cosh", x)),
    "csch": (1, lambda x: ONE / apply("sinh", x)),
    "ceil": (1, lambda x: -apply("floor", -x)),
    "heaviside": (1, lambda x: apply("le", 0, x)),
    "sign": (1, lambda x: apply("lt", 0, x) - apply("lt", x, 0)),
    "min": (2, lambda x, y: apply("select", apply("lt", x, y), x, y)),
    "max": (2, lambda x, y: apply("select", apply("lt", y, x), x, y)),
    "re": (1, partial(apply, "re")),
    "im": (1, partial(apply, "im")),
    "conj": (1, lambda z: apply("re", z) - IMAGINARY * apply("im", z)),
    "arg": (1, lambda z: apply("atan2", apply("im", z), apply("re", z))),
    "delay": (2, partial(apply, "delay")),
    "mod": (2, lambda x, y: x - y * apply("floor", x / y)),
}

OPERATORS: dict[str, Callable[[Node, Node], Node]] = {
    "+": partial(apply, "add"),
    "-": partial(apply, "sub"),
    "*": partial(apply, "mul"),
    "/": partial(apply, "div"),
    "^": partial(apply, "pow"),
    "<": partial(apply, "lt"),
    "<=": partial(apply, "le"),
    "==": partial(apply, "eq"),
    ">": lambda a, b: apply("lt", b, a),
    ">=": lambda a, b: apply("le", b, a),
    "!=": lambda a, b: ONE - apply("eq", a, b),
    "&": lambda a, b: apply("select", a, ONE - apply("eq", b, 0), 0),
    "|": lambda a, b: apply("select", a, 1, ONE - apply("eq", b, 0)),
}


def pick(index: Node, items: Sequence[Node], first: int = 0) -> Node:
    """The item with this number, rounded down, or the nearest one. They count from `first`."""
    if index.op == "number":
        return items[int(min(max(index.value - first, 0), len(items) - 1))]
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    early, late = pick(index, items[:half], first), pick(index, items[half:], first + half)
    return apply("select", apply("lt", index, first + half), early, late)
