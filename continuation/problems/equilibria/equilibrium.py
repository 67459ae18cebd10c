"""Equilibria, f(z, p) = 0, with their folds, branch points and Hopf points."""

from dataclasses import replace

import numpy as np

from continuation.model.graph import Node
from continuation.numerics.lapack import eigenvalues
from continuation.problems.equilibria.algebraic import (
    Algebraic,
    AlgebraicDetector,
    AlgebraicSolution,
    crossing_eigenvalue,
)
from continuation.problems.equilibria.branch_point import BranchPoints
from continuation.problems.equilibria.hopf import hopf_coefficients
from continuation.problems.field import linearise
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.solution import GROWTH, TURN, TestFunction, ranks

_ONE_FREQUENCY = 1.001  # pairs that cross together with frequencies in this ratio are one point
_SAME_BRANCH_POINT = 1e-2  # in signature: the stepper places a branch point only roughly
_ZERO_EIGENVALUE = 1e-6  # of the Jacobian, at such a rough place


class Equilibria(Algebraic):
    kind = Kind.EQUILIBRIUM
    stride = 0.0973  # no round number, so that steps do not land exactly on bifurcations

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector = _Detector(self)

    def equations(self) -> tuple[list[Node], list[Node]]:
        return [], self.frame.structure.scaled_rates

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        self.set_spectrum(solution, eigenvalues(self.jacobian(solution)))
        turn = float(solution.tangent[-1] / self.frame.widths[0]) - 1e-14
        solution.tests = {TURN: turn, **solution.tests}
        return solution

    def outline(self, solution: AlgebraicSolution) -> np.ndarray:
        outline = np.array([solution.u[::-1], solution.tangent[::-1]])
        outline[:, 0] /= self.frame.widths[0]
        return outline

    def heading(self, solution: AlgebraicSolution) -> np.ndarray:
        """The direction of the branch, in the user's units."""
        return np.append(solution.tangent[:-1] * self.frame.scale, solution.tangent[-1])

    def null_plane(self, solution: AlgebraicSolution) -> list[np.ndarray]:
        """Two directions that span the tangents of both branches at a branch point."""
        units = self.metric(solution.u)[0]
        matrix = linearise(self.function, solution.u, self.frame.constants, len(units))
        return list(np.linalg.svd(matrix * units)[2][-2:] * units)


class _Detector(AlgebraicDetector):
    """The parameter's turn and the real crossings tell three cases apart.

    Both occur at a fold, the crossing alone at a branch point, and the turn alone at a pitchfork
    that is met from the side.
    """

    problem: Equilibria

    def classify(self, root: AlgebraicSolution, changed: list[TestFunction]) -> list[Record]:
        problem, turned = self.problem, TURN in changed
        values = [crossing_eigenvalue(root, rank) for rank in ranks(GROWTH, changed)]
        omegas, real = [v.imag for v in values if v.imag], sum(not v.imag for v in values)
        if len(omegas) % 2:
            raise Unresolved
        if omegas and (max(omegas) > _ONE_FREQUENCY * min(omegas) or (turned and not real)):
            raise Unresolved
        found = []
        if omegas:
            coefficients = hopf_coefficients(problem.expansion(root), omegas[0], len(values) == 2)
            hopf = problem.special(root, Kind.H, len(values), **coefficients)
            found.append(replace(hopf, multiplicity=len(omegas) // 2))
        if real == 1 and turned:
            coefficients = problem.expansion(root).fold()
            found.append(problem.special(root, Kind.LP, len(values), **coefficients))
        elif real > 1:
            found.append(replace(problem.special(root, Kind.BP, len(values)), multiplicity=real))
        elif real or not omegas:
            found.append(self._branch_point(root, crossed=bool(real)))
        return found

    def _branch_point(self, root: AlgebraicSolution, crossed: bool) -> Record:
        frame, record = self.problem.frame, self.problem.special(root, Kind.BP, 1)
        exact = BranchPoints(frame)
        solution = exact.solve_near(record)
        # Unless the point is genuine, the step has leapt the gap between branches that nearly meet.
        if solution and not exact.is_genuine(solution):
            raise Unresolved
        if solution and frame.same(exact.record(solution), record, _SAME_BRANCH_POINT):
            record = replace(exact.record(solution), slope=record.slope)
        elif not crossed and abs(root.spectrum).min() > _ZERO_EIGENVALUE * root.test_size:
            raise Unresolved
        return replace(record, heading=self.problem.heading(root))
