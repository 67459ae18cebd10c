"""The sizes of an orbit that fall along its curve."""

from typing import NamedTuple

from continuation.problems.cycles.approach import halves, shrinks
from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.ending import Reason


class Shrinking(NamedTuple):
    reason: Reason  # to give when the size is gone
    size: float
    rate: float


def shrinking(collocation: Collocation, solution: CycleSolution) -> list[Shrinking]:
    sizes = []
    if shrinks(collocation.setting, solution):
        sizes.append(Shrinking(Reason.SHRUNK, solution.size, solution.size_rate))
    if halves(collocation.setting, solution):
        sizes.append(Shrinking(Reason.HALVED, solution.odd, solution.odd_rate))
    return sizes
