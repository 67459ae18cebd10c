"""Compare a census with what the curves claim at its value."""

from collections.abc import Sequence
from dataclasses import dataclass

from continuation.attractors.census import Census, Outcome
from continuation.curves.revisit import solution_in_step
from continuation.regions.evidence import Doubt, Probe
from continuation.regions.intervals import claims
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import Stability
from continuation.results.record import Record


@dataclass(frozen=True)
class Claim:
    """A solution that a curve holds to be stable, solved anew at one value."""

    curve: Branch
    solved: Record | None  # None if that failed


class Auditor:
    """Solves each claim once, however often the curves are audited."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._claims: dict[tuple[Branch, int, float], Claim] = {}

    def claims(self, curves: Sequence[Branch], value: float) -> list[Claim]:
        keys = [
            (c, i, value)
            for c, i, stability in claims(curves, value)
            if stability == Stability.STABLE
        ]
        for key in keys:
            if key not in self._claims:
                self._claims[key] = Claim(key[0], solution_in_step(*key))
        return [self._claims[key] for key in keys]

    def confirmed(self, curves: Sequence[Branch], value: float) -> list[Record]:
        solved = [claim.solved for claim in self.claims(curves, value)]
        return [record for record in solved if record and record.stable]

    def unexplained(self, curves: Sequence[Branch], census: Census) -> list[Record]:
        """The census's stable solutions that are none of those that the curves claim."""
        confirmed = self.confirmed(curves, census.value)
        return [
            record
            for record in census.solutions
            if not any(record is other or self.frame.same(record, other) for other in confirmed)
        ]

    def probe(self, curves: Sequence[Branch], census: Census, beyond_reach: set[Record]) -> Probe:
        """`beyond_reach` are cycles that are left out on purpose, and count as other attractors."""
        confirmed, doubts = self.confirmed(curves, census.value), []
        twice = any(self.frame.same(a, b) for i, a in enumerate(confirmed) for b in confirmed[:i])
        if twice or len(confirmed) < len(self.claims(curves, census.value)):
            doubts.append(Doubt.UNCONFIRMED)
        unexplained = set(self.unexplained(curves, census))
        if unexplained - beyond_reach:
            doubts.append(Doubt.UNEXPLAINED)
        other = Outcome.OTHER in census.outcomes or bool(unexplained & beyond_reach)
        return Probe(census.value, census.settled, other, tuple(doubts))
