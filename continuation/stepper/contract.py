"""What the stepper needs from a kind of curve.

A `Problem` holds the equations, and names the kernels of its family that step along them. Three
collaborators, whose defaults do nothing, hold the rest: a `Detector` reads the test functions, `Ends`
knows where the curve stops, and a `Discretisation` keeps the mesh. All of them see every step, unless
the problem says that the kernels alone can tell which steps matter.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from continuation.numerics.roughness import Watched
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record
from continuation.stepper.setting import Setting
from continuation.stepper.solution import (
    NOTHING,
    START_ITERATIONS,
    STEP_ITERATIONS,
    TURN,
    Solution,
    TestFunction,
)

S = TypeVar("S", bound=Solution)


class Unresolved(Exception):
    """What happens within a step cannot be told at this step size."""


# What a solve next to a singular or overflowing place can raise. It fails, and nothing else does.
FAILURES = (Unresolved, np.linalg.LinAlgError, ArithmeticError)


@dataclass(frozen=True)
class Precision:
    """How well a kind of curve knows its test functions."""

    sought: float = 1e-12  # a root is sought until its test has shrunk by this factor
    vanished: float = 1e-4  # a test that has shrunk by this is zero, as far as noise lets one tell
    closest: float = 1e-4  # the shortest step that a test's approach to zero may ask for
    flat: float = 1e-10  # a smaller rate of the parameter along the curve is noise


class Kernels(NamedTuple):
    """A family's own, as `rules` declares them."""

    correct: Callable[..., object]
    assess: Callable[..., object]
    inspect: Callable[..., object]
    examine: Callable[..., object]
    adapt: Callable[..., object]


