"""Points of codimension two at which curves of cycles are born: tie an end to one, or leave one."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from continuation.curves.corners import follow
from continuation.curves.loops import from_ghost, with_loops
from continuation.curves.starts import beside_resonance, from_doubling, from_hopf, on_curve
from continuation.problems.cycles.codimension_two import on_circle
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.saddle import NEAR
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES, Detector
from continuation.stepper.control import FIRST_STEP
from continuation.stepper.loop import UNLIMITED, Run, Start
from continuation.stepper.solution import Solution, TestFunction

# The points in which each kind of curve is born, and which it cannot pass.
BIRTHS = {
    Kind.LPC: (Kind.GH, Kind.GPD),
    Kind.NS: (Kind.ZH, Kind.HH, Kind.R1, Kind.R2),
    Kind.HOM: (Kind.BT, Kind.NCH),
}
NEWBORN_STEP = 0.4 * FIRST_STEP  # a newborn cycle is small, and its branch bends early

_REACH = 0.05  # of the box: how far a birthplace is sought
_NONCENTRAL_REACHES = (_REACH / 100, _REACH / 10, _REACH)
_WORK = 150  # that this search may take
_GAP = 0.1  # in signature, between an end and its birthplace
_BORN_AT_REACHES = (
    0.02,
    0.004,
    0.1,
    0.0005,
)  # shares of the box, in which a newborn curve is sought in turn
_BORN_AT_WORK = 600  # for each of those

# How a branch of cycles is entered from each kind of point.
_ENTRANCES: dict[Kind, Callable[[Frame, Record], Start | None]] = {
    Kind.H: from_hopf,
    Kind.PD: from_doubling,
    Kind.LP: from_ghost,
}


class _Heedless(Detector[Solution]):
    def significant(
        self, a: Solution, b: Solution, changed: list[TestFunction]
    ) -> list[TestFunction]:
        return []


def is_born_at(kind: Kind, point: Record) -> bool:
    return point.kind in BIRTHS.get(kind, ())


def birthplace(frame: Frame, kind: Kind, end: Ending, last: Sequence[Record]) -> Ending | None:
    """The end in the point of codimension two that this one has all but reached.

    `last` are the curve's last solutions, which must tend to that point.
    """
    if end.record.profile is None or end.record.kind != kind or frame.k == 1:
        return None
    found = None
    with suppress(*FAILURES):
        if kind in BIRTHS and end.reason not in (Reason.BOX, Reason.CLOSED, Reason.BOUND):
            found = _on_equilibria(frame, kind, end.record)
            found = found if found and _shrinks_to(frame, found, end.record, last) else None
        if found is None and end.reason == Reason.RESONANCE:
            found = _resonance(frame, end.record)
        elif found is None and end.reason == Reason.SADDLE_NODE:
            found = _noncentral(frame, end.record)
        elif found is None and end.reason == Reason.HALVED and kind in (Kind.LPC, Kind.NS):
            found = _on_doublings(frame, kind, end.record)
    if found is None or not frame.holds(frame.values(found)):
        return None
    explains = found.kind in (Kind.R1, Kind.R2, Kind.NCH) and end.reason != Reason.HALVED
    return Ending(end.reason if explains else Reason.BIFURCATION, replace(found, slope=()))


def _shrinks_to(frame: Frame, point: Record, end: Record, last: Sequence[Record]) -> bool:
    """Whether the whole orbit at a curve's end is near an equilibrium, and has been coming nearer.

    The extremes decide. A large loop that dwells at a saddle has nearly the saddle's mean.
    """
    gaps = abs(frame.signatures([end, *last]) - frame.signature(point))[:, :-1].max(axis=1)
    return bool(gaps[0] < 2 * _GAP and (len(last) < 2 or gaps[0] < gaps.max()))


def _resonance(frame: Frame, record: Record) -> Record | None:
    """On the curve of folds or of doublings that passes there."""
    at_one = record.coefficients["theta"] < math.pi / 2
    host, kind = (Kind.LPC, Kind.R1) if at_one else (Kind.PD, Kind.R2)
    resonant = replace(
        record, kind=host, spectrum=np.ones(frame.n)
    )  # so that no state is taken to be idle
    start = on_curve(host, frame, resonant)
    if start is None:
        return None
    assert isinstance(start.problem, Periodic)
    found = on_circle(start.problem, start.solution, kind, 1.0 if at_one else -1.0)  # type: ignore[arg-type]
    return _nearest(frame, record, [found] if found else [])


def _noncentral(frame: Frame, record: Record) -> Record | None:
    """The NCH point in which a loop ends, on the folds that its saddle has all but reached.

    They are followed in ever wider boxes, since two such points may lie within one step of a wide one.
    Beyond a cusp or a BT point lies another saddle-node, which is not this loop's.
    """
    saddle = replace(record, kind=Kind.LP, profile=None, limit=None)
    for reach in _NONCENTRAL_REACHES:
        near = _around(frame, record, reach, math.inf)
        folds = with_loops(near, _through(Kind.LP, near, saddle))
        if foot := _nearest(frame, saddle, [fold for fold in folds if fold.kind == Kind.LP]):
            i = folds.index(foot)
            ways = (takewhile(_is_on_one_fold, way) for way in (folds[i:], folds[i::-1]))
            loops = [fold for way in ways for fold in way if fold.kind == Kind.NCH]
            if found := _nearest(frame, saddle, loops):
                return found
    return None


def _is_on_one_fold(record: Record) -> bool:
    return record.kind in (Kind.LP, Kind.NCH)


def _on_doublings(frame: Frame, kind: Kind, record: Record) -> Record | None:
    """Where a curve of doubled cycles meets that of their parent's doublings."""
    assert record.profile is not None
    half = replace(record, kind=Kind.PD, profile=record.profile.first_part(2), coefficients={})
    found = _through(Kind.PD, _around(frame, half, _REACH / 5, 4 * _WORK), half)
    return _nearest(
        frame, half, [r for r in found if r.kind == (Kind.GPD if kind == Kind.LPC else Kind.R2)]
    )


