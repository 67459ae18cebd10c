"""One curve at a time, for those who want to choose each step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.attractors.census import fate_of, solution_of
from continuation.attractors.roots import as_record, equilibria_at, equilibria_from, is_singular
from continuation.attractors.starts import NUDGE
from continuation.compiler.precompile import prepare
from continuation.curves import starts
from continuation.curves.births import born_at, is_born_at
from continuation.curves.delay_errors import (
    DelayErrors,
    higher_degrees,
    judged_curve,
)
from continuation.curves.kernels import FOR_CYCLES, FOR_EQUILIBRIA
from continuation.curves.setting import first_frame, frame_for, working_frame
from continuation.curves.tracing import trace
from continuation.entry import public_call
from continuation.errors import ComputationError, InputError, check_name
from continuation.model.model import Model, check_box, started_at, system_of
from continuation.model.reductions.working import working_model
from continuation.model.system import Box
from continuation.problems.table import MEETING
from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, ORDINARY, Fate, Kind, Limit
from continuation.records.record import Record, describe
from continuation.records.shown import moved_to
from continuation.results.curve import Curve
from continuation.results.point import Point, record_of
from continuation.results.trajectory import Trajectory
from continuation.stepper.loop import Start
from continuation.tolerances import DEFAULT_TOLERANCE, check_options

_OUTCOMES = {
    Fate.REST: "comes to rest",
    Fate.CYCLE: "settles on a cycle that collocation cannot follow",
    Fate.ESCAPED: "escapes",
    Fate.UNSETTLED: "is still drifting",
    Fate.NEUTRAL: "lasts without being attracted",
}
_OUTWARD = (0.0, 1e-3, 0.25, 0.5, 0.75, 0.999)  # from the model's own value to each edge of the box
_SAME_BIRTH = 1e-4  # in signature


@public_call
def continue_equilibria(
    start: Model | Point, box: Box, *, tolerance: float = DEFAULT_TOLERANCE, effort: float = 1.0
) -> Curve:
    """A branch of equilibria in one parameter, followed both ways.

    >>> model = Model({"x": "a + x - x^3"}, {"a": 1}, {"x": 1})
    >>> continue_equilibria(model, {"a": (-1, 1)}).points
    [<LP at a = 0.3849001795>, <LP at a = -0.3849001795>]

    Args:
        start: a model, for the branch nearest to its start; a BP point, for the other branch
            through it; or any other equilibrium, for its own branch.
        box: the range of one parameter.
        tolerance: the accuracy of special points, relative to max(1, |value|).
        effort: a factor on the number of steps that are allowed.

    Returns:
        The Curve, also if it fails part-way. Its `ends` say why it stops.

    Raises:
        InputError: if the box or the start is not usable, or the model is forced.
        ComputationError: if there is no isolated equilibrium to start from.
    """
    prepare(FOR_EQUILIBRIA)
    if isinstance(start, Point):
        frame, record = _around(start, box, 1, tolerance, effort)
    else:
        frame = _frame(start, box, tolerance, effort)
    if not frame.dynamics.has_equilibria:
        raise InputError("a forced model has no equilibria; use continue_cycles")
    if isinstance(start, Point):
        if record.profile is not None and record.kind not in CONNECTING:
            raise InputError(f"{start!r} is a cycle, not an equilibrium; use continue_cycles")
        if record.kind == Kind.BP:
            return _other_branch(frame, record)
        ordinary = replace(record, kind=Kind.EQUILIBRIUM, profile=None)
        return _curve(starts.on_curve(ordinary.kind, frame, ordinary), record)
    for value, z in _candidates(frame):
        record = as_record(frame, z, [value])
        if not is_singular(frame, record) and (
            found := starts.on_curve(record.kind, frame, record)
        ):
            return _curve(found, record)
    raise ComputationError("no isolated equilibrium was found in the box; give a start near one")


def _candidates(frame: Frame) -> Iterator[tuple[float, np.ndarray]]:
    """Equilibria, from the model's own parameter value and its own start outward."""
    (low,), (high,), start = frame.lows, frame.highs, frame.start
    own = min(max(frame.system.parameters[frame.names[0]], low), high)
    for share in _OUTWARD:
        for value in dict.fromkeys([own + share * (high - own), own + share * (low - own)]):
            yield from ((value, z) for z in equilibria_from(frame, [value], start[None]))
            roots = sorted(equilibria_at(frame, [value]), key=lambda z: abs(z - start).sum())
            yield from ((value, z) for z in roots)


@public_call
def continue_cycles(
    start: Point | Model | Trajectory,
    box: Box,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    effort: float = 1.0,
) -> Curve:
    """A branch of cycles in one parameter.

    >>> model = Model({"x": "y", "y": "(a - x^2)*y - x"}, {"a": -1})
    >>> (hopf,) = continue_equilibria(model, {"a": (-1, 1)}).points
    >>> (cycle,) = continue_cycles(hopf, {"a": (-1, 1)}).at("a", 1)
    >>> round(cycle.period, 7)
    6.6632869

    Args:
        start: an H point, for the cycles born there; PD, for the doubled cycles; BPC, for the other
            branch; any other cycle, for its own branch; or a model or a trajectory, for the branch
            of the cycle on which a simulation from its start, or from its end, settles.
        box, tolerance, effort: as for `continue_equilibria`.

    Returns:
        The Curve, also if it fails part-way. Its `ends` say why it stops.

    Raises:
        InputError: if the box or the start is not usable.
        ComputationError: if there is no cycle to start from.
    """
    prepare(FOR_CYCLES)
    if isinstance(start, Trajectory):
        start = started_at(start.model, start.final)
    if not isinstance(start, Point):
        return _finished(trace(_simulated(_frame(start, box, tolerance, effort))))
    frame, record = _around(start, box, 1, tolerance, effort)
    if record.kind in (Kind.H, Kind.GH, Kind.ZH, Kind.HH):
        return _curve(starts.from_hopf(frame, record), record, born=True)
    if record.profile is None:
        raise InputError(f"cycles start at a Hopf point or a cycle, not at {start!r}")
    if record.kind == Kind.PD:
        return _curve(starts.from_doubling(frame, record), record, born=True)
    if record.kind == Kind.BPC:
        return _other_branch(frame, record)
    return _curve(starts.on_curve(Kind.CYCLE, frame, record), record)


