"""Branch points of equilibria: f + beta w = 0, J' w = 0, w . f_p c = 0.

This is the system of Moore, Numer. Funct. Anal. Optim. 2 (1980). The unfolding beta makes it
regular. It is zero at a true branch point, and c is a direction in the parameters that crosses the
curve.
"""

import numpy as np

from continuation.expressions.derivatives import directional, transposed
from continuation.expressions.graph import Node, dot, symbol, symbols
from continuation.numerics.eigen import without
from continuation.numerics.lapack import eigenvalues
from continuation.problems.equilibria.algebraic import Algebraic, AlgebraicEnds, Gauge
from continuation.problems.equilibria.fold import ZeroEigenvalueDetector
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.field import jacobian_at
from continuation.problems.unfolding import first_crossing, next_crossing
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Discretisation
from continuation.tolerances import SOLVE_ROUNDING

_NEAR_DOUBLE_ZERO = 1e-4  # of the Jacobian: a second eigenvalue this small has lost half its digits


class BranchPoints(Algebraic):
    kind = Kind.BP

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector, self.ends = ZeroEigenvalueDetector(self), _Ends(self)
        self.mesh = _TurningCrossing(frame)

    def equations(self) -> tuple[list[Node], list[Node]]:
        frame, rates = self.frame, self.rates
        w, (beta,), c = symbols("w", frame.n), symbols("beta", 1), symbols("c", frame.k)
        drift = directional(rates, dict(zip(map(symbol, frame.names), c, strict=True)))
        unfolded = [f + beta * component for f, component in zip(rates, w, strict=True)]
        return [*w, beta, *c], [*unfolded, *transposed(rates, frame.structure.z, w), dot(w, drift)]

    def gauges(self) -> list[Gauge]:
        n = self.frame.n
        crossing: list[Gauge] = [{n + 1 + i: None} for i in range(self.frame.k)]
        return [{i: i for i in range(n)}, *crossing]

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        w = np.linalg.svd(jacobian)[0][:, -1]
        return np.concatenate([w, [0.0], first_crossing(self.frame, record)])

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        jacobian = self.jacobian(solution)
        others = without(eigenvalues(jacobian), 0j)
        if self.frame.n > 1 and abs(others).min() < _NEAR_DOUBLE_ZERO * abs(jacobian).max():
            others[abs(others).argmin()] += np.trace(jacobian) - others.sum()  # sums are exact
        self.set_spectrum(solution, others, 0.0)
        return solution

    def is_genuine(self, solution: AlgebraicSolution) -> bool:
        """Whether two branches truly cross here."""
        frame = self.frame
        # Next to the point, since a scalar equation's Jacobian vanishes at it.
        nearby = jacobian_at(frame, solution.u[: frame.n] + 0.1, solution.u[-frame.k :])
        size = max(solution.test_size, abs(nearby).max())
        return bool(abs(solution.u[2 * frame.n]) <= SOLVE_ROUNDING * size)


class _TurningCrossing(Discretisation[AlgebraicSolution]):
    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def adapt(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        return next_crossing(self.frame, solution, 2 * self.frame.n + 1)


class _Ends(AlgebraicEnds):
    problem: BranchPoints

    def approached(self, a: AlgebraicSolution, b: AlgebraicSolution) -> Ending | None:
        if not self.problem.is_genuine(b):
            return Ending(Reason.DEGENERATE, self.problem.record(a))
        return super().approached(a, b)
