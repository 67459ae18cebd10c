"""Bounds on expressions whose symbols lie in intervals, as expression graphs themselves.

This is the natural interval extension of Moore, Interval Analysis (1966). It never understates a
range, apart from rounding, and it overstates it by an amount that shrinks with the intervals.
"""

import math
from collections.abc import Mapping, Sequence

from continuation.expressions.functions import FUNCTIONS
from continuation.expressions.graph import ONE, ZERO, Node, apply, number, ordered, symbol

Interval = tuple[Node, Node]

_RISING = {
    "exp", "expm1", "log", "log1p", "sqrt", "asin", "atan", "sinh", "tanh", "asinh", "acosh", "atanh",
    "erf",
}  # fmt: skip
_FALLING = {"neg", "acos", "erfc"}
_POLE = number(1e100)  # stands for infinity, and still has a product with zero
_least, _greatest = FUNCTIONS["min"][1], FUNCTIONS["max"][1]


def enclose(roots: Sequence[Node], intervals: Mapping[Node, Interval]) -> list[Interval]:
    """The lower and the upper bound of each root. Symbols without an interval are exact."""
    bounds = dict(intervals)
    for node in ordered(roots):
        if any(a in bounds for a in node.args):
            bounds[node] = _bound(node, [bounds.get(a, (a, a)) for a in node.args])
    return [bounds.get(root, (root, root)) for root in roots]


def relaxes(rate: Node, slope: Node, ranges: Mapping[str, Sequence[float]]) -> bool:
    """Whether a rate has no pole, and its slope is negative, while all names lie in these ranges."""
    intervals = {symbol(name): (number(low), number(high)) for name, (low, high) in ranges.items()}
    nodes = ordered([rate])
    divisors = [node.args[1] for node in nodes if node.op == "div"]
    divisors += [node.args[0] for node in nodes if node.op in ("log", "pow")]
    signs = [
        (low.op == "number" and low.value > 0) - (high.op == "number" and high.value < 0)
        for low, high in enclose([slope, *divisors], intervals)
    ]
    return signs[0] < 0 and all(signs) and not any(node.op == "tan" for node in nodes)


def _bound(node: Node, args: list[Interval]) -> Interval:
    """The formulas of a lower and an upper bound on one operation, from those on its arguments."""
    op, (a, b), (c, d) = node.op, args[0], args[-1]
    if op in _RISING or op == "floor":
        return apply(op, a), apply(op, b)
    if op in _FALLING:
        return apply(op, b), apply(op, a)
    if op == "add":
        return a + c, b + d
    if op == "sub":
        return a - d, b - c
    if op == "mul" and node.args[0] is node.args[1]:
        near, far = _magnitudes(a, b)
        return near * near, far * far
    if op in (
        "mul",
        "pow",
        "atan2",
        "exprel",
    ):  # each is monotonic in either argument, where it is smooth
        return _hull([apply(op, x, y) for x in (a, b) for y in (c, d)])
    if op == "div":
        return _unless(_spans_zero(c, d), _hull([x / y for x in (a, b) for y in (c, d)]))
    if op == "abs":
        return _magnitudes(a, b)
    if op == "cosh":
        near, far = _magnitudes(a, b)
        return apply(op, near), apply(op, far)
    if op in ("sin", "cos"):
        crest, (low, high) = math.pi / 2 * (op == "sin"), _hull([apply(op, a), apply(op, b)])
        trough, peak = (_passes(a, b, x, 2 * math.pi) for x in (crest + math.pi, crest))
        return apply("select", trough, -1, low), apply("select", peak, 1, high)
    if op == "tan":
        return _unless(_passes(a, b, math.pi / 2, math.pi), (apply(op, a), apply(op, b)))
    if op in ("lt", "le"):
        return apply(op, b, c), apply(op, a, d)
    if op == "eq":
        return ZERO, apply("le", a, d) * apply("le", c, b)
    assert op == "select"
    surely_yes, surely_no = ONE - _spans_zero(a, b), apply("eq", a, 0) * apply("eq", b, 0)
    either = _least(args[1][0], c), _greatest(args[1][1], d)
    low, high = (
        apply("select", surely_yes, yes, apply("select", surely_no, no, both))
        for yes, no, both in zip(args[1], args[2], either, strict=True)
    )
    return low, high


def _hull(values: list[Node]) -> Interval:
    low, *others = dict.fromkeys(values)
    high = low
    for value in others:
        low, high = _least(low, value), _greatest(high, value)
    return low, high


def _spans_zero(low: Node, high: Node) -> Node:
    return apply("le", low, 0) * apply("le", 0, high)


def _magnitudes(low: Node, high: Node) -> Interval:
    near, far = _hull([apply("abs", low), apply("abs", high)])
    return apply("select", _spans_zero(low, high), 0, near), far


def _passes(low: Node, high: Node, place: float, period: float) -> Node:
    """Whether the interval holds `place`, or a copy of it some periods away."""
    return apply("lt", *(apply("floor", (end - place) / period) for end in (low, high)))


def _unless(has_pole: Node, bounds: Interval) -> Interval:
    return apply("select", has_pole, -_POLE, bounds[0]), apply("select", has_pole, _POLE, bounds[1])
