"""Branch points of cycles, by Moore's system with the adjoint solution w:

    z' = F + beta w,    w' = -J' w + gamma F,    ∫ w . F_p c = 0,    ∫ w . F = 0

Each integral is one more periodic component. A forced orbit has neither gamma nor the last one.
"""

import numpy as np

from continuation.model.derivatives import directional, transposed
from continuation.model.graph import Node, dot, symbol, symbols
from continuation.problems.branch_point import first_crossing, next_crossing
from continuation.problems.cycle_curves import CycleCurve
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution


class CycleBranchPoints(CycleCurve):
    """The added scalars are c, beta and gamma."""

    kind = Kind.BPC

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n + 1 + self.autonomous, self.frame.k + 1 + self.autonomous

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        frame = self.frame
        w, c = self.variation("w"), symbols("c", frame.k)
        beta, *gamma = symbols("beta", 1 + self.autonomous)
        adjoint = [-x for x in transposed(flow, frame.structure.z, w)]
        integrands = [
            dot(w, directional(flow, dict(zip(map(symbol, frame.names), c, strict=True))))
        ]
        if gamma:
            adjoint = [x + gamma[0] * f for x, f in zip(adjoint, flow, strict=True)]
            integrands.append(dot(w, flow))
        unfolded = [f + beta * x for f, x in zip(flow, w, strict=True)]
        integrals = symbols("integral", len(integrands))
        return w + integrals, [*c, beta, *gamma], unfolded + adjoint + integrands

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        n, k = self.frame.n, self.frame.k
        self.grid(rows[0])[..., n : 2 * n] = weights * self.grid(u)[..., n : 2 * n]
        for i in range(k):
            rows[1 + i, i - self.q] = 1.0
        for i in range(2 * n, self.d):
            self.grid(rows[1 + k + i - 2 * n])[..., i] = weights[..., 0]

    def scalars(self, point: Point) -> list[float]:
        return [*first_crossing(self.frame, point), *[0.0] * (1 + self.autonomous)]

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        return (1.0,)

    def genuine(self, solution: Solution) -> bool:
        """Whether beta is as small as a mesh without the orbit's symmetry allows."""
        w = self.grid(solution.u)[..., self.frame.n : 2 * self.frame.n]
        return bool(
            abs(solution.u[self.frame.k - self.q]) * abs(w).mean() < self.error(solution) + 1e-9
        )

    def adapt(self, solution: Solution) -> Solution:
        solution = super().adapt(solution)
        return next_crossing(self.frame, solution, len(solution.u) - self.q)

    def finished(self, a: Solution, b: Solution) -> End | None:
        if not self.genuine(b):
            return End(Reason.DEGENERATE, self.point(a))
        return super().finished(a, b)
