"""Equilibria, f(z, p) = 0, with their folds, branch points and Hopf points."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from continuation.compiler.structs import pack, unpack
from continuation.expressions.graph import Node
from continuation.problems.equilibria import stepping
from continuation.problems.equilibria.algebraic import (
    Algebraic,
    AlgebraicDetector,
    AlgebraicEnds,
    crossing_eigenvalue,
)
from continuation.problems.equilibria.branch_point import BranchPoints
from continuation.problems.equilibria.fold import Folds
from continuation.problems.equilibria.hopf import HopfPoints, hopf_coefficients
from continuation.problems.equilibria.multiple import multiple_problem
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.equilibria.tracking import (
    LARGE_SYSTEM,
    crossing_share,
    nearest_eigenvalue,
)
from continuation.problems.field import jacobian_at, linearise
from continuation.problems.growth import CLEAR, SIGNIFICANT, dips
from continuation.problems.spectra import spectrum_with_noise
from continuation.problems.switches import from_both_sides, touches
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.roots import hermite
from continuation.stepper.solution import GROWTH, TURN, TestFunction, ranks
from continuation.tolerances import TINY
from continuation.values import copied

_BESIDE = (1e-3, 3e-2)  # steps from a Hopf point at which its pair must have left the axis
_ONE_FREQUENCY = 1.001  # pairs that cross together with frequencies in this ratio are one point
_SAME_POINT = 1e-2  # in signature, between a point and its rough place on the branch
# The product of a derivative's singular values vanishes at a rough place if it is below this share of what
# it is _SAME_POINT away.
_VANISHING = 0.1


class Equilibria(Algebraic):
    kind = Kind.EQUILIBRIUM
    stride = 0.0973  # no round number, so that steps do not land exactly on bifurcations

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector, self.ends = _Detector(self), _Ends(self)

    @property
    def attended(self) -> bool:
        return self.has_python_checks

    def equations(self) -> tuple[list[Node], list[Node]]:
        return [], self.frame.structure.scaled_rates

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        if not len(solution.derivative):
            raise Unresolved  # it is only a guess
        stepping.inspect(self.packed, packed := pack(solution))
        if unpack(packed, solution).provisional:
            spectrum, noise = spectrum_with_noise(self.jacobian(solution), solution.spectrum)
            self.set_spectrum(solution, spectrum, noise=noise)
        else:
            self.name_readings(solution)
        if self.frame.switches:
            u = solution.u
            solution.stability = from_both_sides(self.frame, u[:-1], u[-1:], solution.stability)
        return solution

    def heading(self, solution: AlgebraicSolution) -> np.ndarray:
        """The direction of the branch, in the user's units."""
        return np.append(solution.tangent[:-1] * self.frame.scale, solution.tangent[-1])

    def null_plane(self, solution: AlgebraicSolution) -> list[np.ndarray]:
        """Two directions that span the tangents of both branches at a branch point."""
        units = self.metric(solution.u)[0]
        matrix = linearise(self.function, solution.u, self.frame.constants, len(units))
        return list(np.linalg.svd(matrix * units)[2][-2:] * units)


class _Ends(AlgebraicEnds):
    """A corner stops the stepper if it is too sharp to pass, or if the tests jump at it."""

    def approached(self, a: AlgebraicSolution, b: AlgebraicSolution) -> Ending | None:
        doubts, frame = self.problem.detector.doubts, self.problem.frame
        if doubts and frame.values(doubts[-1]) == [b.u[-1]] and touches(frame, doubts[-1]):
            return Ending(Reason.CORNER, doubts.pop())
        return super().approached(a, b)

    def abandoned(self, solution: AlgebraicSolution, reason: Reason) -> Ending:
        record = self.problem.record(solution)
        at_corner = reason == Reason.STALLED and touches(self.problem.frame, record)
        return Ending(Reason.CORNER if at_corner else reason, record)


