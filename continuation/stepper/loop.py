"""A curve in one direction: the compiled loop, and all that it halts for."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from continuation.compiler.kernel import address_of
from continuation.compiler.structs import pack, unpack
from continuation.records.ending import Ending, Reason
from continuation.records.kinds import Stability
from continuation.records.record import Record
from continuation.stepper import march
from continuation.stepper.contract import FAILURES, Problem, Unresolved
from continuation.stepper.control import CORNER, StepControl, steps_to_root, steps_to_zero
from continuation.stepper.edges import leaving, touched
from continuation.stepper.events import first_stop, scan
from continuation.stepper.march import Step, Trail, may_pass_home
from continuation.stepper.roots import between, near_chord, passes
from continuation.stepper.rules import Rules
from continuation.stepper.solution import NOTHING, STABILITIES, Solution
from continuation.values import copied

MAX_STEPS = 3000
MAX_SAG = 1e-3  # of the box: how far the drawn curve may stray from the true one
_UNSEEN_SAG = 4  # times that, if it is not shown: its steps may then be twice as long
_AWAY = 1e-3  # in signature: a curve that has been no farther from its start has not left it
_JUST_AFTER = 1e-3  # of a step
_BATCH = 60  # steps, after which Ctrl-C gets its chance
_BATCH_WORK = 400.0  # or so much work
_BATCH_UNKNOWNS = 15_000  # more room would be mapped afresh for each batch, which is slow


class Start(NamedTuple):
    """An inspected solution from which a curve can be followed."""

    problem: Problem
    solution: Solution


class Allowance(NamedTuple):
    """The work that a curve may take in one direction."""

    work: float
    unstable_price: float = 1.0  # a factor, for solutions that are not known to be stable


UNLIMITED = Allowance(math.inf)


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
        """Follow the curve from `start`, with a first step of this size, until it ends."""
        self.problem, self.frame = problem, problem.frame
        self.records: list[Record] = []
        self._start = start
        self._a = start  # the last solution, on the mesh for the next step
        self._last: Callable[[], Solution] = lambda: start  # and on its own, which is seldom wanted
        self._control = StepControl(
            step, problem.precision.closest, int(MAX_STEPS * self.frame.effort)
        )
        correct, assess, inspect, examine, adapt = map(address_of, problem.kernels)
        home = start.u[-self.frame.k :] if may_close else NOTHING
        heading = start.tangent[-self.frame.k :] / self.frame.widths**2
        sag = MAX_SAG if self.frame.is_shown else _UNSEEN_SAG * MAX_SAG
        self._rules = Rules(
            correct, assess, inspect, examine, adapt, problem.watched(), problem.attended,
            problem.stride, sag, home, heading,
        )  # fmt: skip
        self._packed_rules = pack(self._rules)
        self.end = self._follow(allowance)

    @cached_property
    def _origin(self) -> Record:
        return self.problem.record(self._start)

    def _follow(self, allowance: Allowance) -> Ending:
        """Take steps, and charge their work, until the curve ends or its allowance is used up."""
        problem, budget, control = self.problem, self.frame.budget, self._control
        spent, left = budget.spent, allowance.work * self.frame.effort
        while control.tries_left > 0:
            if leaving(problem.setting, self._a, problem.setting.slack):
                return Ending(Reason.BOX, self.records[-1] if self.records else self._origin)
            stable = self._a.stability == Stability.STABLE
            price, surcharge = (
                (1.0, 1.0) if stable else (allowance.unstable_price, problem.discount)
            )
            left -= price * (done := budget.spent - spent)
            budget.spend((surcharge - 1) * done)
            spent = budget.spent
            if budget.exhausted or left < 0:
                break
            if stable and control.size < march.SLOWED and (sharp := problem.mesh.sharpen(self._a)):
                self._a = copied(sharp, curvature=NOTHING)
            halt, step = self._march(min(left / price, budget.available / surcharge, _BATCH_WORK))
            if end := self._respond(halt, step):
                return end
            if control.stalled:
                return problem.ends.abandoned(self._last(), Reason.STALLED)
        return problem.ends.abandoned(self._last(), Reason.BUDGET)

    def _respond(self, halt: int, step: Step) -> Ending | None:
        """Do what the compiled loop has halted for, and return the end if there is one."""
        if halt in (march.QUIET, march.EVENTFUL):
            try:
                return self._attend(step, halt == march.QUIET)
            except FAILURES:
                self._control.fail(step.size)
        return None if halt == march.PAUSED else self._retreat()

    def _march(self, work: float) -> tuple[int, Step]:
        """Take all the uneventful steps that follow. Returns why they end, and the step after them."""
        problem, a, k = self.problem, self._a, self.frame.k
        rows = 0 if self._rules.attended else _BATCH
        trail = Trail(
            np.empty(min(rows * 2 * len(a.u), max(_BATCH_UNKNOWNS, 8 * len(a.u)))),
            np.empty((rows, march.SLOPE + k)),
            np.empty((rows, self.frame.n), complex),
        )
        a.longest, control = problem.max_step(a), pack(self._control)
        halt, count, last, adapted, step = march.march(
            problem.packed, self._packed_rules, control, pack(a), work, trail
        )
        unpack(control, self._control)
        done, self._control.work = self._control.work, 0.0
        self.frame.budget.spend(done)
        if count:
            self._read(trail, count)
            self._last, self._a = partial(problem.unpacked, last), problem.unpacked(adapted)
        return halt, Step(*step)

    def _read(self, trail: Trail, count: int) -> None:
        ordinary, first = self.problem.ordinary, 0
        rows = zip(trail.summaries[:count].tolist(), trail.spectra[:count].copy(), strict=True)
        for (end, verdict, error, coefficient, *slope), spectrum in rows:
            u, stability = trail.unknowns[first : (first := int(end))], STABILITIES[int(verdict)]
            self.records.append(ordinary(u, slope, spectrum, stability, error, coefficient))

    def _attend(self, step: Step, quiet: bool) -> Ending | None:
        """Accept a step that the compiled loop has left to us, and return the end if it holds one."""
        problem, a, b = self.problem, self._a, self.problem.unpacked(step.end)
        if not problem.mesh.accepts(b):
            raise Unresolved
        if end := self._keep(a, problem.completed(b), step.size, quiet):
            return end
        added = (
            steps_to_zero(a.tests[test], b.tests[test], a.test_size)
            for test in problem.detector.watched
        )
        to_root = min([steps_to_root(a, b), *added])
        self._control.accept(step.size, step.length, step.load, b.iterations, to_root)
        self._last = lambda: b
        if not self._control.stalled:
            self._a = problem.mesh.adapt(b)
            if self._a.displaced:
                self.records.append(problem.record(self._a))
        return None

    def _retreat(self) -> Ending | None:
        """Prepare a shorter step after one that failed, or return the end if there is none."""
        problem, control = self.problem, self._control
        if control.stalled:
            last = self._last()
            reason = Reason.STALLED if problem.mesh.accepts(last) else Reason.MESH
            at_edge = leaving(problem.setting, self._a, CORNER)
            return problem.ends.abandoned(last, Reason.BOX if at_edge else reason)
        if control.blames_mesh():
            self._a = copied(problem.mesh.remesh(self._a), curvature=NOTHING)
        return None

    def _keep(self, a: Solution, b: Solution, size: float, quiet: bool) -> Ending | None:
        """Keep the records of an accepted step, and return the end if it holds one."""
        problem = self.problem
        b, end = (b, None) if quiet else first_stop(problem, a, b) or self._closed(a, b)
        if not quiet:  # the scan needs its normal form in any case, and so the record gets that too
            b = problem.detector.complete(b)
        # An end on the box's edge is a result in its own right, and gets the full tolerance.
        edge = touched(problem.setting, b)
        leaves = edge and leaving(problem.setting, b, problem.setting.slack)
        last = problem.record(problem.mesh.refine(b, edge) if leaves and self.frame.is_shown else b)
        if quiet:
            self.records.append(last)
            return Ending(Reason.BOX, last) if leaves else None
        count = len(self.records)
        try:
            self.records += scan(problem, a, b)
        except Unresolved:
            if size > 100 * CORNER:
                raise
            problem.detector.doubts.append(last)
        if end is None or end.reason != Reason.CLOSED:
            self.records.append(last)
        end = end or problem.ends.approached(a, b)
        if end and end.reason == Reason.DEGENERATE:  # this step has left the curve
            del self.records[count:]
        elif end and end.record.kind == last.kind and end.record.varied == last.varied:
            self.records[-1] = end.record
        elif end:
            self.records.append(end.record)
        return end

    def _closed(self, a: Solution, b: Solution) -> tuple[Solution, Ending | None]:
        """Where the step ends, and the curve's end if that is its start."""
        home = self._home(a, b)
        return (home, Ending(Reason.CLOSED, self._origin)) if home else (b, None)

    def _home(self, a: Solution, b: Solution) -> Solution | None:
        """The start, if the step from a to b passes it in the same direction as at first."""
        if not may_pass_home(self.problem.setting, self._rules, self._control, a, b):
            return None
        signature, problem = self.frame.signature, self.problem
        home = signature(self._origin)
        offsets = np.array([signature(problem.record(s)) - home for s in (a, b)])
        onward = (offsets[1] - offsets[0]) @ (signature(self.records[0]) - home) > 0
        if not onward or not near_chord(offsets):
            return None
        if all(abs(signature(record) - home).max() < _AWAY for record in self.records):
            return None
        found = passes(problem, a, b, self._origin, offsets)
        return between(problem, a, b, _JUST_AFTER) if found and found.u is a.u else found
