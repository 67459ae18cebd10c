"""The states that die out together, and may come back together from however little.

The exposed and the infectious of an epidemic are such, as are the stages or the patches of a population.
None stays at zero by itself, since the others feed it. In the theory of reaction networks, a set of
positive states that stays at zero once all of them are there is called a *siphon*; see Angeli, De Leenheer
and Sontag, Math. Biosci. 210 (2007).
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from continuation.expressions.enclosure import enclose
from continuation.expressions.graph import TIME, ZERO, number, substitute, symbol
from continuation.model.structure import Structure
from continuation.model.system import UNBOUNDED, System

_HUGE = 1e12  # signs are proved for states up to this size, and down to its inverse


@lru_cache(maxsize=64)
def greatest_siphon(structure: Structure, among: frozenset[str]) -> frozenset[str]:
    """The most of these states that stay at zero once all of them are there."""
    while True:
        rates = substitute(structure.rates, {symbol(name): ZERO for name in among})
        kept = among & {x for x, rate in zip(structure.states, rates, strict=True) if rate is ZERO}
        if kept == among:
            return among
        among = kept


def staying_positive(system: System, ranges: Mapping[str, Sequence[float]]) -> frozenset[str]:
    """The states that do not start below zero, and that interval arithmetic proves never to fall there.

    Where one of them is zero, its rate is not negative, as long as the others among them are positive,
    all states are within their bounds, and each parameter lies in its range.
    """
    structure = system.structure
    at_zero = {
        name: substitute([rate], {symbol(name): ZERO})[0]
        for name, rate in zip(structure.states, structure.rates, strict=True)
    }
    positive = frozenset(name for name, value in system.start.items() if value >= 0)
    while True:
        ends = {**ranges, TIME.value: (0.0, _HUGE)}
        ends |= {name: _range_of(system, name, name in positive) for name in at_zero}
        intervals = {symbol(name): (number(a), number(b)) for name, (a, b) in ends.items()}
        bounds = zip(at_zero, enclose([*at_zero.values()], intervals), strict=True)
        kept = positive & {x for x, (low, _) in bounds if low.op == "number" and low.value >= 0}
        if kept == positive:
            return positive
        positive = kept


def _range_of(system: System, state: str, is_positive: bool) -> tuple[float, float]:
    """The range of a state in that proof. A positive one keeps clear of zero, since it may divide."""
    low, high = system.bounds.get(state, UNBOUNDED)
    return max(low, 1 / _HUGE if is_positive or low >= 0 else -_HUGE), min(high, _HUGE)
