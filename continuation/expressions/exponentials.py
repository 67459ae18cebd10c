"""Elementary functions in plain arithmetic, which vector units can do.

With x = k log 2 + r, as in Cody and Waite's Software Manual for the Elementary Functions, exp(r) - 1
is a short series. So is sin(r) with x = k pi + r, and log(m) with x = 2^k m. The results are within a few
units in the last place, and a power within about as many as its logarithm is large.
"""

import math
from collections.abc import Callable, Sequence

from continuation.expressions.graph import ONE, ZERO, Node, apply, dependents, number, rebuilt

# Only compiled code has these operations.
POWER_OF_TWO = "power of two"  # the number whose exponent is the last bits of its argument
# Its inverse gives 2^52, with the exponent of a positive argument as its last bits.
EXPONENT = "exponent"

_NO_VALUE = number(math.nan)
_ROUNDER = 1.5 * 2.0**52  # a sum with this keeps only whole numbers, in its last bits
_BIAS = 1023  # of a double's exponent
# The first part of log 2 ends in zeros, so that its multiples are exact.
_LOG_TWO = (float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33"))
_TERMS = 13  # for |r| <= log(2) / 2, the next one is below rounding
# Likewise for pi, in three parts.
_PI = (float.fromhex("0x1.921fb544p+1"), float.fromhex("0x1.0b4611a6p-33"), 4.044532497591901e-21)
_SINE_TERMS = 11  # for |r| <= pi / 2
_LOG_TERMS = 10  # for m between the roots of 1/2 and 2
_MAGNIFIER = 64  # a power of two that lifts the least denormal number into the normal ones
_LOWEST = -1022 * math.log(2)  # below it exp is denormal, and is taken for zero
_HIGHEST = 1025 * math.log(2)  # there it has overflown
_DWARFS = 40.0  # exp of this is so large that 1 is lost beside it


def without_calls(roots: Sequence[Node], inputs: Sequence[Node]) -> list[Node]:
    """The formulas, with those functions written out wherever they depend on an input."""
    calls = {node for node in dependents(roots, inputs) if node.op in _FORMULAS}
    if not calls:
        return list(roots)
    return rebuilt(roots, lambda node: _FORMULAS[node.op](*node.args), calls)


def _where_below(x: Node, bound: Node | float, below: Node, otherwise: Node) -> Node:
    return apply("select", apply("lt", x, bound), below, otherwise)


def _rounded(x: Node) -> Node:
    return x + _ROUNDER - _ROUNDER


def _parts(x: Node) -> tuple[Node, Node]:
    """exp(r) - 1, and half of 2^k, which overflows no sooner than exp(x). NaN stays NaN."""
    x = _where_below(x, _LOWEST, number(_LOWEST), x)
    x = _where_below(number(_HIGHEST), x, number(_HIGHEST), x)
    rounder = _ROUNDER + _BIAS - 1
    biased = x * (1 / math.log(2)) + rounder
    k = biased - rounder
    r = x - k * _LOG_TWO[0] - k * _LOG_TWO[1]
    square, even, odd = r * r, ZERO, ZERO  # two short chains take half as long as one
    for power in range(_TERMS - 1, 0, -2):
        even = even * square + 1 / math.factorial(power)
        odd = odd * square + 1 / math.factorial(power + 1)
    return r + square * (even + r * odd), apply(POWER_OF_TWO, biased)


def _exp(x: Node) -> Node:
    series, half = _parts(x)
    return (series * 2 + 2) * half


def _expm1(x: Node) -> Node:
    series, half = _parts(x)
    power = half * 2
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


def _log(x: Node) -> Node:
    """By log(m) = 2 atanh(s), with s = (m - 1) / (m + 1). Very small and very large x are moved inwards."""
    shift = _where_below(x, 1, number(-_MAGNIFIER), number(_MAGNIFIER))
    moved = x * _where_below(x, 1, number(2.0**_MAGNIFIER), number(2.0**-_MAGNIFIER))
    k = apply(EXPONENT, moved * math.sqrt(2)) - (2.0**52 + _BIAS)
    m = moved * apply(POWER_OF_TWO, number(_ROUNDER + _BIAS) - k)
    s = (m - 1) / (m + 1)
    square, series = s * s, ZERO
    for term in range(_LOG_TERMS, 0, -1):
        series = (series + 2 / (2 * term + 1)) * square
    k = k + shift
    value = k * _LOG_TWO[0] + (s * 2 + (s * series + k * _LOG_TWO[1]))
    otherwise = apply("select", x, _NO_VALUE, -math.inf)
    return _where_below(ZERO, x, _where_below(x, math.inf, value, x), otherwise)


def _power(x: Node, y: Node) -> Node:
    """A negative number has only whole powers, whose signs alternate."""
    size = apply("select", y, _exp(y * _log(apply("abs", x))), ONE)
    is_odd = apply("abs", y - _rounded(y * 0.5) * 2)
    sign = apply("select", y - _rounded(y), _NO_VALUE, ONE - is_odd * 2)
    return _where_below(x, 0, sign * size, size)


_FORMULAS: dict[str, Callable[..., Node]] = {
    "log": _log,
    "pow": _power,
    "exp": _exp,
    "expm1": _expm1,
    "tanh": _tanh,
    "cosh": _cosh,
    "sinh": _sinh,
    "sin": lambda x: _wave(x, 0.0),
    "cos": lambda x: _wave(x, 0.5),
}
