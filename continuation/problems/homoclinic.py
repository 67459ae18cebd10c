"""Homoclinic orbits, as cycles whose period is held so long that it no longer matters.

A cycle that dwells at a saddle for a time T lies exp(-rate T) from the homoclinic curve, where
`rate` is the slower of the rates towards and away from the saddle. Between steps, the period is
changed to keep that distance below the tolerance.
"""

import math
from dataclasses import replace

import numpy as np

from continuation.problems.cycle_curves import SMALL, CycleCurve
from continuation.problems.saddle import NEAR, nearby_fold, passage
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution


class Homoclinics(CycleCurve):
    kind = Kind.HOM

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        rows[0, -self.frame.k - 1] = 1.0

    @property
    def depth(self) -> float:
        """The product of dwelling time and rate to aim for."""
        return min(-math.log(self.frame.tolerance), 22.0)

    def inspect(self, solution: Solution) -> Solution:
        solution.stops = self.frame.margins(*self.extremes(solution)[0])
        passage(self, solution)
        return solution

    def point(self, solution: Solution) -> Point:
        cycle, found = super().point(solution), passage(self, solution)
        if found is None:
            return cycle
        return found.as_point(cycle)._but(
            error=cycle.error + NEAR * math.exp(-found.dwell * found.rate)
        )

    def resolved(self, solution: Solution) -> bool:
        found = passage(self, solution)
        return (
            super().resolved(solution)
            and found is not None
            and found.dwell * found.rate > 0.6 * self.depth
        )

    def adapt(self, solution: Solution) -> Solution:
        stretched = self._stretched(solution)
        if stretched is solution:
            return super().adapt(solution)
        stretched.extras["moved"] = True
        return stretched

    def settle(self, solution: Solution) -> Solution:
        solution = super().settle(solution)
        for _ in range(6):
            solution = self._stretched(solution)
        return solution

    def _stretched(self, solution: Solution) -> Solution:
        """The solution with time added or taken away next to the saddle, if it needs that."""
        found = passage(self, solution)
        if found is None or not solution.iterations:
            return solution
        if 0.95 < found.dwell * found.rate / self.depth < 1.5:
            return solution
        lengths, period = np.diff(self.mesh(solution.u)), self.period(solution.u)
        close = found.distances < math.sqrt(NEAR * max(found.distance, 1e-6))
        change = (1.2 * self.depth / found.rate - found.dwell) / (period * (lengths @ close))
        lengths[close] *= 1 + min(max(change, -0.4), 0.8)
        u, tangent = solution.u.copy(), solution.tangent.copy()
        u[-self.frame.k - 1] += math.log(lengths.sum())
        u[1 : len(lengths)] = np.cumsum(lengths[:-1]) / lengths.sum()
        # Only the parameters say where on the curve we are: the orbit shifts in time.
        normal = np.zeros(len(u))
        normal[-2:] = (solution.weights * tangent)[-2:]
        better = self.solve(u, normal, 12)
        if better is None:
            return solution
        better = super().settle(better)
        return replace(better, bend=None) if passage(self, better) else solution

    def _fold_gap(self, solution: Solution) -> float:
        """The distance from the curve of folds, as a share of the box."""
        across = int(abs(solution.tangent[-2:] / self.frame.widths).argmin())
        name = self.frame.names[across]
        fold = nearby_fold(self, solution, name)
        if fold is None:
            return math.inf
        return abs(fold._free[name] - solution.u[across - 2]) / self.frame.widths[across]

    def finished(self, a: Solution, b: Solution) -> End | None:
        before, now = passage(self, a), passage(self, b)
        if before and now and now.rate < before.rate and self._fold_gap(b) < 1e-6:
            return End(Reason.SADDLE_NODE, self.point(b))
        if self.swings(b)[0] < 0.1 * SMALL and self.shrinking(b):
            return End(Reason.SHRUNK, self.point(b))
        return self.diverged(a, b)

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        if reason in (Reason.STALLED, Reason.MESH) and self._fold_gap(solution) < 1e-4:
            reason = Reason.SADDLE_NODE
        return End(reason, self.point(solution))
