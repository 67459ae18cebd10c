"""Follow a curve past the places at which its equations change: corners, and near extinction."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from continuation.curves.starts import on_curve
from continuation.numerics.geometry import normalise
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.equilibria.corner import CornerFolds
from continuation.problems.equilibria.equilibrium import Equilibria
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.field import linearise, rates_at
from continuation.problems.switches import ASIDE, NEAR, Surface, surfaces_near, touches
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind
from continuation.records.logarithms import in_logarithms, positive_populations
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES, Problem
from continuation.stepper.loop import Allowance, Run, Start
from continuation.stepper.solution import Solution

_MAX_CORNERS = 200  # on one branch
_BEYOND = 2e-6  # the arclength from a corner to the solutions on its two sides
_FIRST_STEP = 1e-2  # with which the curve goes on from there
_CONTINUOUS = 100  # times what the derivatives explain: a larger change across a surface is a jump


class Leg(NamedTuple):
    """What follows a start in one direction. If it is `whole`, it is a loop that lacks the start."""

    records: list[Record]
    end: Ending
    whole: bool = False


def follow(
    problem: Problem, start: Solution, step: float, allowed: Allowance, may_close: bool = True
) -> Leg:
    """As a Run does, but equilibria through every corner, and cycles on in logarithms where needed."""
    frame, run = problem.frame.plain, Run(problem, start, step, allowed, may_close)
    records, end, passed = run.records, run.end, list[tuple[Record, int]]()
    while end.reason == Reason.EXTINCTION and (onward := _in_logarithms(problem, end.record)):
        run = Run(*onward, _FIRST_STEP, allowed, may_close=False)
        records, end = records + run.records, run.end
        problem.detector.doubts += onward.problem.detector.doubts
    while isinstance(problem, Equilibria) and end.reason == Reason.CORNER:
        first = problem.record(cast(AlgebraicSolution, start))
        crossing = _through(problem, end.record, [first, *records], start.tangent)
        if crossing is None:
            break
        before = list(records)
        while before and _gap(frame, before[-1], crossing.corner) < NEAR:
            before.pop()
        since = next((k for corner, k in passed if frame.same(corner, crossing.corner)), None)
        if since is not None and len(before) <= since:
            break  # it cannot leave, as where a linear piece has a whole segment of equilibria
        if since is not None:
            loop = [*before[since:], *crossing.records[:1]]
            return Leg([*loop[1:], loop[1]], Ending(Reason.CLOSED, loop[1]), whole=True)
        passed.append((crossing.corner, len(before)))
        records = before + crossing.records
        if len(passed) > _MAX_CORNERS:
            return Leg(records, Ending(Reason.BUDGET, records[-1]))
        run = Run(problem, crossing.onward, _FIRST_STEP, allowed, may_close=False)
        records, end = records + run.records, run.end
    if (
        end.record.kind in CONNECTING
        and end.record.kind != problem.kind
        and end.record not in records
    ):
        records.append(end.record)  # the stepper gave up on its way there
    return Leg(records, _named(frame, problem.kind, end))


def _in_logarithms(problem: Problem, last: Record) -> Start | None:
    """The curve beyond its last solution, on which a population is too rare for its plain equation."""
    record = in_logarithms(problem.frame, last)
    if record is None or (start := on_curve(problem.kind, problem.frame.plain, record)) is None:
        return None
    solution, (lows, highs) = cast(CycleSolution, start.solution), last.extremes
    rare = positive_populations(problem.frame, lows)
    rarest = min(rare, key=lambda i: lows[i] / highs[i], default=0)
    is_falling = solution.extremes[1, 0, rarest] < 0
    return start if is_falling else Start(start.problem, start.problem.inspect(solution.reversed()))


def _named(frame: Frame, kind: Kind, end: Ending) -> Ending:
    """A fold of the smooth equations ends where they do. Anything else may go on beyond."""
    if end.reason in (Reason.STALLED, Reason.MESH) and touches(frame, end.record):
        return Ending(Reason.CORNER if kind == Kind.LP else Reason.NOT_SMOOTH, end.record)
    if end.reason == Reason.CORNER and kind == Kind.EQUILIBRIUM and not _jumps(frame, end.record):
        return Ending(Reason.NOT_SMOOTH, end.record)
    return end


class _Crossing(NamedTuple):
    corner: Record
    records: list[Record]  # just before it, the corner itself if anything happens, and just beyond
    onward: Solution


def _through(
    problem: Equilibria, near: Record, before: list[Record], heading: np.ndarray
) -> _Crossing | None:
    """`heading` is the tangent at the first record, which may itself lie on the corner."""
    frame = problem.frame
    try:
        folds = CornerFolds(frame, near)
        exact = None if _jumps(frame, near) else folds.solve_near(near)
        if exact is None or _gap(frame, folds.record(exact), near) > 10 * NEAR:
            return None
        corner, surface = folds.record(exact), _surface(frame, folds.record(exact))
        sides = [_leaving(problem, exact.u, surface, side) for side in (1, -1)]
    except FAILURES:
        return None
    far = [record for record in before if _gap(frame, record, corner) > NEAR]
    arrival = problem.guess(far[-1]).u - exact.u if far else -heading
    if not all(sides):
        return None
    back, onward = sorted(filter(None, sides), key=lambda side: -(side.normal @ arrival))
    records = [problem.record(back), problem.record(onward)]
    if back.tangent[-1] * onward.tangent[-1] > 0:
        records.insert(1, corner)
    elif len({int((record.spectrum.real > 0).sum()) for record in records}) > 1:
        records[1:1] = [replace(record, x=corner.x, varied=corner.varied) for record in records]
        problem.detector.doubts.append(records[2])
    return _Crossing(corner, records, onward)


def _leaving(
    problem: Equilibria, u: np.ndarray, surface: Surface, side: int
) -> AlgebraicSolution | None:
    """The solution just off the corner on one side, facing away from it."""
    units, weights = problem.metric(u)
    aside = u + side * ASIDE * surface.normal
    matrix = linearise(problem.function, aside, problem.frame.constants, len(u))
    tangent = np.linalg.svd(matrix * units)[2][-1] * units
    tangent *= np.sign(side * surface.gradient @ tangent)
    if not normalise(tangent, weights):
        return None
    found = problem.correct(u + _BEYOND * tangent, weights * tangent)
    return problem.inspect(found) if found and side * surface.gradient @ (found.u - u) > 0 else None


def _surface(frame: Frame, record: Record) -> Surface:
    return surfaces_near(frame, frame.scaled(record.x), frame.values(record), np.inf)[0]


def _jumps(frame: Frame, record: Record) -> bool:
    """Whether the rates jump across the nearest surface."""
    problem, surface = Equilibria(frame), _surface(frame, record)
    u = problem.guess(record).u - surface.distance * surface.normal
    sides = [u + side * surface.normal for side in (ASIDE, -ASIDE)]
    first, second = (rates_at(frame, x[None, :-1], x[-1:])[0] for x in sides)
    slopes = sum(abs(linearise(problem.function, x, frame.constants, len(u))) for x in sides)
    return bool((abs(first - second) > _CONTINUOUS * ASIDE * (slopes @ problem.metric(u)[0])).any())


def _gap(frame: Frame, a: Record, b: Record) -> float:
    return float(abs(frame.signature(a) - frame.signature(b)).max())
