"""Pseudo-arclength continuation in one direction."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from continuation.numerics.geometry import inner, measure_step, parabola, sag
from continuation.results.end import End, Reason
from continuation.results.point import Point
from continuation.stepper.contract import Problem, Solution, Unresolved
from continuation.stepper.events import between, first_stop, hermite, near_chord, passes, scan
from continuation.stepper.frame import SLACK

FIRST_STEP, MAX_STEP, MIN_STEP = 0.05, 0.4, 1e-9
MAX_STEPS = 3000
MAX_TURN = 0.5  # radians
MAX_SAG = 1e-3  # of the box
CORNER = 1e-6  # a step this short may turn sharply and leave a change of stability unexplained
_CRAWL = 2e-3  # a curve that gets no farther in 100 steps is lost in rounding noise


def turned(problem: Problem, solution: Solution) -> Solution:
    """The same solution, facing the other way."""
    still = None if solution.still is None else -solution.still
    return problem.inspect(replace(solution, tangent=-solution.tangent, still=still, extras={}))


class Run:
    """The points from an inspected `start` (not included) along its tangent, and the end."""

    def __init__(
        self, problem: Problem, start: Solution, step: float, work: float = math.inf
    ) -> None:
        self.problem, self.frame = problem, problem.frame
        self.points: list[Point] = []
        self.doubts: list[Point] = []  # places at which a test changed sign without a root
        self._edges = [(i - self.frame.k, *ends) for i, ends in enumerate(self.frame.box.values())]
        self._start, self._origin = start, problem.point(start)
        self._outline, self._work = problem.outline(start), work
        self.end = self._follow(start, step)

    def _follow(self, a: Solution, step: float) -> End:
        problem, approach, failures, last = self.problem, math.inf, 0, a
        previous, recent = math.inf, deque[float](maxlen=100)
        budget, before = self.frame.budget, self.frame.budget.spent
        for _ in range(int(MAX_STEPS * self.frame.effort)):
            if self._leaving(a, SLACK):
                return End(Reason.BOX, self.points[-1] if self.points else self._origin)
            if budget.exhausted or budget.spent - before > self._work:
                break
            speed = max(abs(a.tangent.item(i)) / (high - low) for i, low, high in self._edges)
            step = min(step, MAX_STEP, problem.stride / (speed + 1e-300), problem.reach(a))
            taken = min(step, approach)
            try:
                b, length, strain = self._step(a, taken)
                if strain > 1 and taken > CORNER:
                    step = taken * max(0.2, 0.8 / strain)
                    continue
                end = self._record(a, problem.inspect(b), taken)
            except Unresolved:
                step, failures = taken * 0.4, failures + 1
                if step < MIN_STEP:
                    reason = Reason.STALLED if problem.resolved(last) else Reason.MESH
                    return problem.abandoned(
                        last, Reason.BOX if self._leaving(a, CORNER) else reason
                    )
                if failures % 3 == 2:
                    a = replace(problem.settle(a), bend=None)
                continue
            if end:
                return end
            recent.append(length)
            if len(recent) == recent.maxlen and sum(recent) < _CRAWL:
                return problem.abandoned(b, Reason.STALLED)
            # Aim just below a strain of 1, and expect a rising curvature to go on rising.
            curvature = strain / taken + 1e-9
            allowed = 0.94 / (curvature * min(max(curvature / previous, 1.0), 1.5))
            growth = 1.0 if failures or b.iterations > 5 else 3.0
            step, previous = max(min(allowed, max(step, growth * taken)), MIN_STEP), curvature
            approach, failures = self._approach(a, b, length), 0
            a, last = problem.adapt(b), b
            if a.extras.pop("moved", False):
                self.points.append(problem.point(a))
        return problem.abandoned(last, Reason.BUDGET)

    def _step(self, a: Solution, step: float) -> tuple[Solution, float, float]:
        """The next solution, the step's length, and its strain: above 1 it was too long."""
        problem = self.problem
        guess = a.u + step * a.tangent if a.bend is None else parabola(a.u, a.tangent, a.bend, step)
        crossing = self._crossing(a.u, guess)
        b = None
        if crossing:
            share = crossing[0]
            b = self._land(a.u + share * (guess - a.u), a, *crossing[1:])
        if b is None:
            b = problem.solve(guess, a.weights * a.tangent)
            if b and (crossing := self._crossing(a.u, b.u)):
                b = self._land(hermite(a, b, crossing[0]), a, *crossing[1:])
        if b is None or not problem.resolved(b):
            raise Unresolved
        length, turn, b.bend = measure_step(a.u, a.tangent, b.u, b.tangent, a.weights)
        if length < 10 * CORNER:
            b.bend = None
        if length > 2 * step + CORNER or turn > 3:
            raise Unresolved
        b.extras["drawn"] = problem.outline(b)
        stray = sag(self._outline, b.extras["drawn"], length, self.frame.k == 1)
        return b, length, max(turn / MAX_TURN, math.sqrt(stray / MAX_SAG))

    def _crossing(self, old: np.ndarray, new: np.ndarray) -> tuple[float, int, float] | None:
        """The first edge on the way from old to new: how far along, which unknown, its value."""
        found = []
        for i, low, high in self._edges:
            x, y = old.item(i), new.item(i)
            if not low - SLACK * (high - low) <= y <= high + SLACK * (high - low):
                edge = low if y < low else high
                found.append((max(0.0, (edge - x) / (y - x + 1e-300)), i, edge))
        return min(found, default=None)

    def _land(self, guess: np.ndarray, a: Solution, index: int, edge: float) -> Solution | None:
        """The solution that lies exactly on an edge of the box."""
        normal = np.zeros(len(guess))
        normal[index], guess[index] = (1.0 if edge == self.frame.highs[index] else -1.0), edge
        b = self.problem.solve(guess, normal)
        if b is None or inner(b.tangent, a.tangent, a.weights) < 0.5:
            return None
        b.u[index] = edge
        return None if self._crossing(a.u, b.u) else b

    def _leaving(self, solution: Solution, slack: float) -> bool:
        for i, low, high in self._edges:
            value, speed = solution.u.item(i), solution.tangent.item(i) / (high - low)
            gap = (high - value if speed > 0 else value - low) / (high - low)
            if gap < -2 * SLACK or (gap <= slack and abs(speed) > 1e-7):
                return True
        return False

    def _record(self, a: Solution, b: Solution, step: float) -> End | None:
        """Keep the points of an accepted step, and return the end if it holds one."""
        problem, end, drawn = self.problem, None, b.extras["drawn"]
        if stop := first_stop(problem, a, b):
            b, end = stop
        elif home := self._home(a, b):
            b, end = home, End(Reason.CLOSED, self._origin)
        edge = next((i for i, *ends in self._edges if b.u.item(i) in ends), None)
        # An end on the box's edge is a result in its own right, and gets the full tolerance.
        exact = problem.sharpen(b, edge) if edge is not None and self._leaving(b, SLACK) else b
        last = problem.point(exact)
        try:
            found = scan(problem, a, b)
        except Unresolved:
            if step > 100 * CORNER:
                raise
            found = []
            self.doubts.append(last)
        self.points += found
        if end is None or end.reason != Reason.CLOSED:
            self.points.append(last)
        end = end or problem.finished(a, b)
        if end and end.point.kind == last.kind and end.point._free == last._free:
            self.points[-1] = end.point
        elif end:
            self.points.append(end.point)
        self._outline = drawn
        return end

    def _home(self, a: Solution, b: Solution) -> Solution | None:
        """The start, if the step from a to b passes it in the same direction as at first."""
        if len(self.points) < 4:
            return None
        for i, low, high in self._edges:
            x, y, value = a.u.item(i), b.u.item(i), self._start.u.item(i)
            if abs(x + y - 2 * value) > abs(y - x) + 4 * MAX_SAG * (high - low):
                return None
        signature, problem = self.frame.signature, self.problem
        home = signature(self._origin)
        offsets = np.array([signature(problem.point(s)) - home for s in (a, b)])
        onward = (offsets[1] - offsets[0]) @ (signature(self.points[0]) - home) > 0
        if not onward or not near_chord(offsets[:1], offsets[1:])[0]:
            return None
        found = passes(problem, a, b, self._origin, offsets)
        return between(problem, a, b, 1e-3) if found and found.u is a.u else found

    def _approach(self, a: Solution, b: Solution, length: float) -> float:
        """A step that passes the next expected root only a little, so that none comes in pairs."""
        nearest = math.inf
        for x, y in zip(self.problem.watched(a), self.problem.watched(b), strict=True):
            if x * y > 0 and abs(y) < 0.999 * abs(x) and abs(x) > 1e-7 * a.extras.get("rate", 1.0):
                nearest = min(nearest, y / (x - y))
        return max(1.5 * nearest * length, self.problem.closest)
