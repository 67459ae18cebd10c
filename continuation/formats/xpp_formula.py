"""Formulas as XPPAUT reads them."""

import re
from collections.abc import Iterator
from typing import ClassVar

from continuation.model.functions import FUNCTIONS
from continuation.model.graph import Node, apply
from continuation.model.parser import Parser

_SAME = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp sqrt abs erf erfc "
    "log ln log10 sign mod min max ceil"
)
XPP_FUNCTIONS = {
    **{name: FUNCTIONS[name] for name in _SAME.split()},
    "heav": FUNCTIONS["heaviside"],
    "flr": FUNCTIONS["floor"],
    "not": (1, lambda x: apply("eq", x, 0)),
}
UNSUPPORTED_CALLS = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "random numbers"),
    **dict.fromkeys(("sum", "shift", "ishift"), "indexed sums and shifts"),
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

    def call(self, name: str) -> Node:
        if name != "if":
            return super().call(name)
        parts = [self.expression(0)]
        self.expect(")")
        for word in ("then", "else"):
            self.expect(word)
            parts.append(self.bracketed())
        return apply("select", *parts)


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
