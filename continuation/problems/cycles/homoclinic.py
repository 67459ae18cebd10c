"""Homoclinic orbits, as cycles whose period is held so long that it no longer matters.

A cycle that dwells at a saddle for a time T lies exp(-rate T) from the homoclinic curve, where
`rate` is the slower of the rates towards and away from the saddle. Between steps, the period is
changed to keep that distance below the tolerance.
"""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from continuation.problems.cycles.approach import SMALL
from continuation.problems.cycles.codimension_two import pinpointed
from continuation.problems.cycles.ends import GIVEN_UP, OrbitEnds
from continuation.problems.cycles.mesh import AdaptiveMesh
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.saddle import NEAR, as_connection, nearby_fold, passage
from continuation.problems.cycles.setting import NO_MULTIPLIERS, ONE, Term
from continuation.problems.cycles.shrinking import shrinking
from continuation.problems.cycles.solution import CycleSolution, Passage
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Detector
from continuation.stepper.solution import NOTHING, START_ITERATIONS, TestFunction
from continuation.tolerances import SLACK

NEUTRAL = TestFunction("neutral saddle", spectral=False)  # the leading rates are equal and opposite

_ACCEPTED = 0.6  # of the wanted depth: a shallower passage is refused
_KEPT = (0.95, 1.5)  # of the wanted depth: the range in which the period stays
_AIM = 1.2  # of the wanted depth: what a new period aims for
_STRETCH = (-0.4, 0.8)  # the change of the time at the saddle from which Newton still converges
_MAX_STRETCHES = 6
_AT_FOLD = 1e-6  # of the box: a curve that gets so near has met the saddle's fold
_AT_FOLD_IF_STALLED = 1e-4  # the same, if it gets no further
_SHRUNK = 0.1 * SMALL  # loops are small over a wide range next to a BT point


class Homoclinics(Periodic):
    kind = Kind.HOM
    critical = NO_MULTIPLIERS
    max_depth: ClassVar[float] = (
        22.0  # of the passage: nearer to the saddle, the orbit is lost in rounding
    )

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.mesh, self.ends = _DwellingMesh(self, self.collocation), _Ends(self, self.collocation)
        self.detector = _Detector(self)

    def gauges(self) -> list[Term]:
        return [Term(0, ONE, self.layout.added)]  # the period stays

    def inspect(self, solution: CycleSolution) -> CycleSolution:
        super().inspect(solution)
        found = passage(self.collocation, solution)  # while the rates still belong to the mesh
        if self.kind == Kind.HOM:
            solution.tests = {
                NEUTRAL: math.log(found.outward / found.inward) if found else math.nan
            }
        return solution

    def record(self, solution: CycleSolution) -> Record:
        cycle, found = super().record(solution), passage(self.collocation, solution)
        if found is None:
            return cycle
        depth = found.depth
        if self.kind == Kind.HET and found.onward:
            depth = min(saddle.outward * saddle.dwell for saddle in (found, found.onward))
        error = cycle.error + NEAR * math.exp(-depth)
        return replace(as_connection(self.frame, cycle, found, self.kind), error=error)


class _Detector(Detector[CycleSolution]):
    problem: Homoclinics

    def significant(
        self, a: CycleSolution, b: CycleSolution, changed: list[TestFunction]
    ) -> list[TestFunction]:
        """Where the volume is conserved, every saddle is neutral."""
        return [test for test in changed if abs(a.tests[test] - b.tests[test]) > SLACK]

    def classify(self, root: CycleSolution, changed: list[TestFunction]) -> list[Record]:
        problem, saddle = self.problem, passage(self.problem.collocation, root)
        kind = Kind.NSF if saddle and saddle.spirals else Kind.NSS
        found = pinpointed(problem, root, kind, lambda s: s.tests[NEUTRAL])
        if found is None:
            self.doubts.append(problem.record(root))
        return [found] if found else []


