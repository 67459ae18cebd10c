"""The solutions at which a measure has a given value: points on a line, and curves in a plane.

No kernel has a defining system for an extreme over time. So a solution is moved along its own branch,
by the secant method in the arclength, until the measure has the value. In a plane, one parameter is
stepped and the other found in that way, and they change roles where the curve turns.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from continuation.curves.measure import Measure
from continuation.curves.revisit import resume
from continuation.curves.starts import on_curve
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES, Problem, Unresolved
from continuation.stepper.roots import between, locate
from continuation.stepper.secant import root_near
from continuation.stepper.solution import Solution
from continuation.tolerances import TINY

_PARTS = 8  # into which a step is cut where the measure turns beside the value
# Steps in a plane, as shares of the box.
_FIRST_STEP = 2e-3
_LONGEST_STEP = 0.03
_SHORTEST_STEP = 1e-5
_BEND = 0.15  # of a step: how far its end may lie from the straight line
_MOST_STEPS = 1500  # each way
_VANISHED = 0.03  # of its greatest swing: a cycle that can go no further has met its Hopf curve


@dataclass(frozen=True)
class Level:
    """A measure, and the value that it is to have."""

    measure: Measure
    value: float

    def gap(self, record: Record) -> float:
        return self.measure.of(record) - self.value

    def on_branch(self, branch: Branch) -> tuple[list[Record], list[Record]]:
        """Those on a branch in one parameter, and the starts of the steps that could not be solved."""
        found, unsolved = list[Record](), list[Record]()
        is_cycle = branch.kind == Kind.CYCLE
        if not (self.measure.suits_cycles if is_cycle else self.measure.suits_rest):
            return found, unsolved
        gaps = np.array(
            [self._at_end(record) if is_cycle else self.gap(record) for record in branch.records]
        )
        crosses = (gaps[:-1] > 0) != (gaps[1:] > 0)
        # The measure may also pass the value and come back within a step.
        rises = np.diff(gaps)
        turns = (rises[:-1] * rises[1:] < 0) & (
            abs(gaps[1:-1]) < np.maximum(abs(rises[:-1]), abs(rises[1:]))
        )
        is_turning = np.r_[turns, False] | np.r_[False, turns] if len(gaps) > 1 else crosses
        for i in np.flatnonzero((crosses | is_turning) & np.isfinite(rises)).tolist():
            try:
                found += self._in_step(branch, i, gaps[i : i + 2], bool(is_turning[i]))
            except FAILURES:
                unsolved.append(branch.records[i])
        return found, unsolved

    def _in_step(self, branch: Branch, i: int, gaps: np.ndarray, turns: bool) -> Iterator[Record]:
        """Those in step i, which has these gaps at its ends. If the measure `turns`, it is taken in parts."""
        problem, a, b = resume(branch, i)
        shares = [k / _PARTS for k in range(1, _PARTS) if turns or a.on_chord]
        inner = [between(problem, a, b, share) for share in shares]
        known = {a: gaps[0]} | {s: self.gap(problem.record(s)) for s in inner} | {b: gaps[1]}
        for c, d in pairwise(known):
            if (known[c] > 0) != (known[d] > 0):
                near = locate(
                    problem, c, d, partial(self._known_gap, problem, known), spectral=False
                )
                yield self._settled(problem, near)

    def _known_gap(
        self, problem: Problem, known: dict[Solution, float], solution: Solution
    ) -> float:
        return known[solution] if solution in known else self.gap(problem.record(solution))

    def _at_end(self, record: Record) -> float:
        """The gap on a branch of cycles, which may begin in a Hopf point."""
        if record.profile is not None or "omega" not in record.coefficients:
            return self.gap(record)
        shown, period = record.shown, 2 * math.pi / record.coefficients["omega"]
        return (
            self.measure.along(np.append(shown.x, 0.0)[None], shown.parameters, period) - self.value
        )

    def _settled(self, problem: Problem, solution: Solution) -> Record:
        """The solution with the value, next to this one on its branch, on a mesh that is fine enough."""
        solution = problem.mesh.refine(self._secant(problem, solution)[0], -1)
        solution, change = self._secant(problem, solution)
        record = problem.record(solution)
        return replace(record, error=record.error + change / max(1.0, abs(solution.u[-1])))

    def _secant(self, problem: Problem, first: Solution) -> tuple[Solution, float]:
        """The solution with the value on this mesh, and how far its parameter may still be off."""
        solution, miss, _ = root_near(problem, first, lambda s: self.gap(problem.record(s)), False)
        if not miss < problem.frame.tolerance:
            raise Unresolved
        return solution, miss * abs(solution.tangent[-1])

    def in_plane(self, frame: Frame, near: Record, values: np.ndarray, free: int) -> Record | None:
        """The solution next to a record, from these values on, of which only number `free` may change."""
        name, (low, high) = frame.names[free], frame.box[frame.names[free]]
        held = {frame.names[1 - free]: float(values[1 - free])}
        line = frame.within({name: (2 * low - high, 2 * high - low)}, **held)
        guess = replace(near, model=line.model, varied={name: float(values[free])})
        with suppress(*FAILURES):
            if start := on_curve(near.kind, line, guess):
                found = self._settled(*start)
                varied = {x: (held | found.varied)[x] for x in frame.names}
                return replace(found, model=frame.model, varied=varied, slope=())
        return None

    def curve_through(self, frame: Frame, first: Record) -> Branch:
        """The level curve through a solution in a plane, followed both ways."""
        onward, end = self._followed(frame, first, 1)
        back, start = ([], end) if end == Reason.CLOSED else self._followed(frame, first, -1)
        records = [*back[::-1], first, *onward]
        ends = Ending(start, records[0]), Ending(end, records[-1])
        curve = Branch(first.kind, frame, records, ends)
        curve.note(
            [
                Caveat(Cause.CUT_SHORT, x.record, x.advice, f"the level curve is cut short: {x}")
                for x in ends
                if not x.complete
            ]
        )
        return curve

    def _followed(self, frame: Frame, first: Record, way: int) -> tuple[list[Record], Reason]:
        """Step along the level curve from `first`, one way. Returns the further solutions, and why they
        end.
        """
        records, places, step = [first], [frame.shares(frame.values(first))], _FIRST_STEP
        heading = self._first_heading(frame, first)
        while heading is not None and step > _SHORTEST_STEP:
            if len(records) > _MOST_STEPS:
                return records[1:], Reason.BUDGET
            aim = places[-1] + way * step * heading
            is_last, free = bool(((aim < 0) | (aim > 1)).any()), int(abs(heading).argmin())
            if is_last:
                room = np.where(way * heading > 0, 1 - places[-1], places[-1]) / (
                    abs(heading) + TINY
                )
                aim, free = (
                    (places[-1] + way * room.min() * heading).clip(0, 1),
                    1 - int(room.argmin()),
                )
            found = self.in_plane(frame, records[-1], frame.at_shares(aim), free)
            place = frame.shares(frame.values(found)) if found else aim
            if (
                not found
                or abs(place - aim).max() > _BEND * step
                or not _is_like(frame, records[-1], found)
            ):
                step /= 3
                continue
            if (
                not frame.holds(frame.values(found))
                or min(frame.margins(*frame.scaled(found.extremes)), default=1) < 0
            ):
                step /= 3
                continue
            chord, is_straight = place - places[-1], abs(place - aim).max() < _BEND * step / 3
            records.append(found)
            places.append(place)
            if is_last:
                return records[1:], Reason.BOX
            if (
                len(places) > _PARTS
                and np.hypot(*(place - places[0])) < step
                and chord @ (places[1] - places[0]) > 0
            ):
                return [*records[1:-1], first], Reason.CLOSED
            heading, step = (
                way * chord / np.hypot(*chord),
                min(_LONGEST_STEP, step * (2 if is_straight else 1)),
            )
        swings = [_swing(frame, record) for record in records]
        return records[1:], Reason.HOPF if swings[-1] < _VANISHED * max(
            1.0, *swings
        ) and first.profile else Reason.STALLED

    def _first_heading(self, frame: Frame, first: Record) -> np.ndarray | None:
        """The curve's direction in the unit square, from a tiny step along either axis."""
        place = frame.shares(frame.values(first))
        for held, free in ((0, 1), (1, 0)):
            aim = place + _SHORTEST_STEP * np.eye(2)[held]
            if found := self.in_plane(frame, first, frame.at_shares(aim), free):
                chord = frame.shares(frame.values(found)) - place
                return chord / np.hypot(*chord)
        return None


def _swing(frame: Frame, record: Record) -> float:
    return float(np.ptp(frame.scaled(record.extremes), axis=0).max())


def _is_like(frame: Frame, before: Record, after: Record) -> bool:
    """Whether a step has kept to its solution, and has not fallen onto the equilibrium inside it."""
    return _swing(frame, after) >= _swing(frame, before) / 3
