"""Cycles of two saddles, as cycles of a long period.

Two connections make one curve only if an invariant line keeps one of them, or a symmetry ties them.
"""

from collections.abc import Hashable

import numpy as np

from continuation.expressions.graph import Node, symbols
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.homoclinic import Homoclinics
from continuation.problems.cycles.setting import FAST_PHASE, Term
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record

_TWINS = 1e-3  # the relative gap between the rates of saddles that are mirror images


class Heteroclinics(Homoclinics):
    kind = Kind.HET
    max_depth = 14.0  # what vanishes along the invariant line is lost in rounding sooner


class SymmetricHeteroclinics(Heteroclinics):
    """Nothing fixes how mirror images share the time, so each connection gets a phase condition.

    A constant push that breaks the symmetry pays for the second one, and stays zero.
    """

    max_depth = Homoclinics.max_depth

    @property
    def system(self) -> Hashable:
        return self.kind, "symmetric"

    def sizes(self) -> tuple[int, int]:
        return self.frame.n, 1

    def equations(self, flow: list[Node]) -> Equations:
        (push,) = symbols("push", 1)
        return Equations(
            [], [push], [f + push * float(np.cos(1 + 2.3 * i)) for i, f in enumerate(flow)]
        )

    def gauges(self) -> list[Term]:
        return [*super().gauges(), *(Term(1, FAST_PHASE, i, i) for i in range(self.frame.n))]


def heteroclinics(frame: Frame, near: Record) -> Heteroclinics:
    """The system for this cycle. If its saddles are twins, their ratio is the square of the first's."""
    growth = near.spectrum.real
    own = growth[growth < 0].max() / growth[growth > 0].min()
    twins = abs(own**2 / near.coefficients.get("saddle_ratio", np.inf) - 1) < _TWINS
    return SymmetricHeteroclinics(frame) if twins else Heteroclinics(frame)
