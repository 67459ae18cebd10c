"""What the stepper needs from a kind of curve."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.frame import Frame

NOTHING = np.empty(0)
STEP_ITERATIONS = 8  # of Newton's method in a step; starts and final corrections get more


@dataclass(eq=False)
class Solution:
    """The unknowns `u`, which end in the varied parameters, and what is known about them."""

    u: np.ndarray
    tangent: np.ndarray
    weights: np.ndarray  # of the inner product in which the tangent has length 1
    iterations: int = 0
    correction: float = 0.0  # the size of Newton's last one
    linear: Any = None  # the linearisation, in a form of the problem's choice
    still: np.ndarray | None = None  # the tangent at a fixed mesh, if the mesh moves along
    sketch: bool = False  # whether the tangent is only a chord
    bend: np.ndarray | None = None  # the second derivative by arclength
    # The rest is filled in by `Problem.inspect`.
    tests: list[float] = field(default_factory=list)  # change sign at special points; NaN: unknown
    stops: list[float] = field(default_factory=list)  # the curve ends where one turns negative
    spectrum: np.ndarray = field(default_factory=lambda: NOTHING)
    rest: np.ndarray = field(default_factory=lambda: NOTHING)  # the spectrum less its critical part
    stability: str = "unknown"
    extras: dict[str, Any] = field(default_factory=dict)

    def copy(self) -> "Solution":
        """A twin that shares all arrays, and the extras."""
        twin = object.__new__(Solution)
        twin.__dict__.update(self.__dict__)
        return twin


class Unresolved(Exception):
    """What happens within a step cannot be told at this step size."""


class Problem(ABC):
    """A system with one more unknown than equations. Only the first four methods are required."""

    kind: ClassVar[Kind]
    # A root is sought until its test has shrunk by `precision`. One that has shrunk by `vanished`
    # is zero as far as rounding lets one tell.
    precision: ClassVar[float] = 1e-12
    vanished: ClassVar[float] = 1e-4
    closest: ClassVar[float] = 1e-4  # the shortest step that a test's approach to zero may ask for
    stride: ClassVar[float] = 0.2  # the largest step in a parameter, as a share of the box
    # Whether test 0 is the parameter's rate along the curve, which is noise below `flat`.
    turns: ClassVar[bool] = False
    flat: ClassVar[float] = 1e-10

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    @abstractmethod
    def solve(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> Solution | None:
        """Correct `guess` within the plane through it with this normal. None if Newton fails.

        The tangent points along the normal. Without a normal the system must be square.
        """

    @abstractmethod
    def inspect(self, solution: Solution) -> Solution:
        """Fill in the spectrum, the stability, the tests and the stops."""

    @abstractmethod
    def point(self, solution: Solution) -> Point:
        """An inspected solution as users see it."""

    @abstractmethod
    def lift(self, point: Point, like: Solution | None = None) -> Solution:
        """A guess of the unknowns at `point`, on the mesh and with the auxiliaries of `like`."""

    def outline(self, solution: Solution) -> np.ndarray:
        """The coordinates (2, any) in which the curve is drawn, and their derivatives."""
        k = self.frame.k
        return np.array([solution.u[-k:], solution.tangent[-k:]]) / self.frame.widths

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        """The special points at which the tests `changed` vanish. May raise Unresolved."""
        return []

    def watched(self, solution: Solution) -> list[float]:
        """The tests whose approach to zero shortens the step."""
        return solution.tests[int(self.turns) :]

    def has_turned(self, a: Solution, b: Solution, changed: list[int]) -> bool:
        """Whether the change of the parameter's direction from a to b is more than noise."""
        return abs(a.tests[0] - b.tests[0]) > self.flat

    def decisive(self, root: Solution, changed: list[int]) -> list[int]:
        """Tests that, if they vanish together, explain a step whatever the others do."""
        return []

    def hides(self, a: Solution, b: Solution) -> bool:
        """Whether the spectra show events between a and b that cancel in the tests."""
        return False

    def stopped(self, solution: Solution, index: int) -> End:
        """The end at which stop number `index` vanishes."""
        return End(Reason.BOUND, self.point(solution))

    def finished(self, a: Solution, b: Solution) -> End | None:
        """An end that the curve approaches without crossing it, once b is close enough."""
        return None

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        """The end when the stepper can go no further."""
        return End(reason, self.point(solution))

    def reach(self, solution: Solution) -> float:
        """The longest step that is safe from here."""
        return math.inf

    def resolved(self, solution: Solution) -> bool:
        """Whether the discretisation was fine enough for this solution."""
        return True

    def adapt(self, solution: Solution) -> Solution:
        """The solution, prepared for the next step."""
        return solution

    def settle(self, solution: Solution) -> Solution:
        """The inspected solution on a mesh that suits it."""
        return solution

    def sharpen(self, solution: Solution, index: int) -> Solution:
        """The inspected solution to the full tolerance, with u[index] as it is."""
        return solution

    def pin(self, solution: Solution, index: int, value: float) -> Solution | None:
        """The inspected solution nearby with u[index] = value, to the full tolerance."""
        guess = solution.u.copy()
        guess[index] = value
        pinned = self.solve(guess, axis(solution, index), 12)
        if pinned is None:
            return None
        pinned.u[index] = value
        return self.sharpen(self.inspect(pinned), index)


def axis(solution: Solution, index: int) -> np.ndarray:
    """The normal that holds u[index] fixed and keeps the tangent's orientation."""
    normal = np.zeros(len(solution.u))
    normal[index] = math.copysign(1.0, solution.tangent[index])
    return normal
