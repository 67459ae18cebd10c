"""Everything on one line in parameter space: its branches, checked and completed by integration."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.attractors.census import Census, Outcome
from continuation.attractors.roots import as_record, equilibria_at, is_singular
from continuation.attractors.starts import initial_states
from continuation.curves.starts import on_curve
from continuation.curves.tracing import trace
from continuation.progress import report
from continuation.regions.evidence import Evidence, LooseEnd, Probe
from continuation.regions.intervals import breakpoints, claims
from continuation.results.branch import Branch
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.record import Record
from continuation.search.audit import Auditor
from continuation.search.branches import BESIDE_FOLD, CURVE_WORK, Branches

MAX_CENSUSES = 80
_OFF_EDGE = 1e-3  # of the parameter's unit: a model is often degenerate on the box's edge itself
_OFF_CENTRE = 0.487  # of an interval: and in its very middle
_COVERS = 0.1  # of an interval: a census nearer to its ends than this does not stand for it
_SECOND_TRIES = (0.25, 0.75)  # of an interval in which no census has settled
_BEYOND_LOOSE_END = (2e-3, 2e-4)  # of the unit: where what lies beyond is sought
_DELIMITED = 2e-3  # of the box: how closely another attractor's extent is bracketed
_DECADE_WEIGHT, _FOCUS_WEIGHT = 0.25, 0.3  # in boxes: a decade towards zero, and a unit at a focus
_DENSE = 6  # censuses on a line: with fewer, none can be spared for the decades
_MAX_RETRACINGS = 3


class Line(Branches):
    """Once the branches are found, `probe` and then `delimit` look for what they do not explain."""

    def __init__(self, frame: Frame, doublings: int, unstable_doublings: int = 1) -> None:
        super().__init__(frame, doublings, unstable_doublings)
        self.censuses: list[Census] = []
        self._auditor = Auditor(frame)
        self._beyond_reach: set[Record] = set()
        self._retraced: Counter[Kind] = Counter()
        self._visited: set[Record] = set()  # loose ends

    def probe(self, density: int) -> None:
        """Take a census in every interval, about `density` in all, and follow what is new."""
        while self._may_count() and (value := next(self._unprobed(density), None)) is not None:
            self._count(value)

    def delimit(self, rounds: int) -> None:
        """Look beyond the loose ends, and narrow down how far other attractors reach."""
        loose = [pair for pair in self._loose() if pair[0] not in self._visited]
        for record, end in loose[: 2 * rounds]:
            self._visited.add(record)
            for side in end.sides:
                for shift in _BEYOND_LOOSE_END[: 1 + (record.kind == Kind.PD)]:
                    value = end.value + side * shift * self.frame.unit(end.value)
                    if self.frame.holds([value]) and self._may_count():
                        self._count(value, self.frame.scaled(record.x))
        for _ in range(rounds):
            for a, b in pairwise(sorted(self.censuses, key=lambda census: census.value)):
                seen = [census for census in (a, b) if self._probe(census).other]
                wide = b.value - a.value > _DELIMITED * self.frame.widths[0]
                if len(seen) == 1 and wide and self._has_spare(0.1):
                    self._count((a.value + b.value) / 2, self._state_on_other(seen[0]))
        self.probe(1)

    def evidence(self) -> Evidence:
        probes = [self._probe(census) for census in self.censuses]
        return Evidence(
            self.frame, self.curves, probes, [end for _, end in self._loose()], self.gaps
        )

    def _probe(self, census: Census) -> Probe:
        return self._auditor.probe(self.curves, census, self._beyond_reach)

    def _may_count(self) -> bool:
        room = len(self.censuses) < MAX_CENSUSES * self.frame.effort
        return room and not self.frame.budget.exhausted

    def _unprobed(self, density: int) -> Iterator[float]:
        """Values that want a census, the most telling first."""
        frame, done = self.frame, [census.value for census in self.censuses]
        cuts = breakpoints(frame, self.curves)
        grid = np.unique([*cuts, *_ruler(frame)])
        marks = _distances(frame, grid, decades=density >= _DENSE)
        ends = np.interp(cuts, grid, marks)
        order = np.argsort(-np.diff(ends), kind="stable").tolist()
        for rate in (0, density):
            for i in order:
                count = max(1, math.ceil(rate * (ends[i + 1] - ends[i])))
                parts = np.interp(np.linspace(ends[i], ends[i + 1], count + 1), marks, grid)
                for a, b in pairwise(parts.tolist()):
                    if not any(a + _COVERS * (b - a) < x < b - _COVERS * (b - a) for x in done):
                        yield a + _OFF_CENTRE * (b - a)
        for edge, side in ((cuts[0], 1), (cuts[-1], -1)) if density > 1 else ():
            if (value := edge + side * _OFF_EDGE * frame.unit(edge)) not in done:
                yield value
        for low, high in ((cuts[i], cuts[i + 1]) for i in order):
            inside = [census for census in self.censuses if low < census.value < high]
            if not any(census.settled or Outcome.OTHER in census.outcomes for census in inside):
                tries = (low + share * (high - low) for share in _SECOND_TRIES)
                yield from (value for value in tries if value not in done)

    def _count(self, value: float, *carried: np.ndarray) -> None:
        """Take a census, with these starts first, and turn its contradictions into work."""
        frame = self.frame
        report(f"integrating at {frame.names[0]} = {value:.4g}")
        roots = [
            as_record(frame, z, [value])
            for z in equilibria_at(frame, [value], self.hints(value), 1.0)
        ]
        if not frame.forced:
            self._adopt_equilibria(roots)
        for claim in self._auditor.claims(self.curves, value):
            if claim.solved and claim.solved.stability == Stability.UNSTABLE:
                self._retrace(claim.curve, claim.solved)
        census = Census(frame, value, self._auditor.confirmed(self.curves, value))
        cycles = [
            curve.records[i]
            for curve, i, _ in claims(self.curves, value)
            if curve.records[i].profile
        ]
        random = np.random.default_rng(len(self.censuses))
        census.take([*carried, *initial_states(frame, value, roots, cycles, random)])
        self.censuses.append(census)
        for record in self._auditor.unexplained(self.curves, census):
            self._explain(record, census.laps(record))

    def _adopt_equilibria(self, roots: list[Record]) -> None:
        count = len(self.curves)
        self.adopt(r for r in roots if not self.holds(r.kind, r) and not is_singular(self.frame, r))
        if len(self.curves) > count:
            self.find_cycles()

    def _explain(self, record: Record, laps: int) -> None:
        """Follow the branch of a stable solution that no curve claims."""
        if holder := self.holder(record.kind, record):
            value = self.frame.values(record)[0]
            if all(stability == Stability.UNSTABLE for _, _, stability in claims([holder], value)):
                self._retrace(holder, record)
        elif laps > 2**self.doublings and self._depth:
            self._beyond_reach.add(record)
        elif self._has_spare(0.2) and (start := on_curve(record.kind, self.frame, record)):
            self._follow(start, depth=int(math.log2(laps)))
            self.find_cycles()

    def _retrace(self, curve: Branch, record: Record) -> None:
        """The stepper has jumped the place of this solution. From there, it cannot."""
        self._retraced[curve.kind] += 1
        start = on_curve(curve.kind, self.frame, record)
        if start and curve in self.curves and self._retraced[curve.kind] <= _MAX_RETRACINGS:
            self.remove(curve)
            self.add(trace(start, work=CURVE_WORK))
            self.add(curve)  # whatever the new curve does not reach
            self.find_cycles()

    def _state_on_other(self, census: Census) -> np.ndarray:
        beyond = (f for f in census.fates if f.solution in self._beyond_reach)
        others = [f for f in census.fates if f.outcome == Outcome.OTHER] or list(beyond)
        return others[0].z if others else self.frame.start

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


def _ruler(frame: Frame) -> np.ndarray:
    """Values across the box that lie densely at its edges and its foci."""
    (low,), (high,) = frame.lows, frame.highs
    offsets = frame.widths[0] * np.geomspace(1e-7, 1, 30)
    centres = [low, high, *(f.centre for f in frame.scaling.foci if f.parameter in frame.names)]
    return np.clip([c + side * offsets for c in centres for side in (-1, 1)], low, high).ravel()


def _distances(frame: Frame, values: np.ndarray, decades: bool) -> np.ndarray:
    """The coordinate in which censuses lie evenly: the box counts as 1, and foci and decades add."""
    (low,), (high,), width = frame.lows, frame.highs, frame.widths[0]
    plain = values / width
    marks = plain + _FOCUS_WEIGHT * ([frame.position([value])[0] for value in values] - plain)
    if decades and low * high >= 0:
        marks += _DECADE_WEIGHT * np.sign(low + high) * np.log10(abs(plain) + _OFF_EDGE)
    return marks
