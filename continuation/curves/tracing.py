"""From a first solution to a whole curve, with its ends tied to the points they reach."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from continuation.curves.births import NEWBORN_STEP, birthplace
from continuation.curves.corners import follow
from continuation.curves.cusps import with_exact_cusps
from continuation.curves.identity import lies_on
from continuation.curves.loops import with_loops
from continuation.curves.starts import on_curve
from continuation.curves.turns import LEVEL, with_hidden_folds
from continuation.problems.switches import touches
from continuation.problems.table import problem_for
from continuation.progress import report
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.ending import Ending, Reason
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record, describe
from continuation.stepper.contract import Problem
from continuation.stepper.control import FIRST_STEP
from continuation.stepper.loop import UNLIMITED, Allowance, Start

_TRIAL_STEP = 1e-3  # to see which way a tangent points
_APPROACH = 6  # solutions, which show where a curve is heading
_DOUBTS_SHOWN = 3
_NEUTRAL_SPAN = 1e-6  # of the unit: so much unknown stability may be a bifurcation's own
_NEUTRAL_STEPS = 8  # and so many steps of it


def trace(start: Start, birth: Record | None = None, allowed: Allowance = UNLIMITED) -> Branch:
    """The curve through `start`: both ways, or only onward if it has just left its `birth`."""
    problem, solution = start
    frame, first = problem.frame.plain, problem.record(solution)
    report(lambda: f"following {problem.kind} from {describe(first.place, 4)}")
    onward = follow(
        problem,
        solution,
        FIRST_STEP if birth is None else NEWBORN_STEP,
        allowed,
        may_close=birth is None,
    )
    records, ends = [first, *onward.records], [onward.end, onward.end]
    if onward.whole:
        records = onward.records
    elif birth is not None:
        records.insert(0, birth)
        ends[0] = Ending(Reason.BIFURCATION, birth)
        if not frame.holds(frame.values(first)):
            records, ends[1] = [birth], Ending(Reason.BOX, birth)
    elif onward.end.reason != Reason.CLOSED:
        back = follow(
            problem, problem.inspect(solution.reversed()), FIRST_STEP, allowed, may_close=False
        )
        records, ends[0] = back.records[::-1] + records, back.end
        if frame.values(records[0]) > frame.values(records[-1]):
            records, ends = records[::-1], ends[::-1]
    return _assembled(problem, records, ends, [])


def extended(branch: Branch, side: int, allowed: Allowance) -> Branch | None:
    """A branch in one parameter, followed on beyond its first (0) or its last (-1) solution."""
    frame, records = branch.frame, branch.records[:: 1 if side else -1]
    start = on_curve(branch.kind, frame, records[-1]) if len(records) > 1 else None
    if start is None:
        return None
    problem, solution = start
    ahead = problem.correct(solution.u + _TRIAL_STEP * solution.tangent, solution.normal)
    if ahead is None:
        return None
    before, here = frame.signature(records[-2]), frame.signature(records[-1])
    onward = frame.signature(problem.record(problem.inspect(ahead))) - frame.signature(
        problem.record(solution)
    )
    if onward @ (here - before) < 0:
        solution = problem.inspect(solution.reversed())
    run = follow(problem, solution, NEWBORN_STEP, allowed, may_close=False)
    records, ends = records + run.records, [branch.ends[0 if side else 1], run.end]
    order = 1 if side else -1
    return (
        _assembled(problem, records[::order], ends[::order], branch.doubts) if run.records else None
    )


def joined(a: Branch, b: Branch) -> Branch | None:
    """Two branches of cycles as one, if a runs into b near an end of b that is not b's own.

    A canard's fold shows only in the whole. All of a canard has one value of the parameter, so the part
    of b that is kept must also go on the way that a has come.
    """
    frame = a.frame
    for i, j in product((0, -1), repeat=2) if a.kind == b.kind == Kind.CYCLE else ():
        first, second = a.ends[i], b.ends[j]
        meet = first.reason == Reason.JOINED and second.reason in (Reason.JOINED, Reason.BUDGET)
        if not meet or not lies_on(b, first.record):
            continue
        gaps = abs(b.signatures - frame.signature(first.record)).max(axis=1)
        kept, lost = b.records[: gaps.argmin() + 1], b.records[gaps.argmin() :]
        kept, lost = (kept[::-1], lost) if j else (lost, kept)
        (value,) = frame.values(first.record)
        is_level = all(abs(frame.values(r)[0] - value) < LEVEL * frame.unit(value) for r in lost)
        arriving = a.signatures[i] - a.signatures[-2 if i else 1]
        leaving = frame.signature(kept[:2][-1]) - frame.signature(kept[0])
        if is_level and arriving @ leaving >= 0:
            records = list(dict.fromkeys(a.records[:: 1 if i else -1] + kept))
            problem, ends = (
                problem_for(a.kind, frame, first.record),
                [a.ends[-1 - i], b.ends[-1 - j]],
            )
            return _assembled(problem, records, ends, a.doubts + b.doubts)
    return None


def _assembled(
    problem: Problem, records: list[Record], ends: list[Ending], doubts: list[Record]
) -> Branch:
    """Make a Branch of the stepper's records, with the points in which it is born, and its caveats."""
    frame = problem.frame.plain
    for side in (0, -1):
        last = records[-_APPROACH:] if side else records[:_APPROACH]
        if end := birthplace(frame, problem.kind, ends[side], last):
            records.insert(len(records) if side else 0, end.record)
            ends[side] = end
    if problem.kind == Kind.LP:
        own = {side: ends[side].record is records[side] for side in (0, -1)}
        records = with_loops(frame, with_exact_cusps(frame, records))
        ends = [replace(ends[i], record=records[i]) if own[i] else ends[i] for i in (0, -1)]
    if problem.kind == Kind.CYCLE:
        records = with_hidden_folds(frame, records)
    branch = Branch(problem.kind, frame, records, (ends[0], ends[1]))
    branch.doubts = doubts + problem.detector.doubts
    branch.note(list(_caveats(branch)))
    return branch


