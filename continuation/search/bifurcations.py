"""All the bifurcation curves in a plane that lines across it, and switching, reach."""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

import numpy as np

from continuation.curves import starts
from continuation.curves.births import born_at, is_born_at
from continuation.curves.collection import BUDGET, Collection
from continuation.curves.revisit import solution_in_step
from continuation.curves.tracing import trace
from continuation.model.system import Range
from continuation.problems.table import MEETING
from continuation.progress import report
from continuation.records.branch import Branch
from continuation.records.ending import Reason
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind, Limit, Stability
from continuation.records.record import Record
from continuation.regions.intervals import claims
from continuation.search.branches import NO_START, Branches
from continuation.stepper.loop import Allowance
from continuation.tolerances import SLACK

MAX_CURVES = 80
LINE_WORK = 1500
CURVE_WORK = 2500
# Where the lines lie, as shares of the box. The numbers avoid simple fractions, at which models
# tend to be degenerate.
_FULL = (0.3183, 0.6739)  # besides the edges
_BETWEEN = (0.4961, 0.1591, 0.8363)  # also searched in full while that is cheap
_EQUILIBRIA_ONLY = (0.0797, 0.2387, 0.4073, 0.5851, 0.7549, 0.9181)
_CHEAP = 0.3  # of the work
_PRIMARY = 3.5  # times the shortest period: the curves of slower cycles wait for the survey
_OFF_EDGE = 0.004  # where a line lies if the model is degenerate on the edge itself

Seed = tuple[float, Kind, Record]  # how slow a curve's cycles are, its kind, and where it starts


