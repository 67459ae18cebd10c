"""The ways in which any curve of cycles can end without crossing anything."""

import math

from continuation.problems.adaptive import Adaptive
from continuation.problems.algebraic import HUGE
from continuation.problems.saddle import passage
from continuation.results.end import End, Reason
from continuation.stepper.contract import Solution

SMALL = 1e-2  # the size at which a curve of bifurcations of cycles counts as having shrunk
_PERIOD_GROWTH = 1e6


class CycleCurve(Adaptive):
    """An orbit may shrink to a point, fold onto one of half its period, or slow down for good.

    In the first two cases the equations would let the curve pass through and retrace itself, so the
    steps close in on that place and never reach it.
    """

    _shortest = math.inf

    @property
    def can_halve(self) -> bool:
        """Whether half the period is a possible period too."""
        return self.autonomous or self.cover % 2 == 0

    def shrinking(self, solution: Solution) -> list[tuple[Reason, float, float]]:
        """Each size that is falling, with its rate and the reason to give when it is gone."""
        full, full_rate, odd, odd_rate = self.swings(solution)
        sizes = [(Reason.SHRUNK, full, full_rate)] if self.autonomous else []
        if self.can_halve and odd < 0.5 * full:
            sizes.append((Reason.HALVED, odd, odd_rate))
        return [size for size in sizes if size[2] < 0]

    def reach(self, solution: Solution) -> float:
        # Until a size leads the curve's motion, it falls like a root and is gone twice as soon.
        falling = [
            (0.75 if reason == Reason.SHRUNK and -1.1 < rate < -0.9 else 0.35) * size / -rate
            for reason, size, rate in self.shrinking(solution)
        ]
        return min([super().reach(solution), *falling])

    def resolved(self, solution: Solution) -> bool:
        """An orbit that repeats after half its period belongs to another curve."""
        full, _, odd, _ = self.swings(solution)
        repeats = self.can_halve and odd < 3 * self.error(solution) * full
        return super().resolved(solution) and not repeats

    def slowing(self, solution: Solution) -> float:
        """The rate at which the period's logarithm grows along the curve."""
        return float(solution.tangent[-self.frame.k - 1]) if self.autonomous else 0.0

    def diverged(self, a: Solution, b: Solution) -> End | None:
        if max(map(abs, self.extremes(b)[0].ravel().tolist())) > HUGE:
            return End(Reason.UNBOUNDED, self.point(b))
        if self.autonomous:
            self._shortest = min(self._shortest, self.period(a.u))
            if self.period(b.u) > _PERIOD_GROWTH * self._shortest:
                return End(Reason.PERIOD, self.point(b))
        return None

    def finished(self, a: Solution, b: Solution) -> End | None:
        for reason, size, rate in self.shrinking(b):
            if size < (SMALL if rate < -0.5 else 0.3 * SMALL):
                return End(reason, self.point(b))
        if self.slowing(b) > 0.3 and self._at_saddle(b, 1e-6):
            return End(Reason.HOMOCLINIC, self.point(b))
        return self.diverged(a, b)

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        """Newton's method also fails just short of these ends, where its matrix is singular."""
        if reason in (Reason.STALLED, Reason.MESH):
            for cause, size, _ in self.shrinking(solution):
                reason = cause if size < 5 * SMALL else reason
            if self.slowing(solution) > 0 and self._at_saddle(solution, 1e-4):
                reason = Reason.HOMOCLINIC
        return End(reason, self.point(solution))

    def _at_saddle(self, solution: Solution, distance: float) -> bool:
        found = passage(self, solution)
        return found is not None and found.distance < distance and found.dwell * found.rate > 8
