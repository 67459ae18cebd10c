"""Between sympy expressions and expression graphs."""

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from continuation.errors import InputError
from continuation.expressions.functions import FUNCTIONS, OPERATORS
from continuation.expressions.graph import (
    IMAGINARY,
    ONE,
    OPERATIONS,
    SMOOTH,
    TIME,
    Node,
    apply,
    number,
    ordered,
    total,
)
from continuation.expressions.notation import at_time
from continuation.expressions.parser import plain
from continuation.tolerances import ROUNDING

_EXACT_INTEGERS = 1e15  # doubles hold every whole number up to this
_FOLDS = {
    "Mul": OPERATORS["*"],
    "And": OPERATORS["&"],
    "Or": OPERATORS["|"],
    "Min": FUNCTIONS["min"][1],
    "Max": FUNCTIONS["max"][1],
}


def from_sympy(expression: object, resolve: Callable[[str], Node]) -> Node:
    """The graph of a sympy expression. Symbols are told apart by their names alone."""

    @cache
    def convert(term: sympy.Basic) -> Node:
        """The node of one sympy term, and so of all below it."""
        head = type(term).__name__
        if term.is_Symbol:
            return resolve(plain(term.name))
        if isinstance(term, AppliedUndef) and len(term.args) == 1 and term.args[0].is_Symbol:
            return resolve(plain(head))  # x(t)
        if isinstance(term, AppliedUndef) and len(term.args) == 1:
            return at_time(resolve(plain(head)), convert(term.args[0]))
        if term is sympy.I:
            return IMAGINARY
        if head == "Derivative":
            raise InputError(f"{term} stands on a right-hand side; give a list of sympy equations")
        if term is sympy.true or term is sympy.false:
            return number(bool(term))
        if term.is_Atom:
            if not term.is_real:
                raise InputError(f"{term} is not a finite real number")
            return number(float(term))
        if head == "Piecewise":
            if term.args[-1].cond is not sympy.true:
                raise InputError("a Piecewise needs a last branch whose condition is True")
            node = convert(term.args[-1].expr)
            for value, condition in reversed(term.args[:-1]):
                node = apply("select", convert(condition), convert(value), node)
            return node
        args = [convert(a) for a in term.args]
        if head == "Add":
            return total(args)
        if head in _FOLDS:
            return reduce(_FOLDS[head], args)
        if term.is_Relational:
            return OPERATORS[term.rel_op](*args)
        if head == "Heaviside":
            return apply("select", apply("eq", args[0], 0), args[1], apply("lt", 0, args[0]))
        if head == "Not":
            return ONE - args[0]
        name = {"ceiling": "ceil", "conjugate": "conj"}.get(head, head.lower())
        if name not in FUNCTIONS or FUNCTIONS[name][0] != len(args):
            raise InputError(f"the function {head} is not supported")
        return FUNCTIONS[name][1](*args)

    if not isinstance(expression, sympy.Expr):
        raise InputError(f"expected a string or a sympy expression, not {expression!r:.60}")
    return convert(expression)


def solved_for_derivatives(equations: Any) -> dict[object, sympy.Expr]:
    """Equations, or expressions that are zero, in functions of time and their first derivatives."""
    items = (
        list(equations) if isinstance(equations, list | tuple | sympy.MatrixBase) else [equations]
    )
    if not items or not all(isinstance(item, sympy.Eq | sympy.Expr) for item in items):
        raise InputError("equations must be a dict of names, or a list of sympy equations in x(t)")
    zeros: list[Any] = [
        item.lhs - item.rhs if isinstance(item, sympy.Eq) else item for item in items
    ]
    found = (d for zero in zeros for d in sorted(zero.atoms(sympy.Derivative), key=str))
    derivatives = list(dict.fromkeys(found))
    for derivative in (d for d in derivatives if d.derivative_count > 1):
        raise InputError(
            f"{derivative} is not a first derivative; give each derivative its own state"
        )
    if len(derivatives) != len(zeros) or len({d.variables for d in derivatives}) > 1:
        raise InputError("there must be one equation for each derivative by the one time")
    unknowns = [sympy.Dummy() for _ in zeros]
    zeros = [zero.xreplace(dict(zip(derivatives, unknowns, strict=True))) for zero in zeros]
    matrix = sympy.Matrix(zeros).jacobian(unknowns)
    rest = sympy.Matrix(zeros).xreplace(dict.fromkeys(unknowns, sympy.S.Zero))
    if matrix.has(*unknowns) or matrix.rank() < len(zeros):
        raise InputError("the equations cannot be solved for the derivatives")
    time = {derivatives[0].variables[0]: sympy.Symbol("t")}
    rates = matrix.LUsolve(-rest).xreplace(time)
    return {d.expr: rate for d, rate in zip(derivatives, rates, strict=True)}


def _indicator(relation: type[sympy.Rel]) -> Callable[..., sympy.Expr]:
    return lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True))


_BUILDERS: dict[str, Callable[..., sympy.Expr]] = {
    **{op: OPERATIONS[op][1] for op in ("add", "sub", "mul", "div", "neg", "abs")},
    **{op: getattr(sympy, op) for op in (*SMOOTH, "atan2", "floor") if hasattr(sympy, op)},
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "exprel": lambda x, _: sympy.Piecewise((1, sympy.Eq(x, 0)), ((sympy.exp(x) - 1) / x, True)),
    "pow": sympy.Pow,
    "lt": _indicator(sympy.Lt),
    "le": _indicator(sympy.Le),
    "eq": _indicator(sympy.Eq),
    "select": lambda c, yes, no: sympy.Piecewise((yes, sympy.Ne(c, 0)), (no, True)),
}


def _exact(value: float) -> sympy.Expr:
    """Whole numbers and small multiples of powers of pi stay exact."""
    if value == int(value) and abs(value) < _EXACT_INTEGERS:
        return sympy.Integer(int(value))
    for power in (1, 2, -1):
        factor = value / math.pi**power * 12
        if 0 < round(abs(factor)) < 1000 and abs(factor - round(factor)) < ROUNDING * abs(factor):
            return sympy.Rational(round(factor), 12) * sympy.pi**power
    return sympy.Float(value)


def to_sympy(roots: Sequence[Node], time: str = "t") -> list[sympy.Expr]:
    terms: dict[Node, sympy.Expr] = {}
    for node in ordered(roots):
        if node.op == "symbol":
            terms[node] = sympy.Symbol(time if node is TIME else node.value)
        elif node.op == "number":
            terms[node] = _exact(node.value)
        elif node.op == "delay":
            value, delay = (terms[a] for a in node.args)
            terms[node] = sympy.Function(str(value))(sympy.Symbol(time) - delay)
        else:
            terms[node] = _BUILDERS[node.op](*(terms[a] for a in node.args))
    return [terms[root] for root in roots]
