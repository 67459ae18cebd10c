"""What the curves of folds, doublings and tori share: a normal form, and events of codimension two."""

import math
from abc import abstractmethod
from contextlib import suppress

import numpy as np

from continuation.problems.cycles.codimension_two import SecondEvents
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.results.frame import Frame
from continuation.results.profile import Profile
from continuation.stepper.contract import FAILURES

_MAX_STATES = 30  # beyond, the normal form costs more than all the rest


class Critical(Periodic):
    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.detector = SecondEvents(self)

    @abstractmethod
    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient: ...

    def add_coefficient(self, solution: CycleSolution) -> float:
        """Give an inspected solution its coefficient, and return that free of units, or NaN."""
        frame, solution.coefficients = self.frame, {}
        if not math.isnan(sum(solution.tests.values())) and frame.n <= _MAX_STATES:
            period, grid = self.collocation.period(solution.u), solution.grid[..., : frame.n]
            with suppress(*FAILURES), np.errstate(all="ignore"):
                orbit = Profile(period, solution.mesh, grid.copy())
                found = self.normal_form(
                    OrbitExpansion(frame, solution.u[-frame.k :], orbit), solution
                )
                if math.isfinite(found.value):
                    solution.coefficients[found.name] = found.value
                    return found.scaled
        return math.nan

    def gap_from(self, multiplier: float, solution: CycleSolution) -> float:
        """A bounded function that changes sign where a further multiplier passes this one.

        A coefficient has a pole there, and their product has none.
        """
        others = solution.noncritical.tolist()
        return math.prod((multiplier - m) / math.hypot(1, abs(m)) for m in others).real