def _caveats(branch: Branch) -> Iterator[Caveat]:
    """One caveat for each way in which a traced branch is cut short, inexact or undecided."""
    name, frame = f"the {branch.kind} curve", branch.frame
    for end in branch.ends:
        harmless = end.reason == Reason.UNBOUNDED and end.record.stability == Stability.UNSTABLE
        if not end.complete and not harmless:
            yield Caveat(Cause.CUT_SHORT, end.record, end.advice, f"{name} is cut short: {end}")
        if end.reason in (Reason.RESONANCE, Reason.SADDLE_NODE) and end.record.kind == branch.kind:
            why = f"the point of the {end.reason} in which a curve ends was not located"
            yield Caveat(Cause.INEXACT, end.record, why, f"{why}, on {name}")
    for record in branch.doubts[:_DOUBTS_SHOWN]:
        why = "no bifurcation was located" + "; the equations are not smooth" * touches(
            frame, record
        )
        detail = f"{name} changes at {describe(record.place)}, but {why}"
        yield Caveat(Cause.UNDECIDED, record, f"the curve changes, but {why}", detail)
    cycles = (record for record in branch.records if frame.switches and record.profile)
    if crossing := next((record for record in cycles if touches(frame, record)), None):
        why = "cycles cross a place where the equations are not smooth; grazing is not located"
        yield Caveat(Cause.UNDECIDED, crossing, why, f"on {name}, {why}")
    worst = max(branch.records, key=lambda record: record.error)
    if branch.kind == Kind.HET and worst.error > 10 * frame.tolerance:
        yield Caveat(
            Cause.INEXACT,
            worst,
            "see their `error`",
            f"{name} is only accurate to {worst.error:.0e}",
        )
    for record in branch.special:
        place = f"{record.label} at {describe(record.place)}"
        if record.error > 10 * frame.tolerance:
            detail = f"{place} is only accurate to {record.error:.0e}"
            yield Caveat(Cause.INEXACT, record, "see their `error`", detail)
        if record.multiplicity > 1:
            why = f"{record.note}, as symmetry causes; the branches that start there may be incomplete"
            yield Caveat(Cause.UNDECIDED, record, why, f"{place} has {why}")
    unknown = frame.k == 1 and Stability.UNKNOWN in branch.stabilities
    for first, last, stability in branch.stretches if unknown else ():
        span = branch.values[first : last + 1, 0]
        long = np.ptp(span) > _NEUTRAL_SPAN * frame.unit(span[0]) or last - first > _NEUTRAL_STEPS
        if stability == Stability.UNKNOWN and long:
            why = "the spectrum is inaccurate, or neutral, as under a conservation law"
            if touches(frame, branch.records[(first + last) // 2]):
                why = "the equations are not smooth at these solutions"
            shown = [record.place[frame.names[0]] for record in branch.records[first : last + 1]]
            detail = (
                f"the stability on {name} is unknown for {frame.names[0]} from {min(shown):.6g} "
                f"to {max(shown):.6g}: {why}"
            )
            yield Caveat(Cause.UNDECIDED, branch.records[(first + last) // 2], why, detail)
