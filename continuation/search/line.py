"""Everything on one line in parameter space: its branches, checked and completed by integration."""

from collections import Counter
from functools import cached_property, partial
from itertools import filterfalse, islice

import numpy as np

from continuation.attractors.census import Census
from continuation.attractors.roots import as_record, equilibria_at, is_singular
from continuation.attractors.starts import initial_states, nudged
from continuation.attractors.symmetry import Symmetry, symmetries, with_images
from continuation.curves.collection import BUDGET
from continuation.curves.starts import on_curve
from continuation.curves.tracing import trace
from continuation.problems.table import cover_of
from continuation.progress import report
from continuation.regions.evidence import Evidence, LooseEnd, Probe
from continuation.regions.intervals import breakpoints, claims
from continuation.results.branch import Branch
from continuation.results.caveat import Cause, Caveat
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.motion import Motion, peaks_of
from continuation.results.record import Record, describe
from continuation.search.audit import Auditor
from continuation.search.branches import BESIDE_FOLD, Branches
from continuation.search.places import in_thin_interval, unprobed

MAX_CENSUSES = 80  # thorough ones
_BEYOND_LOOSE_END = 2e-4  # of the parameter's unit: where what lies beyond is sought
_MAX_LOOSE_ENDS = 16
_MAX_RETRACINGS = 3
_SIMPLE = 4  # peaks in a period: the branch of a cycle with more is mostly canards, and left alone
_FORCED_ROUNDS = 3  # of starts: subharmonics have small basins, and hang on no other branch


