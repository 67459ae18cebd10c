"""Period doublings: v' = J v has a solution with v(1) = -v(0)."""

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.critical import Critical
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.solution import CycleSolution
from continuation.results.kinds import Kind


class Doublings(Critical):
    kind = Kind.PD
    flips = True

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, 0

    def equations(self, flow: list[Node]) -> Equations:
        v = symbols("v", self.frame.n)
        changes = directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))
        return Equations(v, [], flow + changes)

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        grid, n = self.layout.grid, self.frame.n
        grid(rows[0])[..., n:] = weights * grid(u)[..., n:]

    def critical(self, solution: CycleSolution) -> tuple[complex, ...]:
        return (-1.0,)

    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient:
        return expansion.doubling()

    def without_poles(self, solution: CycleSolution) -> float:
        return self.gap_from(1.0, solution) * self.gap_from(-1.0, solution)
