"""Branch points of equilibria, by Moore's system: f + beta w = 0, J' w = 0, w . f_p c = 0.

The unfolding beta makes the system regular. It is zero at a true branch point, and c is a direction
in the parameters that crosses the curve.
"""

from dataclasses import replace

import numpy as np

from continuation.model.derivatives import directional, transposed
from continuation.model.graph import Node, dot, symbol, symbols
from continuation.problems.algebraic import jacobian_at
from continuation.problems.fold import ZeroEigenvalue
from continuation.problems.spectra import without
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution
from continuation.stepper.frame import Frame


def first_crossing(frame: Frame, point: Point) -> np.ndarray:
    """A direction that crosses the curve through `point`: the one in which it was found."""
    found_in = list(point._free) if len(point._free) == 1 else []
    return frame.widths * [
        1.0 if name in found_in else 0.01 * (i + 1) for i, name in enumerate(frame.names)
    ]


def next_crossing(frame: Frame, solution: Solution, place: int) -> Solution:
    """The solution with its crossing direction, at u[place:place + 2], normal to the curve."""
    along = solution.tangent[-2:] / frame.widths
    u = solution.u.copy()
    across = np.array([-along[1], along[0]]) / (np.hypot(*along) + 1e-300)
    if across.any():
        u[place : place + 2] = across * frame.widths
    tangent = solution.tangent.copy()
    tangent[place : place + 2] = 0.0
    return replace(solution, u=u, tangent=tangent, bend=None)


class BranchPoints(ZeroEigenvalue):
    kind = Kind.BP

    def equations(self) -> tuple[list[Node], list[Node]]:
        frame, rates = self.frame, self.frame.structure.scaled_rates
        w, (beta,), c = symbols("w", frame.n), symbols("beta", 1), symbols("c", frame.k)
        drift = directional(rates, dict(zip(map(symbol, frame.names), c, strict=True)))
        unfolded = [f + beta * component for f, component in zip(rates, w, strict=True)]
        return [*w, beta, *c], [*unfolded, *transposed(rates, frame.structure.z, w), dot(w, drift)]

    def gauges(self, aux: np.ndarray) -> np.ndarray:
        n, k = self.frame.n, self.frame.k
        rows = np.zeros((1 + k, len(aux)))
        rows[0, :n], rows[1:, -k:] = aux[:n], np.eye(k)
        return rows

    def auxiliaries(self, point: Point, jacobian: np.ndarray) -> np.ndarray:
        w = np.linalg.svd(jacobian)[0][:, -1]
        return np.concatenate([w, [0.0], first_crossing(self.frame, point)])

    def inspect(self, solution: Solution) -> Solution:
        rest = without(np.linalg.eigvals(self.jacobian(solution)), 0.0)
        if self.frame.n > 1 and abs(rest).min() < 1e-4 * abs(self.jacobian(solution)).max():
            trace = np.trace(self.jacobian(solution))  # next to a double zero, only sums are exact
            rest[abs(rest).argmin()] += trace - rest.sum()
        solution.tests = self.judge(solution, rest, 0.0)
        return solution

    def genuine(self, solution: Solution) -> bool:
        frame = self.frame
        # Next to the point, since a scalar equation's Jacobian vanishes at it.
        nearby = jacobian_at(frame, solution.u[: frame.n] + 0.1, solution.u[-frame.k :])
        rate = max(solution.extras["rate"], abs(nearby).max())
        return bool(abs(solution.u[2 * frame.n]) <= 1e-13 * rate)

    def adapt(self, solution: Solution) -> Solution:
        return next_crossing(self.frame, solution, 2 * self.frame.n + 1)

    def finished(self, a: Solution, b: Solution) -> End | None:
        if not self.genuine(b):
            return End(Reason.DEGENERATE, self.point(a))
        return super().finished(a, b)
