"""The states that die out together, and may come back together from however little.

The exposed and the infectious of an epidemic are such, as are the stages or the patches of a population.
None stays at zero by itself, since the others feed it. In the theory of reaction networks, a set of
positive states that stays at zero once all of them are there is called a *siphon*; see Angeli, De Leenheer
and Sontag, Math. Biosci. 210 (2007). A tiny source, such as the spontaneous emission of a laser, leaves such
states as sensitive to their troughs.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from continuation.expressions.enclosure import enclose
from continuation.expressions.graph import TIME, ZERO, Node, dependents, number, substitute, symbol
from continuation.model.structure import Structure
from continuation.model.system import UNBOUNDED, System

_HUGE = 1e12  # signs are proved for states up to this size, and down to its inverse


def greatest_siphon(
    structure: Structure, among: frozenset[str], is_negligible: Callable[[str, Node], bool]
) -> frozenset[str]:
    """The most of these states that stay at zero once all of them are there.

    A state may have a constant source all the same, if that formula `is_negligible` for it.
    """
    while True:
        sources = _sources(structure, among).items()
        kept = frozenset(x for x, source in sources if source is ZERO or is_negligible(x, source))
        if kept == among:
            return among
        among = kept


@lru_cache(maxsize=256)
def _sources(structure: Structure, zero: frozenset[str]) -> dict[str, Node]:
    """The rates of these states where all of them are zero, as far as no state or time is left in them."""
    rates = substitute(structure.rates, {symbol(name): ZERO for name in zero})
    moving = dependents(rates, [TIME, *map(symbol, structure.states)])
    pairs = zip(structure.states, rates, strict=True)
    return {name: rate for name, rate in pairs if name in zero and rate not in moving}


def staying_positive(system: System, ranges: Mapping[str, Sequence[float]]) -> frozenset[str]:
    """The states that do not start below zero, and that interval arithmetic proves never to fall there.

    Where one of them is zero, its rate is not negative, as long as the others among them are positive,
    all states are within their bounds, and each parameter lies in its range.
    """
    structure = system.structure
    positive = frozenset(name for name, value in system.start.items() if value >= 0)
    while True:
        ends = {**ranges, TIME.value: (0.0, _HUGE)}
        ends |= {name: _range_of(system, name, name in positive) for name in structure.states}
        intervals = {symbol(name): (number(a), number(b)) for name, (a, b) in ends.items()}
        bounds = zip(structure.states, enclose(structure.rates_at_zero, intervals), strict=True)
        kept = positive & {x for x, (low, _) in bounds if low.op == "number" and low.value >= 0}
        if kept == positive:
            return positive
        positive = kept


def _range_of(system: System, state: str, is_positive: bool) -> tuple[float, float]:
    """The range of a state in that proof. A positive one keeps clear of zero, since it may divide."""
    low, high = system.bounds.get(state, UNBOUNDED)
    return max(low, 1 / _HUGE if is_positive or low >= 0 else -_HUGE), min(high, _HUGE)
