"""Pseudo-arclength continuation in one direction."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from continuation.numerics.geometry import measure_step, parabola, sag
from continuation.results.end import Ending, Reason
from continuation.results.kinds import Stability
from continuation.results.record import Record
from continuation.stepper.contract import FAILURES, Problem, Unresolved
from continuation.stepper.control import CORNER, StepControl
from continuation.stepper.edges import Edges
from continuation.stepper.events import first_stop, scan, steps_to_root
from continuation.stepper.roots import between, hermite, near_chord, passes
from continuation.stepper.solution import Solution

MAX_STEPS = 3000
MAX_TURN = 0.5  # radians in one step: a cubic through its ends is then a safe predictor
MAX_SAG = 1e-3  # of the box: how far the drawn curve may stray from the true one
_REVERSAL = 3.0  # radians; a step that turns further has gone backwards
_SHORTEST_LOOP = 4  # solutions: no curve closes in fewer, at MAX_TURN each
_AWAY = 1e-3  # in signature: a curve that has been no farther from its start has not left it
_WATCHED = 10 * CORNER  # a shorter step may cross a jump or a pole of the equations
_SLOWED = 1e-3  # a step: a stable branch that needs shorter ones may suffer from its mesh
_JUST_AFTER = 1e-3  # of a step
_FAILURES_PER_MESH = 3  # a mesh may be what fails, so it is renewed this often


class Start(NamedTuple):
    """An inspected solution from which a curve can be followed."""

    problem: Problem
    solution: Solution


class Allowance(NamedTuple):
    """The work that a curve may take in one direction."""

    work: float
    unstable_price: float = (
        1.0  # a factor on the work for solutions that are not known to be stable
    )


UNLIMITED = Allowance(math.inf)


@dataclass(frozen=True)
class Step:
    """A corrected step that has yet to be accepted."""

    end: Solution
    length: float
    load: float  # its turn, its sag or the equations' roughness, against the most that is allowed
    outline: np.ndarray


class Run:
    """The records from an inspected `start` (not included) along its tangent, and the end."""

    def __init__(
        self,
        problem: Problem,
        start: Solution,
        step: float,
        allowance: Allowance = UNLIMITED,
        may_close: bool = True,
    ) -> None:
        self.problem, self.frame = problem, problem.frame
        self.records: list[Record] = []
        self._may_close = may_close
        self._edges = Edges(problem)
        self._start, self._origin = start, problem.record(start)
        self._outline = problem.outline(start)
        self.end = self._follow(StepControl(step, problem.precision.closest), allowance)

    def _follow(self, control: StepControl, allowance: Allowance) -> Ending:
        problem, budget, edges = self.problem, self.frame.budget, self._edges
        a = last = self._start  # `a` is `last` on the mesh for the next step
        spent, used = budget.spent, 0.0
        for _ in range(int(MAX_STEPS * self.frame.effort)):
            if edges.leaving(a):
                return Ending(Reason.BOX, self.records[-1] if self.records else self._origin)
            price = 1.0 if last.stability == Stability.STABLE else allowance.unstable_price
            spent, used = budget.spent, used + price * (budget.spent - spent)
            if budget.exhausted or used > allowance.work * self.frame.effort:
                break
            slowed = control.size < _SLOWED and last.stability == Stability.STABLE
            if slowed and (sharp := problem.mesh.sharpen(a)):
                a, self._outline = replace(sharp, curvature=None), problem.outline(sharp)
            stride = problem.stride / (edges.speed(a) + 1e-300)
            size = control.propose(min(stride, problem.max_step(a)))
            try:
                step = self._step(a, size)
                if step.load > 1 and size > CORNER:
                    control.reject(size, step.load)
                    continue
                b = problem.inspect(step.end)
                if end := self._keep(a, b, size):
                    return end
            except FAILURES:
                control.reject(size, None)
                if control.stalled:
                    return problem.ends.abandoned(last, self._why_stalled(a, last))
                if (control.failures + 1) % _FAILURES_PER_MESH == 0:
                    a = replace(problem.mesh.remesh(a), curvature=None)
                continue
            control.accept(size, step.length, step.load, b.iterations, steps_to_root(problem, a, b))
            if control.stalled:
                return problem.ends.abandoned(b, Reason.STALLED)
            a, last, self._outline = problem.mesh.adapt(b), b, step.outline
            if a.displaced:
                self.records.append(problem.record(a))
        return problem.ends.abandoned(last, Reason.BUDGET)

    def _why_stalled(self, a: Solution, last: Solution) -> Reason:
        if self._edges.leaving(a, CORNER):
            return Reason.BOX
        return Reason.STALLED if self.problem.mesh.accepts(last) else Reason.MESH

    def _step(self, a: Solution, size: float) -> Step:
        """Predict and correct, landing on the box's edge if the step would cross it."""
        problem, edges, b = self.problem, self._edges, None
        if a.curvature is None:
            predictor = a.u + size * a.tangent
        else:
            predictor = parabola(a.u, a.tangent, a.curvature, size)
        if crossing := edges.crossing(a.u, predictor):
            b = edges.land(a.u + crossing.share * (predictor - a.u), a, crossing)
        if b is None:
            b = problem.correct(predictor, a.normal)
            if b and (crossing := edges.crossing(a.u, b.u)):
                b = edges.land(hermite(a, b, crossing.share), a, crossing)
        if b is None or not problem.mesh.accepts(b):
            raise Unresolved
        length, turn, curvature = measure_step(a.u, a.tangent, b.u, b.tangent, a.weights)
        b.curvature = curvature if length >= 10 * CORNER else None
        if length > 2 * size + CORNER or turn > _REVERSAL:
            raise Unresolved
        outline = problem.outline(b)
        stray = sag(self._outline, outline, length, self.frame.k == 1)
        load = max(turn / MAX_TURN, math.sqrt(stray / MAX_SAG))
        if load <= 1 and size > _WATCHED:
            load = max(load, problem.detector.load(a, b))
        return Step(b, length, load, outline)

    def _keep(self, a: Solution, b: Solution, size: float) -> Ending | None:
        """Keep the records of an accepted step, and return the end if it holds one."""
        problem, end = self.problem, None
        if stop := first_stop(problem, a, b):
            b, end = stop
        elif home := self._home(a, b):
            b, end = home, Ending(Reason.CLOSED, self._origin)
        # An end on the box's edge is a result in its own right, and gets the full tolerance.
        edge = self._edges.touched(b)
        leaves = edge is not None and self._edges.leaving(b)
        last = problem.record(problem.mesh.refine(b, edge) if edge and leaves else b)
        try:
            self.records += scan(problem, a, b)
        except Unresolved:
            if size > 100 * CORNER:
                raise
            problem.detector.doubts.append(last)
        if end is None or end.reason != Reason.CLOSED:
            self.records.append(last)
        end = end or problem.ends.approached(a, b)
        if end and end.record.kind == last.kind and end.record.varied == last.varied:
            self.records[-1] = end.record
        elif end:
            self.records.append(end.record)
        return end

    def _home(self, a: Solution, b: Solution) -> Solution | None:
        """The start, if the step from a to b passes it in the same direction as at first."""
        if len(self.records) < _SHORTEST_LOOP or not self._may_close:
            return None
        for i, low, high in self._edges.ranges:
            x, y, value = a.u.item(i), b.u.item(i), self._start.u.item(i)
            if abs(x + y - 2 * value) > abs(y - x) + 4 * MAX_SAG * (high - low):
                return None
        signature, problem = self.frame.signature, self.problem
        home = signature(self._origin)
        offsets = np.array([signature(problem.record(s)) - home for s in (a, b)])
        onward = (offsets[1] - offsets[0]) @ (signature(self.records[0]) - home) > 0
        if not onward or not near_chord(offsets[:1], offsets[1:])[0]:
            return None
        if all(abs(signature(record) - home).max() < _AWAY for record in self.records):
            return None
        found = passes(problem, a, b, self._origin, offsets)
        return between(problem, a, b, _JUST_AFTER) if found and found.u is a.u else found
