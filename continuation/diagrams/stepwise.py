"""One curve at a time, for those who want to choose each step."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from continuation.diagrams import starts
from continuation.diagrams.attractors import fate
from continuation.diagrams.curve import Curve
from continuation.diagrams.roots import (
    as_point,
    equilibria_at,
    equilibria_from,
    is_singular,
    start_of,
)
from continuation.diagrams.setting import Box, check_box, frame_for
from continuation.diagrams.starts import Start
from continuation.diagrams.tracing import BIRTHS, born_at, trace
from continuation.errors import ComputationError, InputError, check_name
from continuation.model.model import Model
from continuation.problems.table import MEETING
from continuation.results.end import Reason
from continuation.results.kinds import ORDINARY, Kind
from continuation.results.point import Point, describe
from continuation.simulation.trajectory import Trajectory
from continuation.stepper.frame import Frame

_FATES = {
    "rest": "comes to rest",
    "escape": "escapes",
    "slow": "is still drifting",
    "other": "settles on something that is not a cycle",
}


def continue_equilibria(
    start: Model | Point, box: Box, *, tolerance: float = 1e-8, effort: float = 1.0
) -> Curve:
    """A branch of equilibria in one parameter.

    From a model: the branch nearest to its start. From a BP point: the other branch through it.
    From any other equilibrium: its own branch.
    """
    frame = _frame(start, box, 1, tolerance, effort)
    if frame.structure.period is not None:
        raise InputError("a forced model has no equilibria; use continue_cycles")
    if isinstance(start, Point):
        if start.orbit is not None and start.kind != Kind.HOM:
            raise InputError(f"{start!r} is a cycle, not an equilibrium; use continue_cycles")
        if start.kind == Kind.BP:
            return _trace(next(iter(starts.through_branch_point(frame, start)), None), start)
        point = start._but(kind=Kind.EQUILIBRIUM, orbit=None)
        return _trace(starts.on_curve(point.kind, frame, point), start)
    (low,), (high,) = frame.lows, frame.highs
    own = min(max(frame.model._parameters[frame.names[0]], low), high)
    for value, z in _candidates(frame, own, low, high):
        point = as_point(frame, z, [value])
        if not is_singular(frame, point) and (found := starts.on_curve(point.kind, frame, point)):
            return trace(found)
    raise ComputationError("no isolated equilibrium was found in the box; give a start near one")


def _candidates(
    frame: Frame, own: float, low: float, high: float
) -> Iterator[tuple[float, np.ndarray]]:
    """Equilibria, from the model's own parameter value and its own start outward."""
    start = start_of(frame)
    for share in (0.0, 1e-3, 0.25, 0.5, 0.75, 0.999):
        for value in dict.fromkeys([own + share * (high - own), own + share * (low - own)]):
            yield from ((value, z) for z in equilibria_from(frame, [value], start[None]))
            roots = sorted(equilibria_at(frame, [value]), key=lambda z: abs(z - start).sum())
            yield from ((value, z) for z in roots)


def continue_cycles(
    start: Point | Model | Trajectory, box: Box, *, tolerance: float = 1e-8, effort: float = 1.0
) -> Curve:
    """A branch of cycles in one parameter.

    From an H point: the cycles born there. From PD: the doubled cycles. From BPC: the other branch.
    From any other cycle: its own branch. From a model or a trajectory: the branch of the cycle on
    which a simulation from its start, or from its end, settles.
    """
    if isinstance(start, Trajectory):
        start = start.model.with_start(**start.final)
    frame = _frame(start, box, 1, tolerance, effort)
    if isinstance(start, Model):
        return trace(_simulated(frame))
    if start.kind in (Kind.H, Kind.GH, Kind.ZH, Kind.HH):
        return _trace(starts.from_hopf(frame, start), start, born=True)
    if start.orbit is None:
        raise InputError(f"cycles start at a Hopf point or a cycle, not at {start!r}")
    if start.kind == Kind.PD:
        return _trace(starts.from_doubling(frame, start), start, born=True)
    if start.kind == Kind.BPC:
        return _trace(next(iter(starts.through_branch_point(frame, start)), None), start)
    return _trace(starts.on_curve(Kind.CYCLE, frame, start), start)


def continue_bifurcation(
    point: Point, box: Box, *, kind: str | None = None, tolerance: float = 1e-8, effort: float = 1.0
) -> Curve:
    """The curve of a bifurcation in two parameters.

    Where several curves meet, `kind` chooses. The default is LPC from GH, LP from CP, and H from
    BT, ZH and HH.
    """
    if not isinstance(point, Point) or point.kind in ORDINARY:
        raise InputError(f"expected a bifurcation point, such as curve.points[0], not {point!r}")
    frame = _frame(point, box, 2, tolerance, effort)
    own = Kind.LP if point.note == "saddle-node" else point.kind
    choices = MEETING.get(point.kind, (own,))
    if kind is not None:
        check_name(kind, choices, f"curve through a {point.kind} point of kind")
    chosen = Kind(kind or choices[0])
    if chosen in BIRTHS and point.orbit is None:
        for seed in born_at(chosen, frame, point):
            if found := starts.on_curve(chosen, frame, seed):
                curve = trace(found)
                births = [end.point for end in curve.ends if end.reason == Reason.BIFURCATION]
                if any(frame.same(birth, point, 1e-4) for birth in births):
                    return curve
        return _trace(None, point)
    if chosen == Kind.LP and point.kind in MEETING:
        chosen = starts.zero_kind(frame, point)
    return _trace(starts.on_curve(chosen, frame, point), point)


def _frame(start: Any, box: Box, size: int, tolerance: float, effort: float) -> Frame:
    if not isinstance(start, Point):
        return frame_for(start, check_box(start, box, (size,)), tolerance, effort)
    model = start.model
    frame = frame_for(model, check_box(model, box, (size,)), tolerance, effort, start._scale)
    _check_inside(frame, frame.values(start))
    return frame


def _check_inside(frame: Frame, values: list[float]) -> None:
    if not frame.holds(values):
        where = describe(dict(zip(frame.names, values, strict=True)))
        raise InputError(f"the start lies outside the box, at {where}")


def _simulated(frame: Frame) -> Start:
    values = [frame.model._parameters[frame.names[0]]]
    _check_inside(frame, values)
    z = list(frame.model._start.values()) / frame.scale
    outcome = fate(frame, values, z)
    if outcome.kind == "rest":  # perhaps only because the start is an unstable equilibrium
        outcome = fate(frame, values, outcome.z + 1e-3)
    if outcome.cycle is None:
        raise ComputationError(
            f"no cycle to start from: the simulated orbit {_FATES[outcome.kind]}"
        )
    return outcome.cycle


def _trace(start: Start | None, point: Point, born: bool = False) -> Curve:
    if start is None:
        raise ComputationError(f"no curve could be started from {point!r}; it may be degenerate")
    return trace(start, point if born else None)
