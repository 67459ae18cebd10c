"""Period doublings: v' = J v has a solution with v(1) = -v(0)."""

from continuation.expressions.derivatives import directional
from continuation.expressions.graph import Node, symbols
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.critical import Critical
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.setting import MINUS_ONE, PRODUCT, Term
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.kinds import Kind


class Doublings(Critical):
    kind = Kind.PD
    flips = True
    critical = MINUS_ONE

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, 0

    def equations(self, flow: list[Node]) -> Equations:
        v = symbols("v", self.frame.n)
        changes = directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))
        return Equations(v, [], flow + changes)

    def gauges(self) -> list[Term]:
        return [Term(0, PRODUCT, i, i) for i in range(self.frame.n, 2 * self.frame.n)]

    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient:
        return expansion.doubling()

    def without_poles(self, solution: CycleSolution) -> float:
        return self.gap_from(1.0, solution) * self.gap_from(-1.0, solution)
