"""Folds of equilibria, f = 0 and J v = 0, with cusps, Bogdanov-Takens and zero-Hopf points."""

import numpy as np

from continuation.expressions.derivatives import directional
from continuation.expressions.graph import Node, symbols
from continuation.numerics.eigen import complement
from continuation.numerics.lapack import checked
from continuation.problems.equilibria.algebraic import (
    Algebraic,
    AlgebraicDetector,
    Gauge,
    crossing_eigenvalue,
)
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.solution import GROWTH, TestFunction, ranks
from continuation.tolerances import SLACK

CUSP = TestFunction("cusp")  # the fold's quadratic coefficient, without its pole at BT

_RANK_FLOOR = 1e-12  # a second singular value that is smaller belongs to a second null vector


class Folds(Algebraic):
    kind = Kind.LP

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector = _FoldDetector(self)

    def equations(self) -> tuple[list[Node], list[Node]]:
        structure = self.frame.structure
        v, rates = symbols("v", self.frame.n), structure.scaled_rates
        return v, rates + directional(rates, dict(zip(structure.z, v, strict=True)))

    def gauges(self) -> list[Gauge]:
        return [{i: i for i in range(self.frame.n)}]

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        return np.linalg.svd(jacobian)[2][-1]

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        n, jacobian = self.frame.n, self.jacobian(solution)
        v = solution.u[n : 2 * n]
        self.set_spectrum(
            solution, checked(complement(solution.derivative, v[None]), jacobian), 0.0
        )
        # The left null vector, signed as in the adjugate so that it is continuous through BT.
        left, _, right = np.linalg.svd(jacobian)
        w = left[:, -1] * np.linalg.det(left) * np.linalg.det(right) * np.sign(right[-1] @ v)
        curvature = solution.derivative[n:, :n] @ v
        solution.tests[CUSP] = float(w @ curvature - 1e-14 * abs(curvature).sum())
        return solution

    def record(self, solution: AlgebraicSolution) -> Record:
        with np.errstate(divide="ignore", invalid="ignore"):  # the coefficient has a pole at BT
            solution.coefficients = self.expansion(solution).fold()
        return super().record(solution)


class ZeroEigenvalueDetector(AlgebraicDetector):
    """For curves along which one eigenvalue is zero."""

    def classify(self, root: AlgebraicSolution, changed: list[TestFunction]) -> list[Record]:
        problem, crossings = self.problem, ranks(GROWTH, changed)
        if not crossings:
            return [problem.special(root, Kind.CP, 0, **problem.expansion(root).cusp())]
        value = crossing_eigenvalue(root, crossings[0])
        if not value.imag:
            return [problem.special(root, Kind.BT, 1, **self._takens(root))]
        if len(crossings) % 2:
            raise Unresolved
        return [problem.special(root, Kind.ZH, 2, omega=value.imag)]

    def _takens(self, root: AlgebraicSolution) -> dict[str, float]:
        """The coefficients at a double zero. There are none if it has two eigenvectors."""
        values = np.linalg.svd(self.problem.jacobian(root), compute_uv=False)
        one_eigenvector = values[-2] > SLACK * values[0] + _RANK_FLOOR
        return self.problem.expansion(root).takens() if one_eigenvector else {}


class _FoldDetector(ZeroEigenvalueDetector):
    watched = (CUSP,)

    def is_comparable(self, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
        """The test for cusps has the sign of the null vector v, and Newton's method can end at -v."""
        vector = slice(self.problem.frame.n, 2 * self.problem.frame.n)
        return bool(a.u[vector] @ b.u[vector] > 0)
