"""From a first solution to a whole curve, with its ends tied to the points they reach."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from continuation.curves.corners import follow
from continuation.curves.identity import lies_on
from continuation.curves.starts import from_hopf, on_curve
from continuation.curves.turns import with_hidden_folds
from continuation.problems.cycles.saddle import NEAR
from continuation.problems.switches import touches
from continuation.problems.table import problem_for
from continuation.progress import report
from continuation.results.branch import Branch
from continuation.results.caveat import Cause, Caveat
from continuation.results.end import Ending, Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.record import Record, describe
from continuation.stepper.contract import Problem
from continuation.stepper.control import FIRST_STEP
from continuation.stepper.loop import UNLIMITED, Allowance, Run, Start

# A curve of cycles that shrinks to a point ends in one of these, on a curve of Hopf points.
BIRTHS = {
    Kind.LPC: (Kind.GH,),
    Kind.NS: (Kind.ZH, Kind.HH),
    Kind.HOM: (Kind.BT,),
}

_NEWBORN_STEP = 0.4 * FIRST_STEP  # a newborn cycle is small, and its branch bends early
_LEVEL = 1e-4  # of the parameter's unit: the noise along a canard
_TRIAL_STEP = 1e-3  # to see which way a tangent points
_BIRTH_REACH, _BIRTH_WORK = 0.05, 150  # the box and the budget in which a birthplace is sought
_BIRTH_GAP = 0.1  # in signature, between a small orbit's centre and its birthplace
_BORN_AT_REACHES, _BORN_AT_WORK = (0.02, 0.004, 0.1, 0.0005), 600  # shares of the box, in turn
_DOUBTS_SHOWN = 3
_NEUTRAL_SPAN, _NEUTRAL_STEPS = 1e-6, 8  # unknown stability within both is a bifurcation's own


def trace(start: Start, birth: Record | None = None, allowed: Allowance = UNLIMITED) -> Branch:
    """The curve through `start`: both ways, or only onward if it has just left its `birth`."""
    problem, solution = start
    frame, first = problem.frame, problem.record(solution)
    report(f"following {problem.kind} from {describe(first.place, 4)}")
    onward = follow(
        problem,
        solution,
        FIRST_STEP if birth is None else _NEWBORN_STEP,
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
        back = follow(problem, problem.inspect(solution.reversed()), FIRST_STEP, allowed)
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
    run = follow(problem, solution, _NEWBORN_STEP, allowed, may_close=False)
    records, ends = records + run.records, [branch.ends[0 if side else 1], run.end]
    order = 1 if side else -1
    return (
        _assembled(problem, records[::order], ends[::order], branch.doubts) if run.records else None
    )


def joined(a: Branch, b: Branch) -> Branch | None:
    """Two branches of cycles as one, if a runs into b near an end of b that is not b's own.

    A canard's fold shows only in the whole.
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
        if all(abs(frame.values(r)[0] - value) < _LEVEL * frame.unit(value) for r in lost):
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
    frame = problem.frame
    for side in (0, -1):
        if record := _birthplace(frame, problem.kind, ends[side]):
            records.insert(len(records) if side else 0, record)
            ends[side] = Ending(Reason.BIFURCATION, record)
    if problem.kind == Kind.CYCLE:
        records = with_hidden_folds(frame, records)
    branch = Branch(problem.kind, frame, records, (ends[0], ends[1]))
    branch.doubts = doubts + problem.detector.doubts
    branch.note(list(_caveats(branch)))
    return branch


def _birthplace(frame: Frame, kind: Kind, end: Ending) -> Record | None:
    """The point of codimension two next to an end at which the orbit has become very small."""
    profile = end.record.profile
    if kind not in BIRTHS or profile is None or frame.forced:
        return None
    sizes = frame.scale * np.maximum(1.0, abs(frame.scaled(profile.mean)))
    small = np.linalg.norm(profile.deviation / sizes) <= 2 * NEAR
    if end.reason in (Reason.BOX, Reason.CLOSED, Reason.BOUND) or not small:
        return None
    omega = 0.0 if kind == Kind.HOM else 2 * math.pi / profile.period
    centre = replace(end.record, x=profile.mean, profile=None, coefficients={"omega": omega})
    # Folds, or under symmetry branch points, pass through BT, where Hopf curves end.
    for host in (Kind.H, Kind.LP, Kind.BP)[kind == Kind.HOM :]:
        start = on_curve(host, _around(frame, centre, _BIRTH_REACH), replace(centre, kind=host))
        kinds = BIRTHS[kind] + (Kind.BT,) * (host != Kind.H)
        found = [r for r in (trace(start).special if start else ()) if r.kind in kinds]
        gaps = [abs(frame.signature(r) - frame.signature(centre)).max() for r in found]
        if min(gaps, default=1.0) < _BIRTH_GAP:
            nearest = found[int(np.argmin(gaps))]
            return replace(nearest, slope=()) if frame.holds(frame.values(nearest)) else None
    return None


def _around(frame: Frame, record: Record, reach: float) -> Frame:
    """A small box around `record`."""
    spans = zip(frame.names, frame.values(record), reach * frame.widths, strict=True)
    return frame.within({name: (x - span, x + span) for name, x, span in spans}, _BIRTH_WORK)


def born_at(kind: Kind, frame: Frame, record: Record) -> Iterator[Record]:
    """Points on the LPC, NS or HOM curves that start in a point of codimension two.

    Each lies on a branch of cycles that grows from a Hopf point close by. This needs no
    higher-order predictor, and it works the same for every kind.
    """
    for reach in _BORN_AT_REACHES:
        start = on_curve(Kind.H, _around(frame, record, reach), record)
        for end in trace(start).ends if start else ():
            hopf = end.record
            if end.reason != Reason.BOX or not frame.holds(frame.values(hopf)):
                continue
            across = frame.names[int(abs(hopf.slope / frame.widths).argmin())]
            held = {name: value for name, value in hopf.varied.items() if name != across}
            (low, high), value = frame.box[across], hopf.varied[across]
            span = 4 * reach * (high - low)
            box = {across: (max(low, value - span), min(high, value + span))}
            if small := from_hopf(frame.within(box, _BORN_AT_WORK, **held), hopf):
                yield from [r for r in Run(*small, _NEWBORN_STEP).records if r.kind == kind][:1]


def _caveats(branch: Branch) -> Iterator[Caveat]:
    name, frame = f"the {branch.kind} curve", branch.frame
    for end in branch.ends:
        harmless = end.reason == Reason.UNBOUNDED and end.record.stability == Stability.UNSTABLE
        if not end.complete and not harmless:
            yield Caveat(Cause.CUT_SHORT, end.record, end.advice, f"{name} is cut short: {end}")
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
    for record in branch.special:
        place = f"{record.label} at {describe(record.place)}"
        if record.error > 10 * frame.tolerance:
            detail = f"{place} is only accurate to {record.error:.0e}"
            yield Caveat(Cause.INEXACT, record, "see their `error`", detail)
        if record.multiplicity > 1:
            why = f"{record.note}, as symmetry causes; the branches that start there may be incomplete"
            yield Caveat(Cause.UNDECIDED, record, why, f"{place} has {why}")
    for first, last, stability in branch.stretches if frame.k == 1 else ():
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
