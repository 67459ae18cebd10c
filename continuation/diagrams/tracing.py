"""From a first solution to a whole curve, with its ends tied to the points they reach."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from continuation.diagrams.curve import Curve
from continuation.diagrams.starts import Start, from_hopf, on_curve
from continuation.problems.saddle import NEAR
from continuation.progress import report
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point, describe
from continuation.stepper.frame import Frame
from continuation.stepper.loop import FIRST_STEP, Run, turned

# A curve of cycles that shrinks to a point ends in one of these, on a curve of Hopf points.
BIRTHS = {
    Kind.LPC: (Kind.GH,),
    Kind.NS: (Kind.ZH, Kind.HH),
    Kind.HOM: (Kind.BT,),
}


def trace(start: Start, birth: Point | None = None, work: float = math.inf) -> Curve:
    """The curve through `start`: both ways, or only onward if it has just left its `birth`."""
    problem, solution = start
    frame, first = problem.frame, problem.point(solution)
    allowed = work * frame.effort
    report(f"following {problem.kind} from {describe(first._free, 4)}")
    onward = Run(problem, solution, FIRST_STEP if birth is None else 0.4 * FIRST_STEP, allowed)
    points, ends, doubts = [first, *onward.points], [onward.end, onward.end], onward.doubts
    if birth is not None:
        points.insert(0, birth)
        ends[0] = End(Reason.BIFURCATION, birth)
        if not frame.holds(frame.values(first)):
            points, ends[1] = [birth], End(Reason.BOX, birth)
    elif onward.end.reason != Reason.CLOSED:
        back = Run(problem, turned(problem, solution), FIRST_STEP, allowed)
        points, ends[0], doubts = back.points[::-1] + points, back.end, back.doubts + doubts
        if frame.values(points[0]) > frame.values(points[-1]):
            points, ends = points[::-1], ends[::-1]
    for side in (0, -1):
        if point := _birthplace(frame, problem.kind, ends[side]):
            points.insert(len(points) if side else 0, point)
            ends[side] = End(Reason.BIFURCATION, point)
    curve = Curve(problem.kind, frame, points, (ends[0], ends[1]))
    curve.warnings = list(_warnings(curve, doubts))
    return curve


def _birthplace(frame: Frame, kind: Kind, end: End) -> Point | None:
    """The point of codimension two next to an end at which the orbit has become very small."""
    orbit = end.point.orbit
    if kind not in BIRTHS or orbit is None or frame.structure.period is not None:
        return None
    size = np.linalg.norm(orbit._deviation / np.maximum(frame.scale, abs(orbit._mean)))
    if end.reason in (Reason.BOX, Reason.CLOSED, Reason.BOUND) or size > 2 * NEAR:
        return None
    omega = 0.0 if kind == Kind.HOM else 2 * math.pi / orbit.period
    centre = end.point._but(_x=orbit._mean, orbit=None, coefficients={"omega": omega})
    # Folds, or under symmetry branch points, pass through BT, where Hopf curves end.
    for host in (Kind.H, Kind.LP, Kind.BP)[kind == Kind.HOM :]:
        start = on_curve(host, _around(frame, centre, 0.05), centre._but(kind=host))
        kinds = BIRTHS[kind] + (Kind.BT,) * (host != Kind.H)
        found = [p for p in (trace(start).points if start else ()) if p.kind in kinds]
        gaps = [abs(frame.signature(p) - frame.signature(centre)).max() for p in found]
        if min(gaps, default=1.0) < 0.1:
            point = found[int(np.argmin(gaps))]
            return point._but(_slope=()) if frame.holds(frame.values(point)) else None
    return None


def _around(frame: Frame, point: Point, reach: float, work: float = 150) -> Frame:
    """A small box around `point`."""
    spans = zip(frame.names, frame.values(point), reach * frame.widths, strict=True)
    return frame.within({name: (x - span, x + span) for name, x, span in spans}, work)


def born_at(kind: Kind, frame: Frame, point: Point) -> Iterator[Point]:
    """Points on the LPC, NS or HOM curves that start in a point of codimension two.

    Each lies on a branch of cycles that grows from a Hopf point close by. This needs no
    higher-order predictor, and it works the same for every kind.
    """
    for reach in (0.02, 0.004, 0.1, 0.0005):
        near = _around(frame, point, reach)
        start = on_curve(Kind.H, near, point)
        for end in trace(start).ends if start else ():
            hopf = end.point
            if end.reason != Reason.BOX or not frame.holds(frame.values(hopf)):
                continue
            across = frame.names[int(abs(hopf._slope / frame.widths).argmin())]
            held = {name: value for name, value in hopf._free.items() if name != across}
            low, high = frame.box[across]
            span = 4 * reach * (high - low)
            box = {
                across: (max(low, hopf._free[across] - span), min(high, hopf._free[across] + span))
            }
            line = frame.within(box, 600, **held)
            if small := from_hopf(line, hopf):
                yield from [p for p in Run(*small, 0.4 * FIRST_STEP).points if p.kind == kind][:1]


def _warnings(curve: Curve, doubts: list[Point]) -> Iterator[str]:
    name, frame = f"the {curve.kind} curve", curve._frame
    for end in curve.ends:
        if not end.complete:
            yield f"{name} is cut short: {end}"
    for point in doubts[:3]:
        smooth = "; the equations are not smooth" if frame.structure.kinks else ""
        yield f"{name} changes at {describe(point._free)}, but no bifurcation was located{smooth}"
    for point in curve.points:
        if point.error > 10 * frame.tolerance:
            yield f"{point.label} at {describe(point._free)} is only accurate to {point.error:.0e}"
        if point.note.startswith("multiplicity"):
            yield (
                f"{point.label} at {describe(point._free)} has {point.note}, as symmetry causes; "
                "the branches that start there may be incomplete"
            )
    if frame.k == 1:
        for unknown, steps in groupby(enumerate(curve._stabilities), lambda s: s[1] == "unknown"):
            indices = [i for i, _ in steps]
            span = curve._values[indices[0] : indices[-1] + 2, 0]
            if unknown and (np.ptp(span) > 1e-6 * frame.widths[0] or len(indices) > 8):
                yield (
                    f"the stability on {name} is unknown for {frame.names[0]} from {span.min():.6g} "
                    f"to {span.max():.6g}: its spectrum is inaccurate there, or neutral, as under a "
                    "conservation law"
                )
