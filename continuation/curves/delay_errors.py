"""Hold the curves of a working model with histories against the delay equation itself."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from continuation.curves.degrees import SUFFICIENT, affordable, degrees_for_motions, spectra_of
from continuation.model.model import source_of, system_of
from continuation.model.placed import model_at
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
from continuation.simulation.delayed import DelayedFlow
from continuation.simulation.driven import driven
from continuation.simulation.flow import BlowUp
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import START_ITERATIONS
from continuation.tolerances import SLACK

_SENSITIVITY = 10.0  # of a point's parameters to the measure of a history, as a rule at most
_SHORTFALL = 10 * SUFFICIENT  # tolerances: a larger measure is worth a second search
_MARGIN = 3.0  # on the change with the higher degrees, which converge slowly on a spike
_CHECKED = 8  # ordinary solutions of each curve, evenly along it
_SOLVED_AGAIN = (Kind.H, Kind.LPC, Kind.PD, Kind.NS)
_BEYOND = 1e-3  # a measure from which a solution must be confirmed
_ROUGHLY = 1e-6  # the tolerance of the true orbit that confirms such a cycle
_LAPS = 20  # periods of that orbit, and as many delays
_ALIKE = 0.2  # the logarithm by which a state's deviation on it may differ from the cycle's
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


def higher_degrees(
    frame: Frame, records: Sequence[Record], is_varied: bool = True
) -> list[int] | None:
    """The degrees with which to compute these solutions again, if they have fallen well short."""
    if not frame.system.histories:
        return None
    spectra = [
        s for r in records if measure(r) > _SHORTFALL * frame.tolerance for s in spectra_of(r)
    ]
    present = [history.degree for history in frame.system.histories]
    degrees = affordable(frame, map(max, present, degrees_for_motions(frame, spectra, is_varied)))
    return degrees if sum(degrees) > sum(present) else None


class DelayErrors:
    """What the histories of one frame leave of an error, seen by solving again with higher degrees."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self._judged = frame, dict[Record, Record]()

    @cached_property
    def _finer(self) -> Frame:
        frame = self.frame
        degrees = [history.degree * 3 // 2 + 1 for history in frame.system.histories]
        working, _ = working_model(source_of(frame.model), shown_frame(frame).spans, degrees)
        own = Scaling(frame.scale[frame.is_own], frame.origin[frame.is_own])
        scaling = with_history_scales(own, system_of(working).histories)
        return Frame(working, frame.box, scaling, frame.tolerance, frame.effort)

    def _again(self, record: Record) -> float | None:
        """The place of a special point on a line with the higher degrees, if it is found.

        A cycle keeps its mesh, so that the change is that of the degrees alone.
        """
        finer = self._finer
        with suppress(*FAILURES):
            moved = replace(moved_to(record, finer.model), scaling=finer.scaling)
            problem = problem_for(record.kind, finer, moved)
            assert isinstance(problem, Algebraic | Periodic)
            if solution := problem.correct(problem.guess(moved).u, None, START_ITERATIONS):
                return solution.u.item(-1)
        return None

    def judged(self, point: Record) -> Record:
        """A special point with its full error. In a plane, the measure gives an estimate of that."""
        if point.kind in ORDINARY or (not point.profile and "omega" not in point.coefficients):
            return point  # at rest, the histories are exact
        if point not in self._judged:
            error = min(1.0, _SENSITIVITY * measure(point))
            is_isolated = (
                self.frame.k == 1 and point.kind in _SOLVED_AGAIN and point.multiplicity == 1
            )
            if is_isolated and error > point.error and (better := self._again(point)) is not None:
                (value,) = self.frame.values(point)
                error = _MARGIN * abs(better - value) / max(1.0, abs(value))
            self._judged[point] = replace(point, error=point.error + error)
        return self._judged[point]


def inexact(frame: Frame, records: Sequence[Record]) -> list[Record]:
    """Those of the solutions that the histories do not hold to the tolerance, the worst first."""
    measures = {record: measure(record) for record in records if frame.system.histories}
    short = [record for record, x in measures.items() if x > _SHORTFALL * frame.tolerance]
    return sorted(short, key=measures.__getitem__, reverse=True)


def is_beyond_reach(record: Record) -> bool:
    """Whether a solution may not even be like one of the delay equation.

    A stable cycle is put to that equation itself: the orbit from its own past must stay near it.
    """
    if measure(record) < _BEYOND:
        return False
    shown = record.shown
    if shown.profile is None:  # one root of the true equation is enough to show that it repels
        return record.stable or not (shown.spectrum.real > 0).any()
    if record.kind != Kind.CYCLE or not record.stable:
        return False  # the regions at a point of cycles are judged by their own cycles
    profile, system = shown.profile, system_of(model_at(record.model, shown.varied, shown.x, False))
    x, scale = np.nan_to_num(shown.x), np.nan_to_num(abs(profile.extremes).max(axis=0)) + SLACK
    flow = DelayedFlow(
        system, x, scale, _ROUGHLY, lambda t: np.nan_to_num(profile.at(t / profile.period))
    )
    laps = _LAPS + round(
        _LAPS * max(h.spans(record.parameters)[0] for h in record.system.histories) / profile.period
    )
    times = profile.period * np.linspace(laps - 2, laps, 2 * profile.grid[..., 0].size)
    try:
        rows = driven(system, flow, {}, times)[:, :-1] * scale
    except BlowUp:
        return True
    return bool(
        (abs(np.log((rows.std(axis=0) + SLACK) / (profile.deviation + SLACK))) > _ALIKE).any()
    )


def judged_curve(curve: Branch, errors: DelayErrors) -> Branch:
    """The curve with its points' full errors, and caveats for all that the histories leave inexact."""
    judged = errors.judged
    points, limit = {*curve.special, *curve.births}, _SENSITIVITY * curve.frame.tolerance
    changed = curve.mapped(lambda record: judged(record) if record in points else record)
    changed.doubts = curve.doubts
    changed.note(curve.caveats)
    for point in (
        judged(point) for point in curve.special if point.error <= limit < judged(point).error
    ):
        detail = f"{point!r} is only accurate to {point.error:.0e}: {ADVICE}"
        changed.note([Caveat(Cause.INEXACT, point, ADVICE, detail)])
    for record in inexact(curve.frame, [r for r in mattering([curve]) if r.kind == curve.kind])[:1]:
        detail = f"the solutions around {record!r} are less accurate than the tolerance: {ADVICE}"
        changed.note([Caveat(Cause.INEXACT, record, ADVICE, detail)])
    return changed
