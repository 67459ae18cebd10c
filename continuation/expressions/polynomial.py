"""Formulas multiplied out, with exact coefficients, so that equal terms can be told to be equal.

A factor is a symbol, or any node that cannot be multiplied out: a function, or a sum that divides.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction

from continuation.expressions.graph import ONE, Node, number, ordered, total
from continuation.tolerances import ROUNDING

Monomial = frozenset[tuple[Node, int]]  # factors with their powers
Polynomial = dict[Monomial, Fraction]

UNIT: Monomial = frozenset()
_MAX_TERMS = 400  # a product that would have more keeps its sums as factors
_SIMPLE_DENOMINATOR = 10**6


def exact(value: float) -> Fraction:
    """The fraction that a number was written as: 1/3 for 1/3, and 3/10 for 3*0.1."""
    simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if abs(simple - value) <= ROUNDING * abs(value) else Fraction(repr(value))


def product(a: Monomial, b: Monomial, power: int = 1) -> Monomial:
    """a * b^power."""
    powers = dict(a)
    for factor, exponent in b:
        powers[factor] = powers.get(factor, 0) + power * exponent
    return frozenset(pair for pair in powers.items() if pair[1])


def collected(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    """The sum of these terms."""
    found: Polynomial = {}
    for monomial, coefficient in terms:
        found[monomial] = found.get(monomial, 0) + coefficient
    return {monomial: coefficient for monomial, coefficient in found.items() if coefficient}


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    return collected((product(m, n), c * d) for m, c in a.items() for n, d in b.items())


def as_node(polynomial: Polynomial) -> Node:
    terms = []
    for monomial, coefficient in polynomial.items():
        term = number(float(coefficient))
        for factor, power in sorted(monomial, key=lambda pair: (pair[0].op, str(pair[0].value))):
            term = term * factor**power if power > 0 else term / factor**-power
        terms.append(term)
    return total(terms)


def ratio(a: Polynomial, b: Polynomial) -> Polynomial | None:
    """a / b, if that is a single term."""
    if len(a) != len(b) or not a:
        return None
    first = next(iter(a))
    for monomial, coefficient in b.items():
        quotient = {product(first, monomial, -1): a[first] / coefficient}
        if times(quotient, b) == a:
            return quotient
    return None


def quotient(a: Polynomial, b: Polynomial, unknown: Node) -> Polynomial | None:
    """a / b by long division, if that leaves nothing. One term of b alone may hold the `unknown`."""
    leading = [(monomial, c) for monomial, c in b.items() if unknown in dict(monomial)]
    if len(leading) != 1:
        return None
    (divisor, factor), found = leading[0], list[tuple[Monomial, Fraction]]()
    while a and (highest := max(dict(monomial).get(unknown, 0) for monomial in a)) > 0:
        terms = {
            product(monomial, divisor, -1): c / factor
            for monomial, c in a.items()
            if dict(monomial).get(unknown) == highest
        }
        found += terms.items()
        a = collected([*a.items(), *((m, -c) for m, c in times(terms, b).items())])
    return None if a else collected(found)


class Expansion:
    """Multiplies nodes out. Factors that are equal once multiplied out become one node."""

    def __init__(self) -> None:
        self._known: dict[Node, Polynomial] = {ONE: {UNIT: Fraction(1)}}
        self._factors: dict[Hashable, Node] = {}
        self._ranks: dict[Node, int] = {}  # an order of the factors that is the same in every run

    def of(self, root: Node) -> Polynomial:
        for node in ordered([root]) if root not in self._known else ():
            if node not in self._known:
                self._known[node] = self._expand(node, [self._known[a] for a in node.args])
        return self._known[root]

    def _expand(self, node: Node, args: list[Polynomial]) -> Polynomial:
        """The polynomial of one operation, from those of its arguments."""
        if node.op == "number" and math.isfinite(node.value):
            return collected([(UNIT, exact(node.value))])
        if node.op == "neg":
            return {monomial: -c for monomial, c in args[0].items()}
        if node.op in ("add", "sub"):
            sign = 1 if node.op == "add" else -1
            return collected([*args[0].items(), *((m, sign * c) for m, c in args[1].items())])
        if node.op == "mul":
            large = min(map(len, args)) > 1 and len(args[0]) * len(args[1]) > _MAX_TERMS
            return times(*(map(self._as_one_term, node.args) if large else args))
        if node.op == "div" and args[1]:
            ((monomial, coefficient),) = self._as_one_term(node.args[1]).items()
            return times(args[0], {product(UNIT, monomial, -1): 1 / coefficient})
        key = (node.op, node.value, *(frozenset(a.items()) for a in args))
        return {self._factor(key, node): Fraction(1)}

    def _as_one_term(self, node: Node) -> Polynomial:
        """A sum as a number times a factor, which all its multiples share."""
        terms: Mapping[Monomial, Fraction] = self._known[node]
        if len(terms) == 1:
            return dict(terms)
        leading = terms[min(terms, key=lambda m: sorted((self._ranks[f], k) for f, k in m))]
        key = frozenset((monomial, c / leading) for monomial, c in terms.items())
        return {self._factor(key, node / float(leading)): leading}

    def _factor(self, key: Hashable, node: Node) -> Monomial:
        factor = self._factors.setdefault(key, node)
        self._ranks.setdefault(factor, len(self._ranks))
        return frozenset([(factor, 1)])
