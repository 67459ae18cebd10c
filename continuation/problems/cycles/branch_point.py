"""Branch points of cycles, by Moore's system with the adjoint solution w:

    z' = F + beta w,    w' = -J' w + gamma F,    ∫ w . F_p c = 0,    ∫ w . F = 0

Each integral is one more periodic component. A forced orbit has neither gamma nor the last one.
"""

from continuation.expressions.derivatives import directional, transposed
from continuation.expressions.graph import Node, dot, symbol, symbols
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.ends import OrbitEnds
from continuation.problems.cycles.mesh import AdaptiveMesh
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.setting import MEAN, ONE, PLUS_ONE, PRODUCT, Term
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.unfolding import first_crossing, next_crossing
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.tolerances import SLACK


class CycleBranchPoints(Periodic):
    """The added scalars are c, beta and gamma."""

    kind = Kind.BPC
    critical = PLUS_ONE

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.mesh, self.ends = _Mesh(self, self.collocation), _Ends(self, self.collocation)

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n + 1 + self.autonomous, self.frame.k + 1 + self.autonomous

    def equations(self, flow: list[Node]) -> Equations:
        frame = self.frame
        w, c = symbols("w", self.frame.n), symbols("c", frame.k)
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
        return Equations(w + integrals, [*c, beta, *gamma], unfolded + adjoint + integrands)

    def gauges(self) -> list[Term]:
        n, k = self.frame.n, self.frame.k
        size = [Term(0, PRODUCT, i, i) for i in range(n, 2 * n)]
        crossing = [Term(1 + i, ONE, i) for i in range(k)]
        integrals = [Term(1 + k + i, MEAN, 2 * n + i) for i in range(1 + self.autonomous)]
        return size + crossing + integrals

    def scalars(self, record: Record) -> list[float]:
        return [*first_crossing(self.frame, record), *[0.0] * (1 + self.autonomous)]

    def is_genuine(self, solution: CycleSolution) -> bool:
        """Whether beta is as small as a mesh without the orbit's symmetry allows."""
        w = solution.grid[..., self.frame.n : 2 * self.frame.n]
        beta = solution.u[self.frame.k - self.layout.q]
        return bool(abs(beta) * abs(w).mean() < solution.error + SLACK)


class _Mesh(AdaptiveMesh):
    def adapt(self, solution: CycleSolution) -> CycleSolution:
        solution = super().adapt(solution)
        return next_crossing(self.frame, solution, len(solution.u) - solution.layout.q)


class _Ends(OrbitEnds):
    problem: CycleBranchPoints

    def approached(self, a: CycleSolution, b: CycleSolution) -> Ending | None:
        if not self.problem.is_genuine(b):
            return Ending(Reason.DEGENERATE, self.problem.record(a))
        return super().approached(a, b)
