"""The 0/0 in u/(exp(u) - 1), as in the rates of Hodgkin and Huxley, and its derivatives.

The operation exprel(u, k) is the k-th derivative of (exp(u) - 1)/u, which is the integral of
s^k exp(s u) over [0, 1].
"""

import math
from collections.abc import Sequence

from continuation.expressions.graph import ONE, ZERO, Node, apply, number, ordered, rebuilt
from continuation.expressions.polynomial import Expansion, as_node, ratio

_SERIES_BELOW = 0.7  # above this argument the recurrence loses few digits
_TERMS = 17  # of the series, which is then exact to rounding
_MAX_FACTORS = 30  # a longer product is no rate of a channel

Factors = tuple[list[Node], list[Node]]  # above and below the line


def with_limits(roots: Sequence[Node]) -> list[Node]:
    """The same formulas, with each such quotient written so that it has its limit at u = 0.

    Any other exp(u) - 1 becomes expm1(u). As Ivlev's response to a rare prey, it would lose all its digits.
    """
    if not any(_exponent(node) for node in ordered(roots)):
        return list(roots)
    expansion = Expansion()

    def repaired(node: Node) -> Node:
        if node.op not in ("mul", "div"):
            return node
        above, below = _factors(node)
        for i, divisor in enumerate(below):
            if found := _exponent(divisor):
                u, sign = found
                for j, factor in enumerate(above):
                    if quotient := _quotient(expansion, u, factor):
                        above[j], below[i] = number(sign), quotient * apply("exprel", u, 0)
                        return math.prod(above, start=ONE) / math.prod(below, start=ONE)
        return node

    def exact(node: Node) -> Node:
        found = _exponent(node)
        return apply("expm1", found[0]) * found[1] if found else node

    return rebuilt(rebuilt(roots, repaired), exact)


def _quotient(expansion: Expansion, u: Node, factor: Node) -> Node | None:
    """u / factor, if the factor cancels."""
    found = ratio(expansion.of(u), expansion.of(factor))
    if not found or factor.op == "number":
        return None
    own = {node for monomial in expansion.of(factor) for node, _ in monomial}
    cancels = all(node not in own for monomial in found for node, _ in monomial)
    return as_node(found) if cancels else None


def _factors(node: Node) -> Factors:
    above, below, pending = list[Node](), list[Node](), [(node, True)]
    while pending:
        node, up = pending.pop()
        if node.op in ("mul", "div") and len(above) + len(below) + len(pending) < _MAX_FACTORS:
            pending += [(node.args[1], up == (node.op == "mul")), (node.args[0], up)]
        elif node.op == "neg":
            above.append(number(-1))
            pending.append((node.args[0], up))
        else:
            (above if up else below).append(node)
    return above, below


def _exponent(node: Node) -> tuple[Node, float] | None:
    """u and the sign, if the node is exp(u) - 1 or its negative."""
    if node.op == "expm1":
        return node.args[0], 1.0
    if node.op not in ("add", "sub"):
        return None
    terms = [_signed(node.args[0], 1.0), _signed(node.args[1], 1.0 if node.op == "add" else -1.0)]
    for (power, sign), (one, other) in (terms, terms[::-1]):
        if power.op == "exp" and one is ONE and sign == -other:
            return power.args[0], sign
    return None


def _signed(node: Node, sign: float) -> tuple[Node, float]:
    if node.op == "neg":
        return node.args[0], -sign
    if node.op == "mul" and number(-1) in node.args:
        return node.args[node.args[0] is number(-1)], -sign
    return (ONE, -sign) if node is number(-1) else (node, sign)


def written_out(roots: Sequence[Node]) -> list[Node]:
    """The formulas with exprel in terms of the operations that a processor has."""
    return rebuilt(roots, lambda node: _exprel(*node.args) if node.op == "exprel" else node)


def _exprel(u: Node, order: Node) -> Node:
    k, value = int(order.value), apply("expm1", u) / u
    if not k:
        return apply("select", apply("eq", u, 0), 1, value)
    series = ZERO
    for j in range(_TERMS, -1, -1):
        series = series * u + 1 / (math.factorial(j) * (j + k + 1))
    for j in range(1, k + 1):
        value = (apply("exp", u) - value * j) / u
    return apply("select", apply("lt", apply("abs", u), _SERIES_BELOW), series, value)