class _DwellingMesh(AdaptiveMesh):
    """Also keeps the time that the orbit spends at the saddle."""

    problem: Homoclinics

    @property
    def depth(self) -> float:
        return min(-math.log(self.frame.tolerance), self.problem.max_depth)

    def _passage(self, solution: CycleSolution) -> Passage | None:
        """Two saddles count as one, with their time together and the depth of the shallower."""
        found = passage(self.collocation, solution)
        if found is None or self.problem.kind == Kind.HOM:
            return found
        if (other := found.onward) is None:
            return None
        dwell = found.dwell + other.dwell
        rate = min(found.outward * found.dwell, other.outward * other.dwell) / dwell
        distances = np.minimum(found.distances, other.distances).clip(
            max(found.distance, other.distance)
        )
        return replace(found, distances=distances, dwell=dwell, outward=rate, inward=rate)

    def accepts(self, solution: CycleSolution) -> bool:
        found = self._passage(solution)
        deep = found is not None and found.depth > _ACCEPTED * self.depth
        return deep and super().accepts(solution)

    def adapt(self, solution: CycleSolution) -> CycleSolution:
        stretched = self._stretched(solution)
        if stretched is solution:
            return super().adapt(solution)
        return replace(stretched, displaced=True)

    def remesh(self, solution: CycleSolution) -> CycleSolution:
        solution = super().remesh(solution)
        for _ in range(_MAX_STRETCHES):
            solution = self._stretched(solution)
        return solution

    def _stretched(self, solution: CycleSolution) -> CycleSolution:
        """The solution with time added or taken away next to the saddle, if it needs that."""
        found = self._passage(solution)
        if found is None or not solution.iterations:
            return solution
        if _KEPT[0] < found.depth / self.depth < _KEPT[1]:
            return solution
        lengths, period = np.diff(solution.mesh), self.collocation.period(solution.u)
        close_enough = math.sqrt(NEAR * max(found.distance, 1e-6))
        close = found.distances < close_enough
        change = (_AIM * self.depth / found.rate - found.dwell) / (period * (lengths @ close))
        lengths[close] *= 1 + min(max(change, _STRETCH[0]), _STRETCH[1])
        u = solution.u.copy()
        u[solution.layout.log_period] += math.log(lengths.sum())
        u[1 : len(lengths)] = np.cumsum(lengths[:-1]) / lengths.sum()
        # Only the parameters say where on the curve we are: the orbit shifts in time.
        normal = np.zeros(len(u))
        normal[-2:] = solution.normal[-2:]
        better = self.problem.correct(u, normal, START_ITERATIONS)
        if better is None:
            return solution
        better = super().remesh(better)
        return replace(better, curvature=NOTHING) if passage(self.collocation, better) else solution


class _Ends(OrbitEnds):
    def approached(self, a: CycleSolution, b: CycleSolution) -> Ending | None:
        before, now = passage(self.collocation, a), passage(self.collocation, b)
        if before and now and now.rate < before.rate and self._fold_gap(b) < _AT_FOLD:
            return Ending(Reason.SADDLE_NODE, self.problem.record(b))
        if b.size < _SHRUNK and shrinking(self.collocation, b):
            return Ending(Reason.SHRUNK, self.problem.record(b))
        return self.diverged(a, b)

    def abandoned(self, solution: CycleSolution, reason: Reason) -> Ending:
        if reason in GIVEN_UP and self._fold_gap(solution) < _AT_FOLD_IF_STALLED:
            reason = Reason.SADDLE_NODE
        return Ending(reason, self.problem.record(solution))

    def _fold_gap(self, solution: CycleSolution) -> float:
        """The distance from the curve of folds, as a share of the box."""
        across = int(abs(solution.tangent[-2:] / self.frame.widths).argmin())
        name = self.frame.names[across]
        fold = nearby_fold(self.problem, solution, name)
        if fold is None:
            return math.inf
        return abs(fold.varied[name] - solution.u[across - 2]) / self.frame.widths[across]
