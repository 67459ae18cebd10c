"""Equilibria on a corner of the equations, f = 0 and g = 0, at which their branch turns back.

This is the nonsmooth fold of di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical
Systems (2008), section 5.1. The Jacobians of the two sides differ by a multiple of the gradient of g,
so Newton's method takes the same steps from either.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from continuation.expressions.graph import Node
from continuation.numerics.roughness import Watched
from continuation.problems.equilibria.algebraic import Algebraic, AlgebraicEnds
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.field import jacobian_at
from continuation.problems.switches import ASIDE, level, surfaces_near
from continuation.problems.watch import UNWATCHED
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Limit
from continuation.records.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.solution import NOTHING, TestFunction

TURNS = TestFunction("turns")  # positive while the two sides' determinants differ in sign


class CornerFolds(Algebraic):
    """On the surface that is nearest to `record`."""

    kind = Kind.LP

    def __init__(self, frame: Frame, record: Record) -> None:
        super().__init__(frame)
        self.ends = _Ends(self)
        near = surfaces_near(frame, frame.scaled(record.x), frame.values(record), np.inf)
        if not near:
            raise Unresolved
        self.number = near[0].number

    @property
    def system(self) -> Hashable:
        return Limit.CORNER, self.number

    def watched(self) -> Watched:
        """On the corner, rounding decides which side's Jacobian is seen."""
        return UNWATCHED

    def equations(self) -> tuple[list[Node], list[Node]]:
        return [], [*self.frame.structure.scaled_rates, level(self.frame.switches[self.number])]

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        """The spectrum is that of the more stable side."""
        frame, n, u = self.frame, self.frame.n, solution.u
        near = [s for s in surfaces_near(frame, u[:n], u[n:], np.inf) if s.number == self.number]
        if not near:
            raise Unresolved
        sides = [u + side * near[0].normal for side in (ASIDE, -ASIDE)]
        jacobians = [jacobian_at(frame, side[:n], side[n:]) for side in sides]
        spectra = map(np.linalg.eigvals, jacobians)
        self.set_spectrum(solution, min(spectra, key=lambda spectrum: spectrum.real.max()))
        signs, logs = np.linalg.slogdet(jacobians)
        solution.tests, solution.readings = {}, NOTHING
        solution.stops[TURNS] = float(-signs.prod() * np.exp(-np.ptp(logs))) if signs.all() else 0.0
        return solution

    def record(self, solution: AlgebraicSolution) -> Record:
        return replace(super().record(solution), limit=Limit.CORNER)


class _Ends(AlgebraicEnds):
    def crossed(self, solution: AlgebraicSolution, stop: TestFunction) -> Ending:
        reason = Reason.CORNER if stop == TURNS else Reason.BOUND
        return Ending(reason, self.problem.record(solution))
