"""Hold the curves of a working model with histories against the delay equation itself."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from continuation.curves.degrees import affordable, needed_degrees, spectra_of
from continuation.model.model import source_of, system_of
from continuation.model.reductions.working import working_model
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.equilibria.algebraic import Algebraic
from continuation.problems.table import problem_for
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.frame import Frame
from continuation.records.histories import with_history_scales
from continuation.records.kinds import ORDINARY, Kind, Stability
from continuation.records.record import Record
from continuation.records.scaling import Scaling
from continuation.records.shown import moved_to, shown_frame
from continuation.stepper.contract import FAILURES

_SENSITIVITY = 10.0  # of a point's parameters to the measure of a history, as a rule at most
_SHORTFALL = (
    100.0  # tolerances: a larger measure on a solution that matters is worth a second search
)
_FINER = 4  # degrees, with which a point is solved again to see its error
_CHECKED = 8  # ordinary solutions of each curve, evenly along it
_SOLVED_AGAIN = (Kind.H, Kind.LPC, Kind.PD, Kind.NS)
_BEYOND = 1e-3  # a measure from which not even the attractors can be trusted
ADVICE = (
    "a delay is too long, or a pulse too sharp, for the past to be held exactly; raise `effort`"
)


def measure(record: Record) -> float:
    """How far a solution is from solving the delay equation, as `degrees` measures it."""
    histories = record.system.histories
    return max((s.error(x) for s in spectra_of(record) for x in histories), default=0.0)


def mattering(curves: Sequence[Branch]) -> list[Record]:
    """The special points, and some of the other solutions. Unstable cycles do not count."""
    records = [
        record
        for curve in curves
        for record in (
            *curve.special,
            *curve.records[:: 1 + len(curve) // _CHECKED],
            curve.records[-1],
        )
    ]
    return [r for r in records if not (r.profile and r.stability == Stability.UNSTABLE)]


def higher_degrees(frame: Frame, records: Sequence[Record]) -> list[int] | None:
    """The degrees with which to compute these solutions again, if they have fallen well short."""
    if not frame.system.histories:
        return None
    short = [record for record in records if measure(record) > _SHORTFALL * frame.tolerance]
    present = [history.degree for history in frame.system.histories]
    needed = needed_degrees(frame, [s for r in short for s in spectra_of(r)], frame.tolerance)
    degrees = affordable(frame, map(max, present, needed))
    return degrees if sum(degrees) > sum(present) else None


def beyond_reach(frame: Frame, records: Sequence[Record]) -> list[Record]:
    """Those of the solutions that may be far off."""
    return [record for record in records if frame.system.histories and measure(record) > _BEYOND]


def with_delay_errors(frame: Frame) -> Callable[[Record], Record]:
    """The function that adds to a special point's error what the histories make of it.

    On a line, the point is solved again with higher degrees. Otherwise their measure gives an estimate.
    """

    @cache
    def finer() -> Frame:
        degrees = [history.degree + _FINER for history in frame.system.histories]
        working, _ = working_model(source_of(frame.model), shown_frame(frame).spans, degrees)
        own = Scaling(frame.scale[frame.is_own], frame.origin[frame.is_own])
        scaling = with_history_scales(own, system_of(working).histories)
        return Frame(working, frame.box, scaling, frame.tolerance, frame.effort)

    def error_of(point: Record) -> float:
        estimate = _SENSITIVITY * measure(point)
        is_isolated = frame.k == 1 and point.kind in _SOLVED_AGAIN and point.multiplicity == 1
        if is_isolated and (point.profile or estimate > point.error):
            with suppress(*FAILURES):
                moved = replace(moved_to(point, finer().model), scaling=finer().scaling)
                problem = problem_for(point.kind, finer(), moved)
                assert isinstance(problem, Algebraic | Periodic)
                if solution := problem.solve_near(moved):
                    (value,) = frame.values(point)
                    return 2 * abs(solution.u.item(-1) - value) / max(1.0, abs(value))
        return estimate

    @cache
    def judged(record: Record) -> Record:
        if record.kind in ORDINARY or (not record.profile and "omega" not in record.coefficients):
            return record  # at rest, the histories are exact
        return replace(record, error=record.error + error_of(record))

    return judged


def judged_curve(curve: Branch, judged: Callable[[Record], Record]) -> Branch:
    """The curve with its points' full errors, and a caveat for each that those make inexact."""
    points, limit = {*curve.special, *curve.births}, _SENSITIVITY * curve.frame.tolerance
    changed = curve.mapped(lambda record: judged(record) if record in points else record)
    changed.doubts = curve.doubts
    changed.note(curve.caveats)
    for point in (
        judged(point) for point in curve.special if point.error <= limit < judged(point).error
    ):
        detail = f"{point!r} is only accurate to {point.error:.0e}: {ADVICE}"
        changed.note([Caveat(Cause.INEXACT, point, ADVICE, detail)])
    return changed
