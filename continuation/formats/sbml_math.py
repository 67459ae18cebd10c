"""From libSBML's trees of MathML to expression graphs."""

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from continuation.errors import InputError
from continuation.expressions.functions import FUNCTIONS, OPERATORS, pick
from continuation.expressions.graph import ONE, TIME, ZERO, Node, apply, number, total
from continuation.expressions.scope import MAX_OPERATIONS
from continuation.formats.sbml_document import libsbml

_LARGEST_FACTORIAL = 170  # that a double holds
_AVOGADRO = 6.02214179e23  # as SBML level 3 fixes it
_CONSTANTS = {
    "CONSTANT_E": number(math.e),
    "CONSTANT_PI": number(math.pi),
    "CONSTANT_TRUE": ONE,
    "CONSTANT_FALSE": ZERO,
    "NAME_AVOGADRO": number(_AVOGADRO),
    "NAME_TIME": TIME,
}
_RELATIONS = {"EQ": "==", "NEQ": "!=", "GT": ">", "GEQ": ">=", "LT": "<", "LEQ": "<="}
_INVERSES = {
    "SEC": "cos",
    "CSC": "sin",
    "COT": "tan",
    "SECH": "cosh",
    "CSCH": "sinh",
    "COTH": "tanh",
}


def _number(value: float) -> Node:
    """Graphs hold only finite numbers, so the others are quotients."""
    if math.isfinite(value):
        return number(value)
    return apply("log", -1) if math.isnan(value) else number(math.copysign(1, value)) / ZERO


def _truth(x: Node) -> Node:
    return ONE - apply("eq", x, 0)


def _quotient(a: Node, b: Node) -> Node:
    """Rounded towards zero."""
    return FUNCTIONS["sign"][1](a / b) * apply("floor", apply("abs", a / b))


def _piecewise(*parts: Node) -> Node:
    """Where no piece holds and there is no `otherwise`, SBML gives no value."""
    value = parts[-1] if len(parts) % 2 else _number(math.nan)
    for i in range(len(parts) // 2 * 2 - 2, -1, -2):
        value = apply("select", parts[i + 1], parts[i], value)
    return value


def _root(degree: Node, x: Node) -> Node:
    if degree is number(2):
        return apply("sqrt", x)
    if degree.op == "number" and degree.value % 2 == 1:
        return apply("select", apply("lt", x, 0), -((-x) ** (ONE / degree)), x ** (ONE / degree))
    return x ** (ONE / degree)


def _chained(sign: str) -> Callable[..., Node]:
    return lambda *x: math.prod((OPERATORS[sign](a, b) for a, b in pairwise(x)), start=ONE)


def _of_reciprocal(op: str) -> Callable[..., Node]:
    return lambda x: apply(op, ONE / x)


_SAME = "abs exp floor ln sin cos tan sec csc cot sinh cosh tanh sech csch coth"
_BUILDERS: dict[str, Callable[..., Node]] = {
    "PLUS": lambda *x: total(x),
    "TIMES": lambda *x: math.prod(x, start=ONE),
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "DIVIDE": OPERATORS["/"],
    **dict.fromkeys(("POWER", "FUNCTION_POWER"), OPERATORS["^"]),
    **{f"FUNCTION_{name.upper()}": FUNCTIONS[name][1] for name in _SAME.split()},
    **{f"FUNCTION_ARC{name.upper()}": FUNCTIONS[f"a{name}"][1] for name in _INVERSES.values()},
    **{f"FUNCTION_ARC{name}": _of_reciprocal(f"a{op}") for name, op in _INVERSES.items()},
    **{f"RELATIONAL_{name}": _chained(sign) for name, sign in _RELATIONS.items()},
    "FUNCTION_CEILING": FUNCTIONS["ceil"][1],
    "FUNCTION_LOG": lambda *x: apply("log", x[-1]) / apply("log", x[0] if x[1:] else 10),
    "FUNCTION_ROOT": lambda *x: _root(x[0] if x[1:] else number(2), x[-1]),
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_FACTORIAL": lambda n: pick(
        n + 0.5, [number(math.factorial(k)) for k in range(_LARGEST_FACTORIAL + 1)]
    ),
    "FUNCTION_MAX": lambda *x: reduce(FUNCTIONS["max"][1], x),
    "FUNCTION_MIN": lambda *x: reduce(FUNCTIONS["min"][1], x),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: a - b * _quotient(a, b),
    "LOGICAL_AND": lambda *x: reduce(OPERATORS["&"], x, ONE),
    "LOGICAL_OR": lambda *x: reduce(OPERATORS["|"], x, ZERO),
    "LOGICAL_XOR": lambda *x: reduce(lambda a, b: OPERATORS["!="](a, _truth(b)), x, ZERO),
    "LOGICAL_NOT": lambda x: apply("eq", x, 0),
    "LOGICAL_IMPLIES": lambda a, b: OPERATORS["|"](apply("eq", a, 0), b),
}


@cache
def _kinds() -> dict[int, str]:
    library = libsbml()
    names = (name for name in dir(library) if name.startswith("AST_"))
    return {getattr(library, name): name.removeprefix("AST_") for name in names}


class Translator:
    """`resolve` gives what a name means, and `rate_of` how fast that changes."""

    def __init__(
        self, model: Any, resolve: Callable[[str], Node], rate_of: Callable[[Node], Node]
    ) -> None:
        self.resolve, self.rate_of = resolve, rate_of
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._operations = 0

    def graph(self, tree: Any, local: Mapping[str, Node]) -> Node:
        """The node of a libsbml formula, in which the `local` names hide those of the model."""
        self._operations += 1
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"the formulas expand beyond {MAX_OPERATIONS:,} operations")
        kind = _kinds().get(tree.getType(), "UNKNOWN")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if tree.isNumber():
            return _number(tree.getValue())
        if kind == "NAME":
            return local.get(tree.getName()) or self.resolve(tree.getName())
        arguments = [self.graph(child, local) for child in _children(tree, kind)]
        if kind == "FUNCTION_DELAY" and len(arguments) == 2:
            return apply("delay", *arguments)
        if kind == "FUNCTION":
            return self._call(tree.getName(), arguments)
        build = self.rate_of if kind == "FUNCTION_RATE_OF" else _BUILDERS.get(kind)
        name = kind.lower().removeprefix("function_")
        if build is None:
            raise InputError(f"formulas with {name} are not supported")
        try:
            return build(*arguments)
        except (TypeError, IndexError):
            raise InputError(f"{name} cannot take {len(arguments)} argument(s)") from None

    def _call(self, name: str, arguments: list[Node]) -> Node:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function {name!r} is not defined")
        slots = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(slots) != len(arguments):
            raise InputError(f"{name}() takes {len(slots)} argument(s), not {len(arguments)}")
        return self.graph(function.getBody(), dict(zip(slots, arguments, strict=True)))


def _children(tree: Any, kind: str) -> list[Any]:
    """libSBML may nest a long sum or product one level for each term."""
    found: list[Any] = []
    while True:
        children = [tree.getChild(i) for i in range(tree.getNumChildren())]
        if kind not in ("PLUS", "TIMES") or not children or children[0].getType() != tree.getType():
            return children + found[::-1]
        tree = children[0]
        found += children[:0:-1]
