"""Compare a census with what the curves claim at its value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

from continuation.attractors.census import Census, Outcome
from continuation.curves.revisit import solution_in_step
from continuation.regions.evidence import Doubt, Probe
from continuation.regions.intervals import claims
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind, Stability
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
        self._claims: dict[tuple[Branch, float], list[Claim]] = {}
        self._same = cache(frame.same)
        self._probes: dict[Census, tuple[object, Probe]] = {}  # each with what it rests on

    def claims(self, curves: Sequence[Branch], value: float) -> list[Claim]:
        found = []
        for curve in curves:
            if (own := self._claims.get((curve, value))) is None:
                steps = [i for _, i, claim in claims([curve], value) if claim == Stability.STABLE]
                own = [Claim(curve, solution_in_step(curve, i, value)) for i in steps]
                self._claims[curve, value] = own
            found += own
        return found

    def confirmed(self, curves: Sequence[Branch], value: float) -> list[Record]:
        solved = [claim.solved for claim in self.claims(curves, value)]
        return [record for record in solved if record and record.stable]

    def unexplained(self, curves: Sequence[Branch], census: Census) -> list[Record]:
        """The census's stable solutions that are none of those that the curves claim."""
        confirmed = self.confirmed(curves, census.value)
        return [
            record
            for record in census.solutions
            if not any(record is other or self._same(record, other) for other in confirmed)
        ]

    def probe(self, curves: Sequence[Branch], census: Census, thorough: bool) -> Probe:
        basis = (*curves, census.progress, thorough)
        if census not in self._probes or self._probes[census][0] != basis:
            self._probes[census] = basis, self._new_probe(curves, census, thorough)
        return self._probes[census][1]

    def _new_probe(self, curves: Sequence[Branch], census: Census, thorough: bool) -> Probe:
        confirmed, doubts = self.confirmed(curves, census.value), []
        # Pieces of one stiff or non-smooth branch may overlap. Such a cycle counts once.
        pairs = combinations(confirmed, 2)
        twice = {b for a, b in pairs if self._same(a, b)}
        if not all(record.profile for record in twice) or len(confirmed) < len(
            self.claims(curves, census.value)
        ):
            doubts.append(Doubt.UNCONFIRMED)
        unexplained = self.unexplained(curves, census)
        cycles = sum(record.profile is not None for record in unexplained)
        if cycles < len(unexplained):
            doubts.append(Doubt.UNEXPLAINED)
        kinds = {motion.kind for motion in census.motions}
        kinds |= {AttractorKind.UNSETTLED} if Outcome.OTHER in census.outcomes else set()
        others = tuple(kind for kind in AttractorKind if kind in kinds) if kinds else ()
        return Probe(
            census.value,
            thorough,
            census.settled,
            cycles - len(twice) * (not doubts),
            others,
            tuple(doubts),
            census.transients > 0,
        )
