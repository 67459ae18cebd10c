"""Cycles in one parameter, with their bifurcations."""

import cmath
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.compiler.structs import pack
from continuation.generic import generic_vector
from continuation.numerics.roughness import Watched
from continuation.problems.cycles.branch_ends import BORN, BranchEnds
from continuation.problems.cycles.branch_point import CycleBranchPoints
from continuation.problems.cycles.corrector import correct
from continuation.problems.cycles.doubling import Doublings
from continuation.problems.cycles.fold import cycle_folds
from continuation.problems.cycles.locating import AT_MINUS_ONE, AT_ONE, located
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.cycles.torus import Tori
from continuation.problems.growth import exchanged
from continuation.problems.watch import watch
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Detector, Unresolved
from continuation.stepper.solution import GROWTH, TURN, TestFunction, ranks
from continuation.tolerances import HALF_DIGITS

_WOBBLE = 1e-2  # a rate of the parameter that the discretisation alone can cause
_NEAR_ONE = 0.3  # a multiplier this near to 1 may reach it within a step
_AT_ONE = 1e-3  # and one this near is on it, at a root that is only roughly placed
_ONE_ANGLE = 0.1  # radians: multipliers that cross together within this are one event
_HOMOCLINIC_SLOWING = 0.5  # most of the curve's motion goes into the period
_KICK = 1e-6  # a push that is well above rounding, and is still answered linearly
_NEWBORN_ODD = 0.05  # of its size: a cycle this near to one of half its period has just doubled


class Cycles(Periodic):
    kind = Kind.CYCLE
    stride = 0.1

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.detector, self.ends = _Detector(self), BranchEnds(self, self.collocation)

    @property
    def attended(self) -> bool:
        return self.frame.has_limits

    def watched(self) -> Watched:
        return watch(self.frame, states_move=False)

    def name_readings(self, solution: CycleSolution) -> None:
        super().name_readings(solution)
        turn, *_, at_one, at_minus_one = solution.readings.tolist()
        solution.tests = {TURN: turn, **solution.tests, AT_ONE: at_one, AT_MINUS_ONE: at_minus_one}

    def heading(self, solution: CycleSolution) -> np.ndarray:
        """The direction of the branch: the rates of the extremes and the parameter, unscaled."""
        return np.append(
            solution.extremes[1] * self.frame.slopes(solution.extremes[0]), solution.tangent[-1]
        )

    def null_plane(self, solution: CycleSolution) -> list[np.ndarray]:
        """Two directions that span the tangents of both branches at a branch point.

        Newton's matrix is singular there, so a generic push is answered along its null vector.
        """
        normal = solution.weights * np.resize(generic_vector(self.layout.d), len(solution.u))
        directions, kicked = [], pack(replace(self.setting, kick=_KICK))
        for _ in range(2):
            step = self.unpacked(correct(kicked, solution.u, normal, 1)).u - solution.u
            directions.append(step / math.sqrt(step**2 @ solution.weights))
            normal = solution.weights * directions[0]
        return directions


def _is_blind(solution: CycleSolution) -> bool:
    """Whether the multipliers are not to be trusted."""
    return math.isnan(solution.tests[AT_ONE])


