"""The ways in which any curve of cycles can end without crossing anything."""

import math

from continuation.problems.cycles.approach import SLOWING, SMALL, fades
from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.saddle import passage
from continuation.problems.cycles.shrinking import shrinking
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.field import magnitude
from continuation.records.ending import Ending, Reason
from continuation.records.logarithms import FLOOR
from continuation.stepper.contract import Ends, Problem
from continuation.stepper.setting import HUGE
from continuation.stepper.solution import TestFunction

EXTINCTION = "extinction"  # the stop at which a population gets too rare for its plain equation
GIVEN_UP = (Reason.STALLED, Reason.MESH)  # with which the corrector gives up next to an end

_SMALLER = 0.3 * SMALL
_FALLING_FAST = -0.5  # a size that falls more slowly may yet level off, and must get smaller
_AT_SADDLE = 1e-6  # of the orbit's size: a curve that gets so near has met the saddle
_AT_SADDLE_IF_STALLED = 1e-4  # the same, if it gets no further
_DEEP = 8.0  # a passage this deep leaves the parameters within 3e-4 of the homoclinic curve
# If the parameters change faster along the curve, a huge orbit is only a large one.
_CREEPING = 3e-2
_PERIOD_GROWTH = 1e6  # a period that has grown by this factor has diverged


class OrbitEnds(Ends[CycleSolution]):
    """An orbit may shrink, fold onto one of half its period, slow down for good, or escape."""

    def __init__(self, problem: Problem[CycleSolution], collocation: Collocation) -> None:
        super().__init__(problem)
        self.frame, self.collocation = problem.frame, collocation
        self._shortest_period = math.inf

    def approached(self, a: CycleSolution, b: CycleSolution) -> Ending | None:
        for reason, size, rate in shrinking(self.collocation, b):
            if size < (SMALL if rate < _FALLING_FAST else _SMALLER):
                return Ending(reason, self.problem.record(b))
        if b.slowing > SLOWING and self._at_saddle(b, _AT_SADDLE):
            return Ending(Reason.HOMOCLINIC, self.problem.record(b))
        return self.diverged(a, b)

    def crossed(self, solution: CycleSolution, stop: TestFunction) -> Ending:
        record = self.problem.record(solution)
        rare = list(record.profile.logarithmic) if record.profile else []
        is_on_floor = (record.extremes[0] < 2 * FLOOR * self.frame.scale)[rare].any()
        return Ending(
            Reason.EXTINCTION if stop.name == EXTINCTION or is_on_floor else Reason.BOUND, record
        )

    def abandoned(self, solution: CycleSolution, reason: Reason) -> Ending:
        """Newton's method also fails just short of these ends, where its matrix is singular."""
        if reason in GIVEN_UP:
            for cause, size, _ in shrinking(self.collocation, solution):
                reason = cause if size < 5 * SMALL else reason
            if solution.slowing > 0 and self._at_saddle(solution, _AT_SADDLE_IF_STALLED):
                reason = Reason.HOMOCLINIC
        return Ending(reason, self.problem.record(solution))

    def diverged(self, a: CycleSolution, b: CycleSolution) -> Ending | None:
        """The end of a curve that would go on for ever, as its size, its period or a logarithm grows."""
        size, k = magnitude(self.frame, b.extremes[0]), self.frame.k
        speed = abs(b.tangent[-k:] / self.frame.units(b.u[-k:])).max()
        if size > HUGE**2 or (size > HUGE and speed < _CREEPING):
            return Ending(Reason.UNBOUNDED, self.problem.record(b))
        if any(fades(self.collocation.setting, b, i) for i in self.frame.structure.logarithmic):
            return Ending(Reason.BOUND, self.problem.record(b))
        if b.layout.autonomous:
            self._shortest_period = min(self._shortest_period, self.collocation.period(a.u))
            if self.collocation.period(b.u) > _PERIOD_GROWTH * self._shortest_period:
                return Ending(Reason.PERIOD, self.problem.record(b))
        return None

    def _at_saddle(self, solution: CycleSolution, distance: float) -> bool:
        found = passage(self.collocation, solution)
        return found is not None and found.distance < distance and found.depth > _DEEP