class Line(Branches):
    """Once the branches are found, censuses look for what they do not explain."""

    def __init__(self, frame: Frame, doublings: int, unstable_doublings: int = 1) -> None:
        super().__init__(frame, doublings, unstable_doublings)
        self.censuses: list[Census] = []
        self._thorough: set[Census] = set()
        self._auditor = Auditor(frame)
        self._retraced: Counter[Kind] = Counter()
        self._visited: set[Record] = set()  # points and ends from which an orbit has been started
        self._tried: set[Record] = set()  # solutions from which a curve has been
        self._put_off: list[Record] = []  # simple cycles that it was too late for

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @cached_property
    def _symmetries(self) -> list[Symmetry]:
        return symmetries(self.frame, self.frame.lows[0] + 0.437 * self.frame.widths[0])

    @property
    def caveats(self) -> list[Caveat]:
        missing = (record for record in self._put_off if not self.holds(record.kind, record))
        return super().caveats + [Caveat(Cause.UNFOLLOWED, r, BUDGET) for r in islice(missing, 1)]

    def probe(self, density: int, thin_too: bool = True) -> None:
        """Take a census in every interval, about `density` in all, and follow what is new.

        Unless `thin_too`, intervals that a picture would not show wait once the work gets scarce.
        """
        while self._may_count():
            done = [census.value for census in self.censuses if census in self._thorough]
            decided = [
                c.value for c in self.censuses if c in self._thorough and self.probe_of(c).tells
            ]
            cuts = breakpoints(self.frame, self.curves)
            values = unprobed(self.frame, cuts, density, done, decided)
            if not thin_too and not self._has_spare():
                values = filterfalse(partial(in_thin_interval, self.frame, cuts), values)
            if (value := next(values, None)) is None:
                return
            self.count(value, [])

    def look_past_loose_ends(self) -> None:
        """Take a census beside each, first where that can clear the longest stretch of doubt."""
        frame, waiting = self.frame, []
        thorough = [census.value for census in self._thorough]
        for record, end in [x for x in self._loose() if x[0] not in self._visited][
            :_MAX_LOOSE_ENDS
        ]:
            self._visited.add(record)
            for side in end.sides:
                gaps = [side * (x - end.value) for x in (*thorough, *frame.lows, *frame.highs)]
                reach = min((gap for gap in gaps if gap > 0), default=0.0)
                value = end.value + side * _BEYOND_LOOSE_END * frame.unit(end.value)
                waiting.append((reach, value, record))
        for _, value, record in sorted(waiting, key=lambda entry: -entry[0]):
            if frame.holds([value]) and self._may_count():
                self.count(value, [frame.scaled(record.x)])

    def look_beyond(self) -> None:
        """Start from each place at which a stable solution is lost, on the side without it."""
        self.look_past_loose_ends()
        frame = self.frame
        for point in [p for p in self.points if p.stable and p not in self._visited]:
            self._visited.add(point)
            for side in {-1, 1} - set(self._stable_sides(point)):
                beyond = [c for c in self.censuses if side * (c.value - frame.values(point)[0]) > 0]
                if beyond and not frame.budget.exhausted:
                    nearest = min(beyond, key=lambda census: side * census.value)  # noqa: B023
                    self.recount(nearest, [nudged(frame, frame.scaled(point.x))])

    def evidence(self) -> Evidence:
        probes = [self.probe_of(census) for census in self.censuses]
        return Evidence(
            self.frame, self.curves, probes, [end for _, end in self._loose()], self.gaps
        )

    def probe_of(self, census: Census) -> Probe:
        return self._auditor.probe(self.curves, census, census in self._thorough)

    def uncarried(self, census: Census) -> list[Motion]:
        """The census's attractors that no curve holds."""
        cycles = [r for r in self._auditor.unexplained(self.curves, census) if r.profile]
        return [*map(census.measured, cycles), *census.motions]

    def _may_count(self) -> bool:
        room = len(self._thorough) < MAX_CENSUSES * self.frame.effort
        return room and not self.frame.budget.exhausted

    def count(self, value: float, carried: list[np.ndarray], thorough: bool = True) -> Census:
        """Take a census from these starts and, if `thorough`, from all the usual ones."""
        report(lambda: f"integrating at {describe(self.frame.place([value]), 4)}")
        starts = carried + (self._usual_starts(value) if thorough else [])
        for claim in self._auditor.claims(self.curves, value):
            if claim.solved and claim.solved.stability == Stability.UNSTABLE:
                self._retrace(claim.curve, claim.solved)
        census = Census(self.frame, value, self._auditor.confirmed(self.curves, value))
        self.censuses.append(census)
        if thorough:
            self._thorough.add(census)
        self.recount(census, starts, images=thorough)
        return census

    def recount(self, census: Census, starts: list[np.ndarray], images: bool = False) -> None:
        """Add these starts to a census, and turn its contradictions into work."""
        census.take(starts)
        if images:
            with_images(census, self._symmetries, [r for r in census.solutions if not r.profile])
        for record in self._auditor.unexplained(self.curves, census):
            if record not in self._tried:
                self._tried.add(record)
                self._explain(record)

    def _usual_starts(self, value: float) -> list[np.ndarray]:
        frame, random = self.frame, self._random
        roots = [
            as_record(frame, z, [value])
            for z in equilibria_at(frame, [value], self.hints(value), 1.0)
        ]
        if not frame.forced:
            claimed = [r for r in self._auditor.confirmed(self.curves, value) if not r.profile]
            self._adopt_equilibria([r for r in roots if not any(frame.same(r, c) for c in claimed)])
        cycles = [
            (c.records[i], stability)
            for c, i, stability in claims(self.curves, value)
            if c.records[i].profile
        ]
        starts = [frame.scaled(r.x) for r, stability in cycles if stability == Stability.UNKNOWN]
        starts += [nudged(frame, frame.scaled(record.x)) for record in self.singular]
        for _ in range(_FORCED_ROUNDS if frame.forced and self.unstable_doublings else 1):
            starts += list(initial_states(frame, value, roots, [r for r, _ in cycles], random))
            cycles = []
        return starts

    def _adopt_equilibria(self, roots: list[Record]) -> None:
        count = len(self.curves)
        self.adopt(r for r in roots if not self.holds(r.kind, r) and not is_singular(self.frame, r))
        if len(self.curves) > count:
            self.find_cycles()

    def _explain(self, record: Record) -> None:
        """Follow the branch of a stable solution that no curve claims, if that is worth the work."""
        frame, laps = self.frame, 1
        if record.profile is not None:
            laps = cover_of(frame, record) if frame.forced else max(1, *peaks_of(record))
            in_cascade = laps % 2 ** (self.doublings + 1) == 0
            if in_cascade or (laps > _SIMPLE and not frame.forced):
                return
            if not self._has_spare(0.5):
                self._put_off.append(record)
                return
        elif is_singular(frame, record):
            return  # along its branch, rounding would decide the stability, and make branch points
        if holder := self.holder(record.kind, record):
            value = frame.values(record)[0]
            if all(stability == Stability.UNSTABLE for _, _, stability in claims([holder], value)):
                self._retrace(holder, record)
        elif start := on_curve(record.kind, frame, record):
            self._follow(start, depth=(laps & -laps).bit_length() - 1)  # the twos among its laps
            self.find_cycles()

    def _retrace(self, curve: Branch, record: Record) -> None:
        """The stepper has jumped the place of this solution. From there, it cannot."""
        self._retraced[curve.kind] += 1
        start = on_curve(curve.kind, self.frame, record)
        if start and curve in self.curves and self._retraced[curve.kind] <= _MAX_RETRACINGS:
            self.remove(curve)
            self.add(trace(start, allowed=self.allowance))
            self.add(curve)  # whatever the new curve does not reach
            self.find_cycles()

    def _loose(self) -> list[tuple[Record, LooseEnd]]:
        """The places at which a branch that may be stable is cut short, or is not started."""
        ends = [end for curve in self.curves for end in curve.ends if not end.complete]
        fading = [end.record for end in ends if end.reason == Reason.EXTINCTION]
        lost = [end.record for end in ends if end.reason != Reason.UNBOUNDED]
        lost += [point for point, why in self.unfollowed.items() if why != BESIDE_FOLD]
        found = []
        for record in (r for r in lost if r.stability != Stability.UNSTABLE):
            # A stable doubled cycle lies on the side on which its parent has lost stability.
            spared = (
                self._stable_sides(record) if record.kind == Kind.PD or record in fading else []
            )
            sides = tuple(side for side in (-1, 1) if side not in spared)
            found.append((record, LooseEnd(self.frame.values(record)[0], sides)))
        return found

    def _stable_sides(self, record: Record) -> list[int]:
        """The directions of the parameter in which the branch through a record is stable."""
        for curve in self.curves:
            if record in curve.records:
                i, values = curve.records.index(record), curve.values[:, 0]
                return [
                    int(np.sign(values[j] - values[i]))
                    for j in (i - 1, i + 1)
                    if 0 <= j < len(curve) and curve.stabilities[min(i, j)] == Stability.STABLE
                ]
        return []
