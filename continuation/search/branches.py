"""All the branches on one line in parameter space that continuation and switching reach."""

import math
from collections.abc import Iterable
from itertools import permutations

import numpy as np

from continuation.attractors.cycles import forced_cycles
from continuation.attractors.roots import (
    as_record,
    equilibria_at,
    equilibria_from,
    has_no_rates,
    is_singular,
    is_spurious,
)
from continuation.curves import starts
from continuation.curves.collection import BUDGET, TOO_MANY, Collection
from continuation.curves.equivariant import symmetric_starts
from continuation.curves.identity import is_part_of
from continuation.curves.tracing import extended, joined, trace
from continuation.model.system import UNBOUNDED
from continuation.problems.table import cover_of
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.ending import Reason
from continuation.records.frame import Frame
from continuation.records.kinds import ORDINARY, Kind, Stability
from continuation.records.motion import peaks_of
from continuation.records.record import Record
from continuation.regions.intervals import claims
from continuation.search.crowds import is_crowded
from continuation.stepper.contract import FAILURES
from continuation.stepper.loop import Allowance, Start

MAX_CURVES = 60
MOST_PEAKS = 6  # in a period: the branch of a free cycle with more is mostly canards
FULL = Allowance(4000)
FRUGAL = Allowance(1000, unstable_price=3.0)  # until all that is stable has been found
BESIDE_FOLD = "each lies within a millionth of the box of a fold"
NO_START = "no start was found (the points may be degenerate)"
_SINGULAR = "the Jacobian is singular, as under a conservation law or on a line of equilibria"

# Shares of the box, which avoid simple fractions, at which models tend to be degenerate.
_SEED_SHARES = (0.5123, 0.0, 1.0, 0.2617, 0.7591, 0.1303, 0.3877, 0.6343, 0.8819)
_SEED_DECADES = (1.13e-2, 1.13e-3, 1.13e-5)  # from an edge at or near zero
_OUTSIDE_WORK = 500
_RESERVE = 0.55  # of the work: for the stable branches that only the survey will show
_CURVE_RESERVE = 0.2  # of the curves: for those that they seed
_MAX_FORCED_SEEDS = 4
_STUB = 8  # solutions, in a curve that has hardly left its birth
_CURVES_PAST_CORNER = 5  # more would only stop at the same corners again
# Shares of the parameter's unit.
_ON_EDGE = 1e-8  # as exactly as curves end on an edge
_NEAR_EDGE = 1e-2  # a branch that is lost so near may concern the box
_BESIDE_FOLD = 1e-6  # a doubling so near to a fold is not followed
_SAME_ORBIT = 1e-2  # in signature, for a doubling and a fold beside it