def _on_equilibria(frame: Frame, kind: Kind, record: Record) -> Record | None:
    """Where the orbit has become very small."""
    assert record.profile is not None
    profile = record.profile
    sizes = frame.scale * np.maximum(1.0, abs(frame.scaled(profile.mean)))
    if frame.dynamics.forced or np.linalg.norm(profile.deviation / sizes) > 2 * NEAR:
        return None
    omega = 0.0 if kind == Kind.HOM else 2 * math.pi / profile.period
    centre = replace(record, x=profile.mean, profile=None, coefficients={"omega": omega})
    # Folds, or under symmetry branch points, pass through BT, where Hopf curves end.
    for host in (Kind.H, Kind.LP, Kind.BP)[kind == Kind.HOM :]:
        found = _through(host, _around(frame, centre, _REACH), replace(centre, kind=host))
        kinds = (Kind.BT,) if kind == Kind.HOM else BIRTHS[kind] + (Kind.BT,) * (host != Kind.H)
        if nearest := _nearest(frame, centre, [r for r in found if r.kind in kinds]):
            return nearest
    return None


def _nearest(frame: Frame, record: Record, found: list[Record]) -> Record | None:
    gaps = [abs(frame.signature(other) - frame.signature(record)).max() for other in found]
    return found[int(np.argmin(gaps))] if min(gaps, default=1.0) < _GAP else None


def _around(frame: Frame, record: Record, reach: float, work: float = _WORK) -> Frame:
    """A small box around `record`."""
    spans = zip(frame.names, frame.values(record), reach * frame.widths, strict=True)
    return frame.within({name: (x - span, x + span) for name, x, span in spans}, work)


def _through(kind: Kind, frame: Frame, record: Record, points: bool = True) -> list[Record]:
    """The records of the curve through this one, in order. Without its `points` it costs far less."""
    start = on_curve(kind, frame, record)
    if start is None:
        return []
    problem, solution = start
    if not points:
        problem.detector = _Heedless(problem)
    onward, back = (
        follow(problem, side, FIRST_STEP, UNLIMITED).records
        for side in (solution, problem.inspect(solution.reversed()))
    )
    return [*back[::-1], problem.record(solution), *onward]


def born_at(kind: Kind, frame: Frame, record: Record) -> Iterator[Record]:
    """Points on the LPC, NS or HOM curves that start in a point of codimension two.

    Each lies on a branch of cycles that starts at a Hopf point, a doubling or a fold close by. This needs no
    higher-order predictor, and it works the same for every kind.
    """
    if record.kind in (Kind.R1, Kind.R2):
        yield from beside_resonance(frame, record)
        return
    host = Kind.LP if record.kind == Kind.NCH else Kind.PD if record.profile else Kind.H
    enter = _ENTRANCES[host]
    for reach in _BORN_AT_REACHES:
        near = _around(frame, record, reach, _WORK * (4 if record.profile else 1))
        along = _through(host, near, record, points=False)
        for parent in along[:1] + along[1:][-1:]:
            on_edge = any(parent.varied[name] in ends for name, ends in near.box.items())
            if parent.kind != host or not on_edge or not frame.holds(frame.values(parent)):
                continue
            across = frame.names[int(abs(parent.slope / frame.widths).argmin())]
            held = {name: value for name, value in parent.varied.items() if name != across}
            (low, high), value = frame.box[across], parent.varied[across]
            span = 4 * reach * (high - low)
            box = {across: (max(low, value - span), min(high, value + span))}
            if small := enter(frame.within(box, _BORN_AT_WORK, **held), parent):
                yield from [r for r in Run(*small, NEWBORN_STEP).records if r.kind == kind][:1]