def vectors(guess: np.ndarray, normal: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """A corrector's arguments as its kernel takes them."""
    plane = NOTHING if normal is None else np.ascontiguousarray(normal, float)
    return np.ascontiguousarray(guess, float), plane


class Problem(ABC, Generic[S]):
    """A system with one more unknown than equations. A subclass may replace the collaborators."""

    kind: ClassVar[Kind]
    kernels: ClassVar[Kernels]
    precision: ClassVar[Precision] = Precision()
    stride: ClassVar[float] = 0.2  # the largest step in a parameter, in the frame's units
    discount = (
        1.0  # the budget pays so many times less than the true cost, for stable solutions only
    )

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.detector: Detector[S] = Detector(self)
        self.ends: Ends[S] = Ends(self)
        self.mesh: Discretisation[S] = Discretisation()

    @property
    def attended(self) -> bool:
        """Whether anything is added to a step in Python, so that every step must return there."""
        return True

    @property
    @abstractmethod
    def setting(self) -> Setting: ...

    @property
    @abstractmethod
    def packed(self) -> Setting:
        """The setting, as kernels take it."""

    @abstractmethod
    def watched(self) -> Watched:
        """What the stepper watches within a step."""

    @abstractmethod
    def unpacked(self, packed: S) -> S:
        """A solution from the kernels, with its tests and stops named if they have inspected it."""

    @abstractmethod
    def ordinary(
        self, u: np.ndarray, slope: list[float], spectrum: np.ndarray, stability: Stability,
        error: float, coefficient: float,
    ) -> Record:  # fmt: skip
        """The record of a solution of which the compiled loop has kept only this."""

    @abstractmethod
    def correct(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> S | None:
        """Correct `guess` within the plane through it with this normal. None if Newton fails.

        The tangent points along the normal. Without a normal the system must be square.
        """

    @abstractmethod
    def inspect(self, solution: S) -> S:
        """Fill in the spectrum, the stability, the tests and the stops."""

    @abstractmethod
    def record(self, solution: S) -> Record:
        """An inspected solution as results keep it."""

    @abstractmethod
    def guess(self, record: Record, like: S | None = None) -> S:
        """The unknowns at `record`, uncorrected, on the mesh and with the auxiliaries of `like`."""

    def completed(self, solution: S) -> S:
        """The inspected solution, from one that the stepper's kernels have done their part on."""
        return self.inspect(solution) if solution.provisional else solution

    def max_step(self, solution: S) -> float:
        """The longest step that is safe from here."""
        return math.inf

    def correct_at(self, solution: S, index: int, value: float) -> S | None:
        """The inspected solution nearby with u[index] = value, to the full tolerance."""
        guess = solution.u.copy()
        guess[index] = value
        found = self.correct(guess, solution.axis(index), START_ITERATIONS)
        if found is None:
            return None
        found.u[index] = value
        return self.mesh.refine(self.inspect(found), index)


class Detector(Generic[S]):
    """Says what the changes of sign in a step mean."""

    # Of the tests that are added in Python, those whose approach to zero shortens the step.
    watched: tuple[TestFunction, ...] = ()

    def __init__(self, problem: Problem[S]) -> None:
        self.problem = problem
        self.doubts: list[Record] = []  # places at which tests changed sign, but no point was found

    def classify(self, root: S, changed: list[TestFunction]) -> list[Record]:
        """The special points at which the tests `changed` vanish. May raise Unresolved."""
        return []

    def complete(self, solution: S, test: TestFunction | None = None) -> S:
        """Fill in the costly tests, or this one if it is such. Until then they are NaN."""
        return solution

    def significant(self, a: S, b: S, changed: list[TestFunction]) -> list[TestFunction]:
        """Those changes of sign from a to b that are more than noise."""
        flat = TURN in changed and abs(a.tests[TURN] - b.tests[TURN]) <= self.problem.precision.flat
        return [test for test in changed if test != TURN or not flat]

    def likely_share(self, a: S, b: S, test: TestFunction) -> float | None:
        """Where in the step the test vanishes, if that can be foreseen for less than a trial costs."""
        return None

    def crowded(self, a: S, b: S, changed: list[TestFunction]) -> bool:
        """Whether the step holds several events, and halving it costs less than finding that out."""
        return False

    def decisive(self, root: S, changed: list[TestFunction]) -> list[TestFunction]:
        """Tests that, if they vanish together, explain a step whatever the others do."""
        return []

    def hides(self, a: S, b: S) -> bool:
        """Whether there are signs of events between a and b that cancel in the tests."""
        return False

    def is_comparable(self, a: S, b: S) -> bool:
        """Whether the tests at the two ends of a step have their signs by the same convention."""
        return True

    def reverses(self, a: S, b: S) -> bool:
        """Whether the parameters turn back between a and b, where no test shows that."""
        return False

    def reversal(self, a: S, b: S) -> list[Record]:
        """The special point at which they do."""
        return []


class Ends(Generic[S]):
    """The three ways in which a curve ends inside the box."""

    def __init__(self, problem: Problem[S]) -> None:
        self.problem = problem

    def crossed(self, solution: S, stop: TestFunction) -> Ending:
        """The end at which this stop vanishes."""
        return Ending(Reason.BOUND, self.problem.record(solution))

    def approached(self, a: S, b: S) -> Ending | None:
        """An end that the curve tends to without crossing it, once b is close enough."""
        return None

    def abandoned(self, solution: S, reason: Reason) -> Ending:
        """The end when the stepper can go no further."""
        return Ending(reason, self.problem.record(solution))


class Discretisation(Generic[S]):
    """The mesh of a problem. Equilibria have none, and keep these defaults."""

    def accepts(self, solution: S) -> bool:
        """Whether the mesh was fine enough for this solution."""
        return True

    def adapt(self, solution: S) -> S:
        """The solution, prepared for the next step."""
        return solution

    def sharpen(self, solution: S) -> S | None:
        """The solution on a far finer mesh, which the rest of its curve keeps. None if there is none."""
        return None

    def remesh(self, solution: S) -> S:
        """The inspected solution, solved again on a mesh that suits it."""
        return solution

    def refine(self, solution: S, index: int) -> S:
        """The inspected solution to the full tolerance, with u[index] as it is."""
        return solution