class Branches(Collection):
    """The search in a frame with one parameter. Call its stages in the order in which they stand."""

    def __init__(self, frame: Frame, doublings: int, unstable_doublings: int = 1) -> None:
        super().__init__(frame, MAX_CURVES)
        self.doublings, self.unstable_doublings = doublings, unstable_doublings
        self.allowance = FULL
        self._depth: dict[Record, int] = {}  # how many doublings lie behind a point's branch
        self._switched: set[Record] = set()
        self._put_off: list[Record] = []  # unstable equilibria, which get what budget is left
        self._reserve = _RESERVE * frame.budget.left

    def find_equilibria(self, places: int | None = None) -> None:
        """Every branch that a search from many starts meets, and all that branch off them.

        In a forced model, their place is taken by the cycles of the forcing's own period. Where they are
        too many, only the branches that Newton's method reaches from the model's start are followed.
        """
        frame, (low, high), skipped = self.frame, self.frame.box[self.frame.names[0]], []
        own = frame.system.parameters[frame.names[0]]
        if places is None and is_crowded(frame, self._seed_values(places)):
            self.give_up(TOO_MANY)
        for value in self._seed_values(places):
            roots = (
                equilibria_from(frame, [value], frame.start[None])
                if TOO_MANY in self.gaps
                else equilibria_at(frame, [value], self.hints(value))
            )
            if frame.dynamics.forced:
                near = sorted(roots, key=lambda z: abs(z - frame.start).sum())[:_MAX_FORCED_SEEDS]
                self.adopt(forced_cycles(frame, value, np.array(near or [frame.start])))
                continue
            for record in (as_record(frame, z, [value]) for z in roots):
                if record.stability == Stability.UNSTABLE and not self._has_spare():
                    self._put_off.append(record)
                elif not self.holds(Kind.EQUILIBRIUM, record):
                    regular = not is_singular(frame, record)
                    if regular and (start := starts.on_curve(record.kind, frame, record)):
                        self._follow(start)
                        self._switch((Kind.BP,))
                    elif low < value < high and value != own and has_no_rates(frame, record):
                        skipped.append(record)
        if frame.dynamics.has_equilibria:
            self._note_gaps([r for r in skipped if not self.holds(Kind.EQUILIBRIUM, r)])

    def _seed_values(self, places: int | None) -> list[float]:
        (low,), (high,) = self.frame.lows, self.frame.highs
        own, shares = self.frame.system.parameters[self.frame.names[0]], _SEED_SHARES[:places]
        values = [own] * (low < own < high) + [(1 - s) * low + s * high for s in shares]
        if places is None and low * high >= 0:
            far = max(low, high, key=abs)
            values += [share * far for share in _SEED_DECADES if low < share * far < high]
        return values

    def _note_gaps(self, lost: list[Record]) -> None:
        for name in self.frame.structure.repeating:
            if not np.isfinite(self.frame.system.bounds.get(name, UNBOUNDED)).all():
                self.give_up(
                    f"equilibria repeat in {name}, which is on no circle; bound the states"
                )
        self.inherited += [Caveat(Cause.CUT_SHORT, record, _SINGULAR) for record in lost[:1]]

    def hints(self, value: float) -> list[np.ndarray]:
        """Scaled states on the known branches near this value."""
        return [self.frame.scaled(curve.records[i].x) for curve, i, _ in claims(self.curves, value)]

    def find_cycles(self) -> None:
        """Every branch of cycles that starts on a known curve."""
        self._switch((Kind.BP, Kind.H, Kind.BPC, Kind.PD))

    def look_outside(self) -> None:
        """Branches that are born, or turn round, up to one box's width outside the box."""
        frame, name = self.frame, self.frame.names[0]
        (low, high), width = frame.box[name], frame.widths[0]
        least, most = frame.system.bounds.get(name, UNBOUNDED)
        if frame.dynamics.forced:
            return
        below = low - width if low - width > least else 0.1 * low + 0.9 * least
        above = high + width if high + width < most else 0.1 * high + 0.9 * most
        for edge, far in ((low, below), (high, above)):
            strip = Branches(
                frame.within({name: (min(edge, far), max(edge, far))}, _OUTSIDE_WORK), 0
            )
            strip.adopt(self.on_edge(edge))
            strip.find_cycles()
            self.adopt(strip.on_edge(edge))
            # What goes wrong out there concerns the box only if a branch is lost on its way in.
            for end in (end for curve in strip.curves for end in curve.ends if not end.complete):
                gap = abs(frame.values(end.record)[0] - edge) / frame.unit(edge)
                if (
                    _ON_EDGE < gap < _NEAR_EDGE
                    and end.record.stable
                    and end.reason != Reason.UNBOUNDED
                ):
                    self.inherited += [c for c in strip.caveats if c.record is end.record]
        self.find_cycles()

    def on_edge(self, edge: float) -> list[Record]:
        """The solutions in which curves end on this edge of the box."""
        ends = [end for curve in self.curves for end in curve.ends if end.reason == Reason.BOX]
        ordinary = [end.record for end in ends if end.record.kind in ORDINARY]
        gap = _ON_EDGE * self.frame.widths[0]
        return [record for record in ordinary if abs(self.frame.values(record)[0] - edge) < gap]

    def adopt(self, records: Iterable[Record]) -> None:
        """Follow the branches through these solutions, unless they are known."""
        for record in records:
            kind = Kind.EQUILIBRIUM if record.profile is None else Kind.CYCLE
            if not self.holds(kind, record) and (
                start := starts.on_curve(kind, self.frame, record)
            ):
                self._follow(start)

    def adopt_window(self, record: Record) -> None:
        """Follow the branch of a stable solution that integration has found, and what branches off it."""
        laps = (
            cover_of(self.frame, record)
            if self.frame.dynamics.forced
            else max(1, *peaks_of(record))
        )
        doublings = (laps & -laps).bit_length() - 1  # the twos among its laps
        if doublings <= self.doublings and (
            start := starts.on_curve(record.kind, self.frame, record)
        ):
            self._follow(start, depth=doublings)
            self.find_cycles()

    def _follow(self, start: Start, birth: Record | None = None, depth: int = 0) -> None:
        if not self.has_room:
            self.unfollowed[birth or start.problem.record(start.solution)] = BUDGET
            return
        if start.problem.kind == Kind.EQUILIBRIUM:
            record = start.problem.record(start.solution)
            if is_spurious(self.frame, self.frame.values(record), self.frame.scaled(record.x)):
                return  # a branch through a point of 0 / 0 seems to cross one that stays there
        for curve in self.add(trace(start, birth, self.allowance)):
            if any(end.reason == Reason.NOT_SMOOTH for end in curve.ends):
                self.max_curves = min(self.max_curves, self.counted + _CURVES_PAST_CORNER)
            self._note_depth(curve, depth)
            self._drop_stubs(curve)

    def _drop_stubs(self, curve: Branch) -> None:
        """A branch that stalled at its birth is no loss, once it has been followed there from afar."""
        reached = [end.record for end in curve.ends if end.record.kind in (Kind.H, Kind.PD)]
        for stub in [c for c in self.traced if c is not curve and len(c) <= _STUB]:
            born = any(self.same(stub.ends[0].record, point) for point in reached)
            if born and stub.kind == curve.kind and not stub.ends[1].complete:
                self.remove(stub)

    def _note_depth(self, curve: Branch, depth: int) -> None:
        ends = [end.record for end in curve.ends if end.reason == Reason.BUDGET]
        self._depth |= dict.fromkeys(curve.special + ends, depth)

    def deepen(self) -> None:
        """Spend what is left on the curves that the frugal first pass has cut short, or put off."""
        self.allowance, self._reserve = FULL, 0.0
        self._extend()
        for point in [
            p for p, why in self.unfollowed.items() if why == BUDGET and p in self.points
        ]:
            del self.unfollowed[point]
            self._switched.discard(point)
        self.find_cycles()
        self._extend()
        self.adopt(self._put_off)
        self.find_cycles()

    def _extend(self) -> None:
        """Give each curve that the budget has ended a further share.

        It takes the place of any piece that it then runs through, so that it need not be cut and joined.
        """
        ends = [end for c in self.traced for end in c.ends if end.reason == Reason.BUDGET]
        for end in sorted(ends, key=lambda end: self._priority(end.record)):
            curve = next((c for c in self.curves if end in c.ends), None)
            if curve is None or not self._has_spare():
                continue
            side = -(end is curve.ends[1])
            share = Allowance(min(FULL.work, self.frame.budget.left / self.frame.effort / 3))
            if longer := extended(curve, side, share):
                others = [c for c in self.traced if c is not curve and c.kind == curve.kind]
                covered = [c for c in others if is_part_of(c, longer)]
                self._replace([curve, *covered], longer, self._depth.get(end.record, 0))
        self.join()

    def join(self) -> None:
        """Make one of any two branches of cycles that run into each other.

        It takes no steps, and so is done even when the budget has ended: a fold may depend on it.
        """
        for a, b in permutations([c for c in self.traced if c.kind == Kind.CYCLE], 2):
            if a in self.curves and b in self.curves and (both := joined(a, b)):
                self._replace(
                    [a, b], both, max((self._depth.get(p, 0) for p in both.special), default=0)
                )

    def _replace(self, curves: list[Branch], longer: Branch, depth: int) -> None:
        place = self.curves.index(curves[0])
        curves = self.drop_families(curves)
        merged = {point for curve in curves for point in curve.special} - set(longer.records)
        self.points = [
            point for point in self.points if point not in merged or point.kind != Kind.LPC
        ]
        for part in self.add(longer):
            self.curves.insert(place, self.curves.pop(self.curves.index(part)))
            self._note_depth(part, depth)
            self._drop_stubs(part)

    def _switch(self, kinds: tuple[Kind, ...]) -> None:
        """Leave every point of these kinds along the branches that start there, simplest first."""
        if self.frame.structure.is_linear:
            return  # only the multiples of one neutral solution start there
        while waiting := [
            p
            for p in self.points
            if p.kind in kinds and p not in self._switched and p not in self.derived
        ]:
            point = min(waiting, key=self._priority)
            self._switched.add(point)
            try:
                why = self._switch_at(point)
            except FAILURES:
                why = NO_START
            if why:
                self.unfollowed[point] = why

    def _switch_at(self, point: Record) -> str | None:
        """Returns why a branch that starts in the point is missing, if one is."""
        if (
            TOO_MANY in self.gaps
            and point.profile is None
            and not (point.kind == Kind.H and point.stable)
        ):
            return None  # the gap says so
        depth = self._depth.get(point, 0)
        is_multiple = point.multiplicity > 1 and point.profile is None
        if point.kind in (Kind.H, Kind.PD) and not is_multiple and self.ends_in(Kind.CYCLE, point):
            return None
        if point.kind == Kind.PD:
            if depth >= self.doublings:
                return f"they lie beyond doublings={self.doublings}"
            if not point.stable and depth >= self.unstable_doublings:
                return (
                    "they and the cycles before them are unstable"
                    if self.unstable_doublings
                    else None
                )
            if self._beside_fold(point):
                return BESIDE_FOLD
        put_off = (
            self.allowance is FRUGAL and not point.stable and (point.kind == Kind.PD or depth > 0)
        )
        can_wait = point.profile or not point.stable
        if not self.has_room or (can_wait and (put_off or not self._has_spare())):
            return BUDGET
        if is_multiple and (symmetric := symmetric_starts(self.frame, point)):
            for problem, solution in filter(None, symmetric):
                if not self.holds(problem.kind, problem.record(solution)):
                    self._follow(Start(problem, solution), point if point.kind == Kind.H else None)
            return None if all(symmetric) else NO_START
        if point.kind in (Kind.BP, Kind.BPC):
            found = starts.through_branch_point(self.frame, point)
            for problem, solution in found:
                if not self.holds(problem.kind, problem.record(solution)):
                    self._follow(Start(problem, solution), depth=depth)
            return NO_START if len(found) < 3 and not self._at_boundary(point) else None
        enter = starts.from_hopf if point.kind == Kind.H else starts.from_doubling
        if start := enter(self.frame, point):
            self._follow(start, point, depth + (point.kind == Kind.PD))
        return None if start else NO_START

    def _priority(self, point: Record) -> tuple[bool, int, float, bool]:
        period = point.profile.period if point.profile else 0.0
        return (
            period > 0,
            self._depth.get(point, 0),
            period * (1 if point.stable else 3),
            not point.stable,
        )

    def _has_spare(self, share: float = 1.0) -> bool:
        """Whether more than this share of the reserves is left."""
        room = self.counted < (1 - _CURVE_RESERVE * share) * self.max_curves
        return room and self.frame.budget.left > share * self._reserve

    def _beside_fold(self, point: Record) -> bool:
        frame, (value,) = self.frame, self.frame.values(point)
        folds = [p for p in self.points if p.kind == Kind.LPC and frame.same(p, point, _SAME_ORBIT)]
        gaps = [abs(frame.values(fold)[0] - value) for fold in folds]
        return min(gaps, default=math.inf) < _BESIDE_FOLD * frame.unit(value)

    def _at_boundary(self, point: Record) -> bool:
        """Whether some branches of a branch point may lie outside the box or the bounds."""
        frame, (value,), z = self.frame, self.frame.values(point), self.frame.scaled(point.x)
        room = min(value - frame.lows[0], frame.highs[0] - value) / frame.unit(value)
        return min([room, *frame.margins(z, z), *frame.rooms(z, [value])]) < _NEAR_EDGE
