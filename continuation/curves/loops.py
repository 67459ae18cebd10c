"""Where a curve of folds carries a saddle-node loop, and the non-central loops at which that ends.

The orbit that leaves a saddle-node along its centre manifold is integrated. If it comes back on the
attracting side of that manifold, there is a loop, and the fold is a SNIC. On the border, it comes back
along the strong stable manifold.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from continuation.attractors.course import FOREVER
from continuation.attractors.cycles import exact_cycle
from continuation.attractors.fates import Follower
from continuation.attractors.tally import Tally
from continuation.curves.starts import on_curve
from continuation.problems.equilibria.fold import Folds
from continuation.problems.field import jacobian_at, rates_at
from continuation.records.frame import Frame
from continuation.records.kinds import Fate, Kind, Limit
from continuation.records.record import Record
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.contract import FAILURES
from continuation.stepper.loop import Start
from continuation.tolerances import SLACK, TINY

_LEAVES = 3e-3  # the scaled distance from which the orbit starts; the way out contracts its error
_AWAY, _BACK = 10 * _LEAVES, 1e-2  # it has left beyond the first; and returned within this share
_LEFT_AGAIN = 0.1  # of its excursion: an orbit that gets so far again has missed the fold
_DECAY = 22.0  # the logarithm by which the stable directions shrink before the side is read
_STEPS = 1500  # of a rough orbit out of a saddle-node
_ROUGH = 1e-6  # the tolerance that tells on which side the orbit returns
_EXACT = 1e-12  # the tolerance that locates the border between the sides
_NOISE = 100 * _EXACT  # in the side's measure, after a whole orbit at that tolerance
_FINER = 20  # times as many steps at the exact tolerance as at the rough one
_STEPS_PER_WORK = 2000
_MAX_TRIALS = 60  # in the search for that border; bisection reaches rounding in as many
_ON_BORDER = 1e-6  # the size of the side's measure there
_BESIDE = 0.05  # of a step: nearer to a special point, an orbit takes too long to leave
_ITERATIONS = 15


def with_loops(frame: Frame, records: list[Record]) -> list[Record]:
    """The records of a curve of folds, marked where they carry a loop, with NCH points between."""
    if frame.n == 1 or frame.dynamics.forced:
        return records
    sides = {r: _side(frame, r, _ROUGH) for r in records if r.kind == Kind.LP and not r.limit}
    marked = [replace(r, limit=Limit.LOOP) if sides.get(r, 1.0) < 0 else r for r in records]
    for i, pair in reversed(list(enumerate(pairwise(records)))):
        # A cusp or a BT point has no side, so a fold right beside it stands in for it.
        ends = [
            (fold, sides[fold]) if fold in sides else _beside(frame, fold, other)
            for fold, other in (pair, pair[::-1])
            if fold in sides or (other in sides and fold.kind != Kind.LP)
        ]
        if len(ends) == 2 and (ends[0][1] < 0) != (ends[1][1] < 0):
            marked[i + 1 : i + 1] = filter(None, [_noncentral(frame, ends[0][0], ends[1][0])])
    return marked


def _beside(frame: Frame, point: Record, toward: Record) -> tuple[Record, float]:
    """The fold a little way from a special point, and its side."""
    try:
        fold = _along(frame, toward, point)(1 - _BESIDE)
    except FAILURES:
        return point, math.inf
    return fold, _side(frame, fold, _ROUGH)


def _along(frame: Frame, a: Record, b: Record) -> Callable[[float], Record]:
    """The function that gives the fold at each share of the way from a to b."""
    problem = Folds(frame)
    first = problem.guess(a)
    chord = problem.guess(b, first).u - first.u

    def at(share: float) -> Record:
        solution = problem.correct(first.u + share * chord, first.weights * chord, _ITERATIONS)
        if solution is None:
            raise ArithmeticError
        return problem.record(problem.inspect(solution))

    return at


def from_ghost(frame: Frame, fold: Record) -> Start | None:
    """The cycle that attracts the orbit out of a saddle-node, facing the way in which it slows down.

    Beside a non-central loop, that way leads to the homoclinic orbit of the saddle.
    """
    z, values = frame.scaled(fold.x), frame.values(fold)
    if (way := _way_out(frame, fold)) is None:
        return None
    tally = Tally(Follower(frame, frame.budget), _FINER * _STEPS)
    found = tally.follow(tally.add_sites(np.array([values])), (z + _LEAVES * way.outward)[None])
    finding, state = found.one(0)
    if finding["fate"] != Fate.CYCLE:
        return None
    cycle = exact_cycle(frame, values[0], state, float(finding["period"]))
    if cycle is None or (start := on_curve(Kind.CYCLE, frame, cycle)) is None:
        return None
    problem, solution = start
    slows = solution.tangent[-2] > 0  # the logarithm of the period comes before the parameter
    return start if slows else Start(problem, problem.inspect(solution.reversed()))


class _WayOut(NamedTuple):
    """How an orbit leaves a saddle-node whose other directions all attract, or all repel."""

    outward: np.ndarray  # along the centre manifold
    coordinate: np.ndarray  # the row that measures a scaled offset in that direction
    direction: int  # of time: a loop that repels is followed backwards
    decay: float  # the slowest rate of the other directions


def _way_out(frame: Frame, fold: Record) -> _WayOut | None:
    z, values = frame.scaled(fold.x), frame.values(fold)
    try:
        growth, left, right = linalg.eig(jacobian_at(frame, z, values), left=True)
    except (ValueError, linalg.LinAlgError):
        return None
    centre = int(abs(growth).argmin())
    others, q, p = np.delete(growth.real, centre), right[:, centre].real, left[:, centre].real
    if not (others.max() < 0 or others.min() > 0) or not p @ q:
        return None
    direction, q = -int(np.sign(others[0])), q / abs(q / abs(z).clip(1.0)).max()
    p = p / (p @ q)
    sign = np.sign(direction * p @ rates_at(frame, z + _LEAVES * np.array([q, -q]), values).sum(0))
    return _WayOut(sign * q, sign * p, direction, abs(others).min())


def _side(frame: Frame, fold: Record, tolerance: float) -> float:
    """The centre coordinate once the orbit has come back: negative for a loop. Infinite if it does not."""
    if (way := _way_out(frame, fold)) is None:
        return math.inf
    z, constants = frame.scaled(fold.x), frame.constants_at(frame.values(fold), way.direction)
    flow = Flow(frame.structure, constants, z + _LEAVES * way.outward, tolerance)
    steps = _STEPS * (1 if tolerance == _ROUGH else _FINER)
    try:
        reach = _return(frame, flow, z, steps)
        if reach is None:
            return math.inf
        rows = flow.steps(steps, flow.z[-1:] + _DECAY / way.decay)
    except BlowUp:
        return math.inf
    if _gaps(rows, z).max(initial=0.0) > _LEFT_AGAIN * reach:
        return reach
    return float((flow.z[:-1] - z) @ way.coordinate)


def _gaps(rows: np.ndarray, z: np.ndarray) -> np.ndarray:
    return (abs(rows[:, :-1] - z) / abs(z).clip(1.0)).max(axis=1, initial=0.0)


def _return(frame: Frame, flow: Flow, z: np.ndarray, steps: int) -> float | None:
    """Take the flow to where it is first back beside z, and give the size of its excursion."""
    farthest = 0.0
    for _ in range(10):
        rows = flow.steps(steps // 10, np.array([FOREVER]))
        frame.budget.spend(len(rows) * frame.n / _STEPS_PER_WORK)
        gaps = _gaps(rows, z)
        reach = np.maximum.accumulate(np.append(farthest, gaps))[1:]
        back = np.flatnonzero((reach > _AWAY) & (gaps < _BACK * reach))
        if len(back):
            flow.z[:-1], flow.z[-1] = rows[back[0], :-1], 0.0
            flow.memory[0] = rows[back[0], -1] * 1e-12 + 1e-9
            return float(reach[back[0]])
        if not len(rows) or flow.z[-1] >= FOREVER:
            break
        farthest = reach[-1]
    return None


def _noncentral(frame: Frame, a: Record, b: Record) -> Record | None:
    """Between two folds, by bisection and then by the secant. None if the loop ends otherwise."""
    along, (first, last) = _along(frame, a, b), np.array([frame.values(a), frame.values(b)])
    length = abs((last - first) / abs(first).clip(1.0)).max()

    def at(share: float) -> tuple[Record, float]:
        record = along(share)
        return record, _side(frame, record, _EXACT)

    try:
        low, high, (record, below), (_, above) = 0.0, 1.0, at(0.0), at(1.0)
        for trial in range(_MAX_TRIALS if (below < 0) != (above < 0) else 0):
            smooth = max(abs(below), abs(above)) < _BACK and trial % 3 < 2
            share = low + (high - low) * (below / (below - above) if smooth else 0.5)
            record, side = at(share)
            if (side < 0) == (below < 0):
                low, below = share, side
            else:
                high, above = share, side
            slope = abs(above - below) / (high - low + TINY)
            miss = (abs(side) + _NOISE) / slope * length
            is_located = miss < frame.tolerance / 10 or abs(side) < _NOISE
            if smooth and abs(side) < _ON_BORDER and is_located:
                return replace(record, kind=Kind.NCH, error=record.error + 2 * miss)
            if high - low < SLACK or (high - low < 1e-4 and math.isinf(max(below, above))):
                break
    except FAILURES:
        pass
    return None
