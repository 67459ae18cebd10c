"""Neimark-Sacker points: w' = J w - i theta w has a periodic solution, for multipliers exp(±i theta)."""

import math

import numpy as np

from continuation.expressions.derivatives import directional
from continuation.expressions.graph import Node, symbols
from continuation.problems.cycles.codimension_two import QUARTER, THIRD
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.critical import Critical
from continuation.problems.cycles.ends import OrbitEnds
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.setting import PAIR, PRODUCT, Term
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.stepper.solution import TestFunction
from continuation.tolerances import TINY

RESONANCE = TestFunction("resonance")

_RESONANT = 2e-3  # the system is singular at theta = 0 and pi, where the curve ends
_NEARLY_RESONANT = 20 * _RESONANT  # a corrector that stalls within this has met that singularity
# What one step may cover. The angle falls like a root, and so is gone twice as soon as its rate says.
_SHARE_OF_ANGLE = 0.4  # of what is left to a resonance
_MAX_ANGLE = 0.3  # in radians


class Tori(Critical):
    kind = Kind.NS
    critical = PAIR

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        super().__init__(frame, cover)
        self.ends = _Ends(self, self.collocation)

    def sizes(self) -> tuple[int, int]:
        return 3 * self.frame.n, 1

    def equations(self, flow: list[Node]) -> Equations:
        v, w, (theta,) = symbols("v", self.frame.n), symbols("w", self.frame.n), symbols("theta", 1)
        z = self.frame.structure.z
        jv, jw = (directional(flow, dict(zip(z, x, strict=True))) for x in (v, w))
        real = [a + theta * b for a, b in zip(jv, w, strict=True)]
        imaginary = [a - theta * b for a, b in zip(jw, v, strict=True)]
        return Equations(v + w, [theta], flow + real + imaginary)

    def gauges(self) -> list[Term]:
        """The function v + i w keeps its size and its angle."""
        n, terms = self.frame.n, []
        for v, w in zip(range(n, 2 * n), range(2 * n, 3 * n), strict=True):
            terms += [Term(0, PRODUCT, v, v), Term(0, PRODUCT, w, w)]
            terms += [Term(1, PRODUCT, v, w, sign=-1), Term(1, PRODUCT, w, v)]
        return terms

    def scalars(self, record: Record) -> list[float]:
        return [record.coefficients["theta"]]

    def set_mode(self, guess: CycleSolution) -> None:
        """Put in the function that best fits the guess's angle, where no multiplier has that yet."""
        frame, grid, theta = self.frame, guess.grid, guess.u[-self.layout.q]
        orbit = Profile(self.collocation.period(guess.u), guess.mesh, grid[..., : frame.n].copy())
        flow = OrbitExpansion(frame, guess.u[-frame.k :], orbit).flow
        mode = flow.solve(flow.null_function(theta=theta), theta=theta)[0]
        mode /= abs(mode).max()
        grid[..., frame.n :] = np.concatenate([mode.real, mode.imag], axis=2)

    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient:
        return expansion.torus(solution.u[-self.layout.q])

    def without_poles(self, solution: CycleSolution) -> float:
        """The pole at the resonance 1:3 is only imaginary. Those at the curve's ends drown the test."""
        at_end = abs(math.sin(solution.u[-self.layout.q])) < _NEARLY_RESONANT
        return math.nan if at_end else self.gap_from(1.0, solution)

    def inspect(self, solution: CycleSolution) -> CycleSolution:
        theta = abs(math.remainder(solution.u[-self.layout.q], 2 * math.pi))
        super().inspect(solution).stops[RESONANCE] = min(theta, math.pi - theta) - _RESONANT
        solution.coefficients = {"theta": theta, **solution.coefficients}
        solution.tests = {
            THIRD: theta - 2 * math.pi / 3,
            QUARTER: theta - math.pi / 2,
            **solution.tests,
        }
        return solution

    def max_step(self, solution: CycleSolution) -> float:
        rate = float(solution.tangent[-self.layout.q])
        left = (-math.copysign(1.0, rate) * solution.u[-self.layout.q]) % math.pi
        angle = min(_SHARE_OF_ANGLE * left, _MAX_ANGLE)
        return min(super().max_step(solution), angle / (abs(rate) + TINY))


class _Ends(OrbitEnds):
    def crossed(self, solution: CycleSolution, stop: TestFunction) -> Ending:
        if stop == RESONANCE:
            return Ending(Reason.RESONANCE, self.problem.record(solution))
        return super().crossed(solution, stop)

    def abandoned(self, solution: CycleSolution, reason: Reason) -> Ending:
        if reason == Reason.STALLED and solution.stops[RESONANCE] < _NEARLY_RESONANT:
            reason = Reason.RESONANCE
        return super().abandoned(solution, reason)
