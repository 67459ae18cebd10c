"""A solution while the stepper works on it, and the names of its test functions."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.shapes import ComplexVector, Vector
from continuation.compiler.structs import empty, struct
from continuation.records.kinds import Stability
from continuation.values import copied

NOTHING = np.empty(0)
STEP_ITERATIONS = 8  # of Newton's method in a step: a predictor that needs more was too long
START_ITERATIONS = 12  # and from a guess that no shorter step can improve
UNKNOWN, STABLE, UNSTABLE = range(3)  # a kernel's verdicts
STABILITIES = (Stability.UNKNOWN, Stability.STABLE, Stability.UNSTABLE)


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
    return dict(zip(_family(name, len(values)), values, strict=True)) if values else {}


def ranks(name: str, tests: Iterable[TestFunction]) -> list[int]:
    """The numbers of those tests that have this name."""
    return [test.rank for test in tests if test.name == name]


@struct
@dataclass(eq=False)
class Solution:
    """The unknowns `u`, which end in the varied parameters, and what is known about them."""

    u: Vector = empty()
    tangent: Vector = empty()
    weights: Vector = empty()  # of the inner product in which the tangent has length 1
    iterations: int = 0  # of the corrector; 0 for a guess
    correction: float = 0.0  # the size of the corrector's last one
    error: float = 0.0  # that, or the mesh's error
    work: float = 0.0  # what the corrector has cost
    on_chord: bool = False  # whether the tangent is only a chord
    curvature: Vector = empty()  # the second derivative by arclength, if it is known
    longest: float = math.inf  # step that is safe from here
    is_delicate: bool = False  # whether a finer mesh might let it take longer steps
    displaced: bool = False  # whether adapting the mesh has moved it along the curve

    # What the kernels find when they inspect it.
    spectrum: ComplexVector = empty(1, complex)
    noncritical: ComplexVector = empty(1, complex)  # the part that is free to move
    verdict: int = UNKNOWN
    readings: Vector = empty()  # of the test functions; NaN if unknown
    watched: Vector = empty()  # 1 for each test whose approach to zero shortens the step
    test_size: float = 1.0  # what a test is small against
    noise: float = 0.0  # in the tests
    margins: Vector = empty()  # the curve ends where one turns negative
    coefficient: float = math.nan  # of the normal form, for a kind whose kernels compute one
    provisional: bool = False  # whether Python must inspect it again

    # The same by name, with what a kind of curve adds in `Problem.inspect`, which makes new dicts.
    stability: Stability = Stability.UNKNOWN
    tests: Tests = field(default_factory=dict)  # of several that change, the last is located
    stops: Tests = field(default_factory=dict)
    coefficients: Mapping[str, float] = field(default_factory=dict)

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
        return copied(self, tangent=-self.tangent)


@helper
def changes_sign(a: Solution, b: Solution) -> bool:
    """Whether any of the kernels' tests does."""
    before, after, changes = a.readings, b.readings, False
    for i in range(len(after)):
        changes |= before[i] > 0 >= after[i] or after[i] > 0 >= before[i]
    return changes
