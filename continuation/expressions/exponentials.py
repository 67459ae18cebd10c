"""The exponential, the hyperbolic functions, sine and cosine in plain arithmetic, which vector units can do.

With x = k log 2 + r, as in Cody and Waite's Software Manual for the Elementary Functions, exp(r) - 1
is a short series, and so is sin(r) with x = k pi + r. The results are within a few units in the last place.
"""

import math
from collections.abc import Callable, Sequence

from continuation.expressions.graph import ONE, ZERO, Node, apply, dependents, number, rebuilt

# The number whose exponent is the last bits of its argument. Only compiled code has this operation.
POWER_OF_TWO = "power of two"

_ROUNDER = 1.5 * 2.0**52  # a sum with this keeps only whole numbers, in its last bits
_BIAS = 1023  # of a double's exponent
# The first part of log 2 ends in zeros, so that its multiples are exact.
_LOG_TWO = (float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33"))
_TERMS = 13  # for |r| <= log(2) / 2, the next one is below rounding
# Likewise for pi, in three parts.
_PI = (float.fromhex("0x1.921fb544p+1"), float.fromhex("0x1.0b4611a6p-33"), 4.044532497591901e-21)
_SINE_TERMS = 11  # for |r| <= pi / 2
_REACH = 750.0  # beyond it, exp has overflowed or vanished
_DWARFS = 40.0  # exp of this is so large that 1 is lost beside it


def without_calls(roots: Sequence[Node], inputs: Sequence[Node]) -> list[Node]:
    """The formulas, with those functions written out wherever they depend on an input."""
    calls = {node for node in dependents(roots, inputs) if node.op in _FORMULAS}
    if not calls:
        return list(roots)
    return rebuilt(roots, lambda node: _FORMULAS[node.op](node.args[0]), calls)


def _where_below(x: Node, bound: Node | float, below: Node, otherwise: Node) -> Node:
    return apply("select", apply("lt", x, bound), below, otherwise)


def _rounded(x: Node) -> Node:
    return x + _ROUNDER - _ROUNDER


def _parts(x: Node) -> tuple[Node, Node, Node]:
    """exp(r) - 1, and two factors of 2^k, neither of which overflows. NaN stays NaN."""
    x = _where_below(
        x, -_REACH, number(-_REACH), _where_below(number(_REACH), x, number(_REACH), x)
    )
    k = _rounded(x * (1 / math.log(2)))
    r = x - k * _LOG_TWO[0] - k * _LOG_TWO[1]
    square, even, odd = r * r, ZERO, ZERO  # two short chains take half as long as one
    for power in range(_TERMS - 1, 0, -2):
        even = even * square + 1 / math.factorial(power)
        odd = odd * square + 1 / math.factorial(power + 1)
    half = _rounded(k * 0.5)
    first, second = (apply(POWER_OF_TWO, part + (_ROUNDER + _BIAS)) for part in (half, k - half))
    return r + square * (even + r * odd), first, second


def _exp(x: Node) -> Node:
    series, first, second = _parts(x)
    return (series + 1) * first * second


def _expm1(x: Node) -> Node:
    series, first, second = _parts(x)
    power = first * second
    return _where_below(x, _DWARFS, power - 1 + power * series, _exp(x))


def _tanh(x: Node) -> Node:
    less = _expm1(apply("abs", x) * -2)
    value = less / (less + 2)
    return _where_below(x, 0, value, -value)


def _cosh(x: Node) -> Node:
    grown = _exp(apply("abs", x))
    return (grown + ONE / grown) * 0.5


def _sinh(x: Node) -> Node:
    size = apply("abs", x)
    more = _expm1(size)
    value = _where_below(size, _DWARFS, more + more / (more + 1), more) * 0.5
    return _where_below(x, 0, -value, value)


def _wave(x: Node, quarter: float) -> Node:
    """The sine, or with `quarter` = 1/2 the cosine."""
    k = _rounded(x * (1 / math.pi) + quarter)
    turns = k - quarter
    r = x - turns * _PI[0] - turns * _PI[1] - turns * _PI[2]
    square, series = r * r, ZERO
    for term in range(_SINE_TERMS - 1, 0, -1):
        series = (series + (-1) ** term / math.factorial(2 * term + 1)) * square
    is_odd = apply("abs", k - _rounded(k * 0.5) * 2)
    return (r + r * series) * (ONE - is_odd * 2)


_FORMULAS: dict[str, Callable[[Node], Node]] = {
    "exp": _exp,
    "expm1": _expm1,
    "tanh": _tanh,
    "cosh": _cosh,
    "sinh": _sinh,
    "sin": lambda x: _wave(x, 0.0),
    "cos": lambda x: _wave(x, 0.5),
}