class Bifurcations(Collection):
    """The curves in a frame with two parameters. The special points on `lines` are their seeds."""

    def __init__(self, frame: Frame, doublings: int) -> None:
        super().__init__(frame, MAX_CURVES)
        self.doublings = doublings
        self.lines: list[Branches] = []
        self.reserve = 0.0  # work that may finish a curve, but not start one
        self._cuts: list[Branches] = []  # the lines that are searched in full
        self._edges: list[Branches] = []  # those of them that run along the box's edges
        self._used: set[tuple[Kind, Record]] = set()
        self._switched: set[Record] = set()
        self._failed: list[tuple[Kind, Record]] = []

    @property
    def has_room(self) -> bool:
        return super().has_room and self.frame.budget.left > self.reserve

    def find_primary_curves(self) -> None:
        """Search lines across the whole box, and follow the curves of all but the slow cycles on them."""
        cheap = _CHEAP * self.frame.budget.left
        for axis in (0, 1):
            self._edges += [self._cut(axis, 0.0), self._cut(axis, 1.0)]
            for place in _FULL:
                self._cut(axis, place)
            for place in _EQUILIBRIA_ONLY:
                self._scan(axis, place)
        self.follow_seeds(self._primary_period())
        for place in _BETWEEN:
            for axis in (0, 1):
                (self._cut if self.frame.budget.spent < cheap else self._scan)(axis, place)
                self.follow_seeds(self._primary_period())
        for gap in (gap for line in self.lines for gap in line.gaps):
            self.give_up(gap)

    def _primary_period(self) -> float:
        periods = (_slowness(point) for line in self.lines for point in line.points)
        return _PRIMARY * min(filter(None, periods), default=math.inf)

    def take_stock(self) -> None:
        """Note the curves that could not be started, and all that went wrong on the lines."""
        for kind, point in self._failed:
            if not (self.ends_in(kind, point) or self.holds(kind, point)):
                self.unfollowed[point] = f"for the {kind} curve, {NO_START}"
        self.inherited += [caveat for line in self.lines for caveat in line.caveats]

    def loose_ends(self) -> np.ndarray:
        """The places (any, 2) in the unit square at which a boundary of the regions may be lost."""
        ends = [end for curve in self.curves for end in curve.ends if not end.complete]
        lost = [end.record for end in ends if end.reason != Reason.UNBOUNDED] + [*self.unfollowed]
        places = [self.frame.values(r) for r in lost if r.stability != Stability.UNSTABLE]
        return (np.reshape(places, (-1, 2)) - self.frame.lows) / self.frame.widths

    def line(self, axis: int, place: float, span: Range | None = None) -> Branches:
        """A search along one axis, or a `span` of it, at a share `place` of the other axis."""
        name, other = self.frame.names[axis], self.frame.names[1 - axis]
        low, high = self.frame.box[other]
        held = {other: (1 - place) * low + place * high}
        frame = self.frame.behind({name: span or self.frame.box[name]}, LINE_WORK, **held)
        return Branches(frame, self.doublings, 0)

    def _scan(self, axis: int, place: float) -> None:
        if not self.frame.dynamics.forced:  # where it would cost as much as a line in full
            self.lines.append(self.line(axis, place))
            self.lines[-1].find_equilibria(1)

    def _cut(self, axis: int, place: float) -> Branches:
        line = self.line(axis, place)
        report(f"searching along {self.frame.names[1 - axis]}, {place:.0%} of its range")
        line.find_equilibria(3)
        neutral = any(Stability.UNKNOWN in curve.stabilities[1:-1] for curve in line.curves)
        if (
            place in (0.0, 1.0)
            and not line.frame.dynamics.forced
            and (line.gaps or neutral or not line.curves)
        ):
            return self._cut(axis, abs(place - _OFF_EDGE))  # the model is degenerate on this edge
        line.find_cycles()
        self.lines.append(line)
        self._cuts.append(line)
        return line

    def complete_lines(self) -> None:
        """Give the lines the branches of cycles that are not born on them, as far as work is left.

        Some come in from beyond the box. The others are handed from line to line where two cross. Without
        them, the curves on which only unstable cycles end would depend on where the box lies.
        """
        for line in self._edges:
            if self.has_room and not line.gaps:
                line.look_outside()
        waiting = list(self._cuts)
        while waiting and self.has_room:
            giver = waiting.pop()
            for taker in self._cuts:
                if taker.frame.names != giver.frame.names and _hand_cycles(giver, taker):
                    waiting.append(taker)

    def follow_seeds(self, slowest: float = math.inf) -> None:
        """Follow the curves from the points on all lines, and those that are born on such curves.

        The quickest cycles come first. Those with a period above `slowest` are put off.
        """
        while waiting := [*self._seeds(self.lines), *self._births()]:
            slowness, kind, point = min(waiting, key=itemgetter(0))
            if slowness > slowest or (slowest < math.inf and not self.has_room):
                return
            self._start(kind, point)

    def follow_from(self, line: Branches) -> None:
        """Follow the curves from the points on one line, and none that are born on them."""
        for _, kind, point in self._seeds([line]):
            self._start(kind, point)

    def _seeds(self, lines: list[Branches]) -> Iterator[Seed]:
        for point in (point for line in lines for point in line.points):
            # A loop at a saddle-node lies on a curve of folds, which has a seed of its own.
            if (point.kind, point) not in self._used and point.limit != Limit.SADDLE_NODE:
                yield _slowness(point) if point.profile else -1.0, point.kind, point

    def _births(self) -> Iterator[Seed]:
        for point in self.points:
            laps = 2 if point.kind in (Kind.GPD, Kind.R2) else 1
            for kind in MEETING[point.kind]:
                if is_born_at(kind, point) and (kind, point) not in self._used:
                    yield laps * _slowness(point), kind, point

    def _start(self, kind: Kind, point: Record) -> None:
        """Follow one curve, and then all that cross it in its points of codimension two."""
        self._used.add((kind, point))
        if not is_born_at(kind, point):
            self._follow(kind, point)
        elif not self.ends_in(kind, point):
            self._switch_cycles(kind, point)
        for crossing in self.points:  # grows on the way
            if crossing not in self._switched:
                self._switched.add(crossing)
                self._switch_through(crossing)

    def _follow(self, kind: Kind, point: Record) -> None:
        if self.holds(kind, point):
            return
        if not self.has_room:
            self.unfollowed[point] = BUDGET
            return
        start = starts.on_curve(kind, self.frame, point)
        if start is None:
            self._failed.append((kind, point))
        elif point.kind == kind or not self.holds(kind, start[0].record(start[1])):
            self.add(trace(start, allowed=Allowance(CURVE_WORK)))

    def _switch_through(self, point: Record) -> None:
        if point.kind in (Kind.HH, Kind.NSNS):
            kind, name = (Kind.H, "omega") if point.kind == Kind.HH else (Kind.NS, "theta")
            twin = replace(point, coefficients={name: point.coefficients[f"{name}2"]})
            start = starts.on_curve(kind, self.frame, twin)
            if start and self.has_room and not self.holds(kind, start[0].record(start[1])):
                self.add(trace(start, allowed=Allowance(CURVE_WORK)))
            return
        for kind in MEETING[point.kind]:
            if not is_born_at(kind, point):
                zero = starts.zero_kind(self.frame, point) if kind == Kind.LP else kind
                self._follow(zero, point)

    def _switch_cycles(self, kind: Kind, point: Record) -> None:
        if not self.has_room:
            self.unfollowed[point] = BUDGET
            return
        found = False
        for seed in born_at(kind, self.frame, point):
            found = True
            self._follow(kind, seed)
            if self.ends_in(kind, point) >= (2 if point.kind == Kind.HH else 1):
                return
        # Not every zero-Hopf point has a curve of tori.
        if found or point.kind != Kind.ZH:
            self._failed.append((kind, point))


def _hand_cycles(giver: Branches, taker: Branches) -> bool:
    """Let one line follow the cycles that another has where they cross. Returns whether any is new."""
    (value, given), (_, own) = _cycles_at(giver, taker), _cycles_at(taker, giver)
    count = len(taker.curves)
    if len(given) > len(own) and taker.has_room:
        taker.adopt(filter(None, (solution_in_step(curve, i, value) for curve, i in given)))
        taker.find_cycles()
    return len(taker.curves) > count


def _cycles_at(line: Branches, other: Branches) -> tuple[float, list[tuple[Branch, int]]]:
    """The value at which a line meets another, and the curve and the step of each cycle there."""
    frame, inset = line.frame, SLACK * line.frame.widths[0]
    value = other.frame.system.parameters[frame.names[0]]
    value = min(max(value, frame.lows[0] + inset), frame.highs[0] - inset)  # curves end on an edge
    cycles = [curve for curve in line.curves if curve.kind == Kind.CYCLE]
    return value, [(curve, i) for curve, i, _ in claims(cycles, value)]


def _slowness(point: Record) -> float:
    """A cycle's period, which counts more if it is unstable; 0 for anything else."""
    if point.profile is None or point.kind in CONNECTING:
        return 0.0
    return point.profile.period * (1.0 if point.stable else 1.5)
