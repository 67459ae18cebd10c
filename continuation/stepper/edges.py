"""Where a curve meets the edges of the box."""

from typing import NamedTuple

import numpy as np

from continuation.numerics.geometry import inner
from continuation.results.frame import SLACK
from continuation.stepper.contract import Problem
from continuation.stepper.solution import Solution

_SAME_WAY = 0.5  # the least cosine between the tangents before a step and on the edge
_ALONG_EDGE = 1e-7  # a curve whose parameter changes more slowly runs along an edge, not through it


class Crossing(NamedTuple):
    share: float  # of the way
    unknown: int
    edge: float


class Edges:
    def __init__(self, problem: Problem) -> None:
        self.problem, frame = problem, problem.frame
        # (the parameter's index in u, low, high)
        self.ranges = [(i - frame.k, *ends) for i, ends in enumerate(frame.box.values())]

    def speed(self, solution: Solution) -> float:
        """The fastest rate of a parameter along the curve, in the frame's units."""
        units = self.problem.frame.units(solution.u[-len(self.ranges) :])
        return max(abs(solution.tangent.item(i)) / units.item(i) for i, _, _ in self.ranges)

    def crossing(self, old: np.ndarray, new: np.ndarray) -> Crossing | None:
        """The first edge on the way from old to new."""
        found = []
        for i, low, high in self.ranges:
            x, y = old.item(i), new.item(i)
            if not low - SLACK * (high - low) <= y <= high + SLACK * (high - low):
                edge = low if y < low else high
                found.append(Crossing(max(0.0, (edge - x) / (y - x + 1e-300)), i, edge))
        return min(found, default=None)

    def land(self, guess: np.ndarray, a: Solution, crossing: Crossing) -> Solution | None:
        """The solution after a that lies exactly on the edge."""
        _, index, edge = crossing
        normal = np.zeros(len(guess))
        normal[index] = 1.0 if edge == self.problem.frame.highs[index] else -1.0
        guess[index] = edge
        b = self.problem.correct(guess, normal)
        if b is None or inner(b.tangent, a.tangent, a.weights) < _SAME_WAY:
            return None
        b.u[index] = edge
        return None if self.crossing(a.u, b.u) else b

    def touched(self, solution: Solution) -> int | None:
        """The index of a parameter that lies exactly on an edge."""
        return next((i for i, *ends in self.ranges if solution.u.item(i) in ends), None)

    def leaving(self, solution: Solution, slack: float = SLACK) -> bool:
        """Whether the curve is outside, or within `slack` of an edge that it is heading for."""
        for i, low, high in self.ranges:
            value, speed = solution.u.item(i), solution.tangent.item(i) / (high - low)
            gap = (high - value if speed > 0 else value - low) / (high - low)
            if gap < -2 * SLACK or (gap <= slack and abs(speed) > _ALONG_EDGE):
                return True
        return False
