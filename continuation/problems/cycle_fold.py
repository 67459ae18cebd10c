"""Folds of cycles: v' = J v + sigma f has a periodic solution that is no shift in phase."""

import numpy as np

from continuation.model.derivatives import directional, jacobian
from continuation.model.graph import ZERO, Node, symbols, total
from continuation.problems.cycle_curves import CycleCurve
from continuation.results.kinds import Kind
from continuation.stepper.contract import Solution
from continuation.stepper.frame import Frame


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

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        n = self.frame.n
        self.grid(rows[0])[..., n:] = weights * self.grid(u)[..., n:]
        if self.autonomous:
            rows[0, -self.q] = u[-self.q]
            self.grid(rows[1])[..., n:] = phase

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        return (1.0,)


class PlanarCycleFolds(CycleCurve):
    """In the plane the one multiplier is 1 where the integral of the trace is 0.

    Unlike the general system, this stays well conditioned on canards and next to a saddle. The
    integral is a third component, which must be periodic.
    """

    kind = Kind.LPC

    def sizes(self) -> tuple[int, int]:
        return 3, 0

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        entries = jacobian(flow, self.frame.structure.z)
        return symbols("integral", 1), [], [*flow, total(entries.get((i, i), ZERO) for i in (0, 1))]

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        self.grid(rows[0])[..., 2] = weights[..., 0]

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        return (1.0,)


def cycle_folds(frame: Frame, cover: int) -> CycleCurve:
    planar = frame.n == 2 and frame.structure.period is None
    return (PlanarCycleFolds if planar else CycleFolds)(frame, cover)
