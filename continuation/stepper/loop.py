"""A curve in one direction: the compiled loop, and all that it halts for."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.numerics.kernel import address_of
from continuation.numerics.structs import pack, unpack
from continuation.results.end import Ending, Reason
from continuation.results.kinds import Stability
from continuation.results.record import Record
from continuation.stepper import march
from continuation.stepper.contract import FAILURES, Footprint, Problem, Unresolved
from continuation.stepper.control import CORNER, StepControl, steps_to_root, steps_to_zero
from continuation.stepper.edges import leaving, touched
from continuation.stepper.events import first_stop, scan
from continuation.stepper.march import Step, Trail, may_pass_home
from continuation.stepper.roots import between, near_chord, passes
from continuation.stepper.rules import Rules
from continuation.stepper.solution import NOTHING, STABILITIES, Solution

MAX_STEPS = 3000
MAX_SAG = 1e-3  # of the box: how far the drawn curve may stray from the true one
_AWAY = 1e-3  # in signature: a curve that has been no farther from its start has not left it
_JUST_AFTER = 1e-3  # of a step
_FAILURES_PER_MESH = 3  # a mesh may be what fails, so it is renewed this often
_BATCH, _BATCH_WORK = 40, 400.0  # steps and work, after which Ctrl-C gets its chance
_BATCH_UNKNOWNS = 15_000  # more room would be mapped afresh for each batch, which is slow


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
        self._origin = problem.record(start)
        self._a = self._last = start  # `_a` is `_last` on the mesh for the next step
        self._control = StepControl(
            step, problem.precision.closest, int(MAX_STEPS * self.frame.effort)
        )
        correct, assess, examine, adapt = map(address_of, problem.kernels)
        home = start.u[-self.frame.k :] if may_close else NOTHING
        heading = start.tangent[-self.frame.k :] / self.frame.widths**2
        self._rules = Rules(
            correct, assess, examine, adapt, problem.watched(), problem.attended, problem.stride,
            MAX_SAG, home, heading,
        )  # fmt: skip
        self._packed_rules = pack(self._rules)
        self.end = self._follow(allowance)

    def _follow(self, allowance: Allowance) -> Ending:
        problem, budget, control = self.problem, self.frame.budget, self._control
        spent, left = budget.spent, allowance.work * self.frame.effort
        while control.tries_left > 0:
            if leaving(problem.setting, self._a, problem.setting.slack):
                return Ending(Reason.BOX, self.records[-1] if self.records else self._origin)
            stable = self._last.stability == Stability.STABLE
            price, surcharge = (
                (1.0, 1.0) if stable else (allowance.unstable_price, problem.discount)
            )
            left -= price * (done := budget.spent - spent)
            budget.spend((surcharge - 1) * done)
            spent = budget.spent
            if budget.exhausted or left < 0:
                break
            if stable and control.size < march.SLOWED and (sharp := problem.mesh.sharpen(self._a)):
                self._a = replace(sharp, curvature=NOTHING)
            halt, step = self._march(min(left / price, budget.available / surcharge, _BATCH_WORK))
            try:
                if halt == march.FAILED:
                    raise Unresolved
                if halt == march.STEPPED and (end := self._attend(step)):
                    return end
            except FAILURES:
                if end := self._retreat(step):
                    return end
            if control.stalled:
                return problem.ends.abandoned(self._last, Reason.STALLED)
        return problem.ends.abandoned(self._last, Reason.BUDGET)

    def _march(self, work: float) -> tuple[int, Step]:
        """Take all the uneventful steps that follow. Returns why they end, and the step after them."""
        problem, a, k = self.problem, self._a, self.frame.k
        rows = 0 if self._rules.attended else _BATCH
        trail = Trail(
            np.empty(max(_BATCH_UNKNOWNS, 8 * len(a.u)) if rows else 0),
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
            self._last, self._a = problem.unpacked(last), problem.unpacked(adapted)
        return halt, step

    def _read(self, trail: Trail, count: int) -> None:
        used = 0
        for summary, spectrum in zip(trail.summaries[:count].tolist(), trail.spectra, strict=False):
            u = trail.unknowns[used : (used := used + int(summary[march.LENGTH]))]
            stability, error = STABILITIES[int(summary[march.VERDICT])], summary[march.ERROR]
            slope, coefficient = summary[march.SLOPE :], summary[march.COEFFICIENT]
            footprint = Footprint(u, slope, spectrum, stability, error, coefficient)
            self.records.append(self.problem.ordinary(footprint))

    def _attend(self, step: Step) -> Ending | None:
        """Accept a step that the compiled loop has left to us, and return the end if it holds one."""
        problem, a, b = self.problem, self._a, self.problem.unpacked(step.end)
        if not problem.mesh.accepts(b):
            raise Unresolved
        if end := self._keep(a, problem.inspect(b), step.size):
            return end
        added = (
            steps_to_zero(a.tests[test], b.tests[test], a.test_size)
            for test in problem.detector.watched
        )
        to_root = min([steps_to_root(a, b), *added])
        self._control.accept(step.size, step.length, step.load, b.iterations, to_root)
        self._last = b
        if not self._control.stalled:
            self._a = problem.mesh.adapt(b)
            if self._a.displaced:
                self.records.append(problem.record(self._a))
        return None

    def _retreat(self, step: Step) -> Ending | None:
        """Prepare a shorter step after one that failed, or return the end if there is none."""
        problem, control = self.problem, self._control
        control.fail(step.size)
        if control.stalled:
            reason = Reason.STALLED if problem.mesh.accepts(self._last) else Reason.MESH
            at_edge = leaving(problem.setting, self._a, CORNER)
            return problem.ends.abandoned(self._last, Reason.BOX if at_edge else reason)
        if (control.failures + 1) % _FAILURES_PER_MESH == 0:
            self._a = replace(problem.mesh.remesh(self._a), curvature=NOTHING)
        return None

    def _keep(self, a: Solution, b: Solution, size: float) -> Ending | None:
        """Keep the records of an accepted step, and return the end if it holds one."""
        problem, end = self.problem, None
        if stop := first_stop(problem, a, b):
            b, end = stop
        elif home := self._home(a, b):
            b, end = home, Ending(Reason.CLOSED, self._origin)
        # An end on the box's edge is a result in its own right, and gets the full tolerance.
        edge = touched(problem.setting, b)
        leaves = edge and leaving(problem.setting, b, problem.setting.slack)
        last = problem.record(problem.mesh.refine(b, edge) if leaves else b)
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
        if not may_pass_home(self.problem.setting, self._rules, self._control, a, b):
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
