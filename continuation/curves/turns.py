"""Folds of cycles that only the branch's shape can show.

On a canard in three or more dimensions, the multipliers lose all their digits, and the parameter
stands still to within the error of the mesh. But a branch that arrives from one side and leaves to
the same side has turned, whatever the multipliers say.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from continuation.problems.cycles.cycle import Cycles
from continuation.problems.table import cover_of
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.logarithms import frame_of
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import START_ITERATIONS

LEVEL = 1e-3  # of the parameter's unit: how far the mesh alone can move it along a canard
_CLIMB = 12  # solutions beside a fold's own, among which the parameter's extreme is sought
_WOBBLE = 10 * LEVEL  # a branch that gets farther between two folds has left the canard
_ERRORS = 10  # by this factor the true error of a solution may exceed its estimate
_TURNING = (Kind.LPC, Kind.BPC)


def with_hidden_folds(frame: Frame, records: list[Record]) -> list[Record]:
    """The records of a branch of cycles, with a fold at each of its turns and nowhere else."""
    records = _without_false_folds(frame, records)
    positions = frame.positions(records)[:, 0].tolist()
    for turn in list(_turns(positions))[::-1]:
        # The plateau, with one solution beyond each of its ends.
        off = [i for i, position in enumerate(positions) if abs(position - positions[turn]) > LEVEL]
        first = max((i for i in off if i < turn), default=turn)
        last = min((i for i in off if i > turn), default=turn)
        if any(record.kind in _TURNING for record in records[first : last + 1]):
            continue
        before, after = records[first].stability, records[last].stability
        begin = end = turn  # the solutions that the fold replaces: those of doubtful stability
        if before != after:
            begin = next(i for i in range(first, last + 1) if records[i].stability != before)
            end = next(i for i in range(last, first - 1, -1) if records[i].stability != after)
        begin = min(begin, last - 1)
        place = begin if begin > end else (begin + end) // 2
        way = float(np.sign(positions[turn] - positions[first]))
        stable = Stability.STABLE in (before, after)
        if fold := _fold(frame, records[first : last + 1], place - first, way, stable):
            special = [record for record in records[begin : end + 1] if record.kind != Kind.CYCLE]
            records = [*records[:begin], fold, *special, *records[max(begin, end + 1) :]]
    return _folds_once(frame, records)


def _without_false_folds(frame: Frame, records: list[Record]) -> list[Record]:
    """A fold's defining system also has solutions where it is degenerate, and the branch does not turn.

    That is so all along a family of neutral cycles at one value of the parameter, and next to a
    homoclinic orbit, where the branch passes straight through and no multiplier is near 1. It is
    also so among newborn cycles, whose multiplier has not yet left 1 by more than its noise.
    """
    values = [frame.values(record)[0] for record in records]

    def blur(i: int) -> float:
        return _ERRORS * (records[i].error + frame.tolerance) * max(1.0, abs(values[i]))

    def is_newborn(i: int) -> bool:
        for birth, between, beyond in ((0, records[1:i], i + 1), (-1, records[i + 1 : -1], i - 1)):
            is_blind = all(record.stability == Stability.UNKNOWN for record in between)
            if records[birth].kind == Kind.H and is_blind:
                return (values[i] - values[birth]) * (values[beyond] - values[i]) > 0
        return False

    def is_false(i: int) -> bool:
        if np.ptp(values) < blur(i) and not any(r.stable for r in records if r.kind == Kind.CYCLE):
            return True
        if not 0 < i < len(records) - 1:
            return False
        if records[i].is_borne_out:
            return is_newborn(i)
        before, after = values[i] - values[i - 1], values[i + 1] - values[i]
        return before * after > 0 and abs(before) > blur(i - 1) and abs(after) > blur(i + 1)

    return [r for i, r in enumerate(records) if r.kind != Kind.LPC or not is_false(i)]


def _folds_once(frame: Frame, records: list[Record]) -> list[Record]:
    """Where the multipliers have no digits, each wobble of the parameter leads to the one fold again.

    Of such folds, whose values agree, one is kept, with the best value: that at which stable cycles end.
    """
    folds = [i for i, record in enumerate(records) if record.kind == Kind.LPC]
    if len(folds) < 2:
        return records
    merged, kept = dict(enumerate(records)), folds[0]
    for later in folds[1:]:
        a, b = merged[kept], merged[later]
        (x,), (y,) = frame.values(a), frame.values(b)
        error = 2 * (a.error + b.error) + frame.tolerance  # theirs are estimates, and no bounds
        agree = abs(x - y) <= error * max(1.0, abs(x))
        between = frame.positions(records[kept : later + 1])
        if not agree or np.ptp(between) > _WOBBLE or (a.is_borne_out and b.is_borne_out):
            kept = later
            continue
        leads_to_stable = any(record.stable for record in records[later + 1 : later + 2])
        kept, dropped = (later, kept) if leads_to_stable else (kept, later)
        best = min(a, b, key=lambda fold: fold.error)
        merged[kept] = replace(merged[kept], varied=best.varied, error=best.error)
        del merged[dropped]
    return list(merged.values())


def _turns(positions: list[float]) -> Iterator[int]:
    """The extremes from which the parameter clearly comes back."""
    extreme, direction = 0, 0.0
    for i, position in enumerate(positions):
        change = position - positions[extreme]
        if change * direction > 0:
            extreme = i
        elif abs(change) > LEVEL:
            if direction:
                yield extreme
            extreme, direction = i, math.copysign(1.0, change)


def _fold(
    frame: Frame, plateau: list[Record], place: int, way: float, stable: bool
) -> Record | None:
    """The solution at that place, on a fine mesh.

    The true fold is where the parameter gets farthest in this `way`, so the error reaches to the
    solutions on both sides of that.
    """
    fine = cache(lambda i: _converged(frame, plateau[i]))
    if (middle := fine(place)) is None:
        return None

    def around(i: int) -> dict[int, float]:
        places = range(max(0, i - 1), min(i + 2, len(plateau)))
        return {j: way * frame.values(fine(j) or plateau[j])[0] for j in places}

    values = around(place)
    for _ in range(_CLIMB):
        values |= around(max(values, key=values.__getitem__))
    error = middle.error + float(np.ptp([*values.values()])) / max(1.0, abs(values[place]))
    stability = Stability.STABLE if stable else Stability.UNSTABLE
    return replace(middle, kind=Kind.LPC, error=error, stability=stability)


def _converged(frame: Frame, record: Record) -> Record | None:
    """With the orbit's size held, since the parameter cannot be."""
    if record.kind != Kind.CYCLE:
        return None
    frame = frame_of(frame, record)
    problem = Cycles(frame, cover_of(frame, record))
    guess, grid = problem.guess(record), problem.layout.grid
    normal = np.zeros(len(guess.u))
    grid(normal)[:] = grid(guess.weights) * (guess.grid - frame.scaled(record.profile.mean))  # type: ignore[union-attr]
    try:
        solution = problem.correct(guess.u, normal, START_ITERATIONS)
        return (
            problem.record(problem.mesh.converge(solution, lambda s: s.normal))
            if solution
            else None
        )
    except FAILURES:
        return None
