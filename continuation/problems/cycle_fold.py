"""Folds of cycles: v' = J v + sigma f has a periodic solution that is no shift in phase."""

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.cycle_curves import CycleCurve
from continuation.results.kinds import Kind
from continuation.stepper.contract import Solution


class CycleFolds(CycleCurve):
    """A forced orbit has no phase to shift, and so no sigma."""

    kind = Kind.LPC

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, int(self.autonomous)

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        v, sigma = self.variation("v"), symbols("sigma", self.added)
        changes = directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))
        if sigma:
            changes = [jv + sigma[0] * f for jv, f in zip(changes, flow, strict=True)]
        return v, sigma, flow + changes

    def gauges(self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray) -> None:
        n = self.frame.n
        self.grid(rows[0])[..., n:] = weights * self.grid(u)[..., n:]
        if self.autonomous:
            rows[0, -self.q] = u[-self.q]
            self.grid(rows[1])[..., n:] = phase

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        return (1.0,)