class _Detector(Detector[CycleSolution]):
    problem: Cycles

    def significant(
        self, a: CycleSolution, b: CycleSolution, changed: list[TestFunction]
    ) -> list[TestFunction]:
        """A multiplier that stays within its noise of the circle has not been seen to cross it.

        On a canard's vertical branch the parameter wobbles with the mesh; the multipliers decide.
        """
        changed = super().significant(a, b, changed)
        crossings = [test for test in changed if test.name == GROWTH]
        if crossings and all(abs(s.tests[test]) < s.noise for test in crossings for s in (a, b)):
            changed = [test for test in changed if test == TURN]
        multipliers = [*a.noncritical.tolist(), *b.noncritical.tolist()]
        critical = AT_ONE in changed or any(abs(m - 1) < _NEAR_ONE for m in multipliers)
        plain = abs(a.tests[TURN] - b.tests[TURN]) > _WOBBLE
        turned = critical or (plain and (_is_blind(a) or _is_blind(b)))
        return [test for test in changed if test != TURN or turned]

    def decisive(self, root: CycleSolution, changed: list[TestFunction]) -> list[TestFunction]:
        if AT_ONE in changed and AT_MINUS_ONE in changed:
            return [AT_ONE, AT_MINUS_ONE]
        if TURN in changed and abs(root.tests[TURN]) < _WOBBLE:
            return [test for test in changed if test != TURN]
        return []

    def hides(self, a: CycleSolution, b: CycleSolution) -> bool:
        return exchanged(a, b, multipliers=True)

    def classify(self, root: CycleSolution, changed: list[TestFunction]) -> list[Record]:
        """The bifurcations at a root of these tests. Raises Unresolved if the multipliers do not tell
        which.
        """
        by_size = sorted(root.noncritical.tolist(), key=abs, reverse=True)
        crossing = [complex(by_size[rank]) for rank in ranks(GROWTH, changed)]
        turned, at_one, at_minus_one = (test in changed for test in (TURN, AT_ONE, AT_MINUS_ONE))
        if at_one and at_minus_one:
            if not turned and abs(root.tests[TURN]) > _WOBBLE:
                raise Unresolved
            return self._fold_and_doubling(root)
        theta = abs(cmath.phase(crossing[0])) if crossing else math.pi * at_minus_one
        if any(abs(abs(cmath.phase(m)) - theta) > _ONE_ANGLE for m in crossing):
            raise Unresolved
        if HALF_DIGITS < theta < math.pi - HALF_DIGITS:
            if len(crossing) % 2 or turned or at_one or at_minus_one:
                raise Unresolved
            root.coefficients = {"theta": theta}
            return self._located(Tori, root, len(crossing) // 2)
        if len(crossing) % 2 != (at_minus_one if theta else at_one) or (theta and turned):
            raise Unresolved
        if theta:
            return self._located(Doublings, root, len(crossing))
        return self._fold_or_branch_point(root, len(crossing), turned)

    def _fold_or_branch_point(
        self, root: CycleSolution, crossing: int, turned: bool
    ) -> list[Record]:
        """The event at which the parameter turns, or so many multipliers cross +1, or both."""
        problem, speed = self.problem, abs(root.tests[TURN])
        if crossing == 1 and not turned and speed >= _WOBBLE:
            # On a canard that much speed can still be the mesh's own. A finer one tells.
            speed = min(speed, abs(problem.mesh.converge(root, lambda s: s.normal).tests[TURN]))
        if crossing:
            # On the way to a homoclinic orbit the parameter hardly moves, and its turn may not show.
            hidden = speed < problem.precision.flat or speed < _WOBBLE * abs(root.slowing)
            fold = crossing == 1 and (turned or hidden)
        elif abs(root.slowing) > _HOMOCLINIC_SLOWING and not _is_blind(root):
            return []  # a wobble on that way, at which no multiplier crosses
        else:  # a pitchfork from the side, unless the multipliers are not to be trusted
            fold = _is_blind(root) or all(abs(m - 1) > _AT_ONE for m in root.noncritical.tolist())
        if fold:
            return [self._unless_pitchfork(found, root) for found in self._fold(root)]
        small = problem.autonomous and root.size < 3 * BORN
        halved = root.odd < _NEWBORN_ODD * root.size or not problem.autonomous
        if small or (problem.setting.can_halve() and halved and root.odd < 3 * BORN):
            return []  # a multiplier is 1 where a cycle is born, and rounding can take it across
        may_be_fold = crossing == 1 and speed < _WOBBLE
        try:
            records = self._located(CycleBranchPoints, root, crossing, strict=may_be_fold)
        except Unresolved:
            if not may_be_fold:
                raise
            return self._fold(root)
        return [replace(record, heading=problem.heading(root)) for record in records]

    def _unless_pitchfork(self, fold: Record, root: CycleSolution) -> Record:
        """The fold, or the branch point within its error if finer meshes do not confirm the fold.

        A mesh lacks the orbit's symmetry, and so breaks a pitchfork into a fold and a plain branch.
        """
        problem, frame = self.problem, self.problem.frame
        if fold.error < frame.tolerance or _is_blind(root):
            return fold
        with suppress(Unresolved):
            point = located(problem, CycleBranchPoints(frame, problem.cover), root, strict=True)
            if point and point.error < frame.tolerance:
                (value,), (own,) = frame.values(point), frame.values(fold)
                if abs(value - own) < fold.error * max(1.0, abs(own)):
                    return replace(point, heading=problem.heading(root))
        return fold

    def _located(
        self, system: type[Periodic], root: CycleSolution, multiplicity: int, strict: bool = False
    ) -> list[Record]:
        exact = system(self.problem.frame, self.problem.cover)
        return self._or_doubt(located(self.problem, exact, root, multiplicity, strict), root)

    def _fold(self, root: CycleSolution) -> list[Record]:
        exact = cycle_folds(self.problem.frame, self.problem.cover, self.problem.record(root))
        return self._or_doubt(located(self.problem, exact, root), root)

    def _or_doubt(self, found: Record | None, root: CycleSolution) -> list[Record]:
        if found is None:
            self.doubts.append(self.problem.record(root))
        return [found] if found else []

    def _fold_and_doubling(self, root: CycleSolution) -> list[Record]:
        """A fold and a doubling too close to step between, in their order along the branch."""
        records = self._fold(root) + self._located(Doublings, root, 1)
        ahead = root.weights * root.fixed_tangent
        return sorted(records, key=lambda record: self.problem.guess(record, root).u @ ahead)
