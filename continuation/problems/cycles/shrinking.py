"""An orbit that shrinks to a point, or folds onto one of half its period.

The equations would let a curve pass through such a place and retrace itself, so the steps close in
on it and never reach it.
"""

import math
from typing import NamedTuple

from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.solution import CycleSolution
from continuation.results.end import Reason

_NEARLY_HALVED = 0.5  # of the orbit's size: its distance from one of half the period
_LEADING = 0.1  # a size whose rate is -1 to within this is all that the curve's motion consists of
# The share of what is left that one step may take. Until a size leads the curve's motion, it falls
# like a root and is gone twice as soon.
_LEADING_SHARE, _ROOT_SHARE = 0.75, 0.35


class Shrinking(NamedTuple):
    reason: Reason  # to give when the size is gone
    size: float
    rate: float


def can_halve(collocation: Collocation) -> bool:
    """Whether half the period is a possible period too."""
    return collocation.layout.autonomous or collocation.cover % 2 == 0


def shrinking(collocation: Collocation, solution: CycleSolution) -> list[Shrinking]:
    """Each size of the orbit that falls along the curve."""
    survey, sizes = solution.survey, []
    if solution.layout.autonomous:
        sizes.append(Shrinking(Reason.SHRUNK, survey.size, survey.size_rate))
    # The parent of a forced orbit may have no size at all, as in parametric resonance.
    nearly_halved = survey.odd < _NEARLY_HALVED * survey.size or not solution.layout.autonomous
    if can_halve(collocation) and nearly_halved:
        sizes.append(Shrinking(Reason.HALVED, survey.odd, survey.odd_rate))
    return [size for size in sizes if size.rate < 0]


def safe_step(collocation: Collocation, solution: CycleSolution) -> float:
    """The longest step after which every size is still there."""
    longest = math.inf
    for reason, size, rate in shrinking(collocation, solution):
        leads = reason == Reason.SHRUNK and abs(rate + 1) < _LEADING
        longest = min(longest, (_LEADING_SHARE if leads else _ROOT_SHARE) * size / -rate)
    return longest
