"""Period doublings: v' = J v has a solution with v(1) = -v(0)."""

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node
from continuation.problems.cycle_curves import CycleCurve
from continuation.results.kinds import Kind
from continuation.stepper.contract import Solution


class Doublings(CycleCurve):
    kind = Kind.PD
    flips = True

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, 0

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        v = self.variation("v")
        return v, [], flow + directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        self.grid(rows[0])[..., self.frame.n :] = weights * self.grid(u)[..., self.frame.n :]

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        return (-1.0,)
