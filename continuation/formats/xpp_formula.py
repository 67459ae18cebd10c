"""Formulas as XPPAUT reads them."""

import re
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from continuation.errors import InputError
from continuation.expressions.functions import FUNCTIONS, Callee
from continuation.expressions.graph import Node, apply, number, symbol, total
from continuation.expressions.parser import Parser

RANDOM = symbol("#random")  # any random number, less its mean
MAX_TERMS = 200_000  # in all the sums of one formula
_SAME = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp sqrt abs erf erfc "
    "log ln log10 sign mod min max ceil delay"
)
XPP_FUNCTIONS: dict[str, Callee] = {
    **{name: FUNCTIONS[name] for name in _SAME.split()},
    "heav": FUNCTIONS["heaviside"],
    "flr": FUNCTIONS["floor"],
    "not": (1, lambda x: apply("eq", x, 0)),
    "ran": (1, lambda size: size * (RANDOM + 0.5)),
    "normal": (2, lambda mean, deviation: mean + deviation * RANDOM),
}
UNSUPPORTED_CALLS = {
    "del_shft": "delays of shifted variables",
    "poisson": "random numbers",
    "ishift": "indices of variables",
    **dict.fromkeys(("besselj", "bessely", "besseli", "lgamma"), "special functions"),
    "hom_bcs": "homoclinic boundary conditions",
}
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")


class XppParser(Parser):
    """Three levels, all to the left. Comparisons bind as tightly as powers."""

    LEVELS: ClassVar[dict[str, int]] = {
        **dict.fromkeys(("+", "-", "|"), 1),
        **dict.fromkeys(("*", "/", "&"), 2),
        **dict.fromkeys(("^", *_COMPARISONS), 3),
    }
    SIGN_LEVEL = 3
    POWER_TO_THE_RIGHT = False
    CHAINS_COMPARISONS = True

    def __init__(self, *arguments: Any, count: Callable[[Node], int]) -> None:
        """`count` gives the value of a sum's limit."""
        super().__init__(*arguments)
        self.count, self.terms = count, 0
        self.index: int | None = None  # the value of i' in the innermost sum

    def operand(self, level: int) -> Node:
        if self.index is not None and self.tokens[self.position : self.position + 2] == ["i", "'"]:
            self.position += 2
            return number(self.index)
        return super().operand(level)

    def call(self, name: str) -> Node:
        if name == "sum" and name not in self.functions:
            return self._sum()
        if name == "shift" and self.functions[name][0] == 2:
            return self._shift()
        if name != "if":
            return super().call(name)
        parts = [self.expression(0)]
        self.expect(")")
        for word in ("then", "else"):
            self.expect(word)
            parts.append(self.bracketed())
        return apply("select", *parts)

    def _sum(self) -> Node:
        """sum(first, last)of(term), read once for each value of i'."""
        ends = []
        for sign in ",)":
            ends.append(self.expression(0))
            self.expect(sign)
        self.expect("of")
        first, last = map(self.count, ends)
        self.terms += max(1, last - first + 1)
        if self.terms > MAX_TERMS:
            raise InputError(f"the sums have more than the limit of {MAX_TERMS:,} terms")
        outer, position, terms = self.index, self.position, []
        for index in range(first, max(first, last) + 1):
            self.index, self.position = index, position
            terms.append(self.bracketed())
        self.index = outer
        return total(terms[: max(0, last - first + 1)])

    def _shift(self) -> Node:
        """Its first argument counts by its name, and not by its value."""
        name, self.position = self.peek(), self.position + 1
        self.expect(",")
        offset = self.expression(0)
        self.expect(")")
        return self.functions["shift"][1](symbol(name), offset)


def surprises(formula: str) -> Iterator[str]:
    """Where XPPAUT's precedence differs from the usual one, in a formula without spaces."""
    levels: list[list[str]] = [[]]
    without_numbers = re.sub(r"(?<![\w.])[0-9.]+e[-+][0-9]+", "0", formula)
    for sign in re.findall(r"\*\*|[<>=!]=|[-+*/^<>&|(),]", without_numbers):
        if sign == "(":
            levels.append([])
        elif sign == ")":
            del levels[max(1, len(levels) - 1) :]
        elif sign in ",&|":
            levels[-1] = []
        else:
            pair = {*levels[-1][-1:], sign}
            if levels[-1] and pair <= {"^", "**"}:
                yield "XPPAUT reads a^b^c as (a^b)^c"
            elif pair & set(_COMPARISONS) and pair & set("+-*/"):
                yield "XPPAUT compares before it adds or multiplies, so a>b+c is (a>b)+c"
            levels[-1].append(sign)
