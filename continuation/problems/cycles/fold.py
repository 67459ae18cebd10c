"""Folds of cycles: v' = J v + sigma f has a periodic solution that is no shift in phase."""

import numpy as np

from continuation.model.derivatives import directional, jacobian
from continuation.model.graph import ZERO, Node, symbols, total
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.results.frame import Frame
from continuation.results.kinds import Kind


class CycleFolds(Periodic):
    """A forced orbit has no phase to shift, and so no sigma."""

    kind = Kind.LPC

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, int(self.autonomous)

    def equations(self, flow: list[Node]) -> Equations:
        v, sigma = symbols("v", self.frame.n), symbols("sigma", self.layout.added)
        changes = directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))
        if sigma:
            changes = [jv + sigma[0] * f for jv, f in zip(changes, flow, strict=True)]
        return Equations(v, sigma, flow + changes)

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        n = self.frame.n
        self.layout.grid(rows[0])[..., n:] = weights * self.layout.grid(u)[..., n:]
        if self.autonomous:
            rows[0, -self.layout.q] = u[-self.layout.q]
            self.layout.grid(rows[1])[..., n:] = phase

    def critical(self, solution: CycleSolution) -> tuple[complex, ...]:
        return (1.0,)


class PlanarCycleFolds(Periodic):
    """In the plane the one multiplier is 1 where the integral of the trace is 0.

    Unlike the general system, this stays well conditioned on canards and next to a saddle. The
    integral is a third component, which must be periodic.
    """

    kind = Kind.LPC

    def sizes(self) -> tuple[int, int]:
        return 3, 0

    def equations(self, flow: list[Node]) -> Equations:
        entries = jacobian(flow, self.frame.structure.z)
        trace = total(entries.get((i, i), ZERO) for i in (0, 1))
        return Equations(symbols("integral", 1), [], [*flow, trace])

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        self.layout.grid(rows[0])[..., 2] = weights[..., 0]

    def critical(self, solution: CycleSolution) -> tuple[complex, ...]:
        return (1.0,)


def cycle_folds(frame: Frame, cover: int) -> Periodic:
    planar = frame.n == 2 and not frame.forced
    return (PlanarCycleFolds if planar else CycleFolds)(frame, cover)
