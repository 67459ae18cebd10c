"""Folds of cycles that only the branch's shape can show.

On a canard in three or more dimensions, the multipliers lose all their digits, and the parameter
stands still to within the error of the mesh. But a branch that arrives from one side and leaves to
the same side has turned, whatever the multipliers say.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.problems.cycles.cycle import Cycles
from continuation.problems.table import cover_of
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.record import Record
from continuation.stepper.contract import FAILURES, START_ITERATIONS

_CLEAR = 1e-3  # of the parameter's unit: a return by more than the mesh alone can cause
_TURNING = (Kind.LPC, Kind.BPC)


def with_hidden_folds(frame: Frame, records: list[Record]) -> list[Record]:
    """The records of a branch of cycles, with a fold at each turn that has no special point."""
    positions = frame.positions(records)[:, 0]
    for turn in list(_turns(positions))[::-1]:
        level = abs(positions - positions[turn]) <= _CLEAR
        first = turn - int(np.argmin(level[turn::-1]))  # the last solutions off the plateau
        last = turn + int(np.argmin(level[turn:]))
        if any(record.kind in _TURNING for record in records[first : last + 1]):
            continue
        before, after = records[first].stability, records[last].stability
        begin = end = turn  # the solutions that the fold replaces: those of doubtful stability
        if before != after:
            begin = next(i for i in range(first, last + 1) if records[i].stability != before)
            end = next(i for i in range(last, first - 1, -1) if records[i].stability != after)
        begin = min(begin, last - 1)
        place = begin if begin > end else (begin + end) // 2
        if fold := _fold(
            frame, records[place - 1 : place + 2], Stability.STABLE in (before, after)
        ):
            special = [record for record in records[begin : end + 1] if record.kind != Kind.CYCLE]
            records = [*records[:begin], fold, *special, *records[max(begin, end + 1) :]]
    return records


def _turns(positions: np.ndarray) -> Iterator[int]:
    """The extremes from which the parameter clearly comes back."""
    extreme, direction = 0, 0.0
    for i, position in enumerate(positions.tolist()):
        change = position - positions[extreme]
        if change * direction > 0:
            extreme = i
        elif abs(change) > _CLEAR:
            if direction:
                yield extreme
            extreme, direction = i, float(np.sign(change))


def _fold(frame: Frame, around: list[Record], stable: bool) -> Record | None:
    """The middle solution on a fine mesh. Its neighbours there show how level the branch is."""
    fine = [_converged(frame, record) for record in around]
    if (middle := fine[1]) is None:
        return None
    values = [frame.values(new or old)[0] for new, old in zip(fine, around, strict=True)]
    error = middle.error + float(np.ptp(values)) / max(1.0, abs(values[1]))
    stability = Stability.STABLE if stable else Stability.UNSTABLE
    return replace(middle, kind=Kind.LPC, error=error, stability=stability)


def _converged(frame: Frame, record: Record) -> Record | None:
    """With the orbit's size held, since the parameter cannot be."""
    if record.kind != Kind.CYCLE:
        return None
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