class _Detector(AlgebraicDetector):
    """The parameter's turn and the real crossings tell three cases apart.

    Both occur at a fold, the crossing alone at a branch point, and the turn alone at a pitchfork
    that is met from the side.
    """

    problem: Equilibria

    def classify(self, root: AlgebraicSolution, changed: list[TestFunction]) -> list[Record]:
        """The H, LP and BP points at a root of these tests. Raises Unresolved if the eigenvalues do not
        tell which.
        """
        problem, turned = self.problem, TURN in changed
        values = [crossing_eigenvalue(root, rank) for rank in ranks(GROWTH, changed)]
        omegas, real = [v.imag for v in values if v.imag], sum(not v.imag for v in values)
        if len(omegas) % 2:
            raise Unresolved
        if omegas and (max(omegas) > _ONE_FREQUENCY * min(omegas) or (turned and not real)):
            raise Unresolved
        found = []
        if omegas:
            found.append(self._hopf(root, omegas, len(values)))
        if real == 1 and turned:
            coefficients = problem.expansion(root).fold()
            fold = problem.special(root, Kind.LP, len(values), **coefficients)
            found.append(self._exact(Folds, fold))
        elif real > 1:
            rough = replace(problem.special(root, Kind.BP, len(values)), multiplicity=real)
            found.append(self._exact(partial(multiple_problem, Kind.BP, record=rough), rough))
        elif real or not omegas:
            if not (real or self._loses_rank(root)):
                raise Unresolved
            found.append(self._branch_point(root))
        return found

    def likely_share(
        self, a: AlgebraicSolution, b: AlgebraicSolution, test: TestFunction
    ) -> float | None:
        costly = self.problem.frame.n >= LARGE_SYSTEM and test.name == GROWTH
        return crossing_share(self.problem, a, b, test.rank) if costly else None

    def crowded(
        self, a: AlgebraicSolution, b: AlgebraicSolution, changed: list[TestFunction]
    ) -> bool:
        if self.problem.frame.n < LARGE_SYSTEM:
            return False
        growth = [b.tests[test] for test in changed if test.name == GROWTH]
        return bool(growth) and max(growth) - min(growth) > CLEAR * b.noise

    def hides(self, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
        if super().hides(a, b):
            return True
        u = hermite(a, b, 0.5)
        spectrum = spectrum_with_noise(jacobian_at(self.problem.frame, u[:-1], u[-1:]))[0]
        return dips(a.noncritical, spectrum, b.noncritical, a.noise)

    def _hopf(self, root: AlgebraicSolution, omegas: list[float], critical: int) -> Record:
        """The Hopf point; or an ordinary one, if the pair does not cross but lies on the axis.

        So it does where energy is conserved, until it collides with another pair and leaves.
        """
        problem, omega, pairs = self.problem, omegas[0], len(omegas) // 2
        if self._is_neutral(root, omega, -1) or self._is_neutral(root, omega, 1):
            return replace(problem.record(root), stability=Stability.UNKNOWN)
        coefficients = hopf_coefficients(problem.frame, root, omega, critical == 2)
        hopf = copied(problem.special(root, Kind.H, critical, **coefficients), multiplicity=pairs)
        return self._exact(HopfPoints, hopf) if critical == 2 else hopf

    def _is_neutral(self, root: AlgebraicSolution, omega: float, side: int) -> bool:
        for step in _BESIDE:
            beside = self.problem.correct(root.u + side * step * root.tangent, root.normal)
            if beside is None:
                return False
            jacobian = self.problem.jacobian(beside)
            if self.problem.frame.n < LARGE_SYSTEM:
                spectrum, noise = spectrum_with_noise(jacobian)
                value = min(spectrum.tolist(), key=lambda x: abs(x - 1j * omega))
            else:
                value, noise = nearest_eigenvalue(jacobian, 1j * omega), root.noise
            if abs(value.real) > SIGNIFICANT * noise:
                return False
        return True

    def _exact(self, system: Callable[[Frame], Algebraic | None], rough: Record) -> Record:
        """The point from its own defining system, if its eigenvalue places it too roughly."""
        frame = self.problem.frame
        if rough.error * (10 if frame.n < LARGE_SYSTEM else 1) < frame.tolerance:
            return rough
        exact = system(frame)
        solution = exact.solve_near(rough) if exact else None
        if (
            exact is None
            or solution is None
            or not frame.same(exact.record(solution), rough, _SAME_POINT)
        ):
            return rough
        return replace(exact.record(solution), stability=rough.stability, slope=rough.slope)

    def _loses_rank(self, root: AlgebraicSolution) -> bool:
        """Whether the derivative by the states and the parameter is singular here, and not nearby.

        So it is at a pitchfork. At a fold it is not, and a fold shows no crossing either if another
        eigenvalue crosses the other way within the same step.
        """
        problem, volumes = self.problem, []
        for step in (0.0, -_SAME_POINT, _SAME_POINT):
            u = root.u + step * root.tangent
            matrix = linearise(problem.function, u, problem.frame.constants, len(u))
            volumes.append(np.log(np.linalg.svd(matrix, compute_uv=False) + TINY).sum())
        return bool(volumes[0] < max(volumes[1:]) + np.log(_VANISHING))

    def _branch_point(self, root: AlgebraicSolution) -> Record:
        frame, record = self.problem.frame, self.problem.special(root, Kind.BP, 1)
        exact = multiple_problem(Kind.BP, frame, record) or BranchPoints(frame)
        assert isinstance(exact, BranchPoints)
        solution = exact.solve_near(record)
        # Unless the point is genuine, the step has leapt the gap between branches that nearly meet.
        if solution and not exact.is_genuine(solution):
            raise Unresolved
        if solution and frame.same(exact.record(solution), record, _SAME_POINT):
            record = replace(exact.record(solution), slope=record.slope)
        return replace(record, heading=self.problem.heading(root))
