"""A solution while the stepper works on it, and the names of its test functions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from continuation.results.kinds import Stability

NOTHING = np.empty(0)


class TestFunction(NamedTuple):
    """The name of a function that changes sign at an event, and its number among its like."""

    name: str
    rank: int = 0
    spectral: bool = True  # whether it is in the spectrum's units, and has its noise


Tests = dict[TestFunction, float]

TURN = TestFunction("turn")  # the parameter's rate along the curve, in boxes
GROWTH = "growth"  # of the eigenvalues or multipliers, in falling order
BOUND = "bound"  # the room that is left to each bound of a state


@cache
def _family(name: str, count: int) -> list[TestFunction]:
    return [TestFunction(name, rank) for rank in range(count)]


def ranked(name: str, values: list[float]) -> Tests:
    """Tests of one name, numbered in order."""
    return dict(zip(_family(name, len(values)), values, strict=True))


def ranks(name: str, tests: Iterable[TestFunction]) -> list[int]:
    """The numbers of those tests that have this name."""
    return [test.rank for test in tests if test.name == name]


@dataclass(eq=False)
class Solution:
    """The unknowns `u`, which end in the varied parameters, and what is known about them."""

    u: np.ndarray
    tangent: np.ndarray
    weights: np.ndarray  # of the inner product in which the tangent has length 1
    iterations: int = 0  # of the corrector; 0 for a guess
    correction: float = 0.0  # the size of the corrector's last one
    on_chord: bool = False  # whether the tangent is only a chord
    curvature: np.ndarray | None = None  # the second derivative by arclength
    displaced: bool = False  # whether adapting the mesh has moved it along the curve

    # The rest is filled in by `Problem.inspect`.
    tests: Tests = field(default_factory=dict)  # NaN if unknown. Of several, the last is located
    test_size: float = 1.0  # what a test is small against
    noise: float = 0.0  # in the tests
    stops: Tests = field(default_factory=dict)  # the curve ends where one turns negative
    spectrum: np.ndarray = field(default_factory=lambda: NOTHING)
    noncritical: np.ndarray = field(
        default_factory=lambda: NOTHING
    )  # the part that is free to move
    stability: Stability = Stability.UNKNOWN
    coefficients: dict[str, float] = field(default_factory=dict)

    @property
    def normal(self) -> np.ndarray:
        """Of the plane across the tangent."""
        return self.weights * self.tangent

    @property
    def within_stops(self) -> bool:
        return min(self.stops.values(), default=1.0) > 0

    def axis(self, index: int) -> np.ndarray:
        """The normal that holds u[index] fixed and keeps the tangent's orientation."""
        normal = np.zeros(len(self.u))
        normal[index] = math.copysign(1.0, self.tangent[index])
        return normal

    def reversed(self) -> Self:
        """The same solution facing the other way, to be inspected anew."""
        return replace(self, tangent=-self.tangent)
