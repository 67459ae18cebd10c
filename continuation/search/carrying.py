"""Carry the attractors that no curve holds along a line, and find how far each reaches."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.attractors.census import Census, Outcome
from continuation.regions.reaches import torus_birth
from continuation.results.kinds import AttractorKind
from continuation.results.motion import Motion
from continuation.search.line import Line

_ENDURANCE = 150_000  # steps that chaos must last at the edge of its range
_ATTEMPTS = 3  # at finding its leak, since any one may miss it
_ENDURANCE_SHARE = 0.3  # of the work that is left at first: the most that such runs may take
_MAX_CARRIED = 6  # attractors from one census to the next


class Carrier:
    """Censuses are added until they lie `spacing` apart wherever such an attractor is, and
    `bracket` apart wherever the attractors change. Both are shares of the box.
    """

    def __init__(self, line: Line, spacing: float, bracket: float, work: float) -> None:
        self.line, self.frame = line, line.frame
        self.spacing, self.bracket = (share * line.frame.widths[0] for share in (spacing, bracket))
        self._limit = self.frame.budget.spent + min(work, self.frame.budget.left)
        self._endurance = _ENDURANCE_SHARE * (self._limit - self.frame.budget.spent)
        self._carried: set[tuple[Motion, Census]] = set()
        self._endured: set[Motion] = set()

    def run(self, endure: bool) -> None:
        """Coarse to fine, so that a budget that ends leaves an even picture."""
        if not any(map(self._own, self.line.censuses)):
            return
        width = self.frame.widths[0]
        while width > self.bracket / 2 and self._has_work:
            self._carry()
            for a, b in sorted(self._pairs(width), key=self._urgency):
                if self._has_work:
                    self._between(a, b)
            width /= 2
        while endure and self._refute_transient():
            while self._refute_transient():  # in strides, before the new edge is bracketed
                pass
            for a, b in list(self._pairs(0.0)):
                self._between(a, b)
        self._carry()

    @property
    def _has_work(self) -> bool:
        return self.frame.budget.spent < self._limit and not self.frame.budget.exhausted

    def _ordered(self) -> list[Census]:
        return sorted(self.line.censuses, key=lambda census: census.value)

    def _pairs(self, width: float) -> Iterator[tuple[Census, Census]]:
        """The neighbours that are more than `width` apart, and want a census between them."""
        probes = [(census, self.line.probe_of(census)) for census in self._ordered()]
        for (a, first), (b, second) in pairwise(probes):
            gap, both_tell = b.value - a.value, first.tells and second.tells
            explained = torus_birth(self.line.curves, first, second) is not None
            differ = first.findings != second.findings and not explained
            wanted = self.bracket if differ and both_tell else self.spacing
            if gap > max(width, wanted) and (any(first.findings) or any(second.findings)):
                yield a, b

    def _urgency(self, pair: tuple[Census, Census]) -> tuple[bool, float]:
        """Changes come first, since a wide one is doubt; and of those, the widest."""
        first, second = map(self.line.probe_of, pair)
        return first.findings == second.findings, first.value - second.value

    def _between(self, a: Census, b: Census) -> None:
        """What is found there from one side need not be carried back to that side."""
        motions = [motion for census in (a, b) for motion in self._own(census)]
        census = self.line.count((a.value + b.value) / 2, self._starts(motions), thorough=False)
        self._carried |= {(motion, census) for motion in motions}
        findings = self.line.probe_of(census).findings
        for side in (side for side in (a, b) if self.line.probe_of(side).findings == findings):
            self._carried |= {(motion, side) for motion in self._own(census)}

    def _carry(self) -> None:
        """Start each census from what its neighbours have, first to the right and then back."""
        ordered = self._ordered()
        for source, target in [*pairwise(ordered), *pairwise(ordered[::-1])]:
            motions = [m for m in self._own(source) if (m, target) not in self._carried]
            # A region names tori and chaos once. A refuted transient would only pass for chaos again.
            spared = {motion.kind for motion in target.motions}
            spared |= {AttractorKind.CHAOS} if target.transients else set()
            motions = [motion for motion in motions if motion.kind not in spared]
            self._carried |= {(motion, target) for motion in motions}
            if motions and self._has_work and target.complete:
                self.line.recount(target, self._starts(motions))

    def _own(self, census: Census) -> list[Motion]:
        undecided = [f.motion for f in census.fates if f.outcome == Outcome.OTHER and f.motion]
        return (self.line.uncarried(census) + undecided[:1])[:_MAX_CARRIED]

    def _starts(self, motions: list[Motion]) -> list[np.ndarray]:
        return [self.frame.scaled(motion.x) for motion in motions]

    def _refute_transient(self) -> bool:
        """Run the chaos at an edge of its range for far longer. True if there was any to try.

        Past a crisis, chaos lives on as a transient that outlasts an ordinary census.
        """
        if not self._has_work or self._endurance <= 0:
            return False
        ordered = [census for census in self._ordered() if self.line.probe_of(census).tells]
        for a, b in [*pairwise(ordered), *pairwise(ordered[::-1])]:
            chaos = [
                m for m in a.motions if m.kind == AttractorKind.CHAOS and m not in self._endured
            ]
            if chaos and not self._own(b) and (a.solutions or Outcome.ESCAPE in a.outcomes):
                before = self.frame.budget.spent
                self._endured.add(chaos[0])
                for attempt in range(_ATTEMPTS):
                    if not a.endures(chaos[0], _ENDURANCE, attempt):
                        break
                self._endurance -= self.frame.budget.spent - before
                return True
        return False