@public_call
def continue_bifurcation(
    point: Point,
    box: Box,
    *,
    kind: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    effort: float = 1.0,
) -> Curve:
    """The curve of a bifurcation in two parameters.

    >>> model = Model({"x": "a + b*x - x^3"}, {"a": 1, "b": 1}, {"x": 1})
    >>> fold = continue_equilibria(model, {"a": (-1, 1)}).points[0]
    >>> [p.kind for p in continue_bifurcation(fold, {"a": (-1, 1), "b": (-1, 2)}).points]
    ['CP']

    Args:
        point: any special point.
        box: the ranges of two parameters.
        kind: which curve to take where several meet. The default is LPC from GH and GPD, LP from
            CP, H from BT, ZH and HH, PD from LPPD, and NS wherever else one passes.
        tolerance, effort: as for `continue_equilibria`.

    Returns:
        The Curve, also if it fails part-way. Its `ends` say why it stops.

    Raises:
        InputError: if the point is ordinary or outside the box, or no such curve passes it.
        ComputationError: if the curve cannot be started, as at a degenerate point.
    """
    if not isinstance(point, Point) or point.kind in ORDINARY:
        raise InputError(f"expected a bifurcation point, such as curve.points[0], not {point!r}")
    frame, record = _around(point, box, 2, tolerance, effort)
    own = Kind.LP if record.limit == Limit.SADDLE_NODE else record.kind
    choices = MEETING.get(record.kind, (own,))
    if kind is not None:
        check_name(kind, choices, f"curve through a {record.kind} point of kind")
    chosen = Kind(kind or choices[0])
    if is_born_at(chosen, record):
        for seed in born_at(chosen, frame, record):
            if found := starts.on_curve(chosen, frame, seed):
                branch = trace(found)
                if any(frame.same(end.record, record, _SAME_BIRTH) for end in branch.ends):
                    return _finished(branch)
        return _curve(None, record)
    if chosen == Kind.LP and record.kind in MEETING:
        chosen = starts.zero_kind(frame, record)
    return _curve(starts.on_curve(chosen, frame, record), record)


def _frame(model: Model, box: Box, tolerance: float, effort: float) -> Frame:
    return first_frame(model, check_box(model, box, (1,)), tolerance, effort)


def _around(
    point: Point, box: Box, size: int, tolerance: float, effort: float
) -> tuple[Frame, Record]:
    """The frame in which to go on from a point, and the point's record in it."""
    model, old = point.model, record_of(point)
    spans = check_box(model, box, (size,))
    if system_of(model).structure.delayed:
        frame = working_frame(model, spans, *check_options(tolerance, effort))
        record, same = moved_to(old, frame.model), False
        if record.profile and (degrees := higher_degrees(frame, [record])):
            frame = working_frame(model, spans, tolerance, effort, degrees)
            record = moved_to(old, frame.model)
    else:
        working, ranges = working_model(model, spans)
        record, same = moved_to(old, working), working.states == old.model.states
        frame = frame_for(working, ranges, tolerance, effort, record.scaling if same else None)
    if frame.dynamics.forced != old.dynamics.forced:
        raise InputError(
            f"the forcing vanishes in one of the two boxes, so {point!r} cannot be continued in this one"
        )
    _check_inside(frame, frame.values(record))
    return frame, record if same else replace(record, scaling=frame.scaling)


def _check_inside(frame: Frame, values: list[float]) -> None:
    if not frame.holds(values):
        raise InputError(f"the start lies outside the box, at {describe(frame.place(values))}")


def _simulated(frame: Frame) -> Start:
    values = [frame.system.parameters[frame.names[0]]]
    _check_inside(frame, values)
    finding, z = fate_of(frame, values[0], frame.start)
    if finding["fate"] not in (Fate.CYCLE, Fate.REST):  # the start may be an equilibrium
        finding, z = fate_of(frame, values[0], frame.start + NUDGE)
    cycle = solution_of(frame, values[0], finding, z) if finding["fate"] == Fate.CYCLE else None
    if cycle and (start := starts.on_curve(Kind.CYCLE, frame, cycle)):
        return start
    outcome = _OUTCOMES.get(Fate(finding["fate"]), "settles on something that is not a cycle")
    raise ComputationError(f"no cycle to start from: the simulated orbit {outcome}")


def _other_branch(frame: Frame, record: Record) -> Curve:
    return _curve(next(iter(starts.through_branch_point(frame, record)), None), record)


def _curve(start: Start | None, record: Record, born: bool = False) -> Curve:
    if start is None:
        raise ComputationError(f"no curve could be started from {record!r}; it may be degenerate")
    return _finished(trace(start, record if born else None))


def _finished(branch: Branch) -> Curve:
    """The curve, with the errors and the warnings that the histories of any delays add."""
    if branch.frame.system.histories:
        branch = judged_curve(branch, DelayErrors(branch.frame))
    return Curve(branch)
