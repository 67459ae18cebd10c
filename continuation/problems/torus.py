"""Neimark-Sacker points: w' = J w - i theta w has a periodic solution, for multipliers exp(±i theta)."""

import cmath
import math

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.cycle_curves import CycleCurve
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution

_RESONANT = 2e-3  # the system is singular at theta = 0 and pi, where the curve ends


class Tori(CycleCurve):
    kind = Kind.NS

    def sizes(self) -> tuple[int, int]:
        return 3 * self.frame.n, 1

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        v, w, (theta,) = self.variation("v"), self.variation("w"), symbols("theta", 1)
        z = self.frame.structure.z
        jv, jw = (directional(flow, dict(zip(z, x, strict=True))) for x in (v, w))
        real = [a + theta * b for a, b in zip(jv, w, strict=True)]
        imaginary = [a - theta * b for a, b in zip(jw, v, strict=True)]
        return v + w, [theta], flow + real + imaginary

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        n = self.frame.n
        v, w = weights * self.grid(u)[..., n : 2 * n], weights * self.grid(u)[..., 2 * n :]
        self.grid(rows[0])[..., n:] = np.concatenate([v, w], axis=2)
        self.grid(rows[1])[..., n:] = np.concatenate([-w, v], axis=2)

    def scalars(self, point: Point) -> list[float]:
        return [point.coefficients["theta"]]

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        multiplier = cmath.exp(1j * solution.u[-self.q])
        return multiplier, multiplier.conjugate()

    def inspect(self, solution: Solution) -> Solution:
        theta = abs(math.remainder(solution.u[-self.q], 2 * math.pi))
        super().inspect(solution).stops.append(min(theta, math.pi - theta) - _RESONANT)
        solution.extras["coefficients"] = {"theta": theta}
        return solution

    def reach(self, solution: Solution) -> float:
        rate = float(solution.tangent[-self.q])
        left = (-math.copysign(1.0, rate) * solution.u[-self.q]) % math.pi
        return min(super().reach(solution), min(0.75 * left, 0.3) / (abs(rate) + 1e-300))

    def stopped(self, solution: Solution, index: int) -> End:
        if index < len(solution.stops) - 1:
            return super().stopped(solution, index)
        return End(Reason.RESONANCE, self.point(solution))

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        if reason == Reason.STALLED and solution.stops[-1] < 20 * _RESONANT:
            reason = Reason.RESONANCE
        return super().abandoned(solution, reason)
