"""What the curves of folds, doublings and tori share: a normal form, and events of codimension two."""

import math
from abc import abstractmethod
from contextlib import suppress

import numpy as np

from continuation.problems.cycles.codimension_two import DEGENERACY, SecondEvents
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.deferred import Deferred
from continuation.records.frame import Frame
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import GROWTH, TestFunction

_MAX_STATES = 30  # beyond, the normal form costs more than all the rest
_WORK_PER_NODE = 3e-4  # of each state, fitted to the time


class Critical(Periodic):
    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.detector = _Detector(self)

    @abstractmethod
    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient: ...

    def without_poles(self, solution: CycleSolution) -> float | None:
        """The factor that makes a test of the coefficient, or None if it is no test."""
        return None

    def inspect(self, solution: CycleSolution) -> CycleSolution:
        super().inspect(solution)
        solution.coefficients, solution.expanded = {}, False
        if self.without_poles(solution) is not None:
            solution.tests = {DEGENERACY: math.nan, **solution.tests}
        return solution

    def solve_near(self, record: Record) -> CycleSolution | None:
        return self._with_coefficient(super().solve_near(record))

    def correct_at(self, solution: CycleSolution, index: int, value: float) -> CycleSolution | None:
        return self._with_coefficient(super().correct_at(solution, index, value))

    def _with_coefficient(self, solution: CycleSolution | None) -> CycleSolution | None:
        """The normal form costs several steps, so it waits until it is looked at."""

        def compute() -> dict[str, float]:
            assert solution is not None
            return _named(self._coefficient(solution))

        if solution and solution.measured_error is not None:
            solution.coefficients = Deferred(solution.coefficients, compute)
        return solution

    def expand(self, solution: CycleSolution) -> None:
        """Give an inspected solution its coefficient, and the test that goes with it."""
        done, solution.expanded = solution.expanded, True
        if done or (found := self._coefficient(solution)) is None:
            return
        self.frame.budget.spend(_WORK_PER_NODE * solution.grid[..., : self.frame.n].size)
        solution.coefficients = {**solution.coefficients, **_named(found)}
        if (factor := self.without_poles(solution)) is not None:
            solution.tests[DEGENERACY] = math.asinh(found.scaled * factor)

    def _coefficient(self, solution: CycleSolution) -> Coefficient | None:
        frame = self.frame
        blind = any(math.isnan(x) for test, x in solution.tests.items() if test.name == GROWTH)
        if blind or frame.is_own.sum() > _MAX_STATES:
            return None
        period, grid = self.collocation.period(solution.u), solution.grid[..., : frame.n]
        with suppress(*FAILURES), np.errstate(all="ignore"):
            orbit = Profile(period, solution.mesh, grid.copy())
            return self.normal_form(OrbitExpansion(frame, solution.u[-frame.k :], orbit), solution)
        return None

    def gap_from(self, multiplier: float, solution: CycleSolution) -> float:
        """A bounded function that changes sign where a further multiplier passes this one.

        A coefficient has a pole there, and their product has none.
        """
        others = solution.noncritical.tolist()
        return math.prod((multiplier - m) / math.hypot(1, abs(m)) for m in others).real


def _named(found: Coefficient | None) -> dict[str, float]:
    return {found.name: found.value} if found and math.isfinite(found.value) else {}


class _Detector(SecondEvents):
    problem: Critical

    def complete(self, solution: CycleSolution, test: TestFunction | None = None) -> CycleSolution:
        if DEGENERACY in solution.tests and test in (None, DEGENERACY):
            self.problem.expand(solution)
        return solution
