"""Folds of cycles: v' = J v + sigma f has a periodic solution that is no shift in phase."""

from collections.abc import Hashable

from continuation.expressions.derivatives import directional, jacobian
from continuation.expressions.graph import ZERO, Node, symbols, total
from continuation.problems.cycles.collocation import Equations
from continuation.problems.cycles.critical import Critical
from continuation.problems.cycles.multipliers import driver
from continuation.problems.cycles.normal_forms import Coefficient, OrbitExpansion
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.setting import ITSELF, MEAN, PHASE, PLUS_ONE, PRODUCT, Term
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record

_FOLLOWER_FOLDS = 1e-3  # a follower's multiplier this near to 1 may be the one that makes the fold


class _Folds(Critical):
    kind = Kind.LPC
    critical = PLUS_ONE

    @property
    def attended(self) -> bool:
        return self.frame.has_limits

    def normal_form(self, expansion: OrbitExpansion, solution: CycleSolution) -> Coefficient:
        return expansion.fold()


class CycleFolds(_Folds):
    """A forced orbit has no phase to shift, and so no sigma."""

    def sizes(self) -> tuple[int, int]:
        return 2 * self.frame.n, int(self.autonomous)

    def equations(self, flow: list[Node]) -> Equations:
        v, sigma = symbols("v", self.frame.n), symbols("sigma", self.layout.added)
        changes = directional(flow, dict(zip(self.frame.structure.z, v, strict=True)))
        if sigma:
            changes = [jv + sigma[0] * f for jv, f in zip(changes, flow, strict=True)]
        return Equations(v, sigma, flow + changes)

    def gauges(self) -> list[Term]:
        n = self.frame.n
        terms = [Term(0, PRODUCT, n + i, n + i) for i in range(n)]
        if self.autonomous:
            terms += [Term(0, ITSELF, 0), *(Term(1, PHASE, n + i, i) for i in range(n))]
        return terms


class PlanarCycleFolds(_Folds):
    """If two states oscillate by themselves, their multiplier is 1 where their trace has the mean 0.

    Unlike the general system, this stays well conditioned on canards and next to a saddle. The
    trace's integral is one more component, which must be periodic.
    """

    def __init__(self, frame: Frame, pair: tuple[int, ...]) -> None:
        self.pair = pair
        super().__init__(frame)

    @property
    def system(self) -> Hashable:
        return self.kind, self.pair

    def sizes(self) -> tuple[int, int]:
        return self.frame.n + 1, 0

    def equations(self, flow: list[Node]) -> Equations:
        entries = jacobian(flow, self.frame.structure.z)
        trace = total(entries.get((i, i), ZERO) for i in self.pair)
        return Equations(symbols("integral", 1), [], [*flow, trace])

    def gauges(self) -> list[Term]:
        return [Term(0, MEAN, self.frame.n)]


def cycle_folds(frame: Frame, cover: int, near: Record) -> Periodic:
    """The better system for the fold at, or next to, this cycle."""
    groups = frame.structure.groups
    first = driver(*frame.structure.grouping, frame.scaled(near.extremes)) if groups[1:] else 0
    if frame.dynamics.forced or len(groups[first]) != 2:
        return CycleFolds(frame, cover)
    # The multipliers go by group, so the pair's own comes after those of the states before it.
    own = sum(map(len, groups[:first]))
    multipliers = near.spectrum[:-1].tolist() if len(near.spectrum) == frame.n else []
    if any(abs(m - 1) < _FOLLOWER_FOLDS for i, m in enumerate(multipliers) if i != own):
        return CycleFolds(frame, cover)
    return PlanarCycleFolds(frame, tuple(groups[first].tolist()))
